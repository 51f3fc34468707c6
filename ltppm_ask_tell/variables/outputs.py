"""A simulation's named outputs as the optimizer's objectives and constraints."""

import math
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._typing import Bools, Floats
from .._wording import listed
from .arrays import Arrays
from .domains import number
from .limits import Limit
from .names import NamedError
from .texts import as_kept, stand_in
from .units import RATIO


class NamedOutputs:
    """A row of outputs has the objectives, then the other outputs with limits, then the recorded.

    Attributes:
        n_needed: How many of them must be finite for an evaluation to succeed.
        columns: Each name's, in a row.
        arrays: Those whose elements are among the names.
        sides: Each finite side of a limit, in the order of the optimizer's constraints.
        side_columns: Their outputs' columns.
        n_errors: How many of the last names are known errors, which only count by name.
    """

    def __init__(
        self,
        objectives: Sequence[str],
        limits: Sequence[Limit],
        recorded: Sequence[str] = (),
        arrays: Arrays | None = None,
        n_errors: int = 0,
    ) -> None:
        self.arrays, self.n_errors = arrays or Arrays(), n_errors
        self.objectives, self.limits, self.recorded = [*objectives], [*limits], [*recorded]
        self.limited = list(dict.fromkeys(limit.name for limit in limits))
        goals = set(objectives)
        others = [name for name in self.limited if name not in goals]
        self.names = [*objectives, *others, *recorded]
        self.n_needed = len(self.names) - len(recorded)
        self.sides = [
            side
            for limit in limits
            for side in (limit._replace(upper=math.inf), limit._replace(lower=-math.inf))
            if math.isfinite(side.lower) or math.isfinite(side.upper)
        ]
        self.columns = {name: k for k, name in enumerate(self.names)}
        self.side_columns = np.array([self.columns[side.name] for side in self.sides], np.int64)
        self._signs = np.array([-1.0 if math.isinf(side.upper) else 1.0 for side in self.sides])
        self._bounds = np.array([min(side[1:], key=abs) for side in self.sides])

    @property
    def signs_and_bounds(self) -> tuple[list[float], list[float]]:
        """A side's margin is its sign times what its output exceeds its bound by."""
        return self._signs.tolist(), self._bounds.tolist()

    def succeeded(self, rows: Floats) -> Bools:
        finite: Bools = np.logical_and.reduce(np.isfinite(rows[..., : self.n_needed]), axis=-1)
        return finite

    def split(self, rows: Floats) -> tuple[Floats, Floats]:
        """The objectives, and the margins by which the limits are exceeded."""
        with np.errstate(all="ignore"):
            margins = self._signs * (rows[:, self.side_columns] - self._bounds)
        return rows[:, : len(self.objectives)], margins

    def join(self, f: Floats, g: Floats) -> Floats:
        """The reverse, up to rounding. Recorded outputs are NaN."""
        rows = np.full((len(f), len(self.names)), np.nan)
        rows[:, self.side_columns] = self._signs * g + self._bounds
        rows[:, : len(self.objectives)] = f
        return rows

    @property
    def sources(self) -> list[str]:
        """The output behind each of the optimizer's objectives and constraints."""
        return [*self.objectives, *(side.name for side in self.sides)]

    def join_errors(self, f_error: Floats, g_error: Floats) -> Floats:
        errors = np.zeros((len(f_error), len(self.names)))
        errors[:, self.side_columns] = g_error
        errors[:, : len(self.objectives)] = f_error
        return errors


def _given(result: Any, names: Sequence[str]) -> Iterator[tuple[str, Any]]:
    for name in names if hasattr(result, "keys") else ():
        if name in result:
            yield name, result[name]


def units_in(result: Any, names: Sequence[str]) -> dict[str, str]:
    """Of the values that have one: Pint's quantities, and a table's under a row of units."""
    units = {name: v.units for name, v in _given(result, names) if hasattr(v, "magnitude")}
    return {name: u if isinstance(u, str) else f"{u:~C}" or RATIO for name, u in units.items()}


def texts_in(result: Any, recorded: Sequence[str]) -> dict[str, str]:
    """Of the recorded outputs that are text."""
    return {name: as_kept(v) for name, v in _given(result, recorded) if isinstance(v, str)}


def declaration_of(name: str, size: int) -> str:
    """How to say that an output is an array."""
    ways = f"sizes={{{name!r}: {size}}}, or --size {name}={size}"
    return f"If it is an array, create the study with {ways}"


def _array_hint(name: str, value: Any) -> str:
    is_array = isinstance(value, list | tuple) or np.ndim(getattr(value, "magnitude", value)) == 1
    return f". {declaration_of(name, len(value))}" if is_array else ""


def read_outputs(result: Any, names: Sequence[str], n_needed: int) -> Floats:
    """One row, from a dict by name. None, or a lone NaN, is a failed evaluation.

    The names after the first `n_needed` may have text, for which the row gets a `stand_in`.

    Raises:
        NamedError: One of the first `n_needed` names is missing, or a value is unreadable.
        TypeError: It is not a dict.
    """
    row = np.full(len(names), np.nan)
    if result is None or (isinstance(result, float) and not math.isfinite(result)):
        return row
    if not hasattr(result, "keys"):
        raise TypeError(f"a result must be a dict of {listed(names)}, got {reprlib.repr(result)}")
    texts = texts_in(result, names[n_needed:])
    for k, name in enumerate(names):
        if name in texts:
            row[k] = stand_in(texts[name]) if texts[name] else math.nan
        elif name in result:
            try:
                row[k] = number(getattr(result[name], "magnitude", result[name]))
            except ValueError as error:
                raise NamedError(name, f"{error}{_array_hint(name, result[name])}") from None
        elif k < n_needed:
            found = listed([repr(key) for key in dict(result)]) or "nothing"
            raise NamedError(name, f"the result lacks it, and has {found}")
    return row
