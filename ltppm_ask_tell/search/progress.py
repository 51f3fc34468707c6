"""How far a run is, as searches are told it."""

import math
from dataclasses import dataclass

import numpy as np

from .._typing import Floats

SEARCHING_ENDS = 0.88  # The rest of a budget goes to spreading the front.
ROOMY = 500  # Global searches cost hundreds of evaluations a variable, so they wait for this many.


@dataclass(slots=True)
class Progress:
    """Attributes:
    n_spent, n_added, n_told: Points asked within the budget; from elsewhere; and with results.
    in_flight: How many points are usually out at once, which is what a round trip costs.
    is_varied: Whether some point has been better than another.
    """

    budget: int | None
    n_spent: int
    n_added: int
    n_told: int
    in_flight: float
    is_varied: bool

    @property
    def n_known(self) -> int:
        return self.n_spent + self.n_added

    @property
    def n_results(self) -> int:
        return self.n_told + self.n_added

    @property
    def horizon(self) -> int:
        return self.budget or self.n_spent

    @property
    def n_left(self) -> float:
        """For searching."""
        return SEARCHING_ENDS * (self.budget or math.inf) - self.n_spent

    def is_roomy(self, n_variables: int) -> bool:
        return ROOMY * n_variables < self.horizon

    def turn(self, rng: np.random.Generator, n_wanted: int, proposed: Floats) -> "Turn":
        counts = self.n_spent, self.n_added, self.n_told
        return Turn(self.budget, *counts, self.in_flight, self.is_varied, rng, n_wanted, proposed)


@dataclass(slots=True)
class Turn(Progress):
    """For the planning of one stage, which may fill `n_wanted` points at once. The `ask` under
    way has `proposed` others already.
    """

    rng: np.random.Generator
    n_wanted: int
    proposed: Floats
