"""Rows of CSV and its relatives. The header, known by its names, reveals the delimiter."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from ltppm_ask_tell._wording import counted, listed, quoted
from ltppm_ask_tell.tables.columns import Columns, Record
from ltppm_ask_tell.tables.numerals import plain_numbers, readings
from ltppm_ask_tell.tables.text import Text
from ltppm_ask_tell.variables.units import as_unit, convert, is_known

MAX_TITLE_LINES = 1000
MAX_COLUMNS = 250_000

_SPACES = " "
_DELIMITERS = [",", ";", "\t", "|", _SPACES]
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_RULE = re.compile(r"[\s|+:]*[-=]{3}[-=\s|+:]*|\s*```\w*\s*")  # Or Markdown's fence.
_NO_UNIT = re.compile(r"[(\[]?[-\N{EN DASH}#]?[)\]]?|\[1\]|units?:?", re.IGNORECASE)
_SUMMARY = re.compile(r"\s*((grand |sub)?totals?|sum|average|avg\.?|mean|median):?\s*", re.I)
_COMMENT = re.compile(r"\s*#(\s|#|[^,;\t|]*$)")


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells, but no more than it takes to see that there are too many."""
    if '"' not in line:
        return line.split(None if delimiter == _SPACES else delimiter, MAX_COLUMNS)
    if delimiter == _SPACES:
        return [word[1] or word[2] or "" for word in islice(_WORD.finditer(line), MAX_COLUMNS + 1)]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


class DelimitedRows:
    """Iterates over the records below the header.

    Raises:
        ValueError: There is no header with the wanted columns, or a row does not fit it.
    """

    def __init__(self, text: Text, columns: Columns) -> None:
        self._text, self._columns, self._lines = text, columns, text.lines()
        self._is_under_header = True
        number, self.delimiter, header = self._find_header()
        self._use_header(number, header)

    def __iter__(self) -> Iterator[Record]:
        n_rows, has_summaries = 0, False
        for number, line in self._lines:
            if _RULE.fullmatch(line) or _COMMENT.match(line):
                # numpy.savetxt and gnuplot put their header in a comment.
                self._take_if_header(number, _header_cells(line, self.delimiter, self._columns))
                continue
            cells = self._split_record(number, line)
            if any(map(str.strip, cells)) and not self._take_if_header(number, cells):
                is_first, self._is_under_header = self._is_under_header, False
                if not (is_first and self._take_if_units(number, cells)):
                    if 0 not in self._positions and _SUMMARY.fullmatch(cells[0]):
                        if n_rows > 1 and not has_summaries:  # Or that is what its rows are called.
                            problem = "a row of totals or means is no result: remove or rename it"
                            raise self._misfit(number, 0, problem)
                        has_summaries = True
                    n_rows, wanted = n_rows + 1, self._wanted_cells(number, cells)
                    yield Record(number, wanted, self._positions, self._units)

    def _find_header(self) -> tuple[int, str, list[str]]:
        columns = self._columns
        closest: tuple[int, str, list[str]] | None = None
        required = columns.missing(columns.locate([]))
        fewest_missing, cells_seen = len(required), 0
        for number, line in islice(self._lines, MAX_TITLE_LINES):
            for delimiter in _DELIMITERS:
                header = _header_cells(line, delimiter, columns)
                if len(header) > MAX_COLUMNS:
                    raise self._text.error(
                        number, f"more than the limit of {MAX_COLUMNS:,} columns"
                    )
                n_missing = len(columns.missing(columns.locate(header)))
                if n_missing < fewest_missing:
                    closest, fewest_missing = (number, delimiter, header), n_missing
                if closest and not n_missing:
                    return closest
                cells_seen += len(header) + len(line) // 100
            if cells_seen > MAX_COLUMNS:
                break
        if closest:
            return closest
        if not cells_seen:
            raise ValueError(f"{self._text.name} is empty")
        number, line = next(self._text.lines())
        raise self._text.error(
            number,
            f"expected a header with the {'column' if len(required) == 1 else 'columns'} "
            f"{listed([quoted(name) for name in required])}, found {quoted(line)}",
        )

    def _use_header(self, number: int, header: list[str]) -> None:
        if fault := self._columns.fault(header):
            raise self._text.error(number, fault)
        self._positions = self._columns.locate(header)
        self._units: list[str] = self._columns.units(header, self._positions)
        self._is_under_header = True
        self._needed = 1 + max(position or 0 for position in self._positions)
        self._width = 1 + max(k for k, cell in enumerate(header) if cell.strip())
        # The first column may be an unnamed index, as pandas writes it.
        self._unnamed = [k for k in range(1, self._width) if not header[k].strip()]

    def _take_if_header(self, number: int, cells: list[str]) -> bool:
        """Files joined with cat repeat the header, and not always in the same order."""
        columns = self._columns
        first = self._positions[0] or 0
        cell = cells[first].strip() if first < len(cells) else ""
        is_number = cell and (plain_numbers([cell]) or readings(cell))
        if is_number or columns.missing(columns.locate(cells)):
            return False
        self._use_header(number, cells)
        return True

    def _take_if_units(self, number: int, cells: list[str]) -> bool:
        """A row with no number and no name in it, and with something that is surely a unit."""
        if self.delimiter == _SPACES and len(cells) != self._width:
            return False
        wanted = [cell.strip() for cell in self._picked(cells)]
        numbers, texts = wanted[: self._columns.n_numbers], wanted[self._columns.n_numbers :]
        others = [cell for cell in numbers if not _NO_UNIT.fullmatch(cell)]
        if not all(map(as_unit, others)) or not all(
            _NO_UNIT.fullmatch(cell) or cell[0] in "([" or "name" not in self._columns.names
            for cell in texts
        ):
            return False
        if not any(
            cell[:1] in ("-", "(", "[") or (not readings(cell) and is_known(as_unit(cell)))
            for cell in numbers
        ):
            return False
        units = ["" if _NO_UNIT.fullmatch(cell) else as_unit(cell) for cell in wanted]
        for at, above, unit in zip(self._positions, self._units, units, strict=True):
            if above and unit and convert(1.0, unit, above) != 1:
                raise self._misfit(number, at or 0, f"the unit is {unit} here, and {above} above")
        self._units = [above or unit for above, unit in zip(self._units, units, strict=True)]
        return True

    def _split_record(self, number: int, line: str) -> list[str]:
        if '"' not in line or self.delimiter == _SPACES:
            return split(line, self.delimiter)
        taken = [line]

        def continued() -> Iterator[str]:
            yield line
            for _, more in self._lines:
                taken.append(more)
                yield "\n" + more

        try:
            cells = next(csv.reader(continued(), delimiter=self.delimiter, skipinitialspace=True))
            if len(taken) > 1:
                # A stray quote must not swallow the rows below it.
                next(
                    csv.reader(taken, delimiter=self.delimiter, skipinitialspace=True, strict=True)
                )
        except csv.Error as error:
            raise self._text.error(number, f"a quoted cell is not closed ({error})") from None
        return cells

    def _wanted_cells(self, number: int, cells: list[str]) -> list[str]:
        if any(map(str.strip, cells[self._width :])):
            hint = ". With decimal commas, separate by semicolons" if self.delimiter == "," else ""
            raise self._misfit(
                number, self._width, f"more cells than the header's {self._width}{hint}"
            )
        # Without delimiters there is no telling which cell was left out.
        needed = self._width if self.delimiter == _SPACES else self._needed
        if len(cells) < needed and not self._lacks_only_optional(len(cells)):
            raise self._misfit(
                number,
                len(cells),
                f"{counted(len(cells), 'cell')} where the header has {self._width}: "
                "is the row cut short? Write NaN for a missing value",
            )
        wanted = self._picked(cells)
        for position in self._unnamed:
            if position < len(cells) and cells[position].strip() and self._has_gap(wanted):
                raise self._misfit(number, position, "a value under no name: is the row shifted?")
        return wanted

    def _picked(self, cells: list[str]) -> list[str]:
        return [cells[at] if at is not None and at < len(cells) else "" for at in self._positions]

    def _has_gap(self, wanted: list[str]) -> bool:
        pairs = zip(wanted, self._positions, strict=True)
        return any(at is not None and not cell.strip() for cell, at in pairs)

    def _lacks_only_optional(self, n_cells: int) -> bool:
        present = [at if at is not None and at < n_cells else None for at in self._positions]
        return present != self._positions and not self._columns.missing(present)

    def _misfit(self, number: int, position: int, problem: str) -> ValueError:
        return ValueError(f"{self._text.name}, line {number}, column {position + 1}: {problem}")


def _header_cells(line: str, delimiter: str, columns: Columns) -> list[str]:
    try:
        cells = split(line, delimiter)
        if line.lstrip().startswith(("#", "%")) and columns.index(cells[0]) is None:
            cells = split(line.lstrip("#% "), delimiter)
    except csv.Error:
        return []
    return cells
