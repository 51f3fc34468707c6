"""A value at the group of a user's regular expression."""

import re
from contextlib import suppress
from typing import Any

from ..._wording import quoted
from ...variables.units import is_known
from ..annotations import scales, unit_in, value_and_unit, values_and_units
from ..numerals import readings
from .found import Found
from .matching import Span, spans

_CUT_BEFORE = re.compile(r"([0-9][.']?|(?<![\w.)\]-])[-.\N{MINUS SIGN}]|[0-9.][eEdDqQ][+-]?)$")
_CUT_AFTER = re.compile(
    r"[0-9]|[.'][0-9]|\.?[eEdDqQ][+-]?[0-9]|[+-][0-9]{3}(?![0-9.])|\.?#(IN[FD]|[QS]NAN)"
)
_DIGIT_COMMA = re.compile(r"(?<![0-9.])[0-9]+,[0-9]")
_NOT_FINITE = r"(?<![\w*])(?:[-+]?(?i:nan[qs]?|inf|infinity)\b|[*]{3,})"
_SYNTAX = re.compile(r"\\.|\[.+?\]|\(\?[\w<>-]*:?")


class Pattern:
    """A regular expression, in which ^ and $ match at each line. A search has a time limit."""

    def __init__(self, text: str) -> None:
        self.text = text
        try:
            self._compiled = re.compile(text, re.MULTILINE)
        except (re.error, RecursionError, OverflowError) as error:
            raise ValueError(f"{quoted(text)} is not a regular expression: {error}") from None
        self.n_groups = self._compiled.groups
        self._widened = _widened(text) if self.n_groups == 1 else []

    def first_line(self, content: str) -> str | None:
        """The line in which it first matches."""
        found = self._spans(self._compiled, content, 0, "first")
        return _line_at(content, found[0].start) if found else None

    def find(self, content: str, spice: bool, is_array: bool) -> list[Found]:
        """For an array, a group may also hold several values."""
        if not (matches := self._spans(self._compiled, content, 1, "all" if is_array else "last")):
            raise ValueError(f"nothing matches {quoted(self.text)}")
        if later := self._later_value(content, matches[-1].end):
            if is_array or not re.search("(?i)nan|inf", later.value) or not readings(later.value):
                raise ValueError(
                    f"line {later.line} has a later value, which the group does not match: "
                    f"{quoted(later.text)}"
                )
            return [later]
        found, line, counted = [], 1, 0
        for span in matches:
            line, counted = line + content.count("\n", counted, span.start), span.start
            group = content[span.start : span.stop]
            try:
                is_list = is_array and (len(matches) == 1 or len(group.split()) > 1)
                pairs = _captured(content, span, is_list, spice)
            except ValueError as error:
                raise ValueError(
                    f"in line {line}, {quoted(group)} is not read, as {error}"
                ) from None
            found += [Found(line, _line_at(content, span.start), *pair) for pair in pairs]
        return found

    def _later_value(self, content: str, position: int) -> Found | None:
        """What only the group keeps from matching. An earlier value must not stand in for it."""
        for pattern in self._widened:
            for _, start, stop, _ in reversed(self._spans(pattern, content, 2, "all", position)):
                value, line = content[start:stop], _line_at(content, start)
                is_overflow = value.startswith("***") and not line.startswith("*")
                is_assigned = (
                    content[max(start - 100, 0) : start].rstrip(" \t").endswith(("=", ":"))
                )
                if is_overflow or is_assigned or (value and readings(value)):
                    return Found(content.count("\n", 0, start) + 1, line, value, "")
        return None

    def _spans(self, *arguments: Any) -> list[Span]:
        try:
            return spans(*arguments)
        except TimeoutError as error:
            raise ValueError(
                f"the pattern {quoted(self.text)} {error}: "
                "begin it with plain text, and avoid one repeat inside another"
            ) from None


def _widened(text: str) -> list[re.Pattern[str]]:
    """With another choice in its group, as group 2: NaN and the like, then any labelled word."""
    for opening in re.finditer(r"\((\?P<\w+>)?", text):
        before, after = text[: opening.end()], text[opening.end() :]
        has_label = re.search(r"[^\W\d]|[=:]", _SYNTAX.sub("", before))
        choices = [_NOT_FINITE, r"[^\s,;]+|$"] if has_label else [_NOT_FINITE]
        with suppress(re.error):
            wider = [re.compile(f"{before}(?P<_>{each})|{after}", re.MULTILINE) for each in choices]
            if wider[0].groupindex.get("_") == 2:  # Or this bracket does not open the group.
                return wider
    return []


def _captured(content: str, span: Span, is_list: bool, spice: bool) -> list[tuple[str, str]]:
    """A group may stop short of its number's exponent or unit, which must not be lost."""
    group = content[span.start : span.stop]
    if not group.strip():
        raise ValueError("it is empty")
    if _is_cut(content, span):
        raise ValueError("it is only a part of a number. (\\S+) takes the whole")
    pairs = values_and_units(group, spice) if is_list else []
    pairs = pairs if len(pairs) > 1 else [value_and_unit(group, spice)]
    if pairs[-1][1] or not readings(pairs[-1][0], spice):
        return pairs
    if spice and (suffix := re.compile(r"[^\W\d]+").match(content, span.stop)):
        return [*pairs[:-1], value_and_unit(pairs[-1][0] + suffix[0], spice)]
    unit = _unit_after(content, span)
    return [(value, own or unit) for value, own in pairs]


def _is_cut(content: str, span: Span) -> bool:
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


def _unit_after(content: str, span: Span) -> str:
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
