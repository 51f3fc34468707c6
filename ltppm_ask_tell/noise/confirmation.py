"""Repeats of the estimated front: a few all along, to measure the noise, and many at the end."""

import math
from collections.abc import Callable

import numpy as np

from .._typing import Floats
from ..kernels.tickets import NO_SOURCE
from ..particles.state import Array, Saved
from ..strategies import Strategy
from ..strategies.adaptive import mechanisms
from ..strategies.screening import Gate
from .choosing import best_designs
from .estimates import MOST_REPEATS, Estimates

# Shares of the evaluations: along the way, with a budget and without; and at a budget's end.
RUNNING, RUNNING_WITHOUT_BUDGET, FINAL = 0.02, 0.08, 0.1
FIRST_AT = 20  # Results, by which there is a first repeat; or half the budget.
ROUND_SHARE = 0.2  # Along the way, a round waits until it adds this share to the repeats so far.
N_FINAL_ROUNDS = 4
# A round takes all its designs once, or as many as the first figure for each objective so often.
DESIGNS_PER_OBJECTIVE, FIRST_BREADTH = 25, 3


class Confirmation(Saved):
    """`queue` has the rest of the round under way. `n_confirming` repeats were for the end."""

    FIELDS = {
        "queue": Array(np.float64, ("queued", "variables")),
        **dict.fromkeys(("n_repeats", "n_confirming"), int),
    }

    def __init__(self, n_variables: int) -> None:
        self.queue: Floats = np.empty((0, n_variables))
        self.n_repeats = self.n_confirming = 0

    def fill(
        self, gate: Gate, strategy: Strategy, n_spent: int, estimates: Callable[[], Estimates]
    ) -> None:
        """Take what is due of the gate. It is left alone before the first success."""
        n_after = n_spent + gate.stop - gate.n_filled
        while gate.n_filled < gate.stop and len(strategy.archive):
            if not len(self.queue):
                self._plan(strategy, n_after, estimates)
            if not len(slots := gate.let_through(self.queue, NO_SOURCE, 0)):
                return
            strategy.set_first_trends(slots)
            self.queue, self.n_repeats = self.queue[len(slots) :], self.n_repeats + len(slots)

    def _plan(self, strategy: Strategy, n_spent: int, estimates: Callable[[], Estimates]) -> None:
        """`n_spent` includes the whole of this `ask`, which may reach into the end."""
        budget, room = strategy.budget, min(strategy.evaluations.capacity // 2, MOST_REPEATS)
        n_final = min(int(FINAL * (budget or 0)), room) * ("confirmation" in mechanisms.ENABLED)
        if budget is not None and (n_due := n_final - (budget - n_spent)) > 0:
            if n_due <= self.n_confirming:
                return
            count = min(-(-n_final // N_FINAL_ROUNDS), n_final - self.n_confirming)
            breadth = 1 if self.n_confirming else FIRST_BREADTH
            self.n_confirming += count
            strictness = self.n_confirming / n_final
        else:
            self.n_confirming, first = 0, min(FIRST_AT, (budget or math.inf) / 2)
            share = RUNNING if budget is not None else RUNNING_WITHOUT_BUDGET
            count = int(share * (n_spent - first) + 1) - self.n_repeats
            if n_spent < first or count < max(min(ROUND_SHARE * self.n_repeats, room / 4), 1):
                return
            count, strictness, breadth = min(count, room // 4 + 1), 0.5, 1
        m, found = strategy.archive.n_objectives, estimates()
        most = min(count, breadth * DESIGNS_PER_OBJECTIVE * m, strategy.archive.capacity)
        if count < DESIGNS_PER_OBJECTIVE:  # So that successive small rounds take different designs.
            most = min(DESIGNS_PER_OBJECTIVE, strategy.archive.capacity)
        rows = strategy.store.generator().permutation(best_designs(found, m, most, strictness)[0])
        if len(rows):
            self.queue = found.points[
                np.resize(rows[found.counts[rows, 0].argsort(kind="stable")], count)
            ]
