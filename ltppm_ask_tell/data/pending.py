"""The points that were asked and are not yet told or cancelled."""

import numpy as np

from .._typing import Floats, Ints
from ..kernels.tickets import ID, N_COLUMNS, NO_SOURCE, SLOT, SOURCE, VALUE, VARIABLE
from .state import Array, Saved

_BLANK = np.zeros((N_COLUMNS, 1), np.int64)
_BLANK[VARIABLE], _BLANK[SOURCE] = -1, NO_SOURCE
_NO_TICKETS = _BLANK[:, :0].copy()


def blank_tickets(count: int) -> Ints:
    """Tickets are columns: shape (N_COLUMNS, count)."""
    return _BLANK.copy() if count == 1 else _BLANK.repeat(count, axis=1)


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
        return self.tickets.shape[1]  # type: ignore[no-any-return]

    def issue(self, tickets: Ints) -> Ints:
        """Number new tickets, keep them, and return their ids."""
        first, self.n_asked = self.n_asked, self.n_asked + tickets.shape[1]
        ids: Ints = np.arange(first, self.n_asked, dtype=np.int64)
        tickets[ID] = first if len(ids) == 1 else ids
        self.tickets = np.concatenate((self.tickets, tickets), 1) if self.tickets.size else tickets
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

    def split(self, ids: Ints) -> tuple[Ints, Ints]:
        """The tickets of these ids, and the others. Raises ValueError as `find` does."""
        tickets = self.tickets
        if len(ids) == tickets.shape[1] and ids.tobytes() == tickets[ID].tobytes():
            return tickets, _NO_TICKETS
        positions, is_told = self.find(ids), np.zeros(len(self), np.bool_)
        is_told[positions] = True
        return tickets.take(positions, axis=1), tickets.compress(~is_told, axis=1)

    def check(self, n_slots: int, n_variables: int) -> None:
        """Refuse restored tickets that point nowhere."""
        ids, slots, variables = self.tickets[[ID, SLOT, VARIABLE]]
        if not (
            (np.diff(ids, prepend=-1, append=self.n_asked) > 0).all()
            and ((slots >= 0) & (slots < n_slots)).all()
            and ((variables >= -1) & (variables < n_variables)).all()
        ):
            raise ValueError("pending.tickets holds an index out of range")
