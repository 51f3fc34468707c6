"""Compiled rules and conditions, on whole batches of points.

They are in negation normal form: clauses that need at least so many of their parts, over leaves
that are ranges of one variable or curved comparisons. Each has a *distance*, which is above 0 where
it is false.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..formulas import Formulas
from ..program import SHARP, VARIABLES, Program
from .rules import Axes

# Of a comparison's size: what rounding may leave of an inequality, and of an equality.
ROUNDING, EQUAL = 1e-14, 1e-10
INSIDE, STRICTLY = 1e-10, 1e-6  # Likewise, how far within an inequality a repair aims.
LEAST_SIZE = 0.1  # Of the margin that a tenth of the box is within, or sides near 0 never meet.
N_FOR_SCALE, _VALUES_AT_ONCE = 64, 4_000_000


class Range(NamedTuple):
    """A coordinate is from `low` to `high`. A repair keeps a `gap` to either."""

    variable: int
    low: float
    high: float
    gap: float = 0.0


class Curve(NamedTuple):
    """One element of the left sides is "<", "<=" or "==" that of the right sides."""

    order: str


class Clause(NamedTuple):
    least: int
    parts: Sequence[int]


Item = Range | Curve | Clause


class Logic:
    """Points are (n, D) coordinates. A clause stands after its parts among the `items`.

    Args:
        sides: The curves' left sides, and then their right sides.
        roots: The items that must hold, each with the number of its rule.
        activity: By variable, the item that is its condition.
    """

    def __init__(
        self,
        items: Sequence[Item],
        sides: Program | None,
        roots: Sequence[tuple[int, int]],
        activity: Mapping[int, int],
        space: tuple[Formulas, Axes],
    ) -> None:
        (self._terms, axes), self._sides, self.size = space, sides, len(items)
        self.roots, self.owners = np.array(roots, np.int64).reshape(-1, 2).T
        self.conditional, self._activity = np.array([*activity.items()], np.int64).reshape(-1, 2).T
        self.ranges, self.curves = (
            np.flatnonzero([isinstance(item, kind) for item in items]) for kind in (Range, Curve)
        )
        ranges = [item for item in items if isinstance(item, Range)]
        variables, *ends = np.array(ranges).reshape(-1, 4).T
        self.variables: Ints = variables.astype(np.int64)
        self._low, self._high, gaps = ends
        self.aims: Floats = np.stack([self._low + gaps, self._high - gaps])
        self._spans = (axes.upper - axes.lower)[self.variables]
        self._is_category = axes.categorical[self.variables]
        orders = np.array([item.order for item in items if isinstance(item, Curve)], np.str_)
        self.is_equality, self._is_strict = orders == "==", orders == "<"
        self._clauses = [
            (k, item.least, np.array(item.parts, np.int64))
            for k, item in enumerate(items)
            if isinstance(item, Clause)
        ]
        self._floors = self.scales = np.ones(len(self.curves))
        if len(self.curves):
            self._measure(axes)

    def distances(
        self, x: Floats, tolerance: float = 0.0, slack: float = 0.0, jitter: Floats | None = None
    ) -> Floats:
        """(n, items). Curves may get a `tolerance` of their size, and a `slack` of their scale."""
        with np.errstate(all="ignore"):
            return self._distances(x, tolerance, slack, jitter)

    def _distances(
        self, x: Floats, tolerance: float, slack: float, jitter: Floats | None
    ) -> Floats:
        found, own = np.zeros((len(x), self.size)), x[:, self.variables]
        beyond = np.maximum(self._low - own, own - self._high)
        shares = np.where(beyond > 0, np.maximum(beyond / self._spans, 1e-9), beyond / self._spans)
        found[:, self.ranges] = np.where(self._is_category, np.sign(beyond), shares.clip(-1))
        if len(self.curves):
            margins, sizes = self._margins(x)
            usual = np.where(self.is_equality, EQUAL, ROUNDING)
            room = np.where(self._is_strict, -ROUNDING, np.maximum(usual, tolerance)) * sizes
            excess = (np.where(self.is_equality, np.abs(margins), margins) - room) / self.scales
            found[:, self.curves] = np.where(np.isfinite(margins), excess - slack, np.inf)
        if jitter is not None:
            found *= jitter
        for k, least, parts in self._clauses:
            if 0 < least <= len(parts):
                found[:, k] = np.partition(found[:, parts], least - 1)[:, least - 1]
            else:
                found[:, k] = np.inf if least > 0 else -1.0
        return found

    def judge(self, x: Floats, tolerance: float = 0.0) -> tuple[Floats, Bools]:
        """The roots' distances, and (n, D) which variables are inactive."""
        roots, inactive = np.empty((len(x), len(self.roots))), np.zeros(x.shape, np.bool_)
        for first in range(0, len(x), count := _VALUES_AT_ONCE // (self.size + 1) + 1):
            found = self.distances(x[rows := slice(first, first + count)], tolerance)
            roots[rows], inactive[rows, self.conditional] = (
                found[:, self.roots],
                found[:, self._activity] > 0,
            )
        return roots, inactive

    def inactive(self, x: Floats) -> Bools:
        return self.judge(x)[1] if len(self.conditional) else np.zeros(x.shape, np.bool_)

    def branch(self, distances: Floats) -> Bools:
        """(n, items) the nearest that are enough to meet every rule."""
        needed = np.zeros(distances.shape, np.bool_)
        needed[:, self.roots] = True
        for k, least, parts in reversed(self._clauses):
            if len(rows := needed[:, k].nonzero()[0][:, None]):
                nearest = distances[rows, parts].argsort(kind="stable")[:, : max(least, 0)]
                needed[rows, parts[nearest]] = True
        return needed

    def excesses(self, x: Floats) -> Floats:
        """(n, curves) how far each is beyond where a repair aims, in its scale."""
        margins, sizes = self._margins(x)
        inside = np.where(self._is_strict, STRICTLY, INSIDE * ~self.is_equality)
        return (margins + inside * sizes) / self.scales

    def gradients(self, x: Floats, multiples: Floats) -> Floats:
        """(n, D) at each point, of the sum of its `multiples` of those."""
        assert self._sides is not None
        (values, rates), program, own = self._terms.decoded(x), self._sides, multiples / self.scales
        at = program.at(program.trace(values, x[:, :0], SHARP))
        slopes = program.adjoints(at, np.hstack([own, -own])).get(VARIABLES, 0.0) * rates
        return np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def _margins(self, x: Floats) -> tuple[Floats, Floats]:
        if self._sides is None:
            return x[:, :0], x[:, :0]
        left, right = np.hsplit(self._sides(self._terms.decoded(x)[0], x[:, :0]), 2)
        return left - right, np.abs(left) + np.abs(right) + self._floors

    def _measure(self, axes: Axes) -> None:
        """From points all over the box, so that no unit matters."""
        shares = np.random.default_rng(0).random((N_FOR_SCALE, len(axes.lower)))
        by_ratio = axes.lower * (axes.upper / axes.lower) ** shares
        x = np.where(axes.log_scale, by_ratio, axes.lower + shares * (axes.upper - axes.lower))
        margins = self._margins(x)[0]
        ranked, counts = np.sort(np.abs(margins), axis=0), np.isfinite(margins).sum(axis=0)
        least, usual = np.nan_to_num(np.take_along_axis(ranked, counts // [[10], [2]], 0), posinf=0)
        self._floors, self.scales = LEAST_SIZE * least + 1e-300, np.where(usual > 0, usual, 1.0)
