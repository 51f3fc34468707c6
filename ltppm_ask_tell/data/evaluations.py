"""The table of evaluations: every point with its id and all that was observed, failures too."""

import numpy as np

from .._typing import Floats, Ints
from ..formulation.outputs import Outputs
from .state import Array, Saved

NO_ID = -1  # Of a point that was added.
MOST_BYTES = 2**23
FEWEST_WITH_NOISE = 256  # Rows, since estimates come from the table.
# How many of the latest rows one fit takes. Noise needs more.
MODELLED_PER_VARIABLE, FEWEST_MODELLED, MOST_MODELLED = 8, 200, 1500
NOISY_PER_VARIABLE, FEWEST_NOISY = 32, 400
# And how many a local model of responses takes. The table has room for those, within a limit.
LOCAL_PER_VARIABLE, FEWEST_LOCAL, MOST_LOCAL, MOST_LOCAL_BYTES = 3, 150, 2200, 2**28


def n_local(n_variables: int) -> int:
    usual = min(max(LOCAL_PER_VARIABLE * n_variables, FEWEST_LOCAL), MOST_LOCAL)
    return min(usual, 2 * (n_variables + 2) ** 2)  # A quadratic has a quarter as many terms.


class Evaluations:
    """The latest results that fit, as searches and analyses have them: to read.

    Attributes:
        n_changes: It grows whenever the rows change.
        priors: Points and forecasts of their criteria, for models that have few results.
        errors: The criteria's standard errors where the caller knows some, and else NaN; by the
            bytes of the result's criteria.
    """

    priors: tuple[Floats, Floats] | None = None

    def __init__(self, n_variables: int, outputs: Outputs) -> None:
        self.n_variables, self.outputs = n_variables, outputs
        n_columns, fewest = (
            n_variables + outputs.n_observed,
            FEWEST_WITH_NOISE if outputs.noisy.any() else 1,
        )
        if outputs.n_responses:
            fewest = max(fewest, min(n_local(n_variables) + 1, MOST_LOCAL_BYTES // (8 * n_columns)))
        self.capacity = max(MOST_BYTES // (8 * n_columns), fewest)
        self._n_appended = self.n_changes = 0
        self.errors: dict[bytes, Floats] = {}
        self._ring: Floats = np.empty((0, n_columns))
        self._ids: Ints = np.empty(0, np.int64)

    def __len__(self) -> int:
        return min(self._n_appended, self.capacity)

    @property
    def n_priors(self) -> int:
        return 0 if self.priors is None else len(self.priors[0])

    @property
    def ids(self) -> Ints:
        return self._ids[self._latest()]

    def criteria(self, most: int | None = None) -> tuple[Floats, Floats]:
        """Copies of the latest points and their criteria, oldest first. NaN was not finite."""
        rows = self._ring[self._latest(most), : self.n_variables + self.outputs.n_criteria]
        return rows[:, : self.n_variables], self.outputs.criteria(rows[:, self.n_variables :])

    def observed(self) -> tuple[Floats, Floats]:
        """Copies of all the points and their whole rows."""
        rows = self._ring[self._latest()]
        return rows[:, : self.n_variables], rows[:, self.n_variables :]

    def responses(self, most: int | None = None) -> Floats:
        return self._ring[self._latest(most), self.n_variables + self.outputs.n_criteria :]

    def n_modelled(self, *, is_noisy: bool) -> int:
        if is_noisy:
            return min(max(NOISY_PER_VARIABLE * self.n_variables, FEWEST_NOISY), MOST_MODELLED)
        return min(max(MODELLED_PER_VARIABLE * self.n_variables, FEWEST_MODELLED), MOST_MODELLED)

    def _latest(self, most: int | None = None) -> Ints:
        count = len(self) if most is None else min(most, len(self))
        rows: Ints = np.arange(self._n_appended - count, self._n_appended) % self.capacity
        return rows


class Recorder(Evaluations, Saved):
    """The same table as its owner has it: to write."""

    FIELDS = {
        "rows": Array(np.float64, ("evaluations", "columns")),
        "row_ids": Array(np.int64, ("evaluations",)),
    }

    @property
    def rows(self) -> Floats:
        return self._ring[self._latest()]

    @rows.setter
    def rows(self, rows: Floats) -> None:
        self.clear()
        self.append(np.full(len(rows), NO_ID), *np.hsplit(rows, [self.n_variables]))

    @property
    def row_ids(self) -> Ints:
        return self.ids

    @row_ids.setter
    def row_ids(self, ids: Ints) -> None:
        self._ids[self._latest()] = ids[len(ids) - len(self) :]

    def append(self, ids: Ints, points: Floats, observed: Floats) -> None:
        if len(ids) and not len(self._ring):  # Pages that are never written cost no memory.
            self._ring = np.empty((self.capacity, self._ring.shape[1]))
            self._ids = np.empty(self.capacity, np.int64)
        self._n_appended += min(len(ids), self.capacity)
        rows, kept = self._latest(len(ids)), slice(-self.capacity, None)
        self._ids[rows], self._ring[rows, self.n_variables :] = ids[kept], observed[kept]
        self.restate_latest(points[kept])

    def restate_latest(self, points: Floats) -> None:
        """Give the latest points other digits."""
        self._ring[self._latest(len(points)), : self.n_variables] = points[-self.capacity :]
        self.n_changes += 1

    def clear(self) -> None:
        self._n_appended, self.n_changes, self.errors = 0, self.n_changes + 1, {}
