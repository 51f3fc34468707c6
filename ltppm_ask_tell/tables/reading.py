"""The wanted columns of a file as numbers, with the place of each for error messages."""

import math
import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell._wording import quoted
from ltppm_ask_tell.tables.annotations import has_several_marks
from ltppm_ask_tell.tables.columns import Columns, Record, unescape
from ltppm_ask_tell.tables.delimited import DelimitedRows
from ltppm_ask_tell.tables.json_rows import is_json, json_rows
from ltppm_ask_tell.tables.numerals import Notation, plain_numbers, readings
from ltppm_ask_tell.tables.text import Text
from ltppm_ask_tell.variables.outputs import declaration_of
from ltppm_ask_tell.variables.units import PERHAPS, as_unit, is_known, spice_number

# A lone prefix, as in "4.7 k", is no unit. Nor is %, which a spreadsheet may show for a fraction.
_WITH_A_UNIT = re.compile(r"\s*(.{0,60}[0-9.])\s+(?![kMGunpfµμ]\s*$)((?:[^\W\d]|[°℃℉]).{0,60})")


@dataclass
class Table:
    """`numbers` has a column for each wanted number, NaN where missing; `texts` has the rest.

    `words` has, by row and then by name, the text that stood in a recorded column of numbers.
    """

    source: str
    names: Sequence[str]
    notation: Notation
    numbers: Floats = field(default_factory=lambda: np.empty((0, 0)))
    texts: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    positions: list[Sequence[int | None] | None] = field(default_factory=list)
    units: list[Sequence[str]] = field(default_factory=list)
    words: dict[int, dict[str, str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def require_finite(self, row: int, column: int, problem: str) -> float:
        if not math.isfinite(value := float(self.numbers[row, column])):
            raise self.error(row, column, problem)
        return value

    def error(self, row: int, column: int, problem: str) -> ValueError:
        positions, name = self.positions[row], quoted(self.names[column])
        position = positions[column] if positions else None
        place = f"key {name}" if position is None else f"column {position + 1} ({name})"
        return ValueError(f"{self.source}, line {self.lines[row]}, {place}: {problem}")


def read_table(text: Text, columns: Columns, most_rows: int | None = None) -> Table:
    """Read CSV or JSON Lines, stopping after `most_rows`.

    Raises:
        ValueError: Something is wrong or ambiguous. The message says where.
    """
    rows = json_rows(text, columns) if is_json(text) else DelimitedRows(text, columns)
    usual_mark = "," if isinstance(rows, DelimitedRows) and rows.delimiter == ";" else "."
    notation = text.notation._replace(usual_mark=usual_mark)
    return tabulate(text.name, islice(rows, most_rows), columns, notation)


def read_with_extras(
    text: Text, wanted: Columns, extras: Columns | Callable[[list[str]], Columns]
) -> Table:
    """The wanted columns, and those of the extras that the file has. Their numbers may be text.

    Rows are first held to the wanted columns alone. That keeps a short row from passing as one that
    lacks an extra, and thousands of absent extras from costing anything. The extras may depend on
    the names that the file has.
    """
    table = read_table(text, wanted)
    extras = extras(list(wanted.met)) if callable(extras) else extras
    positions = extras.locate(list(wanted.met))
    if not (found := [k for k, at in enumerate(positions) if at is not None]):
        return table
    numbers = [extras.names[k] for k in found if k < extras.n_numbers]
    texts = [extras.names[k] for k in found if k >= extras.n_numbers]
    columns = Columns(
        [*wanted.names[: wanted.n_numbers], *numbers],
        [*wanted.names[wanted.n_numbers :], *texts],
        optional=[*numbers, *texts],
        others=wanted.others,
        arrays=wanted.arrays,
        recorded=numbers,
    )
    return read_table(text, columns)


def split_unit(cell: str) -> tuple[str, str] | None:
    """Of a cell such as "3 mm"."""
    found = _WITH_A_UNIT.fullmatch(cell)
    if found and readings(found[1]) and is_known(unit := as_unit(found[2])):
        return found[1], unit
    return None


def _is_a_word(cell: str, is_json: bool) -> bool:
    """And not what stands for a list, an object or a formula that was never computed."""
    return not (re.fullmatch(r"\[\d+ values\]|\{\.{3}\}", cell) if is_json else cell[0] == "=")


def _hint(cell: str, name: str) -> str:
    if array := re.fullmatch(r"\[(\d+) values\]", cell):
        return f". {declaration_of(name, int(array[1]))}"
    if cell.startswith("="):
        return ", but a formula that was never computed: recalculate it in a spreadsheet, and save"
    return ". For SPICE's suffixes, give --spice" if spice_number(cell) else ""


def tabulate(source: str, records: Iterable[Record], columns: Columns, notation: Notation) -> Table:
    """Convert the records' cells, and settle the decimal mark."""
    decimal, spice, grouping, usual_mark = notation
    table, width = Table(source, columns.names, notation), columns.n_numbers
    values = array("d")
    marks_seen: set[str] = set()
    undecided: list[tuple[int, str]] = []
    for row, (line, cells, positions, units) in enumerate(records):
        table.lines.append(line)
        table.positions.append(positions)
        table.texts.append(cells[width:])
        table.units.append(units)
        point_is_certain = decimal == "." or marks_seen == {"."} or "." not in "".join(cells)
        if point_is_certain and (plain := plain_numbers(cells[:width])) is not None:
            values.extend(plain)
            continue
        for column, cell in enumerate(cells[:width]):
            if not grouping and has_several_marks(cell):
                raise table.error(row, column, f"{quoted(cell)} may be several values")
            found = readings(cell, spice)
            unit, name = "", columns.names[column]
            if not (found or spice) and (measured := split_unit(cell)):
                cell, unit = measured
                found = readings(cell)
            elif not found and name in columns.recorded and _is_a_word(cell, positions is None):
                word = cell if positions is None else unescape(cell.strip())
                table.words.setdefault(row, {})[name], found = word, readings("")
            elif not found:
                problem = f"{quoted(cell.strip())} is not a number{_hint(cell, name)}"
                raise table.error(row, column, problem)
            elif (
                spice and (suffixed := spice_number(cell)) and suffixed.units and not readings(cell)
            ):
                unit = (units[column] if column < len(units) else "") or PERHAPS + suffixed.units
            if unit:
                if table.units[row] is units:  # The rows share that list.
                    table.units[row] = own_units = [*units, *[""] * (width - len(units))]
                own_units[column] = unit
            if len(found) == 1:
                marks_seen.update(found)
            elif found["."] != found[","] and not math.isnan(found["."]):
                undecided.append((len(values), cell))
            values.append(next(iter(found.values())))

    # "1,500" is 1.5 or 1500: the rest of the file usually shows which.
    for index, cell in undecided:
        if not grouping:
            mark = "," if "," in cell else "."
        elif decimal or len(marks_seen) == 1:
            mark = decimal or next(iter(marks_seen))
        elif not marks_seen and usual_mark in cell:
            mark = usual_mark
        else:
            either = " or ".join(f"{value:g}" for value in readings(cell).values())
            problem = f"{quoted(cell)} could be {either}: give --decimal point or --decimal comma"
            raise table.error(*divmod(index, width), problem)
        values[index] = readings(cell)[mark]
    if not decimal and len(marks_seen) == 1:
        table.notation = notation._replace(decimal=marks_seen.pop())
    table.numbers = np.array(values, dtype=np.float64).reshape(len(table), width)
    return table
