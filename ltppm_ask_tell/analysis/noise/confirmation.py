"""Repeats of the estimated front: a few all along, to measure the noise, and many at the end."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._typing import Floats
from ...data.evaluations import Evaluations
from ...data.particles import ParticleArchive
from ...data.state import Array, Saved
from ...formulation.settings import Settings
from ...kernels.tickets import NO_SOURCE
from ...search.gate import Gate
from .choosing import best_designs
from .estimates import MOST_REPEATS, Estimates

# Shares of the evaluations: along the way, with a budget and without; and at a budget's end.
RUNNING, RUNNING_WITHOUT_BUDGET, FINAL = 0.02, 0.08, 0.1
FIRST_AT = 20  # Results, by which there is a first repeat; or half the budget.
ROUND_SHARE = 0.2  # Along the way, a round waits until it adds this share to the repeats so far.
N_FINAL_ROUNDS = 4
# A round takes all its designs once, or some for each objective several times.
DESIGNS_PER_OBJECTIVE, FIRST_BREADTH = 25, 3


class Round(NamedTuple):
    """So many repeats, of designs chosen with this `strictness`: see `best_designs`."""

    n_repeats: int
    strictness: float
    breadth: int = 1


class Confirmation(Saved):
    """`queue` has the rest of the round under way. `n_confirming` repeats were for the end."""

    FIELDS = {
        "queue": Array(np.float64, ("queued", "variables")),
        **dict.fromkeys(("n_repeats", "n_confirming"), int),
    }

    def __init__(self, archive: ParticleArchive, table: Evaluations, settings: Settings) -> None:
        self._archive, self._room = archive, min(table.capacity // 2, MOST_REPEATS)
        self._final_share = 0.0 if "confirmation" in settings.without else FINAL
        self._confidence = settings.confidence
        self.queue: Floats = np.empty((0, archive.box.size))
        self.n_repeats = self.n_confirming = 0

    def fill(
        self, gate: Gate, budget: int | None, n_spent: int, estimates: Callable[[], Estimates]
    ) -> None:
        """Take what is due of the gate. It is left alone before the first success."""
        n_after = n_spent + gate.stop - gate.n_filled
        while gate.n_filled < gate.stop and len(self._archive):
            if not len(self.queue) and (due := self._next_round(budget, n_after)):
                if not (found := estimates()).repeats_help:
                    self.n_repeats += due.n_repeats
                    return
                self.queue = _repeats(due, self._archive, found, self._confidence)
            if not len(slots := gate.let_through(self.queue, NO_SOURCE, 0)):
                return
            self.queue, self.n_repeats = self.queue[len(slots) :], self.n_repeats + len(slots)

    def _next_round(self, budget: int | None, n_spent: int) -> Round | None:
        """`n_spent` includes the whole of this `ask`, which may reach into the end."""
        room = self._room
        if budget is not None:
            n_final = min(int(self._final_share * budget), room)
            if (n_due := n_final - (budget - n_spent)) > 0:
                return self._final_round(n_final) if n_due > self.n_confirming else None
        self.n_confirming, first = 0, min(FIRST_AT, (budget or math.inf) / 2)
        share = RUNNING if budget is not None else RUNNING_WITHOUT_BUDGET
        count = int(share * (n_spent - first) + 1) - self.n_repeats
        if n_spent < first or count < max(min(ROUND_SHARE * self.n_repeats, room / 4), 1):
            return None
        return Round(min(count, room // 4 + 1), strictness=0.5)

    def _final_round(self, n_final: int) -> Round:
        count = min(-(-n_final // N_FINAL_ROUNDS), n_final - self.n_confirming)
        breadth = 1 if self.n_confirming else FIRST_BREADTH
        self.n_confirming += count
        return Round(count, self.n_confirming / n_final, breadth)


def _repeats(due: Round, archive: ParticleArchive, found: Estimates, confidence: float) -> Floats:
    """Points of the estimated front, those with the fewest results first."""
    m, most = archive.n_objectives, DESIGNS_PER_OBJECTIVE
    # A small round draws among more designs than it takes, so that the next takes others.
    if due.n_repeats >= DESIGNS_PER_OBJECTIVE:
        most = min(due.n_repeats, due.breadth * DESIGNS_PER_OBJECTIVE * m)
    rows, _ = best_designs(found, archive, min(most, archive.capacity), confidence, due.strictness)
    rows = archive.store.generator().permutation(rows)
    rows = rows[found.counts[rows, 0].argsort(kind="stable")]
    points: Floats = found.points[np.resize(rows, due.n_repeats if len(rows) else 0)]
    return points
