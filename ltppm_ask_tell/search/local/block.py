"""Newton's method on the few variables that hold most of the predicted reduction.

They are often stuck in a valley, which a separable model crosses and BFGS learns one stencil at a
time. Their whole Hessian costs little, by forward differences (Nocedal and Wright, 2006, eq. 8.21).
"""

import numpy as np

from ..._typing import Floats, Ints
from ...data.state import Array, Saved
from ...formulation.box import Box
from ..differences.estimates import FINE
from ..failures import Failures
from ..scalarization import Merit
from ..trials import Trials, log_spaced, plan

BLOCK_SIZE = 12  # Their Hessian takes 90 probes.
# A front needs less precision than one optimum, and gains more from the next stencil than from over
# this many probes a variable.
MOST_PROBES = 0.2
DAMPINGS = (1e-5, 0.3)  # Levenberg and Marquardt's, against the Hessian's diagonal.


class BlockNewton(Saved):
    """After a step that did not pay it waits for `pause` iterations, twice as long each time."""

    FIELDS = {
        "block": Array(np.int64, ("block",), below="variables"),
        **dict.fromkeys(("pause", "n_waited"), int),
    }

    def __init__(self) -> None:
        self.block: Ints = np.empty(0, np.int64)
        self.pause = self.n_waited = 0

    def choose(self, predicted: Floats, *, is_front: bool) -> bool:
        """Take the block from each variable's predicted reduction. Returns whether to go on."""
        self.n_waited += 1
        if self.n_waited < self.pause:
            return False
        gainers = (predicted > 0).nonzero()[0]
        self.block = gainers[(-predicted[gainers]).argsort(kind="stable")[:BLOCK_SIZE]]
        if is_front and self.n_probes >= MOST_PROBES * len(predicted):
            return False
        return len(self.block) > 1 and 2 * predicted[self.block].sum() > predicted[gainers].sum()

    def note(self, *, paid: bool) -> None:
        self.pause, self.n_waited = 0 if paid else 2 * self.pause + 1, 0

    @property
    def n_probes(self) -> int:
        return len(self.block) * (len(self.block) + 3) // 2

    def probes(self, box: Box, failures: Failures, x: Floats, y: Floats) -> Trials | None:
        """A short step in each variable, and then the sum of every two; if the rules allow."""
        block, (i, j) = self.block, np.triu_indices(len(self.block))
        single = np.zeros((len(block), len(x)))
        single[np.arange(len(block)), block] = np.where(box.to_unit(x)[block] < 0.5, FINE, -FINE)
        trends = np.vstack([single, single[i] + single[j]])
        rows = plan(np.arange(len(trends)))
        return Trials(x, y, trends, rows) if failures.allows(x, trends) else None

    def steps(
        self, probes: Trials, y: Floats, merit: Merit, count: int, rng: np.random.Generator
    ) -> Trials | None:
        """From the probes' origin, whose outputs are `y`, with `count` dampings."""
        size, rises = len(self.block), merit(probes.outputs) - merit(y)
        hessian, (i, j) = np.zeros((size, size)), np.triu_indices(size)
        hessian[i, j] = hessian[j, i] = rises[size:] - rises[i] - rises[j]
        gradient, scale = rises[:size] - hessian.diagonal() / 2, np.abs(hessian.diagonal()) ** -0.5
        if not np.isfinite(scaled := hessian * np.outer(scale, scale)).all():
            self.note(paid=False)
            return None
        curvatures, axes = np.linalg.eigh(scaled)
        damped = np.abs(curvatures) + log_spaced(DAMPINGS, count, rng)[:, None]
        trends = -((gradient * scale) @ axes / damped) @ axes.T * scale @ probes.trends[:size]
        rows = plan(np.arange(count))
        return Trials(probes.best_x, probes.best_y, trends, rows, origin=probes.origin)
