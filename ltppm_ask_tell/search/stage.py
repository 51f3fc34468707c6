"""A set of points that a search needs evaluated before it can take its next step."""

from abc import ABC, abstractmethod

import numpy as np

from .._typing import Floats, Ints
from ..data.state import Array, Saved
from ..kernels.tickets import SOURCE
from .gate import Gate


class Stage(Saved, ABC):
    """Points go out as callers ask, and come back in any order or not at all.

    Attributes:
        outputs: (points, O), NaN where no result has come.
        source: The mark on this stage's tickets. A result that outlives its stage finds no match.
        issued_at: How many results had been told when the latest point went out.
        awaited: False if the results are for the archive alone.
    """

    FIELDS = {
        "outputs": Array(np.float64, ("points", "outputs")),
        **dict.fromkeys(("source", "n_issued", "n_settled", "issued_at"), int),
        "awaited": bool,
    }
    IS_LONG = False  # Whether it usually takes many batches.
    shared_slot = -1  # A stored row that all its pending points share. Made again after loading.

    def __init__(self, n_points: int, n_outputs: int, *, awaited: bool = True) -> None:
        self.outputs: Floats = np.full((n_points, n_outputs), np.nan)
        self.source = self.n_issued = self.n_settled = self.issued_at = 0
        self.awaited = awaited

    @property
    def n_points(self) -> int:
        return len(self.outputs)

    def mark(self, source: int) -> None:
        self.source = source

    def issue(self, gate: Gate, n_told: int) -> None:
        """Write as many points as fit."""
        if self.n_issued < len(self.outputs):
            start = gate.n_filled
            n_read = self._write(gate)
            self.n_issued += n_read
            self.n_settled += n_read - (gate.n_filled - start)
            self.issued_at = n_told

    @abstractmethod
    def _write(self, gate: Gate) -> int:
        """Write points from `n_issued` on. Returns how many it got through, written or not."""

    def record(self, indices: Ints, outputs: Floats) -> None:
        self.outputs[indices.item() if len(indices) == 1 else indices] = outputs
        self.n_settled += len(indices)

    def cancel(self, tickets: Ints) -> None:
        self.n_settled += int(np.count_nonzero(tickets[SOURCE] == self.source))

    def is_over(self, n_told: int, patience: float) -> bool:
        """Whether every point is settled, or `patience` other results have overtaken the rest."""
        if self.n_issued < len(self.outputs):
            return False
        is_waiting = self.awaited and self.n_settled < self.n_issued
        return not is_waiting or n_told - self.issued_at > patience
