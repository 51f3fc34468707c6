"""Rows of JSON Lines. An array of objects, or objects spread over lines, will do as well."""

import json
import re
from collections.abc import Iterator

from ltppm_ask_tell.tables.columns import Columns, Record
from ltppm_ask_tell.tables.text import Text
from ltppm_ask_tell.variables.arrays import Arrays
from ltppm_ask_tell.variables.names import NamedError

Pairs = tuple[tuple[str, object], ...]

_START = re.compile(r'\s*(\[\s*)?(\{\s*("|\}|$)|$)|\s*\[\s*\]\s*$')
_BETWEEN_OBJECTS = re.compile(r"[\s,\[\]]*")
# Numbers stay text, to be read like any other cell, and pairs reveal a repeated key.
_DECODER = json.JSONDecoder(
    parse_float=lambda text: text if "e" in text.lower() else text + "e0",
    parse_int=str,
    parse_constant=str,
    object_pairs_hook=tuple,
)


def is_json(text: Text) -> bool:
    first = next(_lines(text), None)
    return first is not None and _START.match(first[1]) is not None


def first_object(text: Text) -> list[tuple[str, str]]:
    """Its keys, with their values as cells."""
    return next(([(key, _cell(value)) for key, value in pairs] for _, pairs in _objects(text)), [])


def json_rows(text: Text, columns: Columns) -> Iterator[Record]:
    """Iterate over the objects.

    Raises:
        ValueError: The JSON is broken, or an object lacks a wanted key.
    """
    known_keys: list[str] | None = None
    positions: list[int | None] = []
    units: list[str] = []
    for number, pairs in _objects(text):
        try:
            pairs = _spread(pairs, columns.arrays) if columns.arrays.sizes else pairs
        except NamedError as error:
            raise text.error(number, str(error)) from None
        keys = [key for key, _ in pairs]
        if keys != known_keys:
            if fault := columns.fault(keys, "key"):
                raise text.error(number, fault)
            known_keys, positions = keys, columns.locate(keys)
            units = columns.units(keys, positions)
        cells = ["" if at is None else _cell(pairs[at][1]) for at in positions]
        yield Record(number, cells, None, units)


def _spread(pairs: Pairs, arrays: Arrays) -> Pairs:
    """One pair at a time, so that a repeated key still shows. An object is no array."""
    return tuple(
        pair
        for key, value in pairs
        for pair in (
            arrays.spread({key: "{...}" if isinstance(value, tuple) else value}).items()
            if key in arrays.sizes
            else [(key, value)]
        )
    )


def _lines(text: Text) -> Iterator[tuple[int, str]]:
    return (pair for pair in text.lines() if not pair[1].lstrip().startswith(("#", "//", "```")))


def _objects(text: Text) -> Iterator[tuple[int, Pairs]]:
    pieces, previous = [], 1
    for number, line in _lines(text):
        pieces += ["\n" * (number - previous), line]
        previous = number
    document = "".join(pieces)
    del pieces
    number, start, end = 1, 0, 0
    while (gap := _BETWEEN_OBJECTS.match(document, end)) and gap.end() < len(document):
        number += document.count("\n", start, gap.end())
        start = gap.end()
        try:
            value, end = _DECODER.raw_decode(document, start)
        except json.JSONDecodeError as error:
            where = f"{text.name}, line {error.lineno}, column {error.colno}"
            raise ValueError(f"{where}: not valid JSON: {error.msg}") from None
        except RecursionError:
            raise text.error(number, "JSON nested too deeply") from None
        if not isinstance(value, tuple):
            raise text.error(number, 'expected a JSON object, such as {"id": 7, ...}')
        yield number, value


def _cell(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return json.dumps(value)
    return f"[{len(value)} values]" if isinstance(value, list) else "{...}"
