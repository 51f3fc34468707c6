"""A space with some of its variables fixed, for one `ask`."""

import numbers
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .. import validation
from .._typing import Bools, Floats, Ints, Words
from .._wording import listed
from .candidates import SAME
from .space import Space


class Slice:
    """Takes the rows of the whole `space`, as its region does. Raises TypeError or ValueError.

    Attributes:
        columns, values: The fixed ones among the free variables, as a row has them.
        listed: Which of the candidates lie in it.
    """

    def __init__(self, space: Space, fixed: object) -> None:
        variables, x = _checked(space, fixed)
        rules = space.rules
        names = [f"variable {k}" if rules is None else rules.name_of(k) for k in variables.tolist()]
        bounds = {name: getattr(space, name).copy() for name in ("lower", "upper")}
        for side in bounds.values():
            side[variables] = x[variables]
        try:
            own = replace(space, candidates=None, held=variables, **bounds)  # type: ignore[arg-type]
        except ValueError as error:
            raise ValueError(f"with {listed(names)} fixed as given, {error}") from None
        gaps = np.abs(space.candidates[:, variables] - x[variables])
        self.listed: Bools = np.asarray((gaps <= SAME * np.abs(x[variables])).all(axis=1))
        if len(self.listed) and not self.listed.any():
            raise ValueError("no candidate has all of the fixed values")
        self._box, is_fixed = space.box, np.isin(space.free, variables)
        self.columns: Ints = is_fixed.nonzero()[0]
        self.values: Floats = space.rows_of("fixed", x)[0, is_fixed]
        self._others = (~is_fixed).nonzero()[0]
        self._region = own.box.region if len(self._others) else None

    def has(self, unit_x: Floats) -> Bools:
        rows = self._box.from_unit(unit_x)[:, self.columns]
        gaps = np.abs(rows - self.values) * self._box.per_unit[self.columns]
        return np.asarray((gaps < 1e-9).all(axis=1))

    def put(self, unit_x: Floats) -> Floats:
        """A copy with the fixed values, and about within the rules."""
        box, unit_x = self._box, unit_x.clip(0, 1)
        shares = (self.values - box.lower[self.columns]) * box.per_unit[self.columns]
        unit_x[:, self.columns] = shares
        if self._region is not None:
            unit_x[:, self._others] = self._region.nearly(unit_x[:, self._others])
        return unit_x

    def allows(self, rows: Floats) -> Bools:
        has_them: Bools = (rows[:, self.columns] == self.values).all(axis=1)
        return has_them & (self._region is None or self._region.allows(rows[:, self._others]))

    def repair(self, rows: Floats, *, at_any_cost: bool = True) -> Ints:
        before, rows[:, self.columns] = rows.copy(), self.values
        if self._region is not None:
            self._region.repair(own := rows[:, self._others], at_any_cost=at_any_cost)
            rows[:, self._others] = own
        return np.flatnonzero((rows != before).any(axis=1))

    def spread(
        self, rows: Floats, rng: np.random.Generator, stream: Words, *, at_any_cost: bool = True
    ) -> None:
        box, whole = self._box, self._box.integers
        rows[:] = box.from_unit(shares := rng.random(rows.shape))
        rows[:, whole] = box.lower[whole] + np.floor(shares[:, whole] * (box.unit[whole] + 1))
        rows[:, self.columns] = self.values
        if self._region is not None:
            self._region.spread(own := rows[:, self._others], rng, stream, at_any_cost=at_any_cost)
            rows[:, self._others] = own


def _checked(space: Space, fixed: object) -> tuple[Ints, Floats]:
    """The variables, and a point that has their values."""
    if not isinstance(fixed, Mapping):
        raise TypeError(f"fixed must be a dict of values by variable's index, got {fixed!r:.60}")
    for k in fixed:
        if not (isinstance(k, numbers.Integral) and 0 <= int(k) < space.size):
            raise ValueError(f"fixed takes indices from 0 to {space.size - 1}, got {k!r:.60}")
    variables, x = np.array(list(fixed), np.int64), space.lower.copy()
    x[variables] = validation.table("fixed", [*fixed.values()], 1, len(variables), "variable")[0]
    return variables, space.to_points(space.rows_of("fixed", x))[0]
