"""Newton's method on the few variables that hold most of the predicted reduction.

They are often stuck in a valley, which a separable model crosses and BFGS learns one stencil at a
time. Their whole Hessian costs less than one stencil (Nocedal and Wright, 2006, eq. 8.21).
"""

import numpy as np

from ...._typing import Floats, Ints
from ..context import Context
from ..differences.estimates import NARROW
from ..differences.stencil import ONE_SIDED_REACH
from ..scalarization import Merit
from ..trials import Trials, log_spaced, plan

BLOCK_SIZE, BLOCK_SHARE = 12, 0.5
STEP=1e-5
LEAST=0.003
DAMPINGS = (1e-5, 0.3)  # Levenberg and Marquardt's, against the Hessian's diagonal.


def leading_variables(predicted: Floats) -> Ints:
    """The block, from each variable's predicted reduction; empty if that is spread out."""
    predicted = predicted.clip(0)
    block = np.argsort(-predicted, kind="stable")[: min(BLOCK_SIZE, np.count_nonzero(predicted))]
    return block[: len(block) * (predicted[block].sum() > BLOCK_SHARE * predicted.sum())]


def probes(context: Context, x: Floats, y: Floats, block: Ints) -> Trials:
    """A short step in each variable, and then the sum of every two."""
    offsets = STEP * np.where(context.place(x) < 0.5, 1, -1)
    single = np.zeros((len(block), len(x)))
    single[np.arange(len(block)), block] = offsets[block]
    i, j = np.triu_indices(len(block))
    trends = np.vstack([single, single[i] + single[j]])
    return Trials(x, y, trends, plan(np.arange(len(trends))))


def newton_steps(context: Context, done: Trials, y: Floats, merit: Merit, n: int) -> Trials | None:
    """From the probes' origin, whose outputs are `y`, with `n` dampings."""
    size, rises = np.count_nonzero(done.trends.any(axis=0)), merit(done.outputs) - merit(y)
    i, j = np.triu_indices(size)
    hessian = np.zeros((size, size))
    hessian[i, j] = hessian[j, i] = rises[size:] - rises[i] - rises[j]
    gradient, scale = rises[:size] - hessian.diagonal() / 2, np.abs(hessian.diagonal()) ** -0.5
    hessian *= np.outer(scale, scale)
    if not np.isfinite(hessian).all():
        return None
    curvatures, axes = np.linalg.eigh(hessian)
    damped = np.abs(curvatures) + log_spaced(DAMPINGS, n, context.rng)[:, None]
    trends = -((gradient * scale) @ axes / damped) @ axes.T * scale @ done.trends[:size]
    return Trials(done.best_x, done.best_y, trends, plan(np.arange(n)), origin=done.origin)
