"""From a model to a step: the SQP subproblem (Nocedal and Wright, 2006, eq. 18.43).

Minimise the model of the weighted objectives, with the Lagrangian's curvature, subject to the
linearised constraints, the bounds and a trust region.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats
from ...models.quadratic import QuadraticModel
from ...models.quasi_newton import LEAST_DIAGONAL
from ...solvers import qp
from ..rule_rows import RuleRows
from . import jumps

AS_PROBED, WHOLE_BOX = 0.0, 1.0  # Radii.
LEAST_CURVATURE = 1e-4  # Against a typical slope. It makes a linear model strictly convex.
# The most that a constraint pulls, in slopes of the objective. Where constraints conflict, the
# multipliers are the slack's penalty, which grows with the curvature that they weigh in turn.
MOST_PULL = 30.0


class Subproblem(NamedTuple):
    """One of the many that a model is solved for.

    Attributes:
        weights: (M,) of the objectives, in their own units.
        radius, n_jumps: The trust region: the most that any variable moves, and the most jumps.
        boldness: The curvature is divided by this.
        coupled: Whether BFGS supplies curvature across variables.
    """

    weights: Floats
    radius: float
    n_jumps: float
    boldness: float = 1.0
    coupled: bool = False

    def as_row(self) -> Floats:
        return np.append(self.weights, self[1:])

    @classmethod
    def from_row(cls, row: Floats) -> "Subproblem":
        radius, n_jumps, boldness, coupled = row[-4:]
        return cls(row[:-4], radius, n_jumps, boldness, bool(coupled))


class Step(NamedTuple):
    """A move (D,), and each constraint's expected value there and its multiplier (C,)."""

    move: Floats
    expected: Floats
    multipliers: Floats
    rule_multipliers: Floats | float = 0.0


class Room(NamedTuple):
    """Where a model's K variables are in the unit box, which may move, and the rules there."""

    n_objectives: int
    unit_x: Floats
    moving: Bools
    rules: RuleRows


class Solver:
    """Solves one model's subproblems. `coupling` makes a Hessian of a diagonal, for some weights.

    Attributes:
        moving: (K,) the variables that may change.
        radius: The trust region, which limits a variable whose parabola opens downwards.
    """

    def __init__(
        self,
        model: QuadraticModel,
        coupling: Callable[[Floats, Floats], qp.Hessian],
        radius: float,
        room: Room,
        rng: np.random.Generator,
    ) -> None:
        self.model, self._coupling, self.radius, self.rng = model, coupling, radius, rng
        self.n_objectives, unit_point, self.moving, self.rules = room
        free = self.moving & model.graded
        self.low: Floats = -unit_point * free
        self.high: Floats = (1 - unit_point).clip(0) * free

    def weigh_constraints(self, multipliers: Floats, of_rules: Floats | float = 0.0) -> "Solver":
        self.multipliers, self.rule_multipliers = multipliers, of_rules + np.zeros(len(self.rules))
        self._constraint_curvature = multipliers @ self.model.curvature[self.n_objectives :]
        if len(self.rules):
            self._constraint_curvature += self.rules.curvature(self.rule_multipliers)
        return self

    def step(
        self, problem: Subproblem, shift: Floats | float = 0.0, near: Step | None = None
    ) -> Step | None:
        """The step, were each constraint higher by `shift`. None if the solver fails.

        The solver starts from `near`, the step of a like subproblem.
        """
        model, m, n_rules = self.model, self.n_objectives, len(self.rules)
        posed = self.rules.before(self._pose(problem, -(model.base + model.margin)[m:] - shift))
        try:
            if len(model.jumps):
                choice = jumps.Choice(model, problem.weights, problem.n_jumps, self.moving, n_rules)
                latest = np.append(self.rule_multipliers, self.multipliers)
                move, change, multipliers = jumps.solve(posed, choice, latest, self.rng)
            else:
                start = near and (
                    near.move[model.variables],
                    np.append(near.rule_multipliers + np.zeros(n_rules), near.multipliers),
                )
                move, multipliers = qp.solve(posed, n_rules, near=start)
                change = posed.rows @ move
        except qp.SolverError:
            return None
        slope = max(float(np.linalg.norm(posed.gradient)), 1e-50)
        own = np.minimum(multipliers[n_rules:], MOST_PULL * slope / model.norms[m:].clip(1e-100))
        return Step(
            model.spread(move), model.base[m:] + change[n_rules:], own, multipliers[:n_rules]
        )

    def _pose(self, problem: Subproblem, rhs: Floats) -> qp.QP:
        model, m = self.model, self.n_objectives
        gradient = problem.weights @ model.jacobian[:m]
        curvature = problem.weights @ model.curvature[:m] + self._constraint_curvature
        if problem.coupled:
            curvature = np.abs(curvature)
            middle = len(curvature) // 2
            median = np.partition(curvature, middle)[middle]
            curvature = np.maximum(curvature, LEAST_DIAGONAL * median)
        slopes = np.abs(gradient) * self.moving
        typical = max(slopes.mean(), 1e-100)
        # Without constraints to weigh it against the others, the faintest slope counts in full.
        is_constrained = len(rhs) + len(self.rules) > 0
        least = LEAST_CURVATURE * (typical if is_constrained else np.minimum(slopes, typical))
        hessian = qp.Hessian.separable(np.maximum(curvature, least + 1e-200))
        radius = model.steps if problem.radius == AS_PROBED else problem.radius
        if problem.coupled:
            hessian = self._coupling(hessian.diagonal, problem.weights)
        elif not is_constrained:
            trusted = np.minimum(radius, np.maximum(model.steps, self.radius))
            radius = np.where(curvature > least, radius, trusted)
        if problem.boldness != 1:
            hessian = hessian.rescaled(1.0, problem.boldness)
        low, high = np.maximum(self.low, -radius), np.minimum(self.high, radius)
        return qp.QP(gradient, hessian, low, high, model.jacobian[m:], rhs)
