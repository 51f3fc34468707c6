"""Curvature across variables, learnt from how the gradients change: limited-memory BFGS."""

import numpy as np

from .._typing import Floats
from ..data.state import Array, Saved
from ..solvers.qp import Hessian
from .quadratic import QuadraticModel

N_PAIRS = 10  # More serve quadratics better, and everything else worse.
LEAST_DIAGONAL = 0.01  # Of its typical size. The updates cannot mend a zero.


class SecantPairs(Saved):
    """The latest moves, and the changes that they made to each objective's gradient.

    Any weights combine them, so one history serves the whole front. After the objectives' rows
    comes one for the constraints, summed by the multipliers of the time.
    """

    FIELDS = {
        "moves": Array(np.float64, ("pairs", "variables")),
        "changes": Array(np.float64, ("pairs", "rows", "variables")),
    }

    def __init__(self, n_variables: int, n_objectives: int) -> None:
        self.moves: Floats = np.empty((0, n_variables))
        self.changes: Floats = np.empty((0, n_objectives + 1, n_variables))

    def __len__(self) -> int:
        return len(self.moves)

    def add(self, move: Floats, old: QuadraticModel, new: QuadraticModel, duals: Floats) -> None:
        """Note the move between two models of every variable. `duals` are the multipliers."""
        m, move, change = len(new.base) - len(duals), move * new.graded, new.jacobian - old.jacobian
        if move.any():
            change = np.vstack([change[:m], duals @ change[m:]]) * new.graded
            self.moves = np.concatenate([self.moves[1 - N_PAIRS :], move[None]])
            self.changes = np.concatenate([self.changes[1 - N_PAIRS :], change[None]])

    def hessian(self, diagonal: Floats, weights: Floats) -> Hessian:
        """The Lagrangian's, for these weights of the objectives."""
        return bfgs(diagonal, self.moves, np.append(weights, 1.0) @ self.changes)


def bfgs(diagonal: Floats, moves: Floats, changes: Floats) -> Hessian:
    """The updates of a positive diagonal, oldest pair first (Nocedal and Wright, 2006, eq. 7.30).

    A pair is left out if it curves downwards, or so unlike the model that it must be rounding.
    """
    factors, signs = np.empty((2 * len(moves), len(diagonal))), np.tile([1.0, -1.0], len(moves))
    hessian = Hessian.separable(diagonal)
    for move, change in zip(moves, changes, strict=True):
        expected = hessian @ move
        curvature, expected_curvature = move @ change, move @ expected
        if expected_curvature > 0 and 1e-8 < curvature / expected_curvature < 1e8:
            rank = len(hessian.signs) + 2
            factors[rank - 2] = change / np.sqrt(curvature)
            factors[rank - 1] = expected / np.sqrt(expected_curvature)
            hessian = Hessian(diagonal, factors[:rank], signs[:rank])
    return hessian
