"""Where a user says that a value is: at a pattern, in a table's column, or on a path into JSON."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from .._wording import listed, quoted
from ..variables.names import tidy
from ..variables.units import as_unit, is_known
from .annotations import scales, unit_in, value_and_unit, values_and_unit
from .delimited import split
from .numerals import readings

SECONDS_FOR_A_PATTERN = 10.0

_CUT_BEFORE = re.compile(r"([0-9]\.?|(?<![\w.)\]-])[-.]|[0-9.][eEdD][+-]?)$")
_CUT_AFTER = re.compile(r"[0-9]|[.,][0-9]|\.?[eEdD][+-]?[0-9]")
_RULE = re.compile(r"[-=+|:\s]*")
_STEP = re.compile(r'\.?(?:([^.\[\]"]+)|\[(-?[0-9]{1,9})\]|\["([^"]*)"\])')
_JSON_START = re.compile(r"^[ \t]*[{\[]", re.MULTILINE)
_MOST_JSON_STARTS = 10_000


class Found(NamedTuple):
    """One value, with the number of its line and the text that it was taken from."""

    line: int
    text: str
    value: str
    unit: str


class Selector(Protocol):
    def find(self, content: str, spice: bool, is_array: bool) -> list[Found]:
        """The last value, or all for an array.

        Raises ValueError if there is none, or one is in doubt.
        """


def selector_of(text: str) -> Selector:
    """Raises ValueError for one that is not well formed."""
    kind, sign, rest = text.partition(":")
    if sign and kind == "column":
        return Column(tidy(rest))
    if sign and kind == "json":
        return JsonPath(rest.strip())
    pattern = Pattern(text)
    if pattern.n_groups != 1:
        raise ValueError(
            f"{quoted(text)} must have one group, round the value, as in 'CL = (\\S+)', and has "
            f"{pattern.n_groups}. For any other, write (?:...)"
        )
    return pattern


class Pattern:
    """A regular expression, in which ^ and $ match at each line. A search has a time limit."""

    def __init__(self, text: str) -> None:
        import regex

        self.text = text
        try:
            self._compiled = regex.compile(text, regex.MULTILINE)
        except (regex.error, RecursionError, OverflowError) as error:
            raise ValueError(f"{quoted(text)} is not a regular expression: {error}") from None
        self.n_groups: int = self._compiled.groups

    def first_line(self, content: str) -> str | None:
        """The line in which it first matches."""
        with self._limited():
            found = self._compiled.search(content, timeout=SECONDS_FOR_A_PATTERN, concurrent=True)
        return None if found is None else _line_at(content, found.start())

    def find(self, content: str, spice: bool, is_array: bool) -> list[Found]:
        """For an array, a group may also hold several values."""
        with self._limited():
            matches = self._compiled.finditer(
                content, timeout=SECONDS_FOR_A_PATTERN, concurrent=True
            )
            spans = [(*each.span(1), each.end()) for each in matches if each[1] is not None]
        if not spans:
            raise ValueError(f"nothing matches {quoted(self.text)}")
        found, line, counted = [], 1, 0
        for start, stop, end in spans if is_array else spans[-1:]:
            line, counted = line + content.count("\n", counted, start), start
            try:
                values, unit = values_and_unit(content[start:stop], spice) if is_array else ([], "")
                if len(values) < 2:
                    value, unit = _captured(content, start, stop, end, spice)
                    values = [value]
                else:
                    _require_whole(content, start, stop)
                    unit = unit or _unit_after(content, stop, end)
            except ValueError as error:
                taken = quoted(content[start:stop])
                raise ValueError(f"in line {line}, {taken} is not read, as {error}") from None
            found += [Found(line, _line_at(content, start), value, unit) for value in values]
        return found

    @contextmanager
    def _limited(self) -> Iterator[None]:
        try:
            yield
        except TimeoutError:
            raise ValueError(
                f"the pattern {quoted(self.text)} took over {SECONDS_FOR_A_PATTERN:g} s: "
                "begin it with plain text, and avoid one repeat inside another"
            ) from None


def _captured(content: str, start: int, stop: int, end: int, spice: bool) -> tuple[str, str]:
    """A group may stop short of its number's exponent or unit, which must not be lost."""
    group = content[start:stop]
    if not group.strip():
        raise ValueError("it is empty")
    value, unit = value_and_unit(group, spice)
    _require_whole(content, start, stop)
    if spice and not unit and content[stop : stop + 1].isalpha():
        return value_and_unit(content[start : stop + 200].partition("\n")[0], spice)
    return value, unit or _unit_after(content, stop, end)


def _require_whole(content: str, start: int, stop: int) -> None:
    first, last = (content[at] in "0123456789." for at in (start, stop - 1))
    is_cut = first and _CUT_BEFORE.search(content[max(start - 3, 0) : start])
    if is_cut or (last and _CUT_AFTER.match(content, stop)):
        raise ValueError("it is only a part of a number. (\\S+) takes the whole")


def _unit_after(content: str, stop: int, end: int) -> str:
    """The group stops at one place, and the match ends at the other."""
    rest, unmatched = (content[at : at + 200].partition("\n")[0] for at in (stop, end))
    unit = _unit_or_nothing(rest)
    if end > stop and not (unit and is_known(unit)):  # The pattern has said what the rest is.
        rest, unit = unmatched, "" if content[end - 1] == "\n" else _unit_or_nothing(unmatched)
    if scales(" ".join(rest.split()[:3])):
        raise ValueError(f"it is followed by {quoted(rest.strip())}, which may change its value")
    return unit


def _unit_or_nothing(rest: str) -> str:
    """More numbers may follow: the pattern has chosen among them."""
    try:
        return unit_in(re.split(r"\s[-+]?\.?[0-9](?!/)(?<![=:]\s[0-9])", rest, maxsplit=1)[0])
    except ValueError:
        return ""


def _line_at(content: str, position: int) -> str:
    start = max(content.rfind("\n", 0, position) + 1, position - 100)
    return content[start : position + 100].partition("\n")[0].strip()


@dataclass(frozen=True)
class Column:
    """In the last table that has this heading and any rows."""

    heading: str

    def __post_init__(self) -> None:
        if not self.heading:
            raise ValueError("give a heading after column:")

    def find(self, content: str, spice: bool, is_array: bool) -> list[Found]:
        lines = content.split("\n")
        for number in reversed(range(len(lines))):
            for delimiter in ",;\t| " if self.heading in lines[number] else ():
                header = [tidy(cell) for cell in split(lines[number].lstrip("#% "), delimiter)]
                if header.count(self.heading) > 1:
                    raise ValueError(f"line {number + 1} has {quoted(self.heading)} twice")
                if self.heading in header and (len(header) > 1 or delimiter == " "):
                    at = header.index(self.heading)
                    if found := _cells(lines, number + 1, delimiter, at, len(header), spice):
                        return found if is_array else found[-1:]
        raise ValueError(f"no table with rows has a column named {quoted(self.heading)}")


def _cells(
    lines: list[str], first: int, delimiter: str, at: int, width: int, spice: bool
) -> list[Found]:
    """The table ends at a line of text. A row that is cut short is refused, never passed over."""
    found: list[Found] = []
    unit, has_units = "", False
    for number in range(first, len(lines)):
        line = lines[number]
        if _RULE.fullmatch(line):
            if found and not line.strip():
                break
            continue
        cells = split(line, delimiter)
        filled = [cell.strip() for cell in cells if cell.strip()]
        n_numbers = sum(bool(readings(cell, spice)) or set(cell) == {"*"} for cell in filled)
        has_value = len(cells) == width and cells[at].strip() and readings(cells[at], spice)
        if has_value or (filled and 2 * n_numbers >= len(filled)):
            if len(cells) != width:
                raise ValueError(
                    f"line {number + 1} has {len(cells)} cells, and its header {width}"
                )
            found.append(Found(number + 1, line.strip()[:200], cells[at].strip(), unit))
        elif found or has_units or len(cells) != width:
            break
        else:
            unit, has_units = as_unit(cells[at]), True
    return found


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
            yield start.end(), document
        except (ValueError, RecursionError):
            # An earlier document, or a part of this one, must not stand in for a broken last one.
            if re.compile(r'\{\s*"').match(content, start.end() - 1):
                line = content.count("\n", 0, start.end()) + 1
                raise ValueError(f"the JSON from line {line} on is broken or cut short") from None
            end, n_refused = start.end(), n_refused + 1
    if n_refused >= _MOST_JSON_STARTS:
        raise ValueError(f"over {_MOST_JSON_STARTS:,} lines begin like JSON, and are not")
