"""Analytic centres of a polytope, by a primal-dual Newton method (Wright, 1997).

A centre maximises a weighted sum of the slacks' logarithms. With exponential random weights it is
exactly uniform in a simplex or a box, and well spread in any other polytope.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats
from .polytope import Polytope

MOST_STEPS, NEAR, TO_BOUNDARY = 60, 0.2, 0.95
WIDENED = 1e-9  # Of a range. Rules that leave no room between them then have a centre too.
MOST_DENSE = 150  # Variables.
# A bound that one rule and the other bounds imply is no facet, and should hardly push.
IMPLIED_WEIGHT = 0.02


class Iterate(NamedTuple):
    """Shares of each range; and a slack and a multiplier for each finite side."""

    unit_x: Floats
    slacks: Floats
    duals: Floats


class Centres:
    """Whole variables are taken as real. `middle` has equal weights."""

    def __init__(self, polytope: Polytope) -> None:
        from scipy.sparse import identity, vstack

        self._polytope, (matrix, low, high) = polytope, polytope.unit_form
        size, is_equal = matrix.shape[1], high - low < WIDENED
        self._matrix = matrix.toarray() if size <= MOST_DENSE else matrix
        rows = vstack([identity(size), matrix]).tocsr()
        limits = np.concatenate([np.ones(size), high, np.zeros(size), -low])
        is_side = np.isfinite(limits) & np.tile(np.append(np.ones(size, np.bool_), ~is_equal), 2)
        sides = vstack([rows, -rows]).tocsr()[is_side.nonzero()[0]]
        self._sides = sides.toarray() if size <= MOST_DENSE else sides
        self._limits, self._owners = limits[is_side] + WIDENED, is_side.nonzero()[0] % rows.shape[0]
        self._is_equal, self._levels = is_equal, np.where(is_equal, low, 0.0)
        implied = np.pad(_implied_bounds(matrix, low, high), ((0, 0), (0, len(low)))).ravel()
        self._weights = np.where(implied, IMPLIED_WEIGHT, 1.0)[is_side]

        unit_x = np.full(size, 0.5)
        slacks = np.maximum(self._limits - self._sides @ unit_x, 0.5)
        self._first = self._solve(
            Iterate(unit_x, slacks, self._weights / slacks), self._weights, 0.01
        )
        self.middle = self._values(self._first)

    def draw(self, rng: np.random.Generator) -> Floats:
        weights = self._weights * (rng.exponential(size=len(self._weights)) + 1e-3)
        start = self._first._replace(duals=weights / self._first.slacks)
        return self._values(self._solve(start, weights, NEAR))

    def _values(self, found: Iterate) -> Floats:
        lower, upper = self._polytope.lower, self._polytope.upper
        values: Floats = (lower + found.unit_x * (upper - lower)).clip(lower, upper)
        return values

    def _solve(self, start: Iterate, weights: Floats, tolerance: float) -> Iterate:
        (unit_x, slacks, duals), sides = start, self._sides
        for _ in range(MOST_STEPS):
            gaps = self._limits - sides @ unit_x - slacks
            stiffness = duals / slacks
            pull = sides.T @ (stiffness * gaps - weights / slacks)
            try:
                move = self._newton(unit_x, stiffness, pull)
            except (np.linalg.LinAlgError, RuntimeError):
                break
            d_slacks = gaps - sides @ move
            d_duals = weights / slacks - duals - stiffness * d_slacks
            if not np.isfinite(d_duals).all():
                break
            primal, dual = (
                TO_BOUNDARY / max(-shares.min(), TO_BOUNDARY)
                for shares in (d_slacks / slacks, d_duals / duals)
            )
            is_near = primal == 1 and np.abs(d_slacks / slacks).max() < tolerance
            unit_x, slacks = unit_x + primal * move, slacks + primal * d_slacks
            duals = duals + dual * d_duals
            if is_near:
                break
        return Iterate(unit_x, slacks, duals)

    def _newton(self, unit_x: Floats, stiffness: Floats, pull: Floats) -> Floats:
        """The move that balances `pull`, and ends on the equalities."""
        from scipy.sparse import block_array, diags_array
        from scipy.sparse.linalg import splu

        matrix, size = self._matrix, len(unit_x)
        totals = np.bincount(self._owners, stiffness, size + len(self._levels))
        softness = np.where(self._is_equal, 1e-14, 1 / totals[size:].clip(1e-30, 1e18))
        right = np.append(pull, (self._levels - matrix @ unit_x) * self._is_equal)
        solution: Any
        if size > MOST_DENSE:
            blocks = [[diags_array(totals[:size]), matrix.T], [matrix, diags_array(-softness)]]
            system = block_array(blocks, format="csc")
            # A quasi-definite matrix needs no pivoting, which would spoil its sparsity.
            factors = splu(system, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            solution = factors.solve(right)
        else:
            hessian = (matrix.T / softness) @ matrix + np.diag(totals[:size])
            solution = np.linalg.solve(hessian, pull + (right[size:] / softness) @ matrix)
        move: Floats = solution[:size]
        return move


def _implied_bounds(matrix: Any, low: Floats, high: Floats) -> Any:
    """(2, K) whether each upper bound is, and each lower."""
    entries, implied = matrix.tocoo(), np.zeros((2, matrix.shape[1]), np.bool_)
    for a, limits in ((entries.data, high), (-entries.data, -low)):
        room = limits - np.bincount(entries.row, a.clip(max=0), len(limits))
        is_implied = room[entries.row] <= np.abs(a) * (1 + 1e-9)
        implied[1 * (a[is_implied] < 0), entries.col[is_implied]] = True
    return implied
