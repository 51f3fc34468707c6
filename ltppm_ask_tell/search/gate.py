"""The one gate between a search and the caller."""

from collections.abc import Callable

import numpy as np

from .. import kernels
from .._typing import Floats, Ints
from ..data.pending import blank_tickets
from ..data.stock import Stock
from ..data.store import Store, aligned_empty
from ..formulation.region import Region
from ..formulation.slices import Slice
from ..kernels.tickets import FINGERPRINT, INDEX, NEEDS_JAC, SLOT, SOURCE, VARIABLE

_WORTH_ALIGNING = 50_000  # Values.
# A repair that gives a repeat is moved by up to each of these shares of a range, and repaired.
_NUDGES = (1e-3, 0.01, 0.05, 0.1, 0.2, 0.3, *[0.5] * 6, *[1.0] * 30)
_DRAWS = 128  # If so many random points are all known, the region is taken as used up.


class Gate:
    """The points of one `ask`. What passes is in the box, whole where it must be, within the rules,
    and no repeat.

    A search writes its proposals to the stored rows that `vacant` names, and has them screened.

    Attributes:
        out, tickets: The rows for the caller, and a ticket for each.
        n_filled: How many of them are written.
        stop: Where the turn of the search now served ends.
        steer: If set, it may move the points that are to be screened.
    """

    __slots__ = ("_slots", "n_filled", "out", "steer", "stop", "store", "tickets")

    def __init__(self, store: Store, slots: Ints) -> None:
        shape = len(slots), store.box.size
        is_large = shape[0] * shape[1] > _WORTH_ALIGNING
        self.out: Floats = aligned_empty(shape, np.float64) if is_large else np.empty(shape)
        self.tickets = blank_tickets(shape[0])
        self.store, self._slots = store, slots
        self.n_filled, self.stop = 0, shape[0]
        self.steer: Callable[[Floats], None] | None = None

    def allow(self, count: int) -> None:
        """Let at most so many more points pass, until the next call."""
        self.stop = min(self.n_filled + count, len(self.out))

    def vacant(self, most: int) -> Ints:
        """Slots for the next points, as far as they are allowed."""
        return self._slots[self.n_filled : min(self.n_filled + most, self.stop)]

    def screen(self, bases: Floats, notes: Ints, source: int) -> None:
        """Pass the points in the next slots. `notes` (2, n) are their bases' rows and indices."""
        store = self.store
        if self.steer is not None and len(slots := self.vacant(notes.shape[1])):
            self.steer(points := store.points[slots])
            store.points[slots] = points
        kernels.screening.screen_points(
            bases,
            notes,
            source,
            store.points,
            store.bounds,
            store.box.integers,
            store.seen,
            store.stream,
            self._slots,
            self.out,
            self.tickets,
            self.n_filled,
        )
        self.n_filled += notes.shape[1]

    def screen_new(self, source: int, indices: Ints) -> None:
        """The same for points that have no base."""
        nowhere = np.full((1, self.store.box.size), np.nan)
        self.screen(nowhere, np.stack([np.zeros_like(indices), indices]), source)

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
            self.store.seen,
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
        out, tickets, slots = self._take(len(points))
        out[:] = self.store.points[slots] = points[: len(slots)]
        tickets[SOURCE], tickets[INDEX] = source, first + np.arange(len(slots))
        tickets[NEEDS_JAC] = flag & (tickets[INDEX] == 0)
        tickets[FINGERPRINT] = self.store.remember(out)
        return slots

    def pass_unseen(self, points: Floats, indices: Ints, source: int) -> None:
        """Pass legal points, and leave them free to be proposed again. There must be room."""
        out, tickets, slots = self._take(len(points))
        out[:] = self.store.points[slots] = points
        tickets[SOURCE], tickets[INDEX] = source, indices

    def pass_fresh(self, points: Floats, indices: Ints, source: int) -> None:
        """Pass those of some legal points that are no repeats. There must be room for all."""
        fresh = (prints := self.store.remember(points)).nonzero()[0]
        out, tickets, slots = self._take(len(fresh))
        out[:] = self.store.points[slots] = points[fresh]
        tickets[SOURCE] = source
        tickets[INDEX] = indices[fresh]
        tickets[FINGERPRINT] = prints[fresh]

    def enforce(self, region: Region | Slice, first: int) -> None:
        """Repair the points from the `first` on that break a rule, whoever proposed them."""
        store, tickets = self.store, self.tickets
        rows = first + region.repair(self.out[first:])
        assert (tickets[VARIABLE, rows] < 0).all(), "under rules a probe has a row of its own"
        store.forget(tickets[FINGERPRINT, rows])
        tickets[FINGERPRINT, rows] = store.remember(self.out[rows])
        repeats = rows[(tickets[FINGERPRINT, rows] == 0) & (tickets[NEEDS_JAC, rows] == 0)]
        for turn, reach in enumerate(_NUDGES, 1):
            if not len(repeats):
                break
            nudged = self._nudged(self.out[repeats], reach)
            region.repair(nudged, at_any_cost=turn == len(_NUDGES))
            legal = repeats[is_legal := region.allows(nudged)]
            self.out[legal] = nudged[is_legal]
            tickets[FINGERPRINT, legal] = store.remember(nudged[is_legal])
            repeats = repeats[tickets[FINGERPRINT, repeats] == 0]
        self._redraw(region, repeats)
        store.points[tickets[SLOT, rows]] = self.out[rows]

    def keep_to(self, stock: Stock, within: Slice | None, first: int) -> None:
        """Make the points from the `first` on the nearest candidates, whoever proposed them."""
        stock.take(self.out[first:], within)
        self.store.points[self.tickets[SLOT, first:]] = self.out[first:]

    def _redraw(self, region: Region | Slice, repeats: Ints) -> None:
        """Repairs favour some points, so nudges can miss the last few of a small region."""
        store = self.store
        while len(repeats):
            drawn = self.out[np.resize(repeats, _DRAWS)]
            region.spread(drawn, store.generator(), store.stream, at_any_cost=False)
            prints = store.remember(drawn := drawn[region.allows(drawn)])
            fresh, spare = np.split(prints.nonzero()[0], [len(repeats)])
            if not len(fresh):
                return
            store.forget(prints[spare])
            mended, repeats = np.split(repeats, [len(fresh)])
            self.out[mended], self.tickets[FINGERPRINT, mended] = drawn[fresh], prints[fresh]

    def _nudged(self, points: Floats, reach: float) -> Floats:
        store, rng = self.store, self.store.generator()
        lower, upper = store.box.lower, store.box.upper
        moves = reach * (upper - lower) * rng.uniform(-1, 1, points.shape)
        whole = moves[:, store.box.integers]
        moves[:, store.box.integers] = np.sign(whole) * np.ceil(np.abs(whole))
        is_moved = rng.random(points.shape) < max(2 / store.box.size, reach / 2)
        nudged: Floats = (points + moves * is_moved).clip(lower, upper)
        return nudged

    def _take(self, most: int) -> tuple[Floats, Ints, Ints]:
        slots = self.vacant(most)
        rows = slice(self.n_filled, self.n_filled + len(slots))
        self.tickets[SLOT, rows], self.n_filled = slots, rows.stop
        return self.out[rows], self.tickets[:, rows], slots
