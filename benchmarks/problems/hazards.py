"""Problems that can strand a local search: narrow working regions, valleys, kinks and teeth."""

from functools import cached_property

import numpy as np

from benchmarks.problems.synthetic import Distances, UnitBoxProblem
from ltppm_ask_tell.indicators import hypervolume
from ltppm_ask_tell.problems import Problem


class Ball(Distances):
    """Distances inside a ball that holds the Pareto set, and NaN outside. `x0` is inside."""

    label = "ball"
    budget = 2000
    radius = 0.3

    def __init__(self, n_variables=10, seed=0):
        super().__init__(n_variables, 2, seed)

    def prepare(self):
        self._middle = self.rng.uniform(self.radius, 1 - self.radius, self.n_variables)
        directions = self.rng.standard_normal((3, self.n_variables))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        depths = self.radius * self.rng.uniform(0.4, 0.9, (3, 1))
        *self.centres[:], self.x0 = self._middle + depths * directions

    def _evaluate(self, x):
        inside = np.linalg.norm(x - self._middle, axis=1, keepdims=True) <= self.radius
        return np.where(inside, super()._evaluate(x), np.nan)


class Ordered(Distances):
    """Distances of variables that must ascend. Where they do not, only the constraints are told.

    The centres ascend only roughly, so some constraints are active on the front.
    """

    label = "ordered"
    budget = 3000
    disorder = 0.08

    def __init__(self, n_variables=8, seed=0):
        super().__init__(n_variables, 2, seed)
        self.n_constraints = n_variables - 1

    def prepare(self):
        self.centres = np.sort(self.centres) ** np.array([[0.6], [1.6]])
        self.centres += self.disorder * self.rng.standard_normal(self.centres.shape)

    def constraints(self, x):
        return -np.diff(x)

    def optimum(self, weights):
        from scipy.optimize import isotonic_regression

        return np.array([isotonic_regression(x).x for x in super().optimum(weights)]).clip(0, 1)

    def _evaluate(self, x):
        ascends = (np.diff(x) >= 0).all(axis=1, keepdims=True)
        return np.where(ascends, super()._evaluate(x), np.nan)


class Rosenbrock(Problem):
    """One objective, in ±5. It is 1e5 at a typical point, and 0 at best."""

    budget = 3000

    def __init__(self, n_variables=4, seed=0):
        super().__init__("rosenbrock", [-5] * n_variables, [5] * n_variables, 1)

    def front(self):
        return np.zeros((1, 1))

    def _evaluate(self, x):
        terms = 100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2
        return terms.sum(axis=1, keepdims=True)


class Maxima(UnitBoxProblem):
    """The largest of some dense linear terms, against the mean of the largest quarter of others."""

    budget = 30_000
    terms_per_variable = 1.5

    def __init__(self, n_variables=80, seed=0):
        super().__init__("maxima", n_variables, 2, seed)
        n_terms = 4 * round(self.terms_per_variable * n_variables / 4)
        self.slopes = self.rng.standard_normal((2, n_terms, n_variables)) / np.sqrt(n_variables)
        centres = self.rng.uniform(0.2, 0.8, (2, n_variables, 1))
        self.levels = 0.1 * self.rng.standard_normal((2, n_terms)) - (self.slopes @ centres)[..., 0]

    def front(self):
        return self._front

    @cached_property
    def _front(self):
        """By linear programming, with Rockafellar and Uryasev's (2000) form of the second."""
        from scipy.optimize import linprog

        _, n, d = self.slopes.shape
        ones, zeros = np.ones((n, 1)), np.zeros((n, 1))
        rows = np.block(
            [
                [self.slopes[0], -ones, zeros, np.zeros((n, n))],
                [self.slopes[1], zeros, -ones, -np.eye(n)],
            ]
        )
        bounds = [(0, 1)] * d + [(None, None)] * 2 + [(0, None)] * n
        points = []
        for w in np.linspace(0.01, 0.99, 60):
            costs = np.concatenate([np.zeros(d), [w, 1 - w], np.full(n, 4 * (1 - w) / n)])
            points.append(linprog(costs, rows, -self.levels.ravel(), bounds=bounds).x[:d])
        shares = np.linspace(0, 1, 8, endpoint=False)[:, None, None]
        points = np.array(points)
        return self(np.vstack([*(points[:-1] + shares * np.diff(points, axis=0)), points[-1]]))

    def _evaluate(self, x):
        first, second = x @ self.slopes.transpose(0, 2, 1) + self.levels[:, None]
        largest = np.sort(second)[:, -(second.shape[1] // 4) :]
        return np.column_stack([first.max(axis=1), largest.mean(axis=1)])


class Actuator(Problem):
    """MODAct's CT1 (Picard and Schiffmann, 2021): a geared motor's cost against its spare torque.

    Whole parts of real variables choose the motor and the teeth, so outputs are saw-toothed.
    """

    budget = 5000
    # Round figures just outside all the fronts that we have seen.
    ideal, nadir = np.array([0.1, -2.0]), np.array([1.2, 0.7])

    def __init__(self, seed=0):
        from pymoo.problems.multi.modact import MODAct

        self._problem = MODAct("ct1")
        super().__init__("actuator", *self._problem.bounds(), 2)
        self.n_constraints = self._problem.n_ieq_constr

    def outputs(self, x):
        return self._problem.evaluate(x, return_values_of=["F", "G"])

    def hypervolume(self, f):
        return hypervolume((f - self.ideal) / (self.nadir - self.ideal), [1, 1])

    def front(self):
        raise NotImplementedError(f"{self.name} has no known front; use its hypervolume")

    def _evaluate(self, x):
        return self.outputs(x)[0]
