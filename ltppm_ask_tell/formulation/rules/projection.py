"""Moving points onto the nearest branch of some logic, by the slopes of its curves."""

from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...solvers import qp
from ..box import Box
from .linear_region import LinearRegion
from .logic import Logic

JITTER = 0.3  # Of the distances, in the logarithm, so that ties and near ties go either way.
LONGEST_STEP = 0.5  # Of a range, since a slope near 0 points far away.
NEWTON_STEPS, NEWTON_REACH, PLAY = 12, 30.0, 1e-5  # The last two in distances to the curves.
STALLED = 0.9  # Of that distance, if a step leaves so much.
SETTLED = 1e-13  # In a curve's scale.
MOST_ROWS = 2000


class Coordinates(Protocol):
    """What a region needs of its space."""

    @property
    def lower(self) -> Floats: ...
    @property
    def upper(self) -> Floats: ...
    @property
    def free(self) -> Ints: ...
    @property
    def whole(self) -> Bools: ...
    @property
    def bare_box(self) -> Box: ...
    def to_points(self, rows: Floats) -> Floats: ...
    def to_full(self, rows: Floats, fill: Floats | float) -> Floats: ...
    def stretch(self, rows: Floats) -> Floats: ...


class Branch(NamedTuple):
    """For each row: its own bounds, and the curves that it must meet."""

    low: Floats
    high: Floats
    curves: Bools

    def take(self, rows: Ints | Bools) -> "Branch":
        return Branch(self.low[rows], self.high[rows], self.curves[rows])

    def holding(self, rows: Floats, are_held: Bools) -> "Branch":
        return Branch(*np.where(are_held, rows, [self.low, self.high]), self.curves)  # type: ignore[call-arg]


class Projection:
    """Its methods change the rows that they are given."""

    def __init__(self, logic: Logic, space: Coordinates, linear: LinearRegion | None) -> None:
        self._logic, self._space, self._box, self._linear = logic, space, space.bare_box, linear
        self.is_whole = space.whole[space.free]
        self._lowest = self._rows(space.lower[None])[0]
        self._columns = space.free.searchsorted(logic.variables)
        aims = logic.aims.clip(space.lower[logic.variables], space.upper[logic.variables])
        self._aims = np.where(np.isin(self._columns, self._box.logged), np.log(aims), aims)

    def points(self, rows: Floats) -> Floats:
        return self._space.to_points(rows.copy())

    def inactive(self, rows: Floats) -> Bools:
        return self._logic.inactive(self.points(rows))[:, self._space.free]

    def rest(self, rows: Floats) -> Bools:
        """Put the inactive variables at their lower bounds. Returns which they are."""
        if not len(self._logic.conditional):
            return np.zeros(rows.shape, np.bool_)
        np.copyto(rows, self._lowest, where=(inactive := self.inactive(rows)))
        return inactive

    def are_at_rest(self, rows: Floats, inactive: Bools) -> Bools:
        at_rest: Bools = ((rows == self._lowest) | ~inactive[:, self._space.free]).all(axis=1)
        return at_rest

    def branch(self, rows: Floats, rng: np.random.Generator | None = None) -> Branch:
        """Choose the nearest, and move the rows within its bounds."""
        logic, box = self._logic, self._box
        jitter = None if rng is None else rng.lognormal(0, JITTER, (len(rows), logic.size))
        needed = logic.branch(logic.distances(self.points(rows), jitter=jitter))
        low, high = (np.tile(side, (len(rows), 1)) for side in (box.lower, box.upper))
        which, ranges = needed[:, logic.ranges].nonzero()
        np.maximum.at(low, (which, self._columns[ranges]), self._aims[0, ranges])
        np.minimum.at(high, (which, self._columns[ranges]), self._aims[1, ranges])
        rows.clip(low, high := np.maximum(low, high), out=rows)
        are_held = self.rest(rows)
        are_held[:, box.choices] = True
        return Branch(low, high, needed[:, logic.curves]).holding(rows, are_held)

    def round(self, rows: Floats, thresholds: Floats | float = 0.5) -> None:
        if self.is_whole.any():
            values = np.floor(self._relaxed(rows)[:, self._space.free] + thresholds + 1e-9)
            x = self._space.to_full(values, self._space.lower)
            rounded = self._rows(x.clip(self._space.lower, self._space.upper))
            rows[:, self.is_whole] = rounded[:, self.is_whole]

    def descend(self, rows: Floats, branch: Branch, n_steps: int, tolerance: float) -> None:
        """All rows at once, each onto the tangent of the sum of its curves' squared excesses
        (Yang and Murty, 1992), in turn with the linear rules.
        """
        left, unit, before = np.arange(len(rows)), self._box.unit, np.full(len(rows), np.inf)
        for step in range(n_steps + 1):
            own, (low, high, curves) = rows[left], branch.take(left)
            if self._linear is not None:
                self._linear.within(own, low, high)
                rows[left] = own
            excesses = self._excesses(own) * curves
            worst = np.abs(excesses).max(axis=1, initial=0)
            is_open, before[left] = (worst > tolerance) & (worst != before[left]), worst
            if step == n_steps or not is_open.any():
                return
            left, own, low, high, excesses = (a[is_open] for a in (left, own, low, high, excesses))
            slopes = self._slopes(own, excesses)
            slopes *= np.where(slopes > 0, own > low, own < high)
            lengths = np.square(excesses).sum(axis=1) / (np.square(slopes).sum(axis=1) + 1e-300)
            lengths = np.fmin(lengths, LONGEST_STEP / (np.abs(slopes).max(axis=1) + 1e-300))
            rows[left] = (own - lengths[:, None] * slopes * unit).clip(low, high)

    def solve(self, row: Floats, branch: Branch) -> None:
        """One row (1, F), by Newton's method: the shortest move that meets all the tangents."""
        (low, high, curves), unit, size = branch, self._box.unit, row.shape[1]
        last = np.inf
        for _ in range(NEWTON_STEPS):
            self.descend(row, branch, 0, 0.0)
            if not np.abs(self._excesses(row) * curves).max(initial=0) > SETTLED:
                return
            normals, room = self.tangents(row, curves[0], low[0] < high[0])
            if not 0 < (distance := -room.min(initial=0)) < last:
                return
            last = STALLED * distance
            n_firm, room = 0, room + PLAY * distance
            if self._linear is not None:
                firm, under, _ = self._linear.linearised(row[0], np.arange(size), MOST_ROWS)
                normals, room = np.vstack([firm, normals]), np.append(under + PLAY * distance, room)
                n_firm = len(under)
            reach = min(NEWTON_REACH * distance, LONGEST_STEP)
            sides = ((side[0] - row[0]) / unit / reach for side in (low, high))
            bounds = (side.clip(-1, 1) for side in sides)
            hessian = qp.Hessian.separable(np.ones(size))
            with suppress(qp.SolverError):
                posed = qp.QP(np.zeros(size), hessian, *bounds, normals, room / reach)  # type: ignore[call-arg]
                row[:] = (row + qp.solve(posed, n_firm)[0] * reach * unit).clip(low, high)

    def tangents(self, row: Floats, curves: Bools, is_moving: Bools) -> tuple[Floats, Floats]:
        """Of the curves with least room at one row (1, F): unit normals, and the room to each."""
        logic, excesses = self._logic, self._logic.excesses(self._relaxed(row))[0]
        own = np.flatnonzero(curves & np.isfinite(excesses))
        own = own[np.lexsort((-excesses[own], ~logic.is_equality[own]))[:MOST_ROWS]]
        if not len(own):
            return row[:0], row[0, :0]
        multiples = 1.0 * (own[:, None] == np.arange(len(excesses)))
        normals = self._slopes(row.repeat(len(own), axis=0), multiples) * is_moving
        lengths = np.linalg.norm(normals, axis=1)
        own, normals, lengths = (each[lengths > 0] for each in (own, normals, lengths))
        normals, room = normals / lengths[:, None], -excesses[own] / lengths
        both = logic.is_equality[own]
        return np.vstack([normals, -normals[both]]), np.append(room, -room[both])

    def _excesses(self, rows: Floats) -> Floats:
        excesses = np.nan_to_num(self._logic.excesses(self._relaxed(rows)), posinf=0, neginf=0)
        return np.where(self._logic.is_equality, excesses, excesses.clip(0))

    def _slopes(self, rows: Floats, multiples: Floats) -> Floats:
        """By each share of a range."""
        slopes = self._logic.gradients(self._relaxed(rows), multiples)[:, self._space.free]
        return slopes * self._space.stretch(rows) * self._box.unit

    def _relaxed(self, rows: Floats) -> Floats:
        """As points, with nothing rounded."""
        values = rows.copy()
        values[:, self._box.logged] = np.exp(rows[:, self._box.logged])
        return self._space.to_full(values, self._space.lower)

    def _rows(self, x: Floats) -> Floats:
        rows = x[:, self._space.free]
        rows[:, self._box.logged] = np.log(rows[:, self._box.logged])
        return rows
