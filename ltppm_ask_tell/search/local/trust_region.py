"""How far a model is trusted, and the subproblems that one iteration solves round that."""

import numpy as np

from ..._typing import Floats
from ...data.state import Saved
from ...models.quadratic import QuadraticModel
from .. import scalarization
from ..differences.steps import LEAST_STEP
from ..trials import log_uniform
from .posing import WHOLE_BOX, Subproblem

RADIUS_DECAY, JUMPS_DECAY = 1 / 8, 1 / 4  # The most that an iteration shrinks it by.
FRESH_TRUST = 0.05  # At a restart it is at least this share of each range, and of the variables.
REACHES = (0.3, 1.0, 3.0)  # Multiples of it that are tried at once.


class TrustRegion(Saved):
    """The most that any variable moves, and the most jumps. Both follow the last move."""

    FIELDS = dict.fromkeys(("radius", "n_jumps"), float)

    def __init__(self, radius: float, n_variables: int) -> None:
        self.radius, self.n_jumps = radius, float(n_variables)

    def refresh(self, n_variables: int) -> None:
        self.radius = max(self.radius, FRESH_TRUST)
        self.n_jumps = max(self.n_jumps, FRESH_TRUST * n_variables)

    def follow(self, model: QuadraticModel, move: Floats) -> None:
        made = np.abs(move[model.variables])
        longest = max((made * model.graded).max(), RADIUS_DECAY * self.radius, LEAST_STEP)
        self.radius = min(longest, WHOLE_BOX)
        n_jumped = float(np.count_nonzero(made * ~model.graded))
        self.n_jumps = max(n_jumped, JUMPS_DECAY * self.n_jumps, 2.0)


def at_several_reaches(own: Subproblem) -> list[Subproblem]:
    """Where constraints bind or variables jump, a shorter step is not a part of a longer one."""
    return [
        Subproblem(
            own.weights,
            min(reach * own.radius, WHOLE_BOX),
            np.ceil(reach * own.n_jumps),
            max(reach, 1.0),
            own.coupled and reach != 1,
        )
        for reach in REACHES
    ]


def for_the_front(
    own: Subproblem, merit: scalarization.Merit, size: int, count: int, rng: np.random.Generator
) -> list[Subproblem]:
    """Other weights, so that one model of `size` variables serves the whole front."""
    shortest, _, longest = REACHES
    problems = []
    for weights in scalarization.assorted_weights(merit.weights, count, rng):
        # Whether the model holds far away, and whether BFGS helps, only a trial can tell.
        far, coupled = rng.random(2) < (1 / 2, 2 / 3)
        radius = WHOLE_BOX if far else own.radius * log_uniform((shortest, longest), rng.random())
        n_jumps = np.ceil(log_uniform((shortest * own.n_jumps, size), rng.random() ** 2))
        region = float(radius), float(n_jumps)
        problems.append(Subproblem(weights / merit.unit, *region, 1.0, own.coupled and coupled))
    return problems
