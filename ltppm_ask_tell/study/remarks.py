"""What a result has beside its outputs: known errors, and columns of the user's own."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import Floats
from .._wording import listed, logger
from ..variables.domains import is_blank
from ..variables.names import NamedError, name_fault, tidy
from ..variables.texts import as_kept
from ..variables.units import convert
from .definition import Definition

MOST_COLUMNS = 50
Remarks = dict[str, Any]


def known_errors(definition: Definition, units: Mapping[str, Any], told: Floats) -> Remarks:
    """Those in a row of the `told` outputs, each in its output's unit. Raises NamedError."""
    names, found = definition.told.names, {}
    for k in range(len(names) - definition.told.n_errors, len(names)):
        if math.isnan(error := told.item(k)):
            continue
        if not 0 <= error < math.inf:
            raise NamedError(names[k], f"a standard error must be finite, from 0 up, got {error}")
        output = definition.outputs.names[definition.error_columns[names[k]]]
        unit, to = (units.get(name, [""])[0] for name in (names[k], output))
        ends = [convert(end, unit or to, to or unit) for end in (0.0, error)]
        if ends[0] is None or ends[1] is None:
            raise NamedError(names[k], f"it came in {unit}, and its output is in {to}")
        found[names[k]] = ends[1] - ends[0]
    return found


class OwnColumns:
    """Picks them from rows. Only single values are kept, and so many names in all."""

    def __init__(self, definition: Definition, known: list[str]) -> None:
        self._taken = set(map(tidy, definition.taken_names))
        self._verdicts, self._n_kept = dict.fromkeys(known, True), len(known)
        self._excess: list[str] = []

    def __call__(self, row: Any) -> Remarks:
        names = row.keys() if hasattr(row, "keys") else ()
        cells = {name: row[name] for name in names if self._verdicts.get(name, True)}
        own = {name: as_label(cell) for name, cell in cells.items() if self._is_own(name, cell)}
        return {name: cell for name, cell in own.items() if cell is not None}

    def warn(self) -> None:
        if self._excess:
            logger.warning(
                f"a study keeps {MOST_COLUMNS} columns of your own, and not {listed(self._excess)}"
            )

    def _is_own(self, name: Any, cell: Any) -> bool:
        if isinstance(cell, Mapping | list | tuple) or np.ndim(cell):
            return False
        if name not in self._verdicts:
            is_free = isinstance(name, str) and tidy(name) not in self._taken
            is_free = is_free and not name_fault(name, set())
            if is_free and self._n_kept == MOST_COLUMNS:
                self._excess.append(name)
            self._verdicts[name] = is_free and self._n_kept < MOST_COLUMNS
            self._n_kept += self._verdicts[name]
        return self._verdicts[name]


def as_label(cell: Any) -> Any:
    """As a JSON value."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if is_blank(cell):
        return None
    is_plain = isinstance(cell, int) or (isinstance(cell, float) and math.isfinite(cell))
    return cell if is_plain else as_kept(str(cell))
