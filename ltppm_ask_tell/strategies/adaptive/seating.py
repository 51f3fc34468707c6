"""Choosing the archive member from which a leader goes on, and its role there."""

import numpy as np

from ..._typing import Floats, Ints
from ...kernels.box import LOWER, PER_UNIT
from . import tuning
from .aims import end_role
from .context import Context
from .descent import Descent
from .trials import log_uniform


def seat(context: Context, turn: int) -> tuple[Floats, Floats, Floats]:
    """A point, its outputs and a role: the centre, each end, then anywhere on the front."""
    archive, rng, m = context.archive, context.rng, context.archive.n_objectives
    scaled = archive.scaled()
    if len(context.survey.positional):  # Walks and children reach the ends.
        role = rng.dirichlet(np.full(m, tuning.CENTRAL))
    elif turn == 0:
        role = np.full(m, 1 / m)
    elif turn <= m or rng.random() < tuning.END_SEATS:
        role = end_role(m, turn - 1 if turn <= m else int(rng.integers(m)), rng)
    else:
        role = rng.dirichlet(np.full(m, tuning.OUTWARD)) + tuning.END_WEIGHTS[0]
        role /= role.sum()
    distance = ((scaled * role[:, None]) ** 4).sum(axis=0)
    return *context.best_member(distance + 100 * _n_at_edge(context)), role


def widths(context: Context, descent: Descent, turn: int) -> Floats | float:
    """The first probe widths at a seat."""
    if turn % tuning.SEATS_PER_LOOK:
        return descent.probing.trusted
    if turn // tuning.SEATS_PER_LOOK % 2:
        return context.widest
    shares = context.rng.random(len(descent.x))
    return context.widest * log_uniform((tuning.NARROWEST_ASSORTED, 1.0), shares)


def way_outside(context: Context, descent: Descent, turn: int) -> Floats | None:
    """At an end's first seat, the move to the corner where the other objectives are worst.

    An objective's best designs often spare no expense in the others, and a descent from there
    finds basins that one from the middle of the front does not.
    """
    role, model = descent.goal.role, descent.model
    at_end = 0 < turn <= len(role) > 1 and not len(context.survey.positional)
    if not at_end or model is None or not model.is_complete or "outside" not in tuning.MECHANISMS:
        return None
    others = (role < role.max()) / context.archive.unit
    move: Floats = 2 * np.sign(others @ model.slope[: len(role)])
    move[context.store.choices] = 0.0
    return move


def is_near_end(context: Context, descent: Descent, y: Floats) -> bool:
    """Whether outputs are feasible, and near the better half of the front in the role's end."""
    archive, end = context.archive, descent.goal.role.argmax()
    limit = np.median(archive.objectives[:, end]) + tuning.NEAR_END * archive.unit[end]
    return bool(y[end] < limit and descent.goal.allows(y))


def catch_up(context: Context, descent: Descent) -> None:
    """Take over a member that is clearly better than the leader's own point."""
    archive, goal = context.archive, descent.goal
    better = goal.better(archive.outputs, descent.y)
    if len(better) and archive.feasible:
        rises = goal.rise(archive.outputs[better], descent.y)
        if len(context.survey.positional):
            ahead = rises.mean(axis=1) < -tuning.AHEAD_WHEN_HELD
            ahead &= (rises.max(axis=1) < tuning.AHEAD) & (_n_at_edge(context)[better] == 0)
        else:
            ahead = rises @ goal.role < -tuning.AHEAD
        better = better[ahead]
    if len(better):
        descent.x, descent.y = context.member(better[0])


def _n_at_edge(context: Context) -> Ints:
    """(members,) how many positional variables lie near a bound."""
    positional, box = context.survey.positional, context.store.box
    x = context.store.points[np.ix_(context.archive.slots, positional)]
    places = (x - box[LOWER, positional]) * box[PER_UNIT, positional]
    counts: Ints = (np.minimum(places, 1 - places) < tuning.EDGE).sum(axis=1)
    return counts
