"""Printing tables whose numbers read back exactly."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import TextIO

from ltppm_ask_tell._wording import CONTROL_CHARACTERS, inert
from ltppm_ask_tell.tables.columns import escape
from ltppm_ask_tell.variables.arrays import Arrays

Cell = int | float | bool | str | None

# Semicolons too: some spreadsheets split at them, and what follows could be a formula.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def write_table(
    out: TextIO,
    form: str,
    names: Sequence[str],
    rows: Iterable[list[Cell]],
    arrays: Arrays | None = None,
) -> None:
    """Write "csv" or "jsonl". None is an empty cell or null; NaN is NaN or null.

    In JSON, the elements of `arrays` are put together.
    """
    if form == "csv":
        out.write(",".join(map(_csv_cell, names)) + "\n")
    for row in rows:
        if form == "csv":
            out.write(",".join(map(_csv_cell, row)) + "\n")
        else:
            record = dict(zip(names, map(_json_cell, row), strict=True))
            record = arrays.gathered(record, list) if arrays else record
            out.write(as_json(record) + "\n")


def as_json(value: object) -> str:
    """`json` alone lets through the control characters above ASCII's, which terminals obey too."""
    text = json.dumps(value, ensure_ascii=False)
    return CONTROL_CHARACTERS.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, float):
        return repr(cell) if math.isfinite(cell) else "NaN"
    if isinstance(cell, str):
        text = escape(inert(cell))
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
    return "" if cell is None else str(cell).lower()


def _json_cell(cell: Cell) -> Cell:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
