"""A set of points that a leader needs evaluated before it can take its next step."""

from abc import ABC, abstractmethod

import numpy as np

from ..._typing import Floats, Ints
from ...pending import INDEX, SOURCE
from ...state import Array, Saved
from ...store import Store


class Stage(Saved, ABC):
    """Points go out as callers ask, and come back in any order or not at all.

    Attributes:
        outputs: (points, O), NaN where no result has come.
        source: The mark on this stage's tickets. A result that outlives its stage finds no match.
        issued_at: How many results had been told when the latest point went out.
    """

    FIELDS = {
        "outputs": Array(np.float64, ("points", "outputs")),
        "source": int,
        "n_issued": int,
        "n_settled": int,
        "issued_at": int,
    }

    def __init__(self, n_points: int, n_outputs: int) -> None:
        self.outputs: Floats = np.full((n_points, n_outputs), np.nan)
        self.source = self.n_issued = self.n_settled = self.issued_at = 0

    def __len__(self) -> int:
        return len(self.outputs)

    def issue(self, store: Store, base: Floats, out: Floats, tickets: Ints, slots: Ints) -> int:
        """Write as many points as fit. Returns how many."""
        if not len(out) or self.n_issued >= len(self):
            return 0
        indices, n_read = self._write(store, base, out, tickets, slots)
        tickets[SOURCE, : len(indices)] = self.source
        tickets[INDEX, : len(indices)] = indices
        self.n_issued += n_read
        self.n_settled += n_read - len(indices)
        return len(indices)

    @abstractmethod
    def _write(
        self, store: Store, base: Floats, out: Floats, tickets: Ints, slots: Ints
    ) -> tuple[Ints, int]:
        """Write points from `n_issued` on. Returns their indices, and how far it got."""

    def own(self, tickets: Ints) -> Ints:
        """Which of the tickets are this stage's."""
        return np.flatnonzero(tickets[SOURCE] == self.source)

    def record(self, indices: Ints, outputs: Floats) -> None:
        self.outputs[indices] = outputs
        self.n_settled += len(indices)

    def is_over(self, n_told: int, patience: float) -> bool:
        """Whether every point is settled, or `patience` other results have overtaken the rest."""
        return self.n_issued == len(self) and (
            self.n_settled >= len(self) or n_told - self.issued_at > patience
        )
