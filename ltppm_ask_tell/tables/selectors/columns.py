"""A value in a column of a table that stands among other text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ..._wording import quoted
from ...variables.names import tidy
from ..annotations import unit_in, value_and_unit
from ..delimited import split
from ..numerals import readings
from .found import Found

_LIKE_A_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?\.?[0-9]|\*+$")
_HEADING = re.compile(r"(.*?) ?([(\[].*[)\]])?")
_RULE = re.compile(r"[-=+|:\s]*")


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
