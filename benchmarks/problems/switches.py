"""Small problems with a switch: a limit that only says pass or fail, and a choice of kind."""

import numpy as np

from benchmarks.problems.crashing import Cliff
from benchmarks.problems.synthetic import Distances
from ltppm_ask_tell.problems import Problem


class Gate(Cliff):
    """The cliff as a test. Every design has objectives, and a constraint that is 0 or 1."""

    label, size, budget = "gate", 4, 150
    n_constraints, may_fail = 1, False

    def constraints(self, x):
        return np.where(self.works(x), 0.0, 1.0)[:, None]

    def _evaluate(self, x):
        return Distances._evaluate(self, x)


class Kinds(Problem):
    """One variable is a kind, and each kind is a bowl with its own centre and floor.

    The lower a floor, the steeper its bowl, so the best kind looks the worst from afar.
    """

    budget, n_kinds = 150, 6
    step = 0.1  # Between the floors, of which the lowest is 0.

    def __init__(self, n_variables=4, seed=0):
        rng = np.random.default_rng([seed, *b"kinds"])
        self.categorical = np.arange(n_variables) == rng.integers(n_variables)
        upper = np.where(self.categorical, self.n_kinds - 1, 1)
        super().__init__("kinds", np.zeros(n_variables), upper, 1)
        ranks = rng.permutation(self.n_kinds)
        self._floors, self._steepness = self.step * ranks, np.geomspace(5, 1, self.n_kinds)[ranks]
        self._centres = rng.uniform(0.1, 0.9, (self.n_kinds, n_variables - 1))

    def front(self):
        return np.zeros((1, 1))

    def _evaluate(self, x):
        kinds = np.rint(x[:, self.categorical][:, 0]).astype(int)
        squares = np.square(x[:, ~self.categorical] - self._centres[kinds]).sum(axis=1)
        return (self._floors[kinds] + self._steepness[kinds] * squares)[:, None]
