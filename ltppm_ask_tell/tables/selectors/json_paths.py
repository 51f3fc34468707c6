"""A value on a path into JSON."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..._wording import listed, quoted
from ..annotations import value_and_unit
from .found import Found

_STEP = re.compile(r'\.?(?:([^.\[\]"]+)|\[(-?[0-9]{1,9})\]|\["([^"]*)"\])')
_JSON_START = re.compile(r'^[ \t]*[{\[]|\{(?=\s*")', re.MULTILINE)
_SURELY_JSON = re.compile(r'[\[\s]*\{\s*("|\Z)')
_MOST_JSON_STARTS = 10_000


class JsonPath:
    """As in `results.modes[0].hz`, in the last document that has it. Text may stand around it."""

    def __init__(self, text: str) -> None:
        self._text = text
        steps = list(_STEP.finditer(text))
        if not text or "".join(step[0] for step in steps) != text:
            raise ValueError(f'{quoted(text)} is not a path, as results.modes[0]["f.1"] is')
        self._steps = [int(step[2]) if step[2] else step[1] or step[3] for step in steps]

    def find(self, content: str, spice: bool, is_array: bool) -> list[Found]:
        problem = "there is no JSON"
        for k, (position, document) in enumerate(reversed(list(_documents(content)))):
            try:
                value = self._follow(document)
            except LookupError as error:
                problem = problem if k else error.args[0]
                continue
            line = content.count("\n", 0, position) + 1
            values = value if isinstance(value, list) and is_array else [value]
            return [self._found(line, each, spice) for each in values]
        raise ValueError(f"{quoted(self._text)} leads nowhere: {problem}")

    def _follow(self, value: Any) -> Any:
        for step in self._steps:
            if isinstance(step, int):
                if not (isinstance(value, list) and -len(value) <= step < len(value)):
                    raise LookupError(f"there is no element {step}")
            elif not isinstance(value, dict) or step not in value:
                keys = listed([quoted(key) for key in value]) if isinstance(value, dict) else ""
                raise LookupError(f"there is no key {quoted(step)}{keys and f' among {keys}'}")
            value = value[step]
        return value

    def _found(self, line: int, value: Any, spice: bool) -> Found:
        if isinstance(value, bool | list | dict):
            raise ValueError(f"{quoted(self._text)} leads to {value!r:.40}, not to a number")
        return Found(line, f"{self._text}: {value}", *value_and_unit(value or "", spice))


def _documents(content: str) -> Iterator[tuple[int, Any]]:
    """Numbers stay text, to be read like any other cell."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    end = n_refused = 0
    while n_refused < _MOST_JSON_STARTS and (start := _JSON_START.search(content, end)):
        try:
            document, end = decoder.raw_decode(content, start.end() - 1)
            # An array with text after it, as in "[12] done", is a label.
            if isinstance(document, dict) or not content[end : end + 80].partition("\n")[0].strip():
                yield start.end(), document
        except (ValueError, RecursionError):
            # An earlier document, or a part of this one, must not stand in for a broken last one.
            if _SURELY_JSON.match(content, start.end() - 1):
                line = content.count("\n", 0, start.end()) + 1
                raise ValueError(f"the JSON from line {line} on is broken or cut short") from None
            end, n_refused = start.end(), n_refused + 1
    if n_refused >= _MOST_JSON_STARTS:
        raise ValueError(f"over {_MOST_JSON_STARTS:,} lines begin like JSON, and are not")
