"""Where a stalled local search goes on from."""

import numpy as np

from ..._typing import Floats
from .. import mechanisms
from ..context import Context
from ..trials import Trials, leap, log_uniform
from .sqp import SQP

# Most restarts keep the difference steps that worked. One in so many takes wide or assorted ones.
RESTARTS_PER_LOOK, ASSORTED = 4, (0.05, 1.0)
NEAR_END = 0.1  # A corner of the box is worth a descent if this near the better half of the front.
# A group hops if its predicted reduction is neither trifling nor incredible. Ripples add to the
# curvature that wide probes measure, so it goes further than the model's step.
PLAUSIBLE, HOP_LENGTH = (0.005, 0.5), 1.3


def starting_point(context: Context, number: int) -> tuple[Floats, Floats, Floats]:
    """An archive member, its outputs, and the weights that it suits."""
    archive, position = context.archive, context.landscape.position
    weights = position.restart_weights(archive.n_objectives, number, context.rng)
    distance = ((archive.scaled() * weights[:, None]) ** 4).sum(axis=0)
    return *context.best_member(distance + 100 * position.n_at_edge(context)), weights


def first_steps(context: Context, sqp: SQP, number: int) -> Floats | float:
    if number % RESTARTS_PER_LOOK:
        return sqp.steps.trusted
    if number // RESTARTS_PER_LOOK % 2:
        return context.widest
    return context.widest * log_uniform(ASSORTED, context.rng.random(len(sqp.x)))


def corner_start(context: Context, sqp: SQP, number: int) -> Trials | None:
    """At an end's first restart, a leap to the corner where the other objectives are worst.

    An objective's best designs often spare no expense in the others, and a descent from there
    finds basins that one from the middle of the front does not.
    """
    weights, model = sqp.merit.weights, sqp.model
    at_end = 0 < number <= len(weights) > 1 and context.landscape.position.STEERED_BY_WEIGHTS
    if not (at_end and model and model.is_complete and "corner_starts" in mechanisms.ENABLED):
        return None
    others = (weights < weights.max()) / context.archive.unit
    move: Floats = 2 * np.sign(others @ model.jacobian[: len(weights)])
    move[context.store.choices] = 0.0
    return leap(sqp.x, sqp.y, move, context.rng)


def is_near_end(context: Context, sqp: SQP, y: Floats) -> bool:
    """Whether outputs are feasible, and near the better half of the front at the search's end."""
    archive, end = context.archive, sqp.merit.weights.argmax()
    limit = np.median(archive.objectives[:, end]) + NEAR_END * archive.unit[end]
    return bool(y[end] < limit and sqp.merit.allows(y))


def basin_hop(context: Context, sqp: SQP) -> Trials | None:
    """A wide model's step, taken on trust where it predicted much and no trial bore that out.

    It lands on a ripple's slope, but often in a better basin.
    """
    groups = context.landscape.groups
    predicted = np.bincount(groups, sqp.merit.weights @ sqp.predicted)
    plausible = (predicted > PLAUSIBLE[0]) & (predicted < PLAUSIBLE[1])
    if not (plausible.any() and sqp.reduction < predicted[plausible].sum() / 2):
        return None
    move = HOP_LENGTH * sqp.cautious - sqp.last_move
    return leap(sqp.x, sqp.y, move * plausible[groups], context.rng)


def catch_up(context: Context, sqp: SQP) -> None:
    """Take over a member that is clearly better than the iterate."""
    archive, merit = context.archive, sqp.merit
    better = merit.better(archive.outputs, sqp.y)
    if len(better) and archive.feasible:
        rises = merit.rise(archive.outputs[better], sqp.y)
        better = context.landscape.position.ahead(context, better, rises, merit.weights)
    if len(better):
        sqp.take_over(*context.member(better[0]))
