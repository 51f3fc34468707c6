"""Predictor-corrector continuation along the Pareto set (Hillermeier, 2001). SQP corrects."""

import numpy as np

from ..._typing import Floats
from ...data.state import Array, Saved
from ..progress import Turn
from ..trials import LENGTH, Trials, both_ways, leap, plan
from .sqp import SQP

# A predictor step may worsen the objectives this much on average: little enough to keep every
# variable in its basin, so that the tangent measured afterwards is the true one.
MOST_HARM = 0.5
# Trading objectives is no harm, up to this share of the front or this multiple of the unit.
FAIR_TRADE, MOST_FAIR_TRADE = 0.2, 2.0
# Steps go far from the last so many points, and keep this far from the ends of the axis.
N_VISITS, INLAND = 32, 0.15
# Lengths, and the most of each sign, for scouting a step and for scanning a group.
SCOUT_LENGTHS, N_SCOUTS, SCAN_LENGTHS, N_SCANS = (0.001, 1.0), 30, (0.01, 0.7), 40


class Continuation(Saved):
    """A path along one held variable, the axis.

    Attributes:
        start: Where the last predictor step began.
        tangent: How the other variables followed the axis over that step.
        visits: The latest points on the axis.
    """

    FIELDS = {
        "axis": int,
        **dict.fromkeys(("start", "tangent"), Array(np.float64, ("variables",))),
        "visits": Array(np.float64, ("visits",)),
    }

    def __init__(self, start: Floats) -> None:
        self.axis, self.start = 0, start
        self.tangent: Floats = np.zeros(len(start))
        self.visits: Floats = np.empty(0)

    def scout(self, turn: Turn, sqp: SQP) -> Trials:
        """Predictor steps of many lengths. They spread the archive too."""
        held, rng, model = sqp.gradients.landscape.position.held, turn.rng, sqp.model
        # The stiffer a variable, the more the others must follow it. The rest move freely.
        stiffness = np.ones(len(held))
        if model is not None:
            curvature = (1 / sqp.merit.unit) @ model.curvature[: len(sqp.merit.unit)]
            stiffness = np.abs(model.spread(curvature)[held])
        axis = int(held[(stiffness / rng.exponential(size=len(held))).argmax()])
        if axis != self.axis:
            self.axis, self.tangent, self.visits = axis, np.zeros(len(sqp.x)), np.empty(0)
        unit_point = sqp.archive.box.to_unit(sqp.x)[axis]
        self.visits = np.append(self.visits, unit_point)[-N_VISITS:]

        count = min(sqp.round_size(turn), N_SCOUTS)
        lengths = np.append(both_ways(SCOUT_LENGTHS, count, rng), rng.random(count) - unit_point)
        lengths = np.append(
            lengths[np.abs(unit_point + lengths - 0.5) < 0.5], [-unit_point, 1 - unit_point]
        )
        trend = self.tangent.copy()
        trend[axis] = 1.0
        return Trials(sqp.x, sqp.y, trend[None], plan(0, lengths))

    def predict(self, turn: Turn, sqp: SQP, scouts: Trials) -> Trials | None:
        """The step to the least visited place that can be reached without much harm."""
        fair = np.minimum(FAIR_TRADE * sqp.archive.unit / sqp.merit.unit, MOST_FAIR_TRADE)
        harm = (sqp.merit.rise(scouts.outputs, sqp.y) / (1 + fair)).mean(axis=1)
        lengths = scouts.plan[:, LENGTH]
        walls = lengths[harm > MOST_HARM]
        behind, ahead = walls[walls < 0].max(initial=-2), walls[walls > 0].min(initial=2)
        reachable = (lengths > behind) & (lengths < ahead) & (harm <= MOST_HARM)
        unit_x = self.visits[-1] + lengths
        inland = np.minimum(np.minimum(unit_x, 1 - unit_x) / INLAND, 1) ** 2
        appeal = reachable * inland * np.abs(unit_x[:, None] - self.visits).min(axis=1)
        if appeal.max() <= 0:
            return None
        self.start = sqp.x
        return leap(sqp.x, sqp.y, lengths[appeal.argmax()] * scouts.trends[0], turn.rng)

    def measure(self, sqp: SQP) -> None:
        """Take the tangent from the secant between two converged points."""
        move = sqp.archive.box.move(self.start, sqp.x)
        if move[self.axis]:
            self.tangent = move / move[self.axis] * sqp.gradients.landscape.position.moving

    def scan(self, turn: Turn, sqp: SQP) -> Trials:
        """Move each group along the tangent while the axis stays.

        Variables that follow it together may share a better basin, which none can reach alone.
        """
        groups, count = sqp.gradients.landscape.groups, min(sqp.round_size(turn), N_SCANS)
        labels = np.arange(min(groups.max(), 1), groups.max() + 1)
        rows = plan(0, both_ways(SCAN_LENGTHS, count, turn.rng), labels[:, None])
        return Trials(sqp.x, sqp.y, self.tangent[None], rows, groups)
