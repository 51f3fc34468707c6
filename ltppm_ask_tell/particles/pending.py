"""The points that were asked and are not yet told or cancelled."""

import numpy as np

from .._typing import Floats, Ints
from .state import Array, Saved

# The columns of a ticket. A point is the row at SLOT, with VALUE (a float's bits) in place of
# VARIABLE unless that is -1. SOURCE and INDEX are the strategy's note to itself. NEEDS_JAC is 1
# if the point's derivatives are wanted.
N_COLUMNS = 8
ID, SLOT, VARIABLE, VALUE, FINGERPRINT, SOURCE, INDEX, NEEDS_JAC = range(N_COLUMNS)
NO_SOURCE = -1


def blank_tickets(count: int) -> Ints:
    """Tickets are columns: shape (N_COLUMNS, count)."""
    tickets = np.zeros((N_COLUMNS, count), np.int64)
    tickets[VARIABLE] = -1
    tickets[SOURCE] = NO_SOURCE
    return tickets


def points_of(tickets: Ints, points: Floats) -> Floats:
    rows: Floats = points[tickets[SLOT]]
    patched = np.flatnonzero(tickets[VARIABLE] >= 0)
    rows[patched, tickets[VARIABLE, patched]] = tickets[VALUE, patched].view(np.float64)
    return rows


class Pending(Saved):
    """Tickets in id order."""

    FIELDS = {"tickets": Array(np.int64, (N_COLUMNS, "pending")), "n_asked": int}

    def __init__(self) -> None:
        self.tickets = blank_tickets(0)
        self.n_asked = 0

    def __len__(self) -> int:
        return int(self.tickets.shape[1])

    def issue(self, tickets: Ints) -> Ints:
        """Number new tickets, keep them, and return their ids."""
        ids = np.arange(self.n_asked, self.n_asked + tickets.shape[1], dtype=np.int64)
        tickets[ID] = ids
        self.tickets = np.concatenate([self.tickets, tickets], axis=1) if len(self) else tickets
        self.n_asked += len(ids)
        return ids

    def find(self, ids: Ints) -> Ints:
        """Positions of the ids. Raises ValueError for one that is repeated or not pending."""
        known = self.tickets[ID]
        positions: Ints = known.searchsorted(ids)
        found = known.take(positions, mode="clip") == ids if len(known) else positions < 0
        if not found.all():
            wrong = ids[found.argmin()]
            cause = (
                "was already told or cancelled"
                if 0 <= wrong < self.n_asked
                else "is unknown: this optimizer never asked it"
            )
            raise ValueError(f"ids must be pending, but id {wrong} {cause}")
        if len(ids) > 1 and not (ids[1:] > ids[:-1]).all():
            distinct, counts = np.unique(ids, return_counts=True)
            if len(distinct) < len(ids):
                raise ValueError(
                    f"ids must be distinct, but id {distinct[counts > 1][0]} is repeated"
                )
        return positions

    def remove(self, positions: Ints) -> None:
        keep = np.ones(len(self), np.bool_)
        keep[positions] = False
        self.tickets = self.tickets.compress(keep, axis=1)

    def check(self, n_slots: int, n_variables: int) -> None:
        """Refuse restored tickets that point nowhere."""
        ids, slots, variables = self.tickets[[ID, SLOT, VARIABLE]]
        if not (
            (np.diff(ids, prepend=-1, append=self.n_asked) > 0).all()
            and ((slots >= 0) & (slots < n_slots)).all()
            and ((variables >= -1) & (variables < n_variables)).all()
        ):
            raise ValueError("pending.tickets holds an index out of range")
