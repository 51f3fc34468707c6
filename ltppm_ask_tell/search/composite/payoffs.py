"""Whether the formulas' search or the others have lately done more for the front."""

import numpy as np

from ..._typing import Bools, Floats
from ...data.archive import Archive, bounded
from ...data.state import Array, Saved

SHARES = (0.05, 0.92)
FIRST_PAYOFFS, LEAST_PAYOFF = (0.1, 0.5), 0.02  # Of the search that starts behind, and ahead.
MEMORY, MEMORY_PER_VARIABLE = 12, 0.2  # Results.


class Payoffs(Saved):
    """A result pays up to 1: a half if its lead over the front is the `usual` one.

    Attributes:
        rates: The others' mean, and the formulas' search's.
        front: The archive's criteria before the results now told.
        credit: How many points that search may take.
    """

    FIELDS = {
        "rates": Array(np.float64, (2,)),
        "front": Array(np.float64, ("members", "outputs")),
        **dict.fromkeys(("usual", "credit"), float),
    }

    def __init__(self, archive: Archive, n_variables: int, *, leads: bool) -> None:
        self._archive, self._memory = archive, MEMORY + MEMORY_PER_VARIABLE * n_variables
        self.rates: Floats = np.array(FIRST_PAYOFFS if leads else FIRST_PAYOFFS[::-1])
        self.front: Floats = np.empty((0, archive.outputs.shape[1]))
        self.usual = self.credit = 0.0

    @property
    def share(self) -> float:
        others, own = (self.rates + LEAST_PAYOFF) ** 2
        return float(np.clip(own / (own + others), *SHARES))

    def allowance(self, n_points: int) -> int:
        self.credit, count = np.modf(self.credit + self.share * n_points)
        return int(count)

    def tell(self, is_own: Bools, criteria: Floats, *, counts: bool) -> None:
        for own, row in zip(is_own.tolist(), bounded(criteria), strict=True) if counts else ():
            lead = self._lead(row) if len(self.front) and not np.isnan(row).any() else 0.0
            if lead > 0:  # In the logarithm, as leads shrink by decades.
                self.usual = (self.usual or lead) ** 0.7 * lead**0.3
            payoff = lead / (lead + self.usual) if lead > 0 else 0.0
            self.rates[int(own)] += (payoff - self.rates[int(own)]) / self._memory
        self.front = bounded(self._archive.outputs[: None if self._archive.feasible else 1])

    def _lead(self, row: Floats) -> float:
        """The additive epsilon indicator (Zitzler and others, 2003), or the fall in violation."""
        archive, m = self._archive, self._archive.n_objectives
        if (before := archive.violation(self.front[0])) > 0 or archive.violation(row) > 0:
            return float(before - archive.violation(row))
        return float(((self.front[:, :m] - row[:m]) / archive.unit).max(axis=1).min())
