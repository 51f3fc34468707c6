"""A value in a column of a table that stands among other text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ..._wording import quoted
from ...variables.names import tidy
from ...variables.units import as_unit, is_known
from ..annotations import unit_in, value_and_unit
from ..delimited import split
from ..numerals import readings
from .found import Found

_LIKE_A_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?\.?[0-9]|\*+$")
_BRACKETED = re.compile(r" ?[(\[].*[)\]]$")
_WARNING = re.compile(r"\W*(warning|note|info)\b", re.IGNORECASE)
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
        end = len(lines)
        for number in reversed(range(len(lines))):
            tables = list(self._tables(lines[number], number + 1, spice))
            for table in tables:
                if found := table.cells(lines, number + 1):
                    return found if is_array else found[-1:]
            for table in tables:
                table.require_no_more(lines, number + 1, end, [True] * table.width)
            end = number if tables else end
        raise ValueError(f"no table with rows has a column named {quoted(self.heading)}")

    def _tables(self, line: str, number: int, spice: bool) -> Iterator["_Table"]:
        """Those that this line may head. Cd is Cd itself before it is Cd(f), with a unit of f."""
        for delimiter, header in _headers(line) if self.heading in line else ():
            stems = [_BRACKETED.sub("", cell) for cell in header]
            cells = header if self.heading in header else stems
            if cells.count(self.heading) > 1:
                raise ValueError(f"line {number} has {quoted(self.heading)} twice")
            if self.heading in cells:
                at = cells.index(self.heading)
                unit = header[at].removeprefix(stems[at])
                is_unit = stems.count(stems[at]) == 1 or is_known(as_unit(unit))
                yield _Table(delimiter, at, len(header), unit if is_unit else "", spice)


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
    unit: str
    spice: bool

    def cells(self, lines: list[str], first: int) -> list[Found]:
        """A row that is broken or in doubt is refused, since the one before must not stand in."""
        found: list[Found] = []
        kinds: list[bool] = []
        unit, has_units, is_after_a_rule = self.unit, False, False
        for number, line in enumerate(islice(lines, first, None), first + 1):
            if found and not line.strip():
                if not any(_WARNING.match(each) for each in lines[number - 2 : number + 1]):
                    break
                continue
            if _RULE.fullmatch(line) or line.lstrip().startswith("#"):
                is_after_a_rule = bool(found)
                continue
            cells, own = self._split(line)
            is_whole = len(cells) == self.width
            if _WARNING.match(line) and not (is_whole and own == kinds):
                continue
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
        if found:
            self.require_no_more(lines, found[-1].line, len(lines), kinds)
        return found

    def require_no_more(self, lines: list[str], first: int, end: int, kinds: list[bool]) -> None:
        """Below other text, a line like its rows may be one, unless it has another header."""
        is_apart, above = False, ""
        for number, line in enumerate(lines[first:end], first + 1):
            is_apart = is_apart or not line.strip()
            if is_apart and not kinds[0]:  # Much prose looks like a row that starts with a word.
                return
            if _RULE.fullmatch(line) or _WARNING.match(line):
                continue
            is_whole = len(split(line, self.delimiter)) == self.width
            if is_whole and self._split(line)[1] == kinds and not line.lstrip().startswith("#"):
                if is_apart and any(self._is_a_header(cells) for _, cells in _headers(above)):
                    return
                raise ValueError(
                    f"line {number} may or may not be a row, as other lines part it from its "
                    f"table: {quoted(line)}"
                )
            above = line

    def _split(self, line: str) -> tuple[list[str], list[bool]]:
        """Its cells, and which of them are like numbers."""
        cells = [cell.strip() for cell in split(line, self.delimiter)]
        return cells, [bool(c and (_LIKE_A_NUMBER.match(c) or readings(c))) for c in cells]

    def _is_a_header(self, cells: list[str]) -> bool:
        return len(cells) == self.width and any(cells) and not any(map(_LIKE_A_NUMBER.match, cells))

    def _is_a_row(self, cells: list[str], are_numbers: list[bool]) -> bool:
        has_value = cells[self.at] and readings(cells[self.at], self.spice)
        is_mostly = 2 * sum(are_numbers) >= len(cells)
        return bool(has_value and (is_mostly or self.delimiter != " ")) or all(are_numbers)
