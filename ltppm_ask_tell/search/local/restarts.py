"""Where a stalled local search goes on from."""

import numpy as np
from numpy.random import Generator

from ..._typing import Floats
from ..trials import Trials, leap, log_uniform
from .sqp import SQP

# Most restarts keep the difference steps that worked. One in so many takes wide or assorted ones.
RESTARTS_PER_LOOK, ASSORTED = 4, (0.05, 1.0)
NEAR_END = 0.1  # A corner of the box is worth a descent if this near the better half of the front.
# A group hops if its predicted reduction is neither trifling nor incredible. Ripples add to the
# curvature that wide probes measure, so it goes further than the model's step.
TRIFLING, INCREDIBLE = 0.005, 0.5
HOP_LENGTH = 1.3


def starting_point(sqp: SQP, number: int, rng: Generator) -> tuple[Floats, Floats, Floats]:
    """An archive member, its outputs, and the weights that it suits."""
    archive, position = sqp.archive, sqp.gradients.landscape.position
    weights = position.restart_weights(archive.n_objectives, number, rng)
    distance = ((archive.scaled() * weights[:, None]) ** 4).sum(axis=0)
    return *sqp.archive.best_member(distance + 100 * position.n_at_edge(archive)), weights


def first_steps(sqp: SQP, number: int, rng: Generator) -> Floats | float:
    if number % RESTARTS_PER_LOOK:
        return sqp.steps.trusted
    if number // RESTARTS_PER_LOOK % 2:
        return sqp.gradients.widest
    return sqp.gradients.widest * log_uniform(ASSORTED, rng.random(len(sqp.x)))


def corner_start(sqp: SQP, number: int, rng: Generator) -> Trials | None:
    """At an end's first restart, a leap to the corner where the other objectives are worst.

    An objective's best designs often spare no expense in the others, and a descent from there
    finds basins that one from the middle of the front does not.
    """
    weights, model = sqp.merit.weights, sqp.model
    at_end = 0 < number <= len(weights) > 1 and sqp.gradients.landscape.position.STEERED_BY_WEIGHTS
    if not (at_end and model and model.is_complete):
        return None
    others = (weights < weights.max()) / sqp.archive.unit
    move: Floats = 2 * np.sign(others @ model.jacobian[: len(weights)])
    move[sqp.archive.box.choices] = 0.0
    return leap(sqp.x, sqp.y, move, rng)


def is_near_end(sqp: SQP, y: Floats) -> bool:
    """Whether outputs are feasible, and near the better half of the front at the search's end."""
    archive, end = sqp.archive, sqp.merit.weights.argmax()
    limit = np.median(archive.objectives[:, end]) + NEAR_END * archive.unit[end]
    return bool(y[end] < limit and sqp.merit.allows(y))


def basin_hop(sqp: SQP, rng: Generator) -> Trials | None:
    """A wide model's step, taken on trust where it predicted much and no trial bore that out.

    It lands on a ripple's slope, but often in a better basin.
    """
    groups = sqp.gradients.landscape.groups
    predicted = np.bincount(groups, sqp.merit.weights @ sqp.predicted)
    plausible = (predicted > TRIFLING) & (predicted < INCREDIBLE)
    if not (plausible.any() and sqp.reduction < predicted[plausible].sum() / 2):
        return None
    move = HOP_LENGTH * sqp.cautious - sqp.last_move
    return leap(sqp.x, sqp.y, move * plausible[groups], rng)


def catch_up(sqp: SQP) -> None:
    """Take over a member that is clearly better than the iterate."""
    archive, merit = sqp.archive, sqp.merit
    better = merit.better(archive.outputs, sqp.y)
    if len(better) and archive.feasible:
        rises = merit.rise(archive.outputs[better], sqp.y)
        better = sqp.gradients.landscape.position.ahead(archive, better, rises, merit.weights)
    if len(better):
        sqp.take_over(*sqp.archive.member(better[0]))
