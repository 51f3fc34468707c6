"""A value at the group of a user's regular expression."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ..._wording import quoted
from ...variables.units import is_known
from ..annotations import scales, unit_in, value_and_unit, values_and_units
from .found import Found

SECONDS_FOR_A_PATTERN = 10.0
_CUT_BEFORE = re.compile(r"([0-9][.']?|(?<![\w.)\]-])[-.\N{MINUS SIGN}]|[0-9.][eEdDqQ][+-]?)$")
_CUT_AFTER = re.compile(r"[0-9]|[.'][0-9]|\.?[eEdDqQ][+-]?[0-9]|[+-][0-9]{3}(?![0-9.])")
_DIGIT_COMMA = re.compile(r"(?<![0-9.])[0-9]+,[0-9]")


class _Span(NamedTuple):
    """Where a match begins, where its group starts and stops, and where it ends."""

    begin: int
    start: int
    stop: int
    end: int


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
