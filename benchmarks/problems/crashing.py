"""Simulators that fail in whole regions: two bowls with their front on the edge, and XFOIL."""

from functools import cached_property

import numpy as np

from benchmarks.problems.synthetic import Distances
from integrations.xfoil import aerofoil
from ltppm_ask_tell.indicators import hypervolume
from ltppm_ask_tell.problems import Problem


class Crashing(Distances):
    margin, may_fail = 0.2, True

    def __init__(self, n_variables=None, seed=0):
        super().__init__(n_variables or self.size, 2, seed)

    def _direction(self):
        direction = self.rng.standard_normal(self.n_variables)
        return direction / np.linalg.norm(direction)

    def front(self):
        return self._front

    @cached_property
    def _front(self):
        return super()._evaluate(self.nearest(np.linspace(*self.centres, 1000)))

    def _evaluate(self, x):
        return np.where(self.works(x)[:, None], super()._evaluate(x), np.nan)


class Cliff(Crashing):
    """It fails in an oblique half-space, which holds both centres and over a third of the box."""

    label, size = "cliff", 5

    def prepare(self):
        self._normal, self._level = self._direction(), self.rng.uniform(-0.05, 0.1)
        depths = self.rng.uniform(0.06, 0.1, 2) * np.sqrt(self.n_variables)
        self.centres += np.outer(depths - self._depths(self.centres), self._normal)

    def _depths(self, x):
        return (x - 0.5) @ self._normal - self._level

    def works(self, x):
        return self._depths(x) <= 0

    def nearest(self, x):
        """In the box, by bisection on the multiplier."""
        low, high = np.zeros(len(x)), np.full(len(x), 100.0)
        for _ in range(60):
            middle = (low + high) / 2
            works = self.works((x - np.outer(middle, self._normal)).clip(0, 1))
            low, high = np.where(works, low, middle), np.where(works, middle, high)
        return (x - np.outer(high, self._normal)).clip(0, 1)


class Crater(Crashing):
    """It fails inside a ball that holds both centres."""

    label, size, radius, depth = "crater", 6, 0.45, 0.6

    def prepare(self):
        self._middle, axis = self.rng.uniform(0.45, 0.55, self.n_variables), self._direction()
        across = self._direction()
        across -= (across @ axis) * axis
        across /= np.linalg.norm(across)
        self.centres = self._middle + self.depth * self.radius * (
            0.8 * axis + np.outer([0.6, -0.6], across)
        )

    def works(self, x):
        return np.linalg.norm(x - self._middle, axis=1) >= self.radius

    def nearest(self, x):
        offsets = x - self._middle
        return self._middle + self.radius * offsets / np.linalg.norm(offsets, axis=1, keepdims=True)


class Plateau(Crater):
    """It fails outside a ball, in about 95% of the box, and both centres are out there."""

    label, depth = "plateau", 1.5

    def works(self, x):
        return np.linalg.norm(x - self._middle, axis=1) <= self.radius


class Aerofoil(Problem):
    """Drag against lift, by XFOIL. With no known front, the measure is a share of a fixed box."""

    may_fail = True
    ideal, nadir = np.array([0.0, -2.2]), np.array([0.04, 0.0])

    def __init__(self, seed=0):
        ranges = aerofoil.VARIABLES.values()
        super().__init__("aerofoil", [r.lower for r in ranges], [r.upper for r in ranges], 2)
        self._known = {}

    def hypervolume(self, f):
        return hypervolume((f - self.ideal) / (self.nadir - self.ideal), [1, 1])

    def front(self):
        raise NotImplementedError(f"{self.name} has no known front; use its hypervolume")

    def _evaluate(self, x):
        for point in map(tuple, x.tolist()):
            if point not in self._known:
                found = aerofoil.in_still_air(**dict(zip(aerofoil.VARIABLES, point, strict=True)))
                self._known[point] = (found["drag"], -found["lift"]) if found else (np.nan, np.nan)
        return np.array([self._known[point] for point in map(tuple, x.tolist())])
