"""The rules and the edge of the failures, as rows of a subproblem that never give way."""

from dataclasses import replace

import numpy as np

from .._typing import Floats, Ints
from ..formulation.box import Box
from ..solvers.qp import QP
from .failures import Failures

# Of a range. Two rows that leave no room between them upset the solvers, and the gate mends this.
PLAY = 1e-8
MOST_ENTRIES = 8_000_000


class RuleRows:
    """Linearised at `x`, for a move of `variables`. Usually there are none."""

    def __init__(self, box: Box, failures: Failures, x: Floats, variables: Ints) -> None:
        size = len(variables)
        self.rows: Floats = np.empty((0, size))
        self.room: Floats = np.empty(0)
        self._bends: Floats = np.zeros(size)
        if box.region is not None:
            linearised = box.region.linearised(x, variables, MOST_ENTRIES // max(size, 1))
            self.rows, self.room, self._bends = linearised
        if (tangent := failures.tangent(x)) is not None:
            self.rows = np.vstack([self.rows, tangent[0][variables]])
            self.room = np.append(self.room, tangent[1])

    def __len__(self) -> int:
        return len(self.room)

    def curvature(self, multipliers: Floats) -> Floats:
        """Their part of the Lagrangian's. Only a log scale bends a rule."""
        return (multipliers @ self.rows) * self._bends

    def before(self, qp: QP, done: Floats | None = None) -> QP:
        """The QP with these as its first rows. It may start from a move that is `done` already."""
        if not len(self):
            return qp
        room = self.room if done is None else (self.room - self.rows @ done).clip(0)
        rows, rhs = np.vstack([self.rows, qp.rows]), np.append(room + PLAY, qp.rhs)
        return replace(qp, rows=rows, rhs=rhs)
