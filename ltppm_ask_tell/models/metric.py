"""A dense quasi-Newton matrix: BFGS with every pair, or a measured Hessian and the pairs since."""

import numpy as np

from .._typing import Floats
from ..data.state import Array, Saved
from ..solvers.matrices import Cholesky, product
from ..solvers.qp import Hessian

# A measured curvature is unsure below DOUBT times the most negative one. It is then taken for
# OPTIMISM times that limit.
DOUBT, OPTIMISM = 1.5, 0.1
LEAST_EIGENVALUE = 1e-12  # Of the largest. Less is rounding.


class Metric(Saved):
    """Its inverse is `learnt + unexplored / least`.

    BFGS soon mends a curvature that is too small, and slowly one that is too large. So directions
    that no pair has explored have the `least` that any has shown. The inverse is linear in that
    first guess (Nocedal and Wright, 2006, eq. 7.19), so it can change at any time.
    """

    FIELDS = {
        **dict.fromkeys(("learnt", "unexplored"), Array(np.float64, ("real", "real"))),
        "least": float,
    }

    def __init__(self, size: int) -> None:
        self.learnt: Floats = np.zeros((size, size))
        self.unexplored: Floats = np.eye(size)
        self.least = np.inf

    @property
    def is_known(self) -> bool:
        return self.least < np.inf

    def update(self, move: Floats, change: Floats) -> None:
        """From the gradient's `change` over a move, unless it curves downwards (eq. 6.17)."""
        if not 0 < (curvature := float(move @ change)) < np.inf:
            return
        scaled = move / curvature
        for matrix in (self.learnt, self.unexplored):
            pulled = matrix @ change
            half = np.outer(scaled, (change @ pulled) / 2 * scaled - pulled)
            matrix += half + half.T
        self.learnt += np.outer(scaled, move)
        self.least = min(self.least, curvature / float(move @ move))

    def measure(self, hessian: Floats) -> None:
        """Negative curvatures show how far it is off, so those no larger count as unexplored."""
        curvatures, axes = np.linalg.eigh(hessian)
        doubt = max(DOUBT * -curvatures[0], LEAST_EIGENVALUE * curvatures[-1])
        if (is_sure := curvatures > doubt).any():
            sure, others = axes[:, is_sure], axes[:, ~is_sure]
            self.learnt = product(sure / curvatures[is_sure], sure.T)
            self.unexplored = product(others, others.T)
            self.least = float(curvatures[0] if is_sure.all() else OPTIMISM * doubt)

    def rescale(self, factor: float) -> None:
        self.learnt /= factor
        self.least *= factor

    def hessian(self) -> Hessian:
        """Raises LinAlgError if rounding has spoilt it."""
        inverse = self.learnt + self.unexplored / self.least
        inverse += LEAST_EIGENVALUE * np.diag(inverse.diagonal())
        return Hessian.of_root(Cholesky(inverse).inverse_root())
