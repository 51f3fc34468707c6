"""Problems whose simulator cannot run outside some linear rules."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, isotonic_regression

from benchmarks.problems.interface import evaluate
from benchmarks.problems.synthetic import Distances
from ltppm_ask_tell.problems import Problem


def excesses(linear, x):
    """(n, 2R) how far each point is beyond each side of each rule."""
    parts = linear if isinstance(linear, list) else [linear]
    values = [(each, (each.A @ x.T).T) for each in parts]
    return np.hstack([side for each, v in values for side in (each.lb - v, v - each.ub)])


def require_met(problem, x):
    if excesses(problem.linear_rules, x).max(initial=0) > 1e-9 * np.abs(problem.upper).max():
        raise RuntimeError(f"a point breaks a rule of {problem.name}")


class Ruled(Distances):
    """Distances to two centres that break the rules, so that some bind on the whole front."""

    def __init__(self, n_variables=None, seed=0):
        super().__init__(n_variables or self.size, 2, seed)

    def optimum(self, weights):
        return np.array([self.nearest(x) for x in super().optimum(weights)])

    def front(self):
        return self._front

    @cached_property
    def _front(self):
        return self.distances(self.optimum(np.linspace([1, 0], [0, 1], self.n_front)))

    def distances(self, x):
        return super()._evaluate(x)

    def _evaluate(self, x):
        require_met(self, x)
        return self.distances(x)


class Ascending(Ruled):
    label, size, budget, n_front = "ascending", 25, 1500, 500
    disorder = 0.08

    def prepare(self):
        self.centres = np.sort(self.centres) ** np.array([[0.6], [1.6]])
        self.centres += self.disorder * self.rng.standard_normal(self.centres.shape)
        shape = self.n_variables - 1, self.n_variables
        self.linear_rules = LinearConstraint(
            sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=shape), ub=0
        )

    def nearest(self, x):
        return isotonic_regression(x).x.clip(0, 1)


class Mixture(Ruled):
    """The variables sum to 1, and on the front many are 0."""

    label, size, budget, n_front = "mixture", 60, 2000, 500

    def prepare(self):
        size = self.n_variables
        self.centres = self.rng.dirichlet(np.full(size, 0.5), 2)
        self.centres += 0.5 / size * self.rng.standard_normal((2, size))
        self.linear_rules = LinearConstraint(np.ones(size), 1, 1)

    def nearest(self, x):
        levels = (np.sort(x)[::-1].cumsum() - 1) / np.arange(1, len(x) + 1)
        return (x - levels.max()).clip(0)


class Sparse(Ruled):
    """As many inequalities as variables, each in three of them at random."""

    label, size, budget, n_front = "sparse", 1000, 20_000, 40

    def prepare(self):
        size, rng = self.n_variables, self.rng
        columns = np.array([rng.choice(size, 3, replace=False) for _ in range(size)]).ravel()
        matrix = sparse.csr_array(
            (rng.standard_normal(3 * size), (np.arange(size).repeat(3), columns)),
            shape=(size, size),
        )
        inside = rng.uniform(0.2, 0.8, size)
        self.linear_rules = LinearConstraint(
            matrix, ub=matrix @ inside + rng.uniform(0.05, 0.5, size)
        )

    def nearest(self, x):
        import cvxpy as cp

        y = cp.Variable(len(x))
        rules = [y >= 0, y <= 1, self.linear_rules.A @ y <= self.linear_rules.ub]
        cp.Problem(cp.Minimize(cp.sum_squares(y - x)), rules).solve(cp.CLARABEL)
        return y.value


class AsRules(Problem):
    """A design problem whose constraints are all linear, with them as rules."""

    def __init__(self, inner):
        super().__init__(inner.name, inner.lower, inner.upper, inner.n_objectives)
        self._inner, self.linear_rules, self.integer = inner, inner.rules(), inner.integer

    def front(self):
        return self._inner.front()

    def _evaluate(self, x):
        require_met(self, x)
        return evaluate(self._inner, x)[0]


class AsOutputs(Problem):
    """The rules as constraints, from a simulator that runs anywhere. Equalities get 0.001."""

    def __init__(self, inner):
        super().__init__(inner.name, inner.lower, inner.upper, inner.n_objectives)
        self._inner, rules = inner, inner.linear_rules
        self._sides = np.isfinite(np.append(rules.lb, rules.ub))
        self._tolerances = np.tile(1e-3 * (rules.lb == rules.ub), 2)
        self.n_constraints = int(self._sides.sum())

    def constraints(self, x):
        return (excesses(self._inner.linear_rules, x) - self._tolerances)[:, self._sides]

    def front(self):
        return self._inner.front()

    def _evaluate(self, x):
        return self._inner.distances(x)
