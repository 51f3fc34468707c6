"""A set of points that a search needs evaluated before it can take its next step."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ...particles.pending import INDEX, SOURCE
from ...particles.state import Array, Saved
from ...particles.store import Store


class Order(NamedTuple):
    """Room for points: the rows handed to the caller, their tickets, and a free slot for each."""

    out: Floats
    tickets: Ints
    slots: Ints

    def first(self, count: int) -> "Order":
        return Order(self.out[:count], self.tickets[:, :count], self.slots[:count])

    def after(self, count: int) -> "Order":
        return Order(self.out[count:], self.tickets[:, count:], self.slots[count:])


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

    def __init__(self, n_points: int, n_outputs: int) -> None:
        self.outputs: Floats = np.full((n_points, n_outputs), np.nan)
        self.source = self.n_issued = self.n_settled = self.issued_at = 0
        self.awaited = True

    @property
    def n_points(self) -> int:
        return len(self.outputs)

    def issue(self, store: Store, order: Order, n_told: int) -> int:
        """Write as many points as fit. Returns how many."""
        if self.n_issued >= self.n_points:
            return 0
        indices, n_read = self._write(store, order)
        order.tickets[SOURCE, : len(indices)] = self.source
        order.tickets[INDEX, : len(indices)] = indices
        self.n_issued += n_read
        self.n_settled += n_read - len(indices)
        self.issued_at = n_told
        return len(indices)

    @abstractmethod
    def _write(self, store: Store, order: Order) -> tuple[Ints, int]:
        """Write points from `n_issued` on. Returns their indices, and how far it got."""

    def own(self, tickets: Ints) -> Ints:
        """Which of the tickets are this stage's."""
        own: Ints = (tickets[SOURCE] == self.source).nonzero()[0]
        return own

    def record(self, indices: Ints, outputs: Floats) -> None:
        self.outputs[indices] = outputs
        self.n_settled += len(indices)

    def is_over(self, n_told: int, patience: float) -> bool:
        """Whether every point is settled, or `patience` other results have overtaken the rest."""
        waiting = self.awaited and self.n_settled < self.n_points
        return self.n_issued == self.n_points and (
            not waiting or n_told - self.issued_at > patience
        )
