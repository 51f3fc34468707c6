"""Carrying a converged leader along the Pareto set, by prediction and correction."""

import numpy as np

from ..._typing import Floats
from ...kernels.box import LOWER, PER_UNIT
from ...state import Array, Saved
from . import trials
from .context import Context
from .leader import Leader
from .trials import LENGTH, Trials

N_VISITS = 32
# A stride may worsen the objectives by this much on average: little enough to keep every
# variable in its basin, so that the tangent measured afterwards is the true one.
MAX_HARM = 0.5


class Walk(Saved):
    """A path along one positional variable, the axis.

    Attributes:
        tangent: How the other variables follow the axis, as measured over the last stride.
        visits: The latest places on the axis, as shares of its range.
    """

    FIELDS = {
        "axis": int,
        "tangent": Array(np.float64, ("variables",)),
        "visits": Array(np.float64, ("visits",)),
    }

    def __init__(self, n_variables: int) -> None:
        self.axis = 0
        self.tangent: Floats = np.zeros(n_variables)
        self.visits: Floats = np.empty(0)

    def scout(self, context: Context, leader: Leader) -> Trials:
        """Strides of many lengths. They spread the archive too."""
        box, positional, rng = context.store.box, context.survey.positional, context.rng
        # The stiffer a variable, the more the others must follow it. The rest move freely.
        curvature = leader.probing.curvature[: len(leader.role), positional]
        stiffness = np.abs((curvature / leader.unit[:, None]).sum(axis=0))
        axis = int(positional[(stiffness / rng.exponential(size=len(positional))).argmax()])
        if axis != self.axis:
            self.axis, self.tangent, self.visits = axis, np.zeros(len(leader.x)), np.empty(0)
        place = (leader.x[axis] - box[LOWER, axis]) * box[PER_UNIT, axis]
        self.visits = np.append(self.visits, place)[-N_VISITS:]

        count = min(context.n_trials, 30)
        lengths = np.append(trials.both_ways(0.001, 1.0, count, rng), rng.random(count) - place)
        lengths = np.append(lengths[np.abs(place + lengths - 0.5) < 0.5], [-place, 1 - place])
        direction = self.tangent.copy()
        direction[axis] = 1.0
        return trials.along(direction, lengths, leader.x, leader.y)

    def stride(self, context: Context, leader: Leader, scouts: Trials) -> Trials | None:
        """The stride to the least visited place that can be reached without much harm."""
        allowance = np.minimum(0.2 * context.archive.unit / leader.unit, 2.0)
        harm = (leader.rise(scouts.outputs, leader.y) / (1 + allowance)).mean(axis=1)
        lengths = scouts.plan[:, LENGTH]
        walls = lengths[harm > MAX_HARM]
        behind, ahead = walls[walls < 0].max(initial=-2), walls[walls > 0].min(initial=2)
        reachable = (lengths > behind) & (lengths < ahead) & (harm <= MAX_HARM)
        places = self.visits[-1] + lengths
        inland = np.minimum(np.minimum(places, 1 - places) / 0.15, 1) ** 2
        appeal = reachable * inland * np.abs(places[:, None] - self.visits).min(axis=1)
        if appeal.max() <= 0:
            return None
        length = lengths[appeal.argmax()]
        return trials.leap(scouts.directions[0], length, leader.x, leader.y, context.rng)

    def measure(self, context: Context, move: Floats) -> None:
        """Take the tangent from the move between two converged points."""
        step = move * context.store.box[PER_UNIT]
        if step[self.axis]:
            self.tangent = step / step[self.axis]
            self.tangent[context.survey.positional] = 0.0

    def scan(self, context: Context, leader: Leader) -> Trials:
        """Move each group along the tangent while the position stays.

        Variables that follow the position together may share a better basin, which none of them
        can reach alone.
        """
        lengths = trials.both_ways(0.01, 0.7, min(context.n_trials, 40), context.rng)
        return trials.along(self.tangent, lengths, leader.x, leader.y, context.survey.groups)
