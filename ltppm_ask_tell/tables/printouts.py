"""What a simulator printed: a table of one row, a JSON object, named values or bare numbers."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from .._typing import Floats
from .._wording import quoted
from ..variables.names import MAX_NAME_LENGTH, RESERVED_NAMES
from ..variables.outputs import Outputs
from ..variables.units import as_unit, is_known, is_spice_suffix, spice_number
from .columns import Columns, Record
from .numerals import readings
from .reading import Table, read_with_extras, tabulate
from .text import Text, read_text

MAX_OUTPUT_BYTES = 2**24

_SIGN = re.compile(r"[=:]")
_JOINED = re.compile(r"([+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?)(\D.*)")
_LINKING_WORDS = ("at", "in", "as", "a", "of", "on", "to", "for", "and", "is", "by")


def read_printout(
    path: Path, outputs: Outputs, variables: Sequence[str], spice: bool
) -> tuple[Floats, dict[str, str]]:
    """One row of outputs, and each one's unit or "". Those that are only recorded may be missing.

    Raises:
        ValueError, OSError: The output is missing or unreadable.
    """
    if not path.is_file():
        raise ValueError(f"the simulator did not write {path.name}")
    text = read_text(str(path), names=outputs.names, limit=MAX_OUTPUT_BYTES, spice=spice)
    table = _parse(text, outputs, [*RESERVED_NAMES, *variables, *outputs.names])
    if len(table) != 1:
        raise ValueError(f"{text.name} has {len(table):,} rows of results; expected one")
    found = dict(zip(table.names, table.numbers[0].tolist(), strict=True))
    units = dict.fromkeys(outputs.names, "") | dict(zip(table.names, table.units[0], strict=False))
    return np.array([found.get(name, np.nan) for name in outputs.names]), units


def _parse(text: Text, outputs: Outputs, known: list[str]) -> Table:
    needed = Columns(outputs.names[: outputs.n_needed], others=known)
    recorded = Columns(outputs.recorded, others=known)
    # Programs do not group digits, so whichever mark a number has is its decimal mark.
    try:
        table = read_with_extras(text, needed, recorded, grouping=False)
        if len(table):
            return table
        refusal = ValueError(f"{text.name} has 0 rows of results; expected one")
    except ValueError as error:
        refusal = error
    columns = Columns(outputs.names, others=known)
    record = (
        _assignments(text, columns, outputs.n_needed)
        or _bare_numbers(text, len(outputs.names), 0)
        or _bare_numbers(text, outputs.n_needed, len(outputs.recorded))
    )
    if record is None:
        raise refusal
    return tabulate(text.name, [record], columns, grouping=False, spice=text.spice)


def _assignments(text: Text, columns: Columns, n_needed: int) -> Record | None:
    """The last value given to each name counts, as solvers print theirs while they converge."""
    n_signs = 1 + max(len(_SIGN.findall(name)) for name in columns.names)
    cells, line_number = {}, 0
    for number, line in text.lines():
        # The longest name first: "T:max = 5" does not give T.
        signs = list(islice(_SIGN.finditer(line, 0, 10 * MAX_NAME_LENGTH), n_signs))
        for sign in reversed(signs):
            if (k := columns.index(line[: sign.start()])) is not None:
                cells[k], line_number = line[sign.end() :], number
                break
    if not cells:
        return None
    for k, name in enumerate(columns.names[:n_needed]):
        if k not in cells:
            raise ValueError(f"{text.name} has no line that gives {quoted(name)}")
    pairs = [_value_and_unit(cells.get(k, ""), text.spice) for k in range(len(columns.names))]
    return Record(line_number, [value for value, _ in pairs], None, [unit for _, unit in pairs])


def _value_and_unit(rest: str, spice: bool) -> tuple[str, str]:
    """From what follows a name's sign, such as "980 ps", "4.7k" or "1.2 at= 3"."""
    first, second, third, *_ = *rest.split(maxsplit=3), "", "", ""
    value = first.rstrip(",;")
    if not readings(value) and (suffixed := spice_number(value)) and spice:
        return value, suffixed.units
    joined = None if readings(value) else _JOINED.fullmatch(value)
    # A lone m or M could be SPICE's suffix, and is refused.
    if joined and not is_spice_suffix(joined[2]) and is_known(as_unit(joined[2])):
        return joined[1], joined[2]
    begins_more = value != first or _SIGN.match(third) or (third and second in _LINKING_WORDS)
    return value, "" if begins_more else as_unit(second)


def _bare_numbers(text: Text, expected: int, n_left_out: int) -> Record | None:
    content = " ".join(line for _, line in islice(text.lines(), expected + 1)).strip()
    for separator in (r"\s*;\s*|\s+", r"\s*,\s*|\s+"):
        cells = re.split(separator, content, maxsplit=expected)
        if all(cell and readings(cell, text.spice) for cell in cells) and len(cells) == expected:
            return Record(1, cells + [""] * n_left_out, None)
    return None
