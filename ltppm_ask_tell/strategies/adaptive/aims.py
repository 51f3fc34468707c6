"""What a model is solved for: weights, and how far it is trusted."""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats
from . import tuning
from .goal import Goal
from .trials import log_uniform

AS_PROBED, WHOLE_BOX = 0.0, 1.0  # Radii.


class Aim(NamedTuple):
    """One subproblem.

    Attributes:
        weights: (M,) of the objectives.
        radius: The most that any variable moves, or AS_PROBED.
        n_jumps: The most jumps.
        boldness: The curvature is divided by this.
        coupled: Whether the history supplies curvature across variables.
    """

    weights: Floats
    radius: float
    n_jumps: float
    boldness: float = 1.0
    coupled: bool = False

    def as_row(self) -> Floats:
        return np.append(self.weights, [self.radius, self.n_jumps, self.boldness, self.coupled])

    @classmethod
    def from_row(cls, row: Floats) -> "Aim":
        radius, n_jumps, boldness, coupled = row[-4:]
        return cls(row[:-4], radius, n_jumps, boldness, bool(coupled))


def at_several_reaches(own: Aim) -> list[Aim]:
    """Where constraints bind or variables jump, a shorter step is not a part of a longer one."""
    return [
        Aim(
            own.weights,
            min(reach * own.radius, WHOLE_BOX),
            np.ceil(reach * own.n_jumps),
            max(reach, 1.0),
            own.coupled and reach != 1,
        )
        for reach in tuning.REACHES
    ]


def for_the_front(
    own: Aim, goal: Goal, n_variables: int, count: int, rng: np.random.Generator
) -> list[Aim]:
    """Other weights, so that one sweep serves the whole front: its ends, anywhere, and nearby."""
    m = len(goal.role)
    ends = rng.permutation(m)[: count // 3]
    shortest, *_, longest = tuning.REACHES
    aims = []
    for i, role in enumerate(rng.dirichlet(np.ones(m), count)):
        if i < len(ends):
            role = end_role(m, ends[i], rng)
        elif i % 2:
            role = goal.role * rng.lognormal(0, tuning.WEIGHT_SPREAD, m)
        # Whether the model holds far away, and whether the history helps, only a trial can tell.
        far, coupled = rng.random(2) < (1 / 2, 2 / 3)
        radius = WHOLE_BOX if far else own.radius * log_uniform((shortest, longest), rng.random())
        n_jumps = log_uniform((shortest * own.n_jumps, n_variables), rng.random() ** 2)
        weights = role / role.sum() / goal.unit
        aims.append(
            Aim(weights, float(radius), float(np.ceil(n_jumps)), 1.0, own.coupled and coupled)
        )
    return aims


def end_role(n_objectives: int, objective: int, rng: np.random.Generator) -> Floats:
    role = np.full(n_objectives, log_uniform(tuning.END_WEIGHTS, rng.random()))
    role[objective] = 1.0
    role /= role.sum()
    return role
