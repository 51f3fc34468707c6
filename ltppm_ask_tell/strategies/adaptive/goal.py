"""One number by which a leader compares its points."""

import numpy as np

from ..._typing import Floats, Ints
from ...particles.archive import HUGE
from ...particles.state import Array, Saved
from . import tuning
from .context import Context
from .model import Model


class Goal(Saved):
    """A soft maximum of the objectives' rises since `start`, plus a price on each violation.

    For small rises the cost is their sum under the weights `role / unit`.
    """

    FIELDS = {
        **dict.fromkeys(("role", "unit", "start"), Array(np.float64, ("objectives",))),
        "prices": Array(np.float64, ("constraints",)),
        "is_feasible": bool,
    }

    def __init__(self, role: Floats, y: Floats) -> None:
        self.role = role
        self.is_feasible = True
        self.unit: Floats = np.full(len(role), HUGE)
        self.start: Floats = y[: len(role)]
        self.prices: Floats = np.zeros(len(y) - len(role))

    @property
    def weights(self) -> Floats:
        return self.role / self.unit

    def anchor(self, context: Context, y: Floats) -> None:
        """Measure from the outputs `y`, in units that suit their distance from the ideal."""
        archive, m = context.archive, len(self.role)
        self.start = y[:m]
        self.is_feasible = self.allows(y)
        to_ideal = np.maximum(self.start - archive.ideal, 0)
        if not len(context.survey.positional):
            self.unit = (np.abs(self.start - archive.ideal) + archive.unit) / 2
            return
        # With the position held, relative gains count alike in every objective. The archive may
        # be full of far-off points, so its scale only stands in where the leader is ideal.
        self.role = np.full(m, 1 / m)
        margin = np.minimum(
            tuning.MARGIN * archive.unit, tuning.MARGIN_DECAY * self.unit + 1e-6 * archive.unit
        )
        relative = to_ideal + np.minimum(to_ideal / 4, margin)
        self.unit = np.where(to_ideal > tuning.AS_GOOD_AS_IDEAL * margin, relative, margin)

    def allows(self, y: Floats) -> bool:
        """Whether the outputs `y` meet every constraint."""
        return bool((y[len(self.role) :] <= 0).all())

    def price(self, model: Model, multipliers: Floats) -> None:
        """Price each violation above its multiplier; a slack constraint, as a typical one."""
        if not len(multipliers):
            return
        m = len(self.role)
        steepness = np.maximum(model.steepness[m:], 1e-100)
        pulls = multipliers * steepness
        slope = max(float(np.linalg.norm(self.weights @ model.slope[:m])), 1e-50)
        typical = pulls[pulls > 0].mean() if pulls.any() else slope
        self.prices = tuning.VIOLATION_PRICE * np.maximum(pulls, typical) / steepness

    def rise(self, outputs: Floats, since: Floats) -> Floats:
        m = len(self.role)
        return (outputs[..., :m] - since[:m]) / self.unit

    def cost(self, outputs: Floats) -> Floats:
        rises = self.rise(outputs, self.start)
        if self.is_feasible:  # Otherwise no price could pay for a long way to feasibility.
            rises = np.expm1((tuning.STIFFNESS * rises).clip(-30, 300)) / tuning.STIFFNESS
        total: Floats = rises @ self.role
        if len(self.prices):
            total += outputs[..., len(self.role) :].clip(0) @ self.prices
        return total

    def better(self, outputs: Floats, rival: Floats) -> Ints:
        """The rows that beat `rival`, best first."""
        costs = self.cost(np.concatenate([outputs, rival[None]]))
        rows: Ints = (costs < costs[-1]).nonzero()[0]
        return rows.take(costs[rows].argsort(kind="stable"))
