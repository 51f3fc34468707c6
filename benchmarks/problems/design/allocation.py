"""Allocation: sharing out a fixed amount."""

import numpy as np
from scipy.optimize import LinearConstraint, linprog

from benchmarks.problems.design.base import Design, instance_rng
from benchmarks.problems.design.convex import Convex


class Knapsack(Design):
    """Choose among projects for two benefits, under two budgets.

    The reference front is the linear relaxation's, a hair better than the truth.
    """

    size, budget = 500, 50_000
    n_constraints = 2

    def __init__(self, n_variables=size):
        super().__init__(n_variables, 0, 1)
        self.integer = np.ones(n_variables, bool)
        self.benefits, self.prices = instance_rng().integers(10, 101, (2, 2, n_variables)) * 1.0
        self.funds = self.prices.sum(axis=1) / 2

    def outputs(self, x):
        return -x @ self.benefits.T, x @ self.prices.T / self.funds - 1

    def rules(self):
        return LinearConstraint(self.prices, ub=self.funds)

    def optima(self):
        goals = np.linspace([1, 0], [0, 1], 100) @ -self.benefits
        return np.array([linprog(goal, self.prices, self.funds, bounds=(0, 1)).x for goal in goals])


class Portfolio(Design):
    """Risk against return for correlated assets. The weights sum to 1 within 0.001."""

    size = 200
    n_constraints = 2
    tolerance = 1e-3

    def __init__(self, n_variables=size):
        super().__init__(n_variables, 0, 1)
        rng = instance_rng()
        market = rng.uniform(0.05, 0.2, n_variables)
        self.exposures = np.column_stack([market, rng.normal(0, 0.06, (n_variables, 5))])
        self.own_risk = rng.uniform(0.1, 0.35, n_variables)
        self.returns = 0.4 * market + rng.normal(0.02, 0.025, n_variables)

    def risk_and_loss(self, x):
        variance = ((x @ self.exposures) ** 2).sum(axis=1) + ((x * self.own_risk) ** 2).sum(axis=1)
        return np.column_stack([np.sqrt(variance), -x @ self.returns])

    def outputs(self, x):
        excess = x.sum(axis=1) - 1
        return self.risk_and_loss(x), np.column_stack([excess, -excess]) - self.tolerance

    def rules(self):
        return LinearConstraint(np.ones(self.n_variables), 1 - self.tolerance, 1 + self.tolerance)

    def optima(self):
        model = Convex(self)
        cp, x = model.cp, model.x
        risk = cp.norm(cp.hstack([self.exposures.T @ x, cp.multiply(self.own_risk, x)]))
        return model.pareto_set(risk, -self.returns @ x, [cp.abs(cp.sum(x) - 1) <= self.tolerance])


class Shares(Portfolio):
    """The portfolio without constraints: the model divides the weights by their sum."""

    n_constraints = 0

    def outputs(self, x):
        total = x.sum(axis=1, keepdims=True)
        # Holding nothing would otherwise be free of risk.
        return (self.risk_and_loss(x / np.maximum(total, 1e-300)) + (total == 0),)
