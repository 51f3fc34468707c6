"""The table of evaluations: every point with whatever came back for it, failed ones too."""

import numpy as np

from .._typing import Floats
from .state import Array, Saved

MOST_BYTES = 2**23
FEWEST_WITH_NOISE = 256  # Rows, since estimates come from the table.
# Models take so many of the latest rows for each variable, within limits. Noise needs more.
MODELLED_PER_VARIABLE, FEWEST_MODELLED, MOST_MODELLED = 8, 200, 1500
NOISY_PER_VARIABLE, FEWEST_NOISY = 32, 400


class Evaluations(Saved):
    """The latest results that fit, told or added. An output that was not finite is NaN.

    It is fed only while it `is_open`, so that it costs nothing where no search reads it.
    """

    FIELDS = {"rows": Array(np.float64, ("evaluations", "columns")), "is_open": bool}

    def __init__(self, n_variables: int, n_outputs: int, *, is_open: bool) -> None:
        self.n_variables, self.n_columns = n_variables, n_variables + n_outputs
        self.capacity = max(MOST_BYTES // (8 * self.n_columns), 1)
        self.is_open, self._n_appended, self.n_changes = is_open, 0, 0
        self._ring: Floats = np.empty((0, self.n_columns))

    def __len__(self) -> int:
        return min(self._n_appended, self.capacity)

    @property
    def rows(self) -> Floats:
        """A copy, oldest first: each point, and then its outputs."""
        return np.roll(self._ring[: len(self)], -self._n_appended, axis=0)

    @rows.setter
    def rows(self, rows: Floats) -> None:
        self.clear()
        self.append(*np.hsplit(rows, [self.n_variables]))

    def read(self, most: int | None = None) -> tuple[Floats, Floats]:
        """The latest points (n, D) and their outputs (n, O), oldest first."""
        count = len(self) if most is None else min(most, len(self))
        rows = self._ring[np.arange(self._n_appended - count, self._n_appended) % self.capacity]
        points, outputs = np.hsplit(rows, [self.n_variables])
        return points, outputs

    def n_modelled(self, *, is_noisy: bool) -> int:
        """The most rows that one fit takes."""
        if is_noisy:
            return min(max(NOISY_PER_VARIABLE * self.n_variables, FEWEST_NOISY), MOST_MODELLED)
        return min(max(MODELLED_PER_VARIABLE * self.n_variables, FEWEST_MODELLED), MOST_MODELLED)

    def append(self, points: Floats, outputs: Floats) -> None:
        rows = np.hstack([points[-self.capacity :], outputs[-self.capacity :]])
        if len(rows) and not len(self._ring):  # Pages that are never written cost no memory.
            self._ring = np.empty((self.capacity, self.n_columns))
        self._ring[(self._n_appended + np.arange(len(rows))) % self.capacity] = rows
        self._n_appended += len(rows)
        self.n_changes += 1

    def drop_latest(self, count: int) -> None:
        """For as many to be appended in their place."""
        self._n_appended -= min(count, len(self))

    def blank(self) -> "Evaluations":
        """One like it with no rows."""
        n_outputs = self.n_columns - self.n_variables
        return Evaluations(self.n_variables, n_outputs, is_open=self.is_open)

    def clear(self) -> None:
        self._ring, self._n_appended = np.empty((0, self.n_columns)), 0
        self.n_changes += 1

    def open(self) -> None:
        self.is_open = True

    def keep_for_noise(self) -> None:
        """Before the first row."""
        self.is_open, self.capacity = True, max(self.capacity, FEWEST_WITH_NOISE)

    def close(self) -> None:
        self.is_open = False
        self.clear()
