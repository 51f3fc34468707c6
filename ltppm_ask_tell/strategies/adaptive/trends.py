"""The measured trends: directions built from a sweep's model."""

import numpy as np

from ... import kernels
from ..._typing import Floats
from ...kernels.box import LOWER, PER_UNIT, UPPER
from .context import Context
from .model import Model

# The rows of an array of directions:
#   NEWTON       each variable to the minimum of its parabola
#   CAUTIOUS     the same, but no further than it was probed
#   UNION        every probe that improved, all at once
#   BEST_FEW     the probes that improved most
#   FIRST_OTHER  and on: Newton steps for other weights, so that one sweep serves the whole front
NEWTON, CAUTIOUS, UNION, BEST_FEW, GRADIENT, LAST_MOVE, THIS_MOVE, FIRST_OTHER = range(8)
N_OTHERS = 6
N_DIRECTIONS = FIRST_OTHER + N_OTHERS


def build(
    context: Context, model: Model, x: Floats, role: Floats, unit: Floats
) -> tuple[Floats, Floats]:
    """Directions (N_DIRECTIONS, D) that improve the objectives under the weights `role / unit`.

    Positional variables stay where they are. Also returns each variable's part (M, D) in the
    gains that the cautious step promises.
    """
    variables, n_objectives, rng = model.variables, len(role), context.rng
    moving = np.ones(len(x), np.bool_)
    moving[context.survey.positional] = False
    moving, paired, box = moving[variables], model.paired, context.store.box
    to_bounds = ((box[[LOWER, UPPER]] - x) * box[PER_UNIT]).take(variables, axis=1)
    # With one probe, nothing is known beyond the stretch between it and the base.
    low = np.where(paired, to_bounds[0], model.offsets.min(axis=0, initial=0)) * moving
    high = np.where(paired, to_bounds[1], model.offsets.max(axis=0, initial=0)) * moving
    near_low, near_high = np.maximum(low, -model.widths), np.minimum(high, model.widths)
    # Aim just inside each constraint, where rounding cannot put a point outside.
    margin = 1e-9 * model.effect[n_objectives:].sum(axis=1) + 2 * model.noise[n_objectives:]
    room = -model.base[n_objectives:] - margin
    steps = np.zeros((N_DIRECTIONS, len(variables)))

    def newton(row: int, mix: Floats, *, cautious: bool) -> Floats:
        weights = np.append(mix / unit, np.zeros(len(room)))
        # A parabola that opens downwards says nothing about how far to go.
        near = cautious or (np.einsum("o,ok->k", weights, model.curvature) <= 0) & (not len(room))
        limits = np.where(near, near_low, low), np.where(near, near_high, high)
        kernels.model.model_step(model.slope, model.curvature, *limits, room, weights, steps[row])
        return weights

    newton(CAUTIOUS, role, cautious=True)
    lagrangian = newton(NEWTON, role, cautious=False)
    corners = rng.permutation(n_objectives)[: N_OTHERS // 2]
    for i, mix in enumerate(rng.dirichlet(np.full(n_objectives, 0.7), N_OTHERS)):
        if i < len(corners):
            mix *= 0.002
            mix[corners[i]] = 1.0
        newton(FIRST_OTHER + i, mix, cautious=i >= len(corners) and i % 2 == 0)

    gains = -np.einsum("o,pok->pk", lagrangian, model.changes) * moving
    gain = gains.max(axis=0)
    steps[UNION] = np.where(gains[0] > gains[1], *model.offsets) * (gain > 0)
    steps[BEST_FEW] = steps[UNION] * (gain >= gain.max() * rng.uniform(0.05, 0.5))
    cautious = steps[CAUTIOUS]
    gradient = -np.einsum("o,ok->k", lagrangian, model.slope) * (cautious != 0)
    if 0 < (steepest := np.abs(gradient).max()) < np.inf:
        gradient /= steepest
        steps[GRADIENT] = gradient * np.sqrt((cautious**2).sum() / (gradient**2).sum())

    changes = cautious * (model.slope + 0.5 * cautious * model.curvature)[:n_objectives]
    directions, promise = np.zeros((N_DIRECTIONS, len(x))), np.zeros((n_objectives, len(x)))
    directions[:, variables], promise[:, variables] = steps, -changes / unit[:, None]
    return directions, promise
