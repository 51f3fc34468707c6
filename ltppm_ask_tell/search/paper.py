"""LT-PPM as published. docs/algorithm.md lists the choices made where the paper is open."""

import numpy as np

from .. import kernels
from .._typing import Bools, Floats, Ints
from ..kernels.tickets import FINGERPRINT
from ..data.archive import Archive
from ..data.store import Store
from .strategy import Strategy
from .gate import Gate

FIRST_BANDWIDTH = 1e6
DECAY = 0.9
# Keeps the angle's variance, 1/h, finite. Angles are uniform and lengths are 1 long before this.
MIN_BANDWIDTH = 1e-12


class Paper(Strategy):
    NORMALISED = False
    KEEPS_TRENDS = True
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

    def propose(self, gate: Gate, n_spent: int) -> None:
        store, n_known = self.store, n_spent + self.n_added
        n_first = self.archive.capacity - n_known if len(self.archive) else gate.stop
        if n_first > 0:
            self.scatter(gate, n_first)
        if gate.n_filled < gate.stop:
            out, tickets, slots = gate.take(gate.stop)
            kernels.tpm.paper_offspring(
                self.archive.slots,
                self.archive.sparseness.cumsum(),
                self.bandwidth,
                store.noise,
                store.points,
                store.trends,
                store.box,
                store.integers,
                store.seen,
                store.stream,
                slots,
                out,
                tickets[FINGERPRINT],
            )

    def hear(self, tickets: Ints, outputs: Floats, survived: Bools, n_asked: int) -> None:
        self.n_told += len(outputs)

    def set_first_trends(self, slots: Ints) -> None:
        trend = np.empty(self.store.n_variables)
        for slot in slots:
            kernels.random.fill_uniform(self.store.stream, trend)
            self.store.trends[slot] = trend / np.sqrt(np.square(trend).sum())
