"""SciPy as a peer for two objectives: a series of weighted sums.

It works in the unit box, with SLSQP where there are constraints and L-BFGS-B elsewhere. Each
distinct point costs one evaluation, which gives the objectives and the constraints together. Slopes
come from finite differences, or from the problem's own Jacobian.
"""

import math
from contextlib import suppress
from itertools import count

import moocore
import numpy as np
from scipy.optimize import Bounds, minimize

from benchmarks.problems.interface import evaluate, masks, n_constraints

DIFFERENCE = 1e-7
# How far inside each constraint it aims, in the unit box, so that its solutions are feasible.
MARGIN = 1e-5
# The other objective's weight at an end of the front.
TIE_BREAK = 0.02
# The shares of the budget for the first solve, for each end, and for each later solve. L-BFGS-B
# gets longer solves, because its line search pays for a gradient at every trial.
MIDDLE, END, LATER_SLSQP, LATER_LBFGSB = 0.25, 0.12, 0.03, 0.08
# The gradient's length for each variable until the front's size is known. SLSQP's first step is
# the gradient itself.
FIRST_STEP = 0.1
GOLDEN = (5**0.5 - 1) / 2


class _Spent(Exception):
    """The budget has run out."""


class _Simulator:
    """Counts evaluations, and keeps the front of every feasible point, probes included."""

    def __init__(self, problem, evaluations, has_jacobian=False):
        self._problem, self.left, self._has_jacobian = problem, evaluations, has_jacobian
        self._values, self._slopes = {}, {}
        self.x, self.f = np.empty((0, problem.n_variables)), np.empty((0, 2))

    def _run(self, points):
        lower, upper = self._problem.lower, self._problem.upper
        x = (lower + points[: self.left] * (upper - lower)).clip(lower, upper)
        if len(x):
            self.left -= len(x)
            outputs = np.hstack(evaluate(self._problem, x))
            feasible = (outputs[:, 2:] <= 0).all(axis=1)
            if feasible.any():
                f = np.vstack([self.f, outputs[feasible, :2]])
                best = moocore.is_nondominated(f)
                self.x, self.f = np.vstack([self.x, x[feasible]])[best], f[best]
        if len(x) < len(points):
            raise _Spent
        return outputs

    def values(self, point):
        """The objectives and then the constraints."""
        key = point.tobytes()
        if key not in self._values:
            self._values[key] = self._run(point[None])[0]
        return self._values[key]

    def slopes(self, point):
        """The Jacobian of `values`."""
        key = point.tobytes()
        if key not in self._slopes:
            self._slopes[key] = (self._given if self._has_jacobian else self._differences)(point)
        return self._slopes[key]

    def _differences(self, point):
        steps = np.where(point + DIFFERENCE > 1, -DIFFERENCE, DIFFERENCE)
        here = self.values(point)
        return (self._run(point + np.diag(steps)) - here).T / steps

    def _given(self, point):
        lower, upper = self._problem.lower, self._problem.upper
        self.values(point)
        if (jacobian := self._problem.jacobian(lower + point * (upper - lower))) is None:
            raise _Spent
        return np.nan_to_num(jacobian) * (upper - lower)

    def fill_gaps(self):
        """Spend what is left on points between neighbours, in proportion to the gaps."""
        if not self.left or len(self.f) < 2:
            return
        order = self.f[:, 0].argsort()
        lower, upper = self._problem.lower, self._problem.upper
        points, f = (self.x[order] - lower) / (upper - lower), self.f[order]
        gaps = np.linalg.norm(np.diff(f / np.ptp(f, axis=0), axis=0), axis=1)
        along = np.append(0, gaps.cumsum())
        places = np.interp(
            (np.arange(self.left) + 0.5) / self.left * along[-1], along, range(len(f))
        )
        for chunk in np.array_split(places, min(len(places), 10)):
            first, shares = chunk.astype(int), chunk[:, None] % 1
            self._run(points[first] * (1 - shares) + points[first + 1] * shares)


def _solve(simulator, start, weights, n_gradients):
    """Where SciPy gets from `start` in about `n_gradients` gradients of the weighted objectives."""
    n_gradients = max(2, round(n_gradients))
    lengths = np.linalg.norm(simulator.slopes(start)[2:], axis=1)
    lengths[lengths == 0] = 1
    if len(lengths):
        inside = {
            "type": "ineq",
            "fun": lambda point: -simulator.values(point)[2:] / lengths - MARGIN,
            "jac": lambda point: -simulator.slopes(point)[2:] / lengths[:, None],
        }
        method = {"method": "SLSQP", "constraints": inside}
        options = {"maxiter": n_gradients}
    else:
        method = {"method": "L-BFGS-B"}
        options = {"maxfun": n_gradients, "maxls": 5, "gtol": 0}
    return minimize(
        lambda point: weights @ simulator.values(point)[:2],
        start,
        jac=lambda point: weights @ simulator.slopes(point)[:2],
        bounds=Bounds(0, 1),
        options={**options, "ftol": 1e-9},
        **method,
    ).x.clip(0, 1)


def _scales_by_slope(simulator, point):
    lengths = np.linalg.norm(simulator.slopes(point)[:2], axis=1)
    return FIRST_STEP * np.sqrt(len(point)) / np.where(lengths > 0, lengths, 1)


def _scales_by_span(points, f):
    """Factors that give both objectives one range, and a curvature of about 1, along the front."""
    ends = f.argmin(axis=0)
    spans = np.ptp(f[ends], axis=0)
    return math.dist(*(points[end] for end in ends)) ** 2 / 2 / spans if spans.all() else None


def weighted_sums(problem, evaluations, seed, n_jacobians=None):
    """Spend a budget, and return the front (n, D) of the feasible points evaluated.

    From a random point it solves for the middle of the front, then for both ends, and then for
    evenly scattered weights, each from the best solution so far. Once `n_jacobians` are spent,
    the evaluations that are left go to lines between neighbours on the front.
    """
    if problem.n_objectives != 2 or masks(problem):
        raise ValueError(f"SciPy needs two objectives of real variables, unlike {problem.name}")
    rng = np.random.default_rng(seed)
    simulator = _Simulator(problem, evaluations, has_jacobian=n_jacobians is not None)
    n_gradients = n_jacobians or evaluations / (problem.n_variables + 1)
    later = n_gradients * (LATER_SLSQP if n_constraints(problem) else LATER_LBFGSB)
    with suppress(_Spent):
        start = rng.random(problem.n_variables)
        middle = _solve(
            simulator, start, _scales_by_slope(simulator, start) / 2, MIDDLE * n_gradients
        )
        scales, solutions = _scales_by_slope(simulator, middle), [middle]
        for weight in (TIE_BREAK, 1 - TIE_BREAK):
            solutions.append(
                _solve(simulator, middle, scales * [1 - weight, weight], END * n_gradients)
            )
        for turn in count():
            f = np.array([simulator.values(point)[:2] for point in solutions])
            if (by_span := _scales_by_span(solutions, f)) is not None:
                scales = by_span
            weight = (0.5 + turn * GOLDEN) % 1
            weights, left = scales * [1 - weight, weight], simulator.left
            solution = _solve(simulator, solutions[(f @ weights).argmin()], weights, later)
            if simulator.left == left:  # Stuck at a vertex or on a plateau.
                solution = _solve(simulator, rng.random(problem.n_variables), weights, later)
            solutions.append(solution)
    simulator.fill_gaps()
    return simulator.x
