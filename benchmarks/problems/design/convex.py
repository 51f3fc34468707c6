"""Pareto sets of convex problems, by CVXPY."""

import numpy as np

# The other objective's weight at an end of the front, which breaks ties.
TIE_BREAK = 1e-3


class Convex:
    """A problem's variables `x` inside its box, and the module `cp` to write its model with."""

    def __init__(self, problem):
        import cvxpy

        self.cp = cvxpy
        self.x = self.cp.Variable(problem.n_variables)
        self._problem = problem

    def minimise(self, goal, constraints=()):
        lower, upper = self._problem.lower, self._problem.upper
        model = self.cp.Problem(
            self.cp.Minimize(goal), [*constraints, self.x >= lower, self.x <= upper]
        )
        model.solve(solver="CLARABEL")
        return self.x.value.clip(lower, upper)

    def pareto_set(self, first, second, constraints=(), n=60):
        """Both ends, then even steps of the first objective and of the second: `n` points."""
        extremes = [self.minimise(goal, constraints) for goal in (first, second)]
        spans = np.ptp(self._problem(extremes), axis=0)
        a, b = first / spans[0], second / spans[1]
        x = [self.minimise(goal, constraints) for goal in (a + TIE_BREAK * b, b + TIE_BREAK * a)]
        levels = np.linspace(*self._problem(x), n // 2 + 1)[1:-1]
        x += [self.minimise(b, [*constraints, first <= level]) for level in levels[:, 0]]
        x += [self.minimise(a, [*constraints, second <= level]) for level in levels[:, 1]]
        return np.array(x)
