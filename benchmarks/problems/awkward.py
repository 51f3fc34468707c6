"""Small problems that give a local model nothing to measure: penalties, counts and choices."""

import moocore
import numpy as np

from benchmarks.problems.synthetic import Distances, UnitBoxProblem
from ltppm_ask_tell.problems import Problem


class Island(Distances):
    """Distances inside a region that is 2% of the box. Outside it both objectives are 1e10.

    The region is an interval in each of three variables, and holds the Pareto set.
    """

    label = "island"
    budget = 3000
    volume, n_narrow, penalty = 0.02, 3, 1e10

    def __init__(self, n_variables=30, seed=0):
        super().__init__(n_variables, 2, seed)

    def prepare(self):
        self._width = self.volume ** (1 / self.n_narrow)
        self._narrow = self.rng.choice(self.n_variables, self.n_narrow, replace=False)
        self._corner = self.rng.uniform(0, 1 - self._width, self.n_narrow)
        self.centres[:, self._narrow] = self._corner + self._width * self.centres[:, self._narrow]

    def _evaluate(self, x):
        offset = x[:, self._narrow] - self._corner
        inside = ((offset >= 0) & (offset <= self._width)).all(axis=1, keepdims=True)
        return np.where(inside, super()._evaluate(x), self.penalty)


class Ledge(UnitBoxProblem):
    """A straight front that ends at a step, beyond which the second objective is a penalty.

    The point nearest the step is never dominated, however poor its other variables are.
    """

    budget = 6000
    step, penalty, tolerance = 0.2, 1e12, 0.01

    def __init__(self, n_variables=10, seed=0):
        super().__init__("ledge", n_variables, 2, seed)
        self._position = self.rng.integers(n_variables)
        self._optimum = self.rng.uniform(0.1, 0.9, n_variables - 1)

    def front(self):
        along = np.linspace(self.step, 1, 1000)
        return np.column_stack([along, 1 - along])

    def n_stragglers(self, f):
        """The points off the front, but for those with the penalty."""
        return int(((f.sum(axis=1) > 1 + self.tolerance) & (f[:, 1] < self.penalty)).sum())

    def _evaluate(self, x):
        along, others = x[:, self._position], np.delete(x, self._position, axis=1)
        second = 1 - along + np.square(others - self._optimum).sum(axis=1)
        return np.column_stack([along, np.where(along < self.step, self.penalty, second)])


class Tolerances(UnitBoxProblem):
    """The count of variables outside a narrow tolerance, against the squared distance to a centre.

    The count is flat almost everywhere, and the centre says nothing of where the tolerances lie.
    """

    budget = 5000
    tolerance = 0.05

    def __init__(self, n_variables=30, seed=0):
        super().__init__("tolerances", n_variables, 2, seed)
        self.nominal = self.rng.uniform(self.tolerance, 1 - self.tolerance, n_variables)
        self.centre = self.rng.random(n_variables)

    def front(self):
        # Variables come inside one by one, the nearest first.
        gaps = np.sort(np.abs(self.centre - self.nominal) - self.tolerance)
        distances = np.append(0, np.cumsum(gaps[gaps > 0] ** 2))
        return np.column_stack([np.arange(len(distances))[::-1], distances])

    def _evaluate(self, x):
        outside = (np.abs(x - self.nominal) > self.tolerance).sum(axis=1)
        return np.column_stack([outside, ((x - self.centre) ** 2).sum(axis=1)])


class Choices(Problem):
    """Each variable is one of eight unordered choices, which adds to both objectives at random."""

    budget = 5000
    n_choices = 8

    def __init__(self, n_variables=20, seed=0):
        super().__init__("choices", [0] * n_variables, [self.n_choices - 1] * n_variables, 2)
        self.categorical = np.ones(n_variables, bool)
        rng = np.random.default_rng([seed, *b"choices"])
        self.effects = rng.random((n_variables, self.n_choices, 2))

    def front(self):
        # Exact: a dominated partial sum cannot be part of a sum that is not.
        sums = np.zeros((1, 2))
        for effects in self.effects:
            sums = moocore.filter_dominated((sums[:, None] + effects).reshape(-1, 2))
        return sums

    def _evaluate(self, x):
        return self.effects[np.arange(self.n_variables), np.rint(x).astype(int)].sum(axis=1)
