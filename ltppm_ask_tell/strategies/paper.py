"""LT-PPM as published. docs/algorithm.md lists the choices made where the paper is open."""

import numpy as np

from .. import kernels
from .._typing import Bools, Floats, Ints
from ..kernels.tickets import FINGERPRINT, SLOT
from ..particles.archive import Archive
from ..particles.store import Store
from .base import Strategy

FIRST_BANDWIDTH = 1e6
DECAY = 0.9
# Keeps the angle's variance, 1/h, finite. Angles are uniform and lengths are 1 long before this.
MIN_BANDWIDTH = 1e-12


class Paper(Strategy):
    NORMALISED = False
    DENSITY_WIDTH = 0.05

    def __init__(
        self,
        store: Store,
        archive: Archive,
        budget: int | None,
        bandwidth: float | None,
        decay: float | None,
    ) -> None:
        super().__init__(store, archive, budget, bandwidth, decay)
        self.first_bandwidth = bandwidth or FIRST_BANDWIDTH
        self.decay = decay or DECAY

    @property
    def bandwidth(self) -> float:
        """Algorithm 4, line 6, where a generation is one archive's worth of evaluations."""
        generations = self.n_told // self.archive.capacity
        return max(self.first_bandwidth * self.decay**generations, MIN_BANDWIDTH)

    def default_batch_size(self) -> int:
        return self.archive.capacity

    def propose(self, out: Floats, tickets: Ints, slots: Ints, n_spent: int) -> None:
        n_known = n_spent + self.n_added
        n_first = max(self.archive.capacity - n_known, 0) if len(self.archive) else len(out)
        if n_first:
            self.scatter(out[:n_first], tickets[:, :n_first], slots[:n_first])
        if n_first < len(out):
            tickets[SLOT] = slots
            kernels.tpm.paper_offspring(
                self.archive.slots,
                self.archive.sparseness.cumsum(),
                self.bandwidth,
                self.store.noise,
                *self.store.workspace(),
                slots[n_first:],
                out[n_first:],
                tickets[FINGERPRINT, n_first:],
            )

    def hear(self, tickets: Ints, outputs: Floats, survived: Bools, n_asked: int) -> None:
        self.n_told += len(outputs)

    def set_first_trends(self, slots: Ints) -> None:
        trend = np.empty(self.store.n_variables)
        for slot in slots:
            kernels.random.fill_uniform(self.store.stream, trend)
            self.store.trends[slot] = trend / np.sqrt(np.square(trend).sum())
