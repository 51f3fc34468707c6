"""A table of constant data, each of whose columns of numbers becomes an array."""

import csv
from collections import Counter
from contextlib import suppress
from itertools import islice, product

import numpy as np

from .._typing import Floats
from .._wording import listed, logger, quoted
from ..variables.names import tidy
from ..variables.units import PERHAPS, as_unit, convert, is_known
from .columns import Columns, name_in
from .delimited import MAX_TITLE_LINES, split
from .json_rows import first_object, is_json
from .numerals import readings
from .reading import read_table, split_unit
from .sources import Source
from .text import Text

_DELIMITERS = [";", "\t", ",", "|", " "]


def read_data(source: Source, most_values: int) -> tuple[dict[str, Floats], dict[str, str]]:
    """The arrays by name, and the units of those that have one. A column may end before others.

    Raises ValueError, with the place, for what is wrong.
    """
    text = source.text()
    headings = (
        [(heading, _is_number(cell, text)) for heading, cell in first_object(text)]
        if is_json(text)
        else _headings(text)
    )
    names = [name_in(heading) for heading, has_numbers in headings if has_numbers and tidy(heading)]
    if not names:
        raise ValueError(f"{text.name} has no column of numbers with its name above it")
    if words := [quoted(tidy(h)) for h, has_numbers in headings if tidy(h) and not has_numbers]:
        logger.warning(f"{text.name}: passed over {listed(words)}, which has no numbers")
    names = list(dict.fromkeys(names))
    table = read_table(text, Columns(names), most_values // len(names) + 1)
    if table.numbers.size > most_values:
        raise ValueError(f"{text.name} has more than the limit of {most_values:,} numbers")
    arrays, units = dict[str, Floats](), dict[str, str]()
    for k, name in enumerate(names):
        length = 1 + int(np.flatnonzero(~np.isnan(table.numbers[:, k])).max(initial=0))
        own = [row[k] if k < len(row) and row[k][:1] != PERHAPS else "" for row in table.units]
        arrays[name] = values = table.numbers[:length, k].copy()
        for row in range(length):
            value = table.require_finite(row, k, "data must be a finite number")
            if own[row] != own[0]:
                if (converted := own[0] and own[row] and convert(value, own[row], own[0])) in (
                    "",
                    None,
                ):
                    raise table.error(row, k, "its unit differs from the first row's")
                values[row] = converted
        units |= {name: own[0]} if own[0] else {}
    return arrays, units


def _is_number(cell: str, text: Text) -> bool:
    return bool(cell.strip() and (readings(cell, text.notation.spice) or split_unit(cell)))


def _headings(text: Text) -> list[tuple[str, bool]]:
    """And whether numbers follow each. The usual row shows the delimiter, and is under them."""
    lines, best, most = [line for _, line in islice(text.lines(), MAX_TITLE_LINES)], [], 0
    for delimiter, trims in product(_DELIMITERS, (True, False)):
        with suppress(csv.Error):
            rows = [split(line.lstrip("#% "), delimiter) for line in lines]
            rows = [_trimmed(row) if trims else row for row in rows]
            counts = [sum(_is_number(cell, text) for cell in row[:300]) for row in rows]
            widths = Counter(len(row) for row, count in zip(rows, counts, strict=True) if count)
            for width in {width for width, _ in widths.most_common(1)} | {max(widths, default=0)}:
                alike = [k for k, row in enumerate(rows) if len(row) == width]
                first = next((k for k in alike if counts[k] and k > alike[0]), 0)
                above = [rows[k] for k in alike if k < first and not counts[k]]
                above = [row for row in above if "".join(row).strip("-=:+ ")]
                above = above[:-1] if len(above) > 1 and _are_units(above[-1]) else above
                if above and counts[first] > most:
                    columns = zip(*(rows[k] for k in alike if k >= first), strict=True)
                    are_numbers = [any(_is_number(cell, text) for cell in each) for each in columns]
                    best, most = list(zip(above[-1], are_numbers, strict=True)), counts[first]
    return best


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _are_units(cells: list[str]) -> bool:
    cells = [cell.strip() for cell in cells]
    return all(cell[:1] in "-([" or is_known(as_unit(cell)) for cell in cells)
