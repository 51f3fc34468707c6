"""From a model and an aim to a step: posing the subproblem."""

from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats
from . import jumps, qp, tuning
from .aims import AS_PROBED, Aim
from .context import Context
from .model import Model
from .pairs import History, bfgs


class Step(NamedTuple):
    """A move (D,), and each constraint's expected value there and its multiplier (C,)."""

    move: Floats
    expected: Floats
    multipliers: Floats


class Stepper:
    """Solves one model for many aims. Positional variables stay where they are, if they can.

    Attributes:
        moving: (K,) the variables that may change.
        released: (K,) the positional ones among them, which go no further than feasibility needs.
        radius: The trust region, which limits a variable whose parabola opens downwards.
    """

    def __init__(
        self, context: Context, model: Model, history: History, multipliers: Floats, radius: float
    ) -> None:
        self.model, self.history, self.radius, self.rng = model, history, radius, context.rng
        self.n_objectives = context.archive.n_objectives
        moving = np.ones(len(model.x), np.bool_)
        moving[context.survey.positional] = False
        self.moving: Bools = moving[model.variables]
        place = context.place(model.x)[model.variables]
        self.released: Bools = ~self.moving & self._is_trapped(place)
        self.moving |= self.released
        free = self.moving & model.graded
        self.low: Floats = -place * free
        self.high: Floats = (1 - place).clip(0) * free
        self.price(multipliers)

    def price(self, multipliers: Floats) -> None:
        """Weight the constraints' curvature."""
        self.multipliers = multipliers
        self._bend = multipliers @ self.model.curvature[self.n_objectives :]

    def step(self, aim: Aim, shift: Floats | float = 0.0, near: Step | None = None) -> Step | None:
        """The step, were each constraint higher by `shift`. None if the solver fails.

        The solver starts from `near`, a step for a like aim.
        """
        model, m = self.model, self.n_objectives
        programme = self._programme(aim, -(model.base + model.margin)[m:] - shift)
        try:
            if len(model.jumps):
                move, change, multipliers = jumps.solve(
                    programme, model, aim, self.moving, self.multipliers, self.rng
                )
            else:
                start = near and (near.move[model.variables], near.multipliers)
                move, multipliers = qp.solve(programme, near=start)
                change = programme.rows @ move
        except qp.SolverError:
            return None
        return Step(model.spread(move), model.base[m:] + change, multipliers)

    def _is_trapped(self, place: Floats) -> bool:
        """Whether a violated constraint is beyond what the other variables can do in the box."""
        excess = self.model.base[self.n_objectives :]
        if self.moving.all() or not (excess > 0).any():
            return False
        slopes = self.model.slope[self.n_objectives :][excess > 0] * self.moving
        reach = np.maximum(slopes * place, slopes * (place - 1)).sum(axis=1)
        return bool((reach < excess[excess > 0]).any())

    def _programme(self, aim: Aim, room: Floats) -> qp.Programme:
        model, m = self.model, self.n_objectives
        gradient = aim.weights @ model.slope[:m]
        curvature = aim.weights @ model.curvature[:m] + self._bend
        if aim.coupled:
            curvature = np.abs(curvature)
            middle = len(curvature) // 2
            median = np.partition(curvature, middle)[middle]
            curvature = np.maximum(curvature, tuning.LEAST_DIAGONAL * median)
        slopes = np.abs(gradient) * self.moving
        typical = max(slopes.mean(), 1e-100)
        if self.released.any():
            gradient[self.released], curvature[self.released] = 0.0, typical
        # Without constraints to weigh it against the others, the faintest slope counts in full.
        least = tuning.LEAST_CURVATURE * (typical if len(room) else np.minimum(slopes, typical))
        hessian = qp.Hessian.separable(np.maximum(curvature, least + 1e-200))
        radius = model.widths if aim.radius == AS_PROBED else aim.radius
        if aim.coupled:
            hessian = bfgs(hessian.diagonal, *self.history.pairs(aim.weights))
        elif not len(room):
            trusted = np.minimum(radius, np.maximum(model.widths, self.radius))
            radius = np.where(curvature > least, radius, trusted)
        if aim.boldness != 1:
            hessian = hessian.rescaled(1.0, aim.boldness)
        low, high = np.maximum(self.low, -radius), np.minimum(self.high, radius)
        return qp.Programme(gradient, hessian, low, high, model.slope[m:], room)
