"""Choosing the archive member from which a leader goes on."""

import numpy as np

from ..._typing import Floats
from ...archive import violation
from .context import Context
from .leader import Leader


def seat(context: Context, turn: int) -> tuple[Floats, Floats, Floats]:
    """A point, its outputs and a role: by turns the centre, each extreme, and a random place."""
    archive, rng = context.archive, context.rng
    n_objectives = archive.n_objectives
    role = np.ones(n_objectives)
    extreme = turn % (n_objectives + 2) - 1
    if len(context.survey.positional):  # Walks and children reach the extremes.
        role = rng.dirichlet(4 * role)
    elif 0 <= extreme < n_objectives:
        role = np.where(np.arange(n_objectives) == extreme, 1.0, 0.02)
    elif turn:
        role = rng.dirichlet(role)
    role /= role.sum()
    distance = ((archive.scaled() * role[:, None]) ** 4).sum(axis=0)
    member = int((distance + 100 * context.n_at_edge()).argmin()) if archive.feasible else 0
    return *context.member(member), role


def catch_up(context: Context, leader: Leader) -> None:
    """Take over a member that is clearly better than the leader's own point."""
    outputs = context.archive.outputs
    rises = leader.rise(outputs, leader.y)
    if violation(leader.y, len(leader.role)):
        worthy = np.ones(len(outputs), np.bool_)
    elif len(context.survey.positional):
        # A corner of the front converges first and would otherwise always win.
        worthy = (rises.max(axis=1) < 0.02) & (rises.mean(axis=1) < -0.05)
        worthy &= context.n_at_edge() == 0
    else:
        worthy = (rises * leader.role).sum(axis=1) < -0.02
    better = leader.better(outputs, leader.y)
    better = better[worthy[better]]
    if len(better):
        leader.x, leader.y = context.member(better[0])
