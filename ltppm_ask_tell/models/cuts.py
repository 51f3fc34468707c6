"""The cutting-plane model of objectives that are the maximum of many terms."""

import numpy as np

from .._typing import Floats, Ints
from ..data.state import Array, Saved
from ..solvers.qp import QP
from .quasi_newton import LEAST_DIAGONAL


class Cuts(Saved):
    """Cut i is the plane `levels[i] + slopes[i]`·u of one objective, at the point u in the box."""

    FIELDS = {
        "objectives": Array(np.int64, ("cuts",), below="objectives"),
        "levels": Array(np.float64, ("cuts",)),
        "slopes": Array(np.float64, ("cuts", "variables")),
    }

    def __init__(self, n_variables: int) -> None:
        self.objectives: Ints = np.empty(0, np.int64)
        self.levels: Floats = np.empty(0)
        self.slopes: Floats = np.empty((0, n_variables))

    def __len__(self) -> int:
        return len(self.levels)

    def add(self, objectives: Ints, unit_point: Floats, values: Floats, slopes: Floats) -> None:
        self.objectives = np.append(self.objectives, objectives)
        self.levels = np.append(self.levels, values - slopes @ unit_point)
        self.slopes = np.vstack([self.slopes, slopes])

    def predict(self, unit_point: Floats) -> Floats:
        return self.levels + self.slopes @ unit_point

    def added_to(self, qp: QP, weights: Floats, unit_point: Floats, values: Floats) -> QP:
        """The QP plus the weighted rise of each objective's highest cut.

        Each rise is a new last variable, which the cuts, as new first rows, hold up. A cut is
        lowered by the size of its error at `unit_point`, where the objectives have `values`, so
        that none cuts that point off (Kiwiel, 1985).
        """
        kinked, column = np.unique(self.objectives, return_inverse=True)
        errors = np.abs(self.predict(unit_point) - values[self.objectives])
        spans = np.abs(self.slopes) @ (qp.high - qp.low) + 1e-300
        reach = np.array([spans[column == k].max() for k in range(len(kinked))])
        rises = -1.0 * (column[:, None] == np.arange(len(kinked)))
        others = np.hstack([qp.rows, np.zeros((len(qp.rows), len(kinked)))])
        return QP(
            np.append(qp.gradient, weights[kinked]),
            qp.hessian.extended(LEAST_DIAGONAL * weights[kinked] / reach),
            np.append(qp.low, -reach),
            np.append(qp.high, reach),
            np.vstack([np.hstack([self.slopes, rises]), others]),
            np.append(errors, qp.rhs),
        )
