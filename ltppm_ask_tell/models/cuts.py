"""Objectives that are the maximum of many terms: telling one, and its cutting-plane model."""

import numpy as np

from .._typing import Bools, Floats, Ints
from ..data.state import Array, Saved
from ..search.differences.estimates import Differences
from ..solvers.qp import QP
from .quasi_newton import LEAST_DIAGONAL

# All probes at once bend a maximum less than this share of the sum of their own bends, and no more
# than a few times the largest. A sum, smooth or not, fails the first test, and a norm the second.
KINK_SHARE, KINK_PROBES = 0.25, 6.0
# n probes bend a maximum by √n times one's bend. So with fewer, the share grows, up to double.
FEW_PROBES = 80
# Near its minimum a norm may pass both. Its bend is then this many times the norm of the probes'.
NORM_BENDS = (1.0, 1.25)
LEAST_BEND = 1e-6  # Of the probes' effects. Less is the rounding of a linear objective.


def kink_test(found: Differences, m: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A move (K,) by every central probe at once, and the limits (3, M) of its bend.

    They are the most for a maximum, and the least and the most for a norm. The move is zero if the
    probes are too few to tell by.
    """
    a, b = found.offsets
    central = found.paired & (np.abs(a + b) < 1e-6 * found.steps)
    central &= central.mean() > 0.5
    bends = found.changes[:, :m].sum(axis=0) * central
    share = KINK_SHARE * np.clip(np.sqrt(FEW_PROBES / max(central.sum(), 1)), 1, 2)
    most = np.minimum(share * bends.sum(axis=1), KINK_PROBES * bends.max(axis=1))
    most *= bends.sum(axis=1) > LEAST_BEND * found.effect[:m].sum(axis=1)
    limits = np.vstack([most, np.outer(NORM_BENDS, np.linalg.norm(bends, axis=1))])
    return a * central * rng.choice([-1, 1], len(a)), limits


def are_maxima(changes: Floats, limits: Floats) -> Bools:
    """From the objectives' changes (2, M) at that move and its opposite."""
    bend = changes.sum(axis=0)
    is_like_norm = (limits[1] < bend) & (bend < limits[2])
    maxima: Bools = (bend > 0) & (bend < limits[0]) & ~is_like_norm
    return maxima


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

    def predict(self, place: Floats) -> Floats:
        return self.levels + self.slopes @ place

    def added_to(self, qp: QP, weights: Floats, place: Floats, values: Floats) -> QP:
        """The QP plus the weighted rise of each objective's highest cut.

        Each rise is a new last variable, which the cuts, as new first rows, hold up. A cut is
        lowered by the size of its error at `place`, where the objectives have `values`, so that
        none cuts that point off (Kiwiel, 1985).
        """
        kinked, column = np.unique(self.objectives, return_inverse=True)
        errors = np.abs(self.predict(place) - values[self.objectives])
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
