"""What the user's tables mean: variables, points, ids and a simulator's output."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ltppm_ask_tell._typing import Bools, Floats, Ints
from ltppm_ask_tell.cli.messages import quoted, say
from ltppm_ask_tell.study.files import Names
from ltppm_ask_tell.tables.columns import Columns, Record, tidy
from ltppm_ask_tell.tables.numerals import readings
from ltppm_ask_tell.tables.reading import Table, read_table, tabulate
from ltppm_ask_tell.tables.text import Text, read_text

MAX_VARIABLES = 100_000
MAX_NAME_LENGTH = 200
MAX_OUTPUT_BYTES = 2**24
RESERVED_NAMES = ("id", "status", "feasible")

_IS_INTEGER = dict.fromkeys(["", "real", "float", "double", "continuous"], False)
_IS_INTEGER |= dict.fromkeys(["int", "integer"], True)
_ASSIGNMENT = re.compile(r"([^=:]*)[=:]\s*(\S*)")


@dataclass(frozen=True)
class Source:
    """A file named on the command line, with the options on how to read it."""

    path: str
    encoding: str | None = None
    decimal: str | None = None

    def read(self, wanted: Sequence[str], names: Names) -> Table:
        text = read_text(self.path, encoding=self.encoding, names=wanted)
        return read_table(text, _columns(wanted, names), self.decimal)


@dataclass(frozen=True)
class Variables:
    names: list[str]
    lower: Floats
    upper: Floats
    integer: Bools


def name_fault(name: str, taken: set[str]) -> str | None:
    """Why a tidied name cannot be used, if it cannot. A good one joins `taken`."""
    if not name:
        return "the name is empty"
    if len(name) > MAX_NAME_LENGTH:
        return f"the name is longer than the limit of {MAX_NAME_LENGTH} characters"
    if "\ufffd" in name or any(unicodedata.category(char) in ("Cc", "Cs") for char in name):
        return f"the name {quoted(name)} has a character that is not text"
    if name in RESERVED_NAMES:
        return f"the name {quoted(name)} is kept for a column that ltppm prints"
    if name in taken:
        return f"the name {quoted(name)} is used twice"
    taken.add(name)
    return None


def read_variables(source: Source, taken: set[str]) -> Variables:
    text = read_text(source.path, encoding=source.encoding)
    columns = Columns(["lower", "upper"], ["name", "type"], optional=["type"])
    table = read_table(text, columns, source.decimal, most_rows=MAX_VARIABLES + 1)
    if not len(table):
        raise ValueError(f"{text.name} has no variables")
    if len(table) > MAX_VARIABLES:
        raise ValueError(f"{text.name} has more than the limit of {MAX_VARIABLES:,} variables")
    require_finite(table, "a bound must be a finite number")
    names, integer = [], []
    for row, (name, kind) in enumerate(table.texts):
        lower, upper = table.numbers[row].tolist()
        names.append(tidy(name))
        if fault := name_fault(names[-1], taken):
            raise table.error(row, 2, fault)
        if (is_integer := _IS_INTEGER.get(tidy(kind).lower())) is None:
            raise table.error(row, 3, f"expected real or integer, got {quoted(kind)}")
        if lower > upper:
            raise table.error(row, 0, f"{lower!r} is above the upper bound, {upper!r}")
        if is_integer and np.ceil(lower) > upper:
            raise table.error(row, 0, f"there is no integer from {lower!r} to {upper!r}")
        integer.append(is_integer)
    *parts, last = table.numbers
    if len(parts) > 1 and names[-1].lower() in ("total", "sum") and np.allclose(sum(parts), last):
        problem = "this looks like a row of totals: remove it, or move it up if it is a variable"
        raise table.error(len(parts), 2, problem)
    if text.guessed and (unusual := [name for name in names if not name.isascii()]):
        say(
            f"warning: {text.name} is not clean UTF-8, and was read as {text.encoding}. "
            f"If {quoted(unusual[0])} looks wrong, start again with --encoding"
        )
    lowers, uppers = table.numbers.T
    return Variables(names, lowers, uppers, np.array(integer))


def require_finite(table: Table, problem: str, n_columns: int | None = None) -> None:
    for row, column in np.argwhere(~np.isfinite(table.numbers[:, :n_columns]))[:1].tolist():
        raise table.error(row, column, problem)


def points_of(table: Table, lower: Floats, upper: Floats, integer: Bools) -> Floats:
    """The table's first columns, checked as points of this space."""
    x = table.numbers[:, : len(lower)]
    require_finite(table, "a variable must be a finite number", len(lower))
    for row, k in np.argwhere((x < lower) | (x > upper))[:1].tolist():
        raise table.error(row, k, f"{x[row, k]} is outside its bounds, {lower[k]} to {upper[k]}")
    for row, k in np.argwhere(integer & (x != np.round(x)))[:1].tolist():
        raise table.error(row, k, f"{x[row, k]} is not a whole number")
    return x


def ids_of(table: Table, n_asked: int) -> Ints:
    """The table's first column, checked as ids that the study has handed out."""
    require_finite(table, "the id is missing", 1)
    ids = table.numbers[:, 0]
    for row in np.flatnonzero((ids != np.round(ids)) | (ids < 0) | (ids >= n_asked))[:1].tolist():
        raise table.error(row, 0, f"this study never handed out the id {ids[row]:.15g}")
    return ids.astype(np.int64)


def read_simulator_output(path: Path, names: Names) -> Floats:
    """One evaluation's objectives and constraints.

    They are a table with one row, a JSON object, lines of ``name = value``, or bare numbers.

    Raises:
        ValueError, OSError: The output is missing or unreadable.
    """
    if not path.is_file():
        raise ValueError(f"the simulator did not write {path.name}")
    text = read_text(str(path), names=names.outputs, limit=MAX_OUTPUT_BYTES)
    columns = _columns(names.outputs, names)
    # Programs do not group digits, so whichever mark a number has is its decimal mark.
    try:
        table = read_table(text, columns, grouping=False)
    except ValueError:
        record = _assignments(text, columns) or _bare_numbers(text, len(names.outputs))
        if record is None:
            raise
        table = tabulate(text.name, [record], columns, grouping=False)
    if len(table) != 1:
        raise ValueError(f"{text.name} has {len(table):,} rows of results; expected one")
    row: Floats = table.numbers[0]
    return row


def _columns(wanted: Sequence[str], names: Names) -> Columns:
    return Columns(wanted, others=[*RESERVED_NAMES, *names.variables, *names.outputs])


def _assignments(text: Text, columns: Columns) -> Record | None:
    """The last value given to each name counts, as solvers print theirs while they converge."""
    cells, line_number = {}, 0
    for number, line in text.lines():
        if (pair := _ASSIGNMENT.match(line)) and (k := columns.index(pair[1])) is not None:
            cells[k], line_number = pair[2].rstrip(",;"), number
    if not cells:
        return None
    for k, name in enumerate(columns.names):
        if k not in cells:
            raise ValueError(f"{text.name} has no line that gives {quoted(name)}")
    return Record(line_number, [cells[k] for k in sorted(cells)], None)


def _bare_numbers(text: Text, expected: int) -> Record | None:
    content = " ".join(line for _, line in islice(text.lines(), expected + 1)).strip()
    for separator in (r"\s*;\s*|\s+", r"\s*,\s*|\s+"):
        cells = re.split(separator, content, maxsplit=expected)
        if all(cell and readings(cell) for cell in cells) and len(cells) == expected:
            return Record(1, cells, None)
    return None
