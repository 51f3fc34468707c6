"""A list of the only designs that exist."""

from functools import cached_property

import numpy as np

from .._typing import Bools, Floats, Ints

MOST_CANDIDATES, MOST_VALUES = 100_000, 10_000_000
SAME = 1e-11  # Of a value. A spreadsheet or a logarithm may change the digits beyond that.


def require_few(n_rows: int, n_columns: int) -> None:
    if n_rows > MOST_CANDIDATES or n_rows * n_columns > MOST_VALUES:
        raise ValueError(
            f"the candidates pass the limit of {MOST_CANDIDATES:,} rows, or {MOST_VALUES:,} cells"
        )


class Candidates:
    """Finds points among `x`, by one arbitrary sum of their coordinates."""

    def __init__(self, x: Floats) -> None:
        self.x = x

    def __len__(self) -> int:
        return len(self.x)

    def find(self, points: Floats) -> Ints:
        """The first row that each is, or -1. One with the very same digits goes before others."""
        mixture, order, keys = self._index
        sums, width = (points * mixture).sum(axis=1), 2 * SAME * len(mixture)
        found = np.full(len(points), -1)
        windows = zip(keys.searchsorted(sums - width), keys.searchsorted(sums + width), strict=True)
        for k, (start, stop) in enumerate(windows):
            gaps = np.abs(self.x[rows := np.sort(order[start:stop])] - points[k])
            if (is_same := (gaps <= SAME * np.abs(points[k])).all(axis=1)).any():
                found[k] = rows[is_same][gaps[is_same].sum(axis=1).argmin()]
        return found

    def are_repeats(self) -> Bools:
        """Which rows are an earlier one."""
        mixture, order, keys = self._index
        close = np.flatnonzero(np.diff(keys) <= 2 * SAME * len(mixture))
        rows, repeats = np.union1d(order[close], order[close + 1]), np.zeros(len(self), np.bool_)
        repeats[rows] = True
        repeats[rows[np.unique(self.x[rows] + 0.0, axis=0, return_index=True)[1]]] = False
        return repeats

    @cached_property
    def _index(self) -> tuple[Floats, Ints, Floats]:
        sizes = np.abs(self.x).max(axis=0, initial=1e-300)
        mixture = np.random.default_rng(0).uniform(0.5, 1, len(sizes)) / sizes
        keys = (self.x * mixture).sum(axis=1)
        return mixture, (order := keys.argsort(kind="stable")), keys[order]
