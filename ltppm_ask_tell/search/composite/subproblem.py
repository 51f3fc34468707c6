"""The least merit of the exact formulas on a model of the responses, within a trust region.

Each iteration is a Gauss-Newton step, damped until it fits the region (Moré and Sorensen, 1983).
Kinks are rounded off, by less each time (Nesterov, 2005).
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats
from ...formulation.composition import Composition
from ...formulation.program import RESPONSES, Softness
from ...models.local import LocalModel, TangentModel
from ...solvers import qp
from ...solvers.matrices import Cholesky
from ..rule_rows import RuleRows
from .aims import Aim

N_ITERATIONS, N_WITH_KINKS, MOST_PASSES = 8, 24, 8
# Softness, in each variable's share of the radius: its first and last, and a whole step's factor.
FIRST_SOFTNESS, LAST_SOFTNESS, SHARPENING = 0.1, 1e-4, 0.4
LENGTHS = np.array([0.0, 0.003, 0.02, 0.1, 0.3, 0.6, 1.0, 1.7, 3.0])
TOO_SHORT, TOO_LONG, EASING = 0.7, 1.1, 5.0  # Radii; and by how much a short step is damped less.
LEAST_DAMPING = 1e-14  # Of the largest curvature.
BOUND_DAMPING = 10.0  # Its least growth while bounds hide how much too long a step is.
SETTLED = 1e-3  # An iteration's share of the whole reduction.
INSIDE, PENALTY = 1e-8, 2.0  # Of a range; times a multiplier.


class Solution(NamedTuple):
    """`length` is the step's, as the trust region measures it."""

    unit_x: Floats
    criteria: Floats
    length: float


class Subproblem:
    """A step aims inside each constraint by `caution` times the change that its length may make."""

    def __init__(
        self,
        composition: Composition,
        model: LocalModel | TangentModel,
        centre: Floats,
        rules: RuleRows,
        n_objectives: int,
    ) -> None:
        self._composition, self._model, self._centre = composition, model, centre
        self._rules, self._m = rules, n_objectives
        self._scales = model.stretch(centre)
        self._first = composition.expansion(centre, model(centre[None])[0], model.slopes(centre))
        self.criteria = self._first.value
        self._is_bound = len(self.criteria) > n_objectives or len(rules) > 0

    def solve(
        self, merit: Aim, radius: float, caution: float, start: Floats, movable: Bools
    ) -> Solution:
        """Raises LinAlgError or SolverError."""
        radius, self._movable = max(radius, 1.5 * float(self._length(start))), movable
        self._radius, self._damping, model, m = radius, 0.0, self._model, self._m
        x, multipliers = start, np.zeros(len(self.criteria) - m)
        penalties, level, total = multipliers, FIRST_SOFTNESS, 0.0
        kinks = self._first.steepness(FIRST_SOFTNESS * radius / np.sqrt(len(x)))
        for _ in range(N_WITH_KINKS if kinks else N_ITERATIONS):
            reach = level * radius / np.sqrt(len(x))
            softness = {k: reach * steepness for k, steepness in kinks.items()}
            at = self._composition.expansion(x, model(x[None])[0], model.slopes(x), softness)
            jacobian, (_, weights, bends) = _finite(at.jacobian), merit(at.value[None, :m])
            adjoints = at.adjoints(np.append(weights, multipliers))
            hessian = _finite(at.curvature(adjoints)) + jacobian[:m].T @ bends @ jacobian[:m]
            pulls = _finite(adjoints.get(RESPONSES, 0 * at.values[RESPONSES])[0])
            if (of_model := model.curvature(x, pulls)) is not None:
                hessian = _if_convex(hessian + of_model, self._damping * self._scales**2, hessian)
            gradient, norms = weights @ jacobian[:m], np.linalg.norm(jacobian[m:], axis=1)
            margins = norms * (INSIDE + caution * self._length(x) / np.sqrt(len(x)))
            floor = LEAST_DAMPING * (hessian.diagonal().max() + np.abs(gradient).max() / radius)
            self._damping = max(self._damping, floor, 1e-300)
            if not movable.any():
                break
            if self._is_bound:
                rows = jacobian[m:], -at.value[m:] - margins
                move, multipliers = self._constrained_step(x, gradient, hessian, *rows)
                penalties = np.maximum(penalties / 2, PENALTY * multipliers)
            else:
                move = self._bounded_step(x, gradient, hessian)
            x, taken, gain = self._line_search(x, move, merit, softness, (margins, penalties))
            total += gain
            is_settled = not gain > SETTLED * total
            level *= SHARPENING ** (1.0 if is_settled else min(taken, 1.0))
            is_damped = self._damping > EASING * floor and self._length(x) < TOO_SHORT * radius
            self._damping /= EASING if is_damped else 1.0
            if (level < LAST_SOFTNESS if kinks else is_settled) and not is_damped:
                break
        return Solution(x, self._composition(x[None], model(x[None]))[0], float(self._length(x)))

    def _length(self, unit_x: Floats) -> Floats:
        lengths: Floats = np.linalg.norm((unit_x - self._centre) * self._scales, axis=-1)
        return lengths

    def _bounded_step(self, x: Floats, gradient: Floats, hessian: Floats) -> Floats:
        own, move = self._movable.nonzero()[0], np.zeros(len(x))
        squares, done = self._scales[own] ** 2, (x - self._centre)[own]
        hessian = hessian if self._movable.all() else hessian[np.ix_(own, own)]
        for _ in range(MOST_PASSES):
            matrix = hessian + np.diag(self._damping * squares)
            slope = gradient[own] + self._damping * squares * done
            move[own], is_free = qp.within_box(matrix, slope, -x[own], 1 - x[own], move[own])
            if (excess := float(self._length(x + move)) / self._radius) <= TOO_LONG:
                break
            # Newton's update of the damping, as if no bound had cut the step short.
            reach = (squares * (done + move[own]))[:, None]
            rate = np.square(Cholesky(matrix).whiten(reach)).sum() + 1e-300
            rise = (excess * self._radius) ** 2 / rate * (excess - 1)
            self._damping += max(
                float(rise), self._damping * (BOUND_DAMPING - 1) * (not is_free.all())
            )
        return move

    def _constrained_step(
        self, x: Floats, gradient: Floats, hessian: Floats, rows: Floats, room: Floats
    ) -> tuple[Floats, Floats]:
        done, reach, n_rules = x - self._centre, self._radius / self._scales, len(self._rules)
        low = np.maximum(-x, -reach - done).clip(max=0) * self._movable
        high = np.minimum(1 - x, reach - done).clip(0) * self._movable
        # The solver needs more curvature than a factorisation does.
        least = 1e-9 * (hessian.diagonal().max() + np.abs(gradient).max() / self._radius)
        for _ in range(MOST_PASSES // 2):
            damping = max(self._damping, least) * self._scales**2
            root = Cholesky(hessian + np.diag(damping)).root()
            slope = gradient + damping * done
            posed = qp.QP(slope, qp.Hessian.of_root(root), low, high, rows, room)
            move, multipliers = qp.solve(self._rules.before(posed, done), n_rules)
            if (excess := float(self._length(x + move)) / self._radius) <= TOO_LONG:
                break
            usual = 0.05 * np.linalg.norm(gradient / self._scales) / self._radius
            self._damping = float(max(self._damping * excess**2, usual))
        return (done + move) / max(excess / TOO_LONG, 1.0) - done, multipliers[n_rules:]

    def _line_search(
        self,
        x: Floats,
        move: Floats,
        merit: Aim,
        softness: Softness,
        constraints: tuple[Floats, Floats],
    ) -> tuple[Floats, float, float]:
        """The best point along the move, its share of that, and how much better it is than `x`."""
        (margins, penalties), lengths = constraints, LENGTHS[(LENGTHS <= 1) | (not self._is_bound)]
        points = (x + lengths[:, None] * _finite(move)).clip(0, 1)
        criteria, reaches = (
            self._composition(points, self._model(points), softness),
            self._length(points),
        )
        costs = merit(criteria[:, : self._m])[0] + self._damping / 2 * reaches**2
        costs += (criteria[:, self._m :] + margins).clip(0) @ penalties
        is_barred = np.isnan(costs) | (reaches > 1.001 * TOO_LONG * self._radius)
        best = np.where(is_barred, np.inf, costs).argmin()
        return points[best], float(lengths[best]), float(costs[0] - costs[best])


def _finite(values: Floats) -> Floats:
    return values if np.isfinite(values.sum()) else np.nan_to_num(values, posinf=0.0, neginf=0.0)


def _if_convex(hessian: Floats, damping: Floats, otherwise: Floats) -> Floats:
    with suppress(np.linalg.LinAlgError):
        Cholesky(hessian + np.diag(damping / (2 * EASING)))
        return hessian
    return otherwise
