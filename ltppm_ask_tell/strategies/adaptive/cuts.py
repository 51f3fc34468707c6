"""Tangent planes of objectives that are the maximum of many terms."""

import numpy as np

from ..._typing import Floats, Ints
from ...particles.state import Array, Saved
from . import qp, tuning


class Cuts(Saved):
    """Cut i is the plane `levels[i] + slopes[i]`·u of one objective, at the place u in the box."""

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

    def add(self, objectives: Ints, place: Floats, values: Floats, slopes: Floats) -> None:
        self.objectives = np.append(self.objectives, objectives)
        self.levels = np.append(self.levels, values - slopes @ place)
        self.slopes = np.vstack([self.slopes, slopes])

    def added_to(
        self, programme: qp.Programme, weights: Floats, place: Floats, values: Floats
    ) -> qp.Programme:
        """The programme plus the weighted rise of each objective's highest cut.

        Each rise is a new last variable, which the cuts, as new first rows, hold up. A cut is
        lowered by the size of its error at `place`, where the objectives have `values`, so that
        none cuts that point off (Kiwiel, 1985).
        """
        kinked, column = np.unique(self.objectives, return_inverse=True)
        errors = np.abs(self.levels + self.slopes @ place - values[self.objectives])
        spans = np.abs(self.slopes) @ (programme.high - programme.low) + 1e-300
        reach = np.array([spans[column == k].max() for k in range(len(kinked))])
        rises = -1.0 * (column[:, None] == np.arange(len(kinked)))
        others = np.hstack([programme.rows, np.zeros((len(programme.rows), len(kinked)))])
        return qp.Programme(
            np.append(programme.gradient, weights[kinked]),
            programme.hessian.extended(tuning.LEAST_DIAGONAL * weights[kinked] / reach),
            np.append(programme.low, -reach),
            np.append(programme.high, reach),
            np.vstack([np.hstack([self.slopes, rises]), others]),
            np.append(errors, programme.room),
        )
