"""A few variables that matter, at random places among many that hardly do."""

from functools import cached_property

import moocore
import numpy as np

from benchmarks.problems.synthetic import UnitBoxProblem

GRID = 600


class MostlyIdle(UnitBoxProblem):
    """Each idle variable has a best value, and all together add about `ripple` to an objective."""

    ripple = 1e-3

    def __init__(self, n_variables=100, seed=0):
        super().__init__(self.label, n_variables, 2, seed)
        self.active, self._idle = np.split(self.rng.permutation(n_variables), [self.n_active])
        self._best = self.rng.random(len(self._idle))
        self._weights = self.rng.dirichlet(np.ones(len(self._idle)), 2).T
        self.prepare()

    def _evaluate(self, x):
        offsets = np.abs(x[:, self._idle] - self._best)
        return self.core(x[:, self.active]) + 3 * self.ripple * offsets @ self._weights


class Hidden(MostlyIdle):
    """Two wavy bowls in two variables."""

    label, n_active = "hidden", 2

    def prepare(self):
        angle = self.rng.uniform(0, 2 * np.pi)
        self._centres = 0.5 + np.outer([0.35, -0.35], [np.cos(angle), np.sin(angle)])
        self._waves = self.rng.uniform(5, 9, (2, 2)) * self.rng.choice([-1, 1], (2, 2))

    def core(self, z):
        offsets = z[:, None] - self._centres
        return 2 * (offsets**2).sum(axis=2) - 0.15 * np.cos((offsets * self._waves).sum(axis=2))

    def front(self):
        return self._front

    @cached_property
    def _front(self):
        return moocore.filter_dominated(self.core(np.indices((GRID, GRID)).reshape(2, -1).T / GRID))


class Needles(MostlyIdle):
    """Two funnels in eight coupled variables, which flatten far from their tips."""

    label, n_active = "needles", 8

    def prepare(self):
        size = self.n_active
        self._centres = self.rng.uniform(0.1, 0.9, (2, size))
        self._axes = np.linalg.svd(self.rng.random((size, size)))[0] * np.linspace(1, 3, size)

    def core(self, z):
        return np.arcsinh((((z[:, None] - self._centres) @ self._axes) ** 2).sum(axis=2))

    def front(self):
        return self.core(np.linspace(*self._centres, GRID))
