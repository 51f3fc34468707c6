"""Where points live. The archive and the pending table hold slots, so no row is ever moved."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import kernels
from .._typing import Bools, Floats, Ints, Singles, Words
from ..formulation.box import Box
from .state import Array, Saved

Scalar = TypeVar("Scalar", np.float32, np.float64)

SEEN_CELLS = 2**14
_CACHE_LINE = 64
_MOST_SPARE = 32  # More would spread single points over more memory than stays in a cache.


def aligned_empty(shape: tuple[int, int], dtype: type[Scalar]) -> NDArray[Scalar]:
    """NumPy's own arrays start mid-line, which splits every wide load and store in two."""
    size, item = shape[0] * shape[1], np.dtype(dtype).itemsize
    padded = np.empty(size + _CACHE_LINE // item, dtype)
    start = -padded.__array_interface__["data"][0] % _CACHE_LINE // item
    return padded[start : start + size].reshape(shape)


def stream_of(seed: int | None) -> Words:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


class Store(Saved):
    """Rows of points, the random stream, and the memory of recent points.

    A slot is free as soon as nobody lists it. No result depends on slot numbers.

    Attributes:
        bounds: The box, as kernels take it.
        trends: A row for each point; of no length, unless the strategy searches with them.
    """

    FIELDS = {
        "points": Array(np.float64, ("slots", "variables")),
        "trends": Array(np.float32, ("slots", "trend")),
        "seen": Array(np.int64, (SEEN_CELLS,)),
        "stream": Array(np.uint64, (1,)),
    }

    def __init__(self, box: Box, seed: int | None, *, keeps_trends: bool = False) -> None:
        self.box, self.stream = box, stream_of(seed)
        self.bounds: Floats = aligned_empty((len(box.rows), box.size), np.float64)
        self.bounds[:] = box.rows
        self.points: Floats = np.empty((0, box.size))
        self.trends: Singles = np.empty((0, keeps_trends * box.size), np.float32)
        self.seen = np.zeros(SEEN_CELLS, np.int64)
        self._spare: Ints = np.empty(0, np.int64)
        self._n_spared = 0
        # Room for kernels, which make no arrays.
        self.step: Floats = aligned_empty((1, box.size), np.float64)[0]
        self.noise: Singles = aligned_empty((1, -2 * (-box.size // 2)), np.float32)[0]

    def reserve(self, count: int, *in_use: Ints | list[int]) -> Ints:
        """The lowest slots that are not `in_use`."""
        is_used = np.zeros(len(self.points), np.bool_)
        for listed in filter(len, in_use):
            is_used[listed] = True
        free = ~is_used
        self._spare = slots = free.nonzero()[0]
        self._n_spared = count
        if len(slots) >= count:
            return slots[:count]
        # Pages that are never written cost no memory, so the headroom is free.
        capacity = (len(free) - len(slots) + count) * 5 // 4 + 16
        points = aligned_empty((capacity, self.box.size), np.float64)
        trends = aligned_empty((capacity, self.trends.shape[1]), np.float32)
        for slot in np.flatnonzero(~free):
            points[slot], trends[slot] = self.points[slot], self.trends[slot]
        self.points, self.trends = points, trends
        return np.concatenate([slots, np.arange(len(free), capacity)])[:count]

    def spare(self) -> Ints | None:
        """One more of the slots that the last `reserve` found free, if it did."""
        if self._n_spared >= min(len(self._spare), _MOST_SPARE):
            return None
        self._n_spared += 1
        return self._spare[self._n_spared - 1 : self._n_spared]

    def workspace(self) -> tuple[Floats, Floats, Ints, Words]:
        """The arguments that every kernel which proposes points takes, in their order."""
        return self.points, self.bounds, self.box.integers, self.stream

    @property
    def choices_if_whole(self) -> Ints | None:
        """As kernels take them: None if no variable is whole."""
        return self.box.choices if len(self.box.integers) else None

    def remember(self, rows: Floats) -> Ints:
        """Note points that came from the caller, so that they are not proposed again."""
        prints = np.empty(len(rows), np.int64)
        kernels.screening.remember(rows, self.seen, prints)
        return prints

    def has(self, rows: Floats) -> Bools:
        """Whether each is among the recent points."""
        prints = np.empty(len(rows), np.int64)
        kernels.screening.remember(np.ascontiguousarray(rows), self.seen.copy(), prints)
        return np.asarray(prints == 0)

    def forget(self, prints: Ints) -> None:
        cells = prints % SEEN_CELLS
        self.seen[cells[self.seen[cells] == prints]] = 0

    def generator(self) -> np.random.Generator:
        """A short-lived NumPy generator that branches off the stream."""
        return np.random.default_rng(int(kernels.random.next_word(self.stream)))
