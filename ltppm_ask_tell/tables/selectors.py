"""Where a user says that a value is: at a pattern, in a table's column, or on a path into JSON."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, Protocol

from .._wording import listed, quoted
from ..variables.names import tidy
from ..variables.units import is_known
from .annotations import scales, unit_in, value_and_unit, values_and_units
from .delimited import split
from .numerals import readings

SECONDS_FOR_A_PATTERN = 10.0

_CUT_BEFORE = re.compile(r"([0-9][.']?|(?<![\w.)\]-])[-.\N{MINUS SIGN}]|[0-9.][eEdDqQ][+-]?)$")
_CUT_AFTER = re.compile(r"[0-9]|[.'][0-9]|\.?[eEdDqQ][+-]?[0-9]|[+-][0-9]{3}(?![0-9.])")
_DIGIT_COMMA = re.compile(r"(?<![0-9.])[0-9]+,[0-9]")
_LIKE_A_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?\.?[0-9]|\*+$")
_HEADING = re.compile(r"(.*?) ?([(\[].*[)\]])?")
_RULE = re.compile(r"[-=+|:\s]*")
_STEP = re.compile(r'\.?(?:([^.\[\]"]+)|\[(-?[0-9]{1,9})\]|\["([^"]*)"\])')
_JSON_START = re.compile(r'^[ \t]*[{\[]|\{(?=\s*")', re.MULTILINE)
_SURELY_JSON = re.compile(r'[\[\s]*\{\s*("|\Z)')
_MOST_JSON_STARTS = 10_000


class Found(NamedTuple):
    """One value, with the number of its line and the text that it was taken from."""

    line: int
    text: str
    value: str
    unit: str


class _Span(NamedTuple):
    """Where a match begins, where its group starts and stops, and where it ends."""

    begin: int
    start: int
    stop: int
    end: int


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
            spans = [
                _Span(each.start(), *each.span(1), each.end())
                for each in matches
                if each[1] is not None
            ]
        if not spans:
            raise ValueError(f"nothing matches {quoted(self.text)}")
        found, line, counted = [], 1, 0
        for span in spans if is_array else spans[-1:]:
            line, counted = line + content.count("\n", counted, span.start), span.start
            group = content[span.start : span.stop]
            try:
                is_list = is_array and (len(spans) == 1 or len(group.split()) > 1)
                pairs = _captured(content, span, is_list, spice)
            except ValueError as error:
                raise ValueError(
                    f"in line {line}, {quoted(group)} is not read, as {error}"
                ) from None
            found += [Found(line, _line_at(content, span.start), *pair) for pair in pairs]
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


def _captured(content: str, span: _Span, is_list: bool, spice: bool) -> list[tuple[str, str]]:
    """A group may stop short of its number's exponent or unit, which must not be lost."""
    group = content[span.start : span.stop]
    if not group.strip():
        raise ValueError("it is empty")
    if _is_cut(content, span):
        raise ValueError("it is only a part of a number. (\\S+) takes the whole")
    pairs = values_and_units(group, spice) if is_list else []
    pairs = pairs if len(pairs) > 1 else [value_and_unit(group, spice)]
    if pairs[-1][1]:
        return pairs
    if spice and (suffix := re.compile(r"[^\W\d]+").match(content, span.stop)):
        return [*pairs[:-1], value_and_unit(pairs[-1][0] + suffix[0], spice)]
    unit = _unit_after(content, span)
    return [(value, own or unit) for value, own in pairs]


def _is_cut(content: str, span: _Span) -> bool:
    """A comma that the pattern itself matches is a delimiter."""
    begin, start, stop, end = span
    first, last = (content[at] in "0123456789." for at in (start, stop - 1))
    before, group = content[max(start - 30, 0) : start], content[start:stop]
    return bool(
        (first and _CUT_BEFORE.search(before))
        or (last and _CUT_AFTER.match(content, stop))
        or (begin == start and before[-1:] == "," and _DIGIT_COMMA.search(before + group[0]))
        or (
            end == stop
            and "." not in group
            and _DIGIT_COMMA.match(group[-1] + content[stop : stop + 2])
        )
    )


def _unit_after(content: str, span: _Span) -> str:
    """Of text that the pattern matches too, only a known unit or a factor counts."""
    rest, unmatched = (content[at : at + 200].partition("\n")[0] for at in (span.stop, span.end))
    if span.end == span.stop:
        return unit_in(rest, among_numbers=True)
    words = rest.split()[:3]
    if scales(" ".join(words)):
        raise ValueError(f"it is followed by {quoted(rest.strip())}, which may change its value")
    for text in (rest, *words[:1]):
        with suppress(ValueError):
            if is_known(unit := unit_in(text, among_numbers=True)):
                return unit
    matched = content[span.stop : span.end]
    return "" if re.search(r"[\n0-9]", matched) else unit_in(unmatched, among_numbers=True)


def _line_at(content: str, position: int) -> str:
    start = max(content.rfind("\n", 0, position) + 1, position - 100)
    return content[start : position + 100].partition("\n")[0].strip()


@dataclass(frozen=True)
class Column:
    """In the last table that has this heading and any rows. A unit may follow it in brackets."""

    heading: str

    def __post_init__(self) -> None:
        if not self.heading:
            raise ValueError("give a heading after column:")

    def find(self, content: str, spice: bool, is_array: bool) -> list[Found]:
        lines = content.split("\n")
        for number in reversed(range(len(lines))):
            for delimiter, header in (
                _headers(lines[number]) if self.heading in lines[number] else ()
            ):
                parts = [_HEADING.fullmatch(cell) for cell in header]
                places = [
                    k for k, part in enumerate(parts) if part and self.heading in part.group(0, 1)
                ]
                if len(places) > 1:
                    raise ValueError(f"line {number + 1} has {quoted(self.heading)} twice")
                for at in places:
                    unit = header[at][len(re.split(r"[(\[]", header[at])[0]) :]
                    table = _Table(delimiter, at, len(header), spice)
                    if found := table.cells(lines, number + 1, unit):
                        return found if is_array else found[-1:]
        raise ValueError(f"no table with rows has a column named {quoted(self.heading)}")


def _headers(line: str) -> Iterator[tuple[str, list[str]]]:
    """The ways in which a line might be split, each with the delimiter of the rows below."""
    line = line.lstrip("#% ")
    for delimiter in ",;\t|":
        if delimiter in line:
            yield delimiter, [tidy(cell) for cell in split(line, delimiter)]
    yield " ", re.findall(r"\S+(?: ?(?:\[[^\]]*\]|\([^)]*\)))?", line)
    yield " ", re.split(r"\s\s+", line.strip())


class _Table(NamedTuple):
    """`at` is the wanted column, of `width`."""

    delimiter: str
    at: int
    width: int
    spice: bool

    def cells(self, lines: list[str], first: int, unit: str) -> list[Found]:
        """A row that is broken or in doubt is refused, since the one before must not stand in."""
        found: list[Found] = []
        kinds: list[bool] = []
        has_units = is_after_a_rule = False
        for number, line in enumerate(islice(lines, first, None), first + 1):
            if found and not line.strip():
                break
            if _RULE.fullmatch(line) or line.lstrip().startswith("#"):
                is_after_a_rule = bool(found)
                continue
            cells = [cell.strip() for cell in split(line, self.delimiter)]
            own = [bool(cell and (_LIKE_A_NUMBER.match(cell) or readings(cell))) for cell in cells]
            is_whole = len(cells) == self.width
            if not found and not (is_whole and self._is_a_row(cells, own)):
                if has_units or not is_whole:
                    break
                unit, has_units = cells[self.at].strip("-") or unit, True
                continue
            kinds = kinds or own
            lead = next(k for k, cell in enumerate([*cells, "end"]) if cell)
            is_numbered = any(kinds[lead : lead + 1])
            if found and (not any(own[lead : lead + 1]) if is_numbered else not is_whole):
                break
            if not is_whole:
                raise ValueError(
                    f"line {number} has {len(cells)} cells, and its header {self.width}"
                )
            if not is_numbered and (own != kinds or is_after_a_rule):
                raise ValueError(f"line {number} may or may not be a row: {quoted(line)}")
            value, own_unit = value_and_unit(cells[self.at], self.spice)
            found.append(Found(number, line.strip()[:200], value, own_unit or unit_in(unit)))
        return found

    def _is_a_row(self, cells: list[str], are_numbers: list[bool]) -> bool:
        has_value = cells[self.at] and readings(cells[self.at], self.spice)
        is_mostly = 2 * sum(are_numbers) >= len(cells)
        return bool(has_value and (is_mostly or self.delimiter != " ")) or all(are_numbers)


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
