"""Continuation: carrying a converged leader along the Pareto set, by prediction and correction."""

import numpy as np

from ..._typing import Floats
from ...particles.state import Array, Saved
from . import tuning
from .context import Context
from .descent import Descent
from .trials import LENGTH, Trials, both_ways, leap, plan


class Walk(Saved):
    """A path along one positional variable, the axis.

    Attributes:
        start: Where the last stride began.
        tangent: How the other variables follow the axis, as measured over the last stride.
        visits: The latest places on the axis, as shares of its range.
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

    def scout(self, context: Context, descent: Descent) -> Trials:
        """Strides of many lengths. They spread the archive too."""
        positional, rng, model = context.survey.positional, context.rng, descent.model
        # The stiffer a variable, the more the others must follow it. The rest move freely.
        stiffness = np.ones(len(positional))
        if model is not None:
            bends = (1 / descent.goal.unit) @ model.curvature[: len(descent.goal.unit)]
            stiffness = np.abs(model.spread(bends)[positional])
        axis = int(positional[(stiffness / rng.exponential(size=len(positional))).argmax()])
        if axis != self.axis:
            self.axis, self.tangent, self.visits = axis, np.zeros(len(descent.x)), np.empty(0)
        place = context.place(descent.x)[axis]
        self.visits = np.append(self.visits, place)[-tuning.N_VISITS :]

        count = min(descent.n_trials(context), tuning.N_SCOUTS)
        lengths = np.append(both_ways(tuning.SCOUT_LENGTHS, count, rng), rng.random(count) - place)
        lengths = np.append(lengths[np.abs(place + lengths - 0.5) < 0.5], [-place, 1 - place])
        trend = self.tangent.copy()
        trend[axis] = 1.0
        return Trials(descent.x, descent.y, trend[None], plan(0, lengths))

    def stride(self, context: Context, descent: Descent, scouts: Trials) -> Trials | None:
        """The stride to the least visited place that can be reached without much harm."""
        goal = descent.goal
        fair = np.minimum(
            tuning.FAIR_TRADE * context.archive.unit / goal.unit, tuning.MOST_FAIR_TRADE
        )
        harm = (goal.rise(scouts.outputs, descent.y) / (1 + fair)).mean(axis=1)
        lengths = scouts.plan[:, LENGTH]
        walls = lengths[harm > tuning.MOST_HARM]
        behind, ahead = walls[walls < 0].max(initial=-2), walls[walls > 0].min(initial=2)
        reachable = (lengths > behind) & (lengths < ahead) & (harm <= tuning.MOST_HARM)
        places = self.visits[-1] + lengths
        inland = np.minimum(np.minimum(places, 1 - places) / tuning.INLAND, 1) ** 2
        appeal = reachable * inland * np.abs(places[:, None] - self.visits).min(axis=1)
        if appeal.max() <= 0:
            return None
        self.start = descent.x
        return leap(descent.x, descent.y, lengths[appeal.argmax()] * scouts.trends[0], context.rng)

    def measure(self, context: Context, end: Floats) -> None:
        """Take the tangent from the move between two converged points."""
        move = context.move(self.start, end)
        if move[self.axis]:
            self.tangent = move / move[self.axis]
            self.tangent[context.survey.positional] = 0.0

    def scan(self, context: Context, descent: Descent) -> Trials:
        """Move each group along the tangent while the position stays.

        Variables that follow the position together may share a better basin, which none of them
        can reach alone.
        """
        groups, count = context.survey.groups, min(descent.n_trials(context), tuning.N_SCANS)
        labels = np.arange(min(groups.max(), 1), groups.max() + 1)
        rows = plan(0, both_ways(tuning.SCAN_LENGTHS, count, context.rng), labels[:, None])
        return Trials(descent.x, descent.y, self.tangent[None], rows, groups)
