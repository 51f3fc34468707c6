"""Narrow valleys that run across the variables, alone and against limits, rules and bounds."""

from functools import cached_property

import numpy as np

from benchmarks.problems.synthetic import UnitBoxProblem
from ltppm_ask_tell.problems import Problem


class Valley(UnitBoxProblem):
    """Two ellipsoids with the same rotated axes, whose centres lie apart along the flat ones.

    Each variable is bent a little, so neither is a quadratic. Subclasses cut the valley by planes,
    `walls @ bent(x) <= levels`, and the front then comes from quadratic programs.
    """

    label, condition, bend = "valley", 1e4, 0.005

    def __init__(self, n_variables=10, seed=0):
        super().__init__(self.label, n_variables, 2, seed)
        self.axes = np.linalg.qr(self.rng.standard_normal((n_variables,) * 2))[0]
        stiffness = np.geomspace(1, np.sqrt(self.condition), n_variables)
        self.root = 10 * self.axes * stiffness
        apart = (self.rng.uniform(-0.2, 0.2, (2, n_variables)) / stiffness) @ self.axes.T
        self.centres = self.rng.uniform(0.3, 0.7, n_variables) + apart
        self.walls, self.levels = np.empty((0, n_variables)), np.empty(0)

    def bent(self, x):
        return x + self.bend * np.sin(10 * x - 5)

    def front(self):
        return self._front

    @cached_property
    def _front(self):
        import daqp

        hessian, places = self.root @ self.root.T, []
        for target in np.linspace(*self.centres, 200):
            arguments = hessian, -hessian @ target, self.walls, self.levels
            places.append(daqp.solve(*arguments)[0] if len(self.levels) else target)
        return self._bowls(np.array(places))

    def _bowls(self, bent):
        return np.square((bent[:, None] - self.centres) @ self.root).sum(axis=2)

    def _evaluate(self, x):
        return self._bowls(self.bent(x))

    def _cut(self, count):
        """By planes across the stiffer axes, which leave the front its length."""
        stiffer = self.axes[:, self.n_variables // 3 :].T
        self.walls = self.rng.standard_normal((count, len(stiffer))) @ stiffer
        depths = np.linalg.norm(np.linalg.solve(self.root, self.walls.T), axis=0)
        self.levels = self.walls @ self.centres.mean(axis=0) - depths


class LimitedValley(Valley):
    """Three curved constraints hold the front back."""

    label, n_constraints = "limited_valley", 3

    def __init__(self, n_variables=10, seed=0):
        super().__init__(n_variables, seed)
        self._cut(self.n_constraints)

    def constraints(self, x):
        return np.expm1(self.bent(x) @ self.walls.T - self.levels)


class RuledValley(Valley):
    """An equality and two inequalities. The outputs are bent instead, so that rules stay linear."""

    label, bend = "ruled_valley", 0.0

    def __init__(self, n_variables=10, seed=0):
        from scipy.optimize import LinearConstraint

        super().__init__(n_variables, seed)
        self._cut(3)
        lower = np.append(self.levels[0], [-np.inf] * 2)
        self.linear_rules = LinearConstraint(self.walls, lower, self.levels)
        self.walls = np.vstack([self.walls, -self.walls[0]])
        self.levels = np.append(self.levels, 1e-12 - self.levels[0])

    def _bowls(self, bent):
        return super()._bowls(bent) ** 1.2


class BoundedValley(Valley):
    """The bounds of two variables cut the front."""

    label = "bounded_valley"

    def __init__(self, n_variables=10, seed=0):
        super().__init__(n_variables, seed)
        middle, self.walls = self.centres.mean(axis=0), np.eye(n_variables)[:2]
        upper = np.append(middle[:2], np.ones(n_variables - 2))
        Problem.__init__(self, self.label, self.lower, upper, 2)
        self.levels = self.bent(upper)[:2]
