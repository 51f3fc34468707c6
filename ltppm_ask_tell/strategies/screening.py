"""The one gate between a search and the caller."""

import numpy as np

from .. import kernels
from .._typing import Floats, Ints
from ..kernels.tickets import FINGERPRINT, INDEX, NEEDS_JAC, SLOT, SOURCE
from ..particles.pending import blank_tickets
from ..particles.store import Store, aligned_empty

_WORTH_ALIGNING = 50_000  # Values.


class Gate:
    """The points of one `ask`. What passes is in the box, whole where it must be, and no repeat.

    A search writes its proposals to the stored rows that `vacant` names, and has them screened.

    Attributes:
        out, tickets: The rows for the caller, and a ticket for each.
        n_filled: How many of them are written.
        stop: Where the turn of the search now served ends.
    """

    __slots__ = ("_slots", "_store", "n_filled", "out", "stop", "tickets")

    def __init__(self, store: Store, slots: Ints) -> None:
        shape = len(slots), store.n_variables
        is_large = shape[0] * shape[1] > _WORTH_ALIGNING
        self.out: Floats = aligned_empty(shape, np.float64) if is_large else np.empty(shape)
        self.tickets = blank_tickets(shape[0])
        self._store, self._slots = store, slots
        self.n_filled, self.stop = 0, shape[0]

    def allow(self, count: int) -> None:
        """Let at most so many more points pass, until the next call."""
        self.stop = min(self.n_filled + count, len(self.out))

    def vacant(self, most: int) -> Ints:
        """Slots for the next points, as far as they are allowed."""
        return self._slots[self.n_filled : min(self.n_filled + most, self.stop)]

    def screen(self, bases: Floats, notes: Ints, source: int) -> None:
        """Pass the points in the next slots. `notes` (2, n) are their bases' rows and indices."""
        store = self._store
        kernels.screening.screen_points(
            bases,
            notes,
            source,
            store.points,
            store.box,
            store.integers,
            store.seen,
            store.stream,
            self._slots,
            self.out,
            self.tickets,
            self.n_filled,
        )
        self.n_filled += notes.shape[1]

    def screen_probes(
        self, base: Floats, slot: int, variables: Ints, values: Floats, first: int, source: int
    ) -> int:
        """Pass legal changes of one variable, from the `first` on. Returns how many were read.

        They share the row at `slot`. A repeat is left out, since a nudge would spoil a difference.
        """
        count, n_read = kernels.screening.screen_probes(
            base,
            variables,
            values,
            first,
            slot,
            source,
            self._store.seen,
            self.out,
            self.tickets,
            self.n_filled,
            self.stop,
        )
        self.n_filled += count
        return n_read

    def let_through(self, points: Floats, source: int, first: int, *, flag: bool = False) -> Ints:
        """Pass legal points that are wanted even as repeats. Returns the slots of those that fit.

        They are numbered from `first`. With `flag`, number 0 asks for derivatives.
        """
        out, tickets, slots = self.take(len(points))
        out[:] = self._store.points[slots] = points[: len(slots)]
        tickets[SOURCE], tickets[INDEX] = source, first + np.arange(len(slots))
        tickets[NEEDS_JAC] = flag & (tickets[INDEX] == 0)
        tickets[FINGERPRINT] = self._store.remember(out)
        return slots

    def take(self, most: int) -> tuple[Floats, Ints, Ints]:
        """Rows, tickets and slots for a kernel that calls `screen_point` itself."""
        slots = self.vacant(most)
        rows = slice(self.n_filled, self.n_filled + len(slots))
        self.tickets[SLOT, rows], self.n_filled = slots, rows.stop
        return self.out[rows], self.tickets[:, rows], slots
