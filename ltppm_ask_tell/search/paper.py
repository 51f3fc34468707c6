"""LT-PPM as published. docs/algorithm.md lists the choices made where the paper is open."""

import numpy as np

from .. import kernels
from .._typing import Ints
from ..kernels.tickets import NO_SOURCE
from .gate import Gate
from .strategy import Strategy

FIRST_BANDWIDTH = 1e6
DECAY = 0.9
# Keeps the angle's variance, 1/h, finite. Angles are uniform and lengths are 1 long before this.
MIN_BANDWIDTH = 1e-12


class Paper(Strategy):
    NORMALISED = False
    KEEPS_TRENDS = True
    DENSITY_WIDTH = 0.05

    @property
    def bandwidth(self) -> float:
        """Algorithm 4, line 6, where a generation is one archive's worth of evaluations."""
        first, decay = self._settings.bandwidth or FIRST_BANDWIDTH, self._settings.decay or DECAY
        return max(first * decay ** (self.n_told // self._archive.capacity), MIN_BANDWIDTH)

    def default_batch_size(self) -> int:
        return self._archive.capacity

    def propose(self, gate: Gate, budget: int | None, n_spent: int) -> None:
        store, archive, n_known = self._store, self._archive, n_spent + gate.n_filled + self.n_added
        if (n_first := archive.capacity - n_known if len(archive) else gate.stop) > 0:
            self.scatter(gate, n_first)
        if len(slots := gate.vacant(gate.stop)):
            notes = np.zeros((2, len(slots)), np.int64)
            kernels.tpm.paper_offspring(
                archive.slots,
                archive.sparseness.cumsum(),
                self.bandwidth,
                store.noise,
                store.points,
                store.trends,
                store.bounds,
                store.stream,
                slots,
                notes[0],
            )
            gate.screen(store.points, notes, NO_SOURCE)

    def set_first_trends(self, slots: Ints) -> None:
        trend = np.empty(self._store.box.size)
        for slot in slots:
            kernels.random.fill_uniform(self._store.stream, trend)
            self._store.trends[slot] = trend / np.sqrt(np.square(trend).sum())
