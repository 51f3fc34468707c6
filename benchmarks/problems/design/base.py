"""What the design problems share."""

from abc import abstractmethod
from functools import cached_property
from pathlib import Path

import moocore
import numpy as np

from ltppm_ask_tell.problems import Problem

FRONTS = Path(__file__).parent / "fronts"


class Design(Problem):
    """Objectives, and constraints that hold when at most 0, from one simulation.

    Attributes:
        size: The number of variables, unless another is asked for.
        budget: The evaluations that the benchmark allows at that size.
    """

    size: int
    budget = 30_000
    n_objectives, n_constraints = 2, 0
    integer = None

    def __init__(self, n_variables, lower, upper, name=None):
        box = (np.broadcast_to(bound, n_variables) for bound in (lower, upper))
        super().__init__(name or type(self).__name__.lower(), *box, self.n_objectives)
        self.front_path = FRONTS / f"{self.name}-{n_variables}.csv"

    @abstractmethod
    def outputs(self, x):
        """(f,) for the points `x` (n, D), or (f, g) where there are constraints."""

    def optima(self):
        """Points of the Pareto set, found from the model's insides, which no optimizer may use."""
        raise NotImplementedError(f"the front of {self.name} cannot be computed")

    def constraints(self, x):
        return self.outputs(x)[1]

    def front(self):
        """The stored reference front, or a computed one for a size that has none."""
        return self._front

    def computed_front(self):
        return np.unique(moocore.filter_dominated(self(self.optima())), axis=0)

    @cached_property
    def _front(self):
        if self.front_path.exists():
            return np.loadtxt(self.front_path, delimiter=",")
        return self.computed_front()

    def _evaluate(self, x):
        return self.outputs(x)[0]


def posed(n_responses, *formulas, **data):
    """The keywords that tell `LTPPM` a problem's formulas. Its `simulate` gives the responses."""
    return {"n_responses": n_responses, "formulas": formulas, "data": data}


def instance_rng():
    """A problem is one fixed instance, whatever the run's seed, so that its front can be stored."""
    return np.random.default_rng(0)


def groups(n_variables, per_group):
    """How many groups of `per_group` the variables form."""
    if n_variables < per_group or n_variables % per_group:
        raise ValueError(f"d must be a positive multiple of {per_group}, got {n_variables}")
    return n_variables // per_group
