"""A set of points along trends."""

import numpy as np
from numpy.typing import ArrayLike

from .. import kernels
from .._typing import Floats, Ints
from ..data.state import Array
from .gate import Gate
from .stage import Stage

# The columns of a plan. A trial is the origin plus LENGTH times a TREND, on one GROUP of variables,
# or on all when that is 0.
TREND, GROUP, LENGTH = range(3)


def plan(trend: ArrayLike, length: ArrayLike = 1.0, group: ArrayLike = 0) -> Floats:
    """A row for each combination that the arguments broadcast to."""
    rows = np.empty((*np.broadcast(trend, group, length).shape, 3))
    rows[..., TREND], rows[..., GROUP], rows[..., LENGTH] = trend, group, length
    return rows.reshape(-1, 3)


class Trials(Stage):
    """A point for each row of `plan`, from `origin`, which by default is `x`.

    `best_x` and `best_y` are the point to go on from and its outputs; at first `x` and `y`.
    """

    FIELDS = {
        **Stage.FIELDS,
        "trends": Array(np.float64, ("trends", "variables")),
        "groups": Array(np.int64, ("variables",)),
        "plan": Array(np.float64, ("points", 3)),
        **dict.fromkeys(("origin", "best_x"), Array(np.float64, ("variables",))),
        "best_y": Array(np.float64, ("outputs",)),
    }

    def __init__(
        self,
        x: Floats,
        y: Floats,
        trends: Floats,
        plan: Floats,
        groups: Ints | None = None,
        *,
        origin: Floats | None = None,
        awaited: bool = True,
    ) -> None:
        super().__init__(len(plan), len(y), awaited=awaited)
        self.best_x, self.best_y, self.trends, self.plan = x, y, trends, plan
        self.groups = np.zeros(len(x), np.int64) if groups is None else groups
        self.origin = x if origin is None else origin

    def prefer(self, x: Floats, y: Floats) -> None:
        self.best_x, self.best_y = x.copy(), y.copy()

    def redirect(self, row: int, move: Floats) -> None:
        """Replace a trend, for the next round."""
        self.trends[row] = move

    def _write(self, gate: Gate) -> int:
        store, slots = gate.store, gate.vacant(self.n_points - self.n_issued)
        rows = self.plan[self.n_issued : self.n_issued + len(slots)]
        kernels.offspring.along_trends(
            self.origin,
            self.trends,
            self.groups,
            rows,
            store.step,
            store.choices_if_whole,
            *store.workspace(),
            slots,
        )
        notes = np.zeros((2, len(slots)), np.int64)
        notes[1] = np.arange(self.n_issued, self.n_issued + len(slots))
        gate.screen(self.origin[None], notes, self.source)
        return len(rows)


class Points(Stage):
    """Given points, whose results are for the archive and the table alone."""

    FIELDS = {**Stage.FIELDS, "points": Array(np.float64, ("points", "variables"))}

    def __init__(self, points: Floats, n_outputs: int) -> None:
        super().__init__(len(points), n_outputs, awaited=False)
        self.points = points

    def _write(self, gate: Gate) -> int:
        store, slots = gate.store, gate.vacant(self.n_points - self.n_issued)
        store.points[slots] = self.points[rows := self.n_issued + np.arange(len(slots))]
        gate.screen_new(self.source, rows)
        return len(slots)


def leap(x: Floats, y: Floats, move: Floats, rng: np.random.Generator) -> Trials:
    """One move, asked for at three nearly equal lengths so that a lost result does not stop it."""
    return Trials(x, y, move[None], plan(0, rng.uniform(0.98, 1.0, 3)))


def log_uniform(span: tuple[float, float], shares: Floats | float) -> Floats:
    """The values that lie `shares` of the way through `span`, in the logarithm."""
    values: Floats = span[0] * np.power(span[1] / span[0], shares)
    return values


def log_spaced(span: tuple[float, float], count: int, rng: np.random.Generator) -> Floats:
    return log_uniform(span, (np.arange(count) + rng.random()) / max(count, 1))


def both_ways(span: tuple[float, float], count: int, rng: np.random.Generator) -> Floats:
    lengths = log_spaced(span, count, rng)
    return np.concatenate([lengths, -lengths])
