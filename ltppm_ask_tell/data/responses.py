"""The responses of the archive's members, which may be older than the table."""

import numpy as np

from .._typing import Floats, Ints
from .archive import Archive


class MemberResponses:
    def __init__(self, archive: Archive, n_responses: int) -> None:
        self._archive, self._n_responses = archive, n_responses
        self._by_slot: dict[int, Floats] = {}

    @property
    def rows(self) -> Floats:
        return self.of(np.arange(len(self._archive)))

    def of(self, members: Ints) -> Floats:
        slots = self._archive.slots[members].tolist() if self._n_responses else []
        rows = np.array([self._by_slot[slot] for slot in slots], np.float64)
        return rows.reshape(len(members), self._n_responses)

    def enter(self, members: Ints, rows: Floats) -> None:
        """Of the newcomers, once they have their slots."""
        if self._n_responses:
            slots = self._archive.slots
            self._by_slot.update(zip(slots[members].tolist(), map(np.copy, rows), strict=True))
            self._by_slot = {slot: self._by_slot[slot] for slot in slots.tolist()}
