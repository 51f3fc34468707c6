"""Curvature across variables, learnt from how the slopes change between sweeps."""

import numpy as np

from ..._typing import Floats
from ...particles.state import Array, Saved
from . import tuning
from .context import Context
from .model import Model
from .qp import Hessian


class History(Saved):
    """The latest moves, and the changes that they made to each objective's slopes.

    Any weights give quasi-Newton pairs, so one history serves the whole front. After the
    objectives' rows comes one for the constraints, summed by the multipliers of the time.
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

    def add(self, context: Context, old: Model, new: Model, multipliers: Floats) -> None:
        """Note the move between two models of every variable."""
        m, graded = context.archive.n_objectives, new.graded
        move, change = context.move(old.x, new.x) * graded, new.slope - old.slope
        if move.any():
            change = np.vstack([change[:m], multipliers @ change[m:]]) * graded
            self.moves = np.concatenate([self.moves[1 - tuning.N_PAIRS :], move[None]])
            self.changes = np.concatenate([self.changes[1 - tuning.N_PAIRS :], change[None]])

    def pairs(self, weights: Floats) -> tuple[Floats, Floats]:
        return self.moves, np.append(weights, 1.0) @ self.changes


def bfgs(diagonal: Floats, moves: Floats, changes: Floats) -> Hessian:
    """The BFGS updates of a positive diagonal, oldest pair first (Nocedal and Wright, eq. 7.30).

    A pair that does not curve upwards is left out.
    """
    factors, signs = np.empty((2 * len(moves), len(diagonal))), np.tile([1.0, -1.0], len(moves))
    hessian = Hessian.separable(diagonal)
    for move, change in zip(moves, changes, strict=True):
        expected = hessian @ move
        bend, expected_bend = move @ change, move @ expected
        if expected_bend > 0 and tuning.LEAST_BEND < bend / expected_bend < 1 / tuning.LEAST_BEND:
            rank = len(hessian.signs) + 2
            factors[rank - 2] = change / np.sqrt(bend)
            factors[rank - 1] = expected / np.sqrt(expected_bend)
            hessian = Hessian(diagonal, factors[:rank], signs[:rank])
    return hessian
