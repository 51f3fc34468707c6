"""The set of values that the rules and the bounds allow, in the caller's units."""

from functools import cached_property
from typing import Any

import numpy as np

from ... import kernels
from ..._typing import Bools, Floats, Ints
from .linear import Linear, RuleError

# A rule's size is at least this share of its range over the box, or terms near 0 never meet it.
LEAST_SIZE = 1e-3
LOOSE = 1e3  # Bounds are drawn in if they are so many times wider than one rule allows.
PROMISED = 1e-9  # Of a rule's size: how far off the caller's own points may be.
# Parts of the least coefficient, to try as a unit.
_GRAINS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 20, 100)


class Polytope:
    """Of the K free variables that some rule has. Fixed variables have gone into the sides.

    Attributes:
        variables: (K,) which they are, among all.
        numbers: (R,) each rule's row among those given.
        sides: (R, 3) as kernels/rules.py takes them.
        grains: (R,) what each rule's value is a multiple of, or 0 if that is not known. It is
            infinite unless all the rule's variables are whole.

    Raises:
        RuleError: A rule cannot be met within the bounds, even alone.
    """

    def __init__(
        self, linear: Linear, lower: Floats, upper: Floats, is_whole: Bools, is_logged: Bools
    ) -> None:
        rows, columns, a = linear.rows, linear.columns, linear.coefficients

        def sums(terms: Floats) -> Floats:
            return np.bincount(rows, terms, len(linear)).astype(np.float64)

        ends = np.stack([a * lower[columns], a * upper[columns]])
        least = sums(ends.min(axis=0))
        most = sums(ends.max(axis=0))
        is_free = (lower < upper)[columns]
        _require_reachable(linear, least, most, sums(np.abs(ends).max(axis=0)))
        lower, upper = _tightened(linear, ends, lower, upper, is_whole, is_logged)
        spans = sums(np.abs(a) * (upper - lower)[columns] * ~is_logged[columns])
        sides = np.stack([linear.lb, linear.ub]) - sums(ends[0] * ~is_free)
        floors = np.maximum(LEAST_SIZE * spans, sums(np.abs(ends[0]) * ~is_free))

        may_bind = ((least < linear.lb) | (most > linear.ub)) & (least < most)
        kept = may_bind[rows] & is_free
        self.numbers: Ints = may_bind.nonzero()[0]
        self.variables, own_columns = np.unique(columns[kept], return_inverse=True)
        own_rows, a = self.numbers.searchsorted(rows[kept]), a[kept]
        self.lower, self.upper = lower[self.variables], upper[self.variables]
        self.is_whole, self.is_logged = is_whole[self.variables], is_logged[self.variables]
        self.sides: Floats = np.column_stack([*sides, floors])[self.numbers]
        self.by_rows = _compressed(own_rows, own_columns, a, len(self.numbers))
        self.by_columns = _compressed(own_columns, own_rows, a, len(self.variables))
        self.grains: Floats = self._grains()
        self._round_sides()

    def __len__(self) -> int:
        return len(self.sides)

    @cached_property
    def matrix(self) -> Any:
        from scipy.sparse import csr_array

        return csr_array(self.by_rows[::-1], shape=(len(self), len(self.variables)))

    @cached_property
    def unit_form(self) -> tuple[Any, Floats, Floats]:
        """The matrix and the sides for shares of each range, with rows of length 1."""
        stretched = self.matrix.multiply(self.upper - self.lower).tocsr()
        largest = np.maximum.reduceat(np.abs(stretched.data), stretched.indptr[:-1])
        stretched = stretched.multiply(1 / largest[:, None])  # Or the squares could overflow.
        lengths = np.sqrt(stretched.multiply(stretched).sum(axis=1))
        low, high = (self.sides[:, :2].T - self.matrix @ self.lower) / largest / lengths
        return stretched.multiply(1 / lengths[:, None]).tocsr(), low, high

    def excesses(self, values: Floats) -> tuple[Floats, Ints]:
        """For points (n, K): see `kernels.rules.excesses`."""
        worst, which = np.empty(len(values)), np.empty(len(values), np.int64)
        kernels.rules.excesses(np.ascontiguousarray(values), self.by_rows, self.sides, worst, which)
        return worst, which

    def _grains(self) -> Floats:
        starts, columns, a = self.by_rows
        grains = np.full(len(self), np.inf)
        if not self.is_whole.any():
            return grains
        is_whole = np.logical_and.reduceat(self.is_whole[columns], starts[:-1])
        least = np.minimum.reduceat(np.abs(a), starts[:-1])
        grains[is_whole] = 0.0
        for parts in reversed(_GRAINS):
            multiples = a / least.repeat(np.diff(starts)) * parts
            is_multiple = np.abs(multiples - np.rint(multiples)) <= 1e-14 * np.abs(multiples)
            fits = is_whole & np.logical_and.reduceat(is_multiple, starts[:-1])
            grains[fits] = least[fits] / parts
        return grains

    def _round_sides(self) -> None:
        """Inwards, to values that whole variables can give. Fewer points then need mending."""
        rows = ((self.grains > 0) & (self.grains < np.inf)).nonzero()[0]
        low, high = self.sides[rows, :2].T / self.grains[rows]
        low = np.ceil(low - 1e-12 * np.maximum(np.abs(low), 1))
        high = np.floor(high + 1e-12 * np.maximum(np.abs(high), 1))
        for row in rows[low > high][:1]:
            raise RuleError("no whole or stepped values meet {}", [int(self.numbers[row])])
        self.sides[rows, :2] = (np.stack([low, high]) * self.grains[rows]).T


def _tightened(
    linear: Linear, ends: Floats, lower: Floats, upper: Floats, is_whole: Bools, is_logged: Bools
) -> tuple[Floats, Floats]:
    """Bounds far wider than a rule allows would set the scale of every tolerance."""
    rows, columns, a = linear.rows, linear.columns, linear.coefficients
    reach = np.full((2, len(lower)), np.inf)  # From the lower bound, and from the upper.
    for sign, terms, side in ((1, ends.min(axis=0), linear.ub), (-1, ends.max(axis=0), linear.lb)):
        room = sign * (side - np.bincount(rows, terms, len(linear)))
        np.minimum.at(reach, (1 * (sign * a < 0), columns), 2 * room[rows] / np.abs(a))
    spans = upper - lower
    reach = np.maximum(
        np.where(is_whole, np.ceil(reach), reach), np.where(is_whole, 1, 1e-13 * spans)
    )
    is_loose = (LOOSE * reach < spans) & ~is_logged
    drawn_lower = np.where(is_loose[1], upper - reach[1], lower)
    return drawn_lower, np.where(is_loose[0] > is_loose[1], lower + reach[0], upper)


def _require_reachable(linear: Linear, least: Floats, most: Floats, sizes: Floats) -> None:
    for row in np.flatnonzero(~np.isfinite(sizes))[:1]:
        raise RuleError("{} has terms too large for floats", [int(row)])
    gaps = np.maximum(linear.lb - most, least - linear.ub)
    for row in np.flatnonzero(gaps > 1e-14 * sizes)[:1]:
        problem = f"no values within the bounds meet {{}}: the nearest are off by {gaps[row]:.6g}"
        raise RuleError(problem, [int(row)])


def _compressed(major: Ints, minor: Ints, a: Floats, size: int) -> tuple[Ints, Ints, Floats]:
    order = major.argsort(kind="stable")
    return major[order].searchsorted(np.arange(size + 1)), minor[order], a[order]
