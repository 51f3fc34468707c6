"""The one number that a step minimises."""

from typing import NamedTuple, Self

import numpy as np

from ..._typing import Floats
from ...data.archive import Archive
from .. import scalarization
from ..surrogate.merits import AUGMENTATION, N_FOR_SCALE, OVERHANG, SOFTNESS

END_SHARE, SUM_SHARE = 0.3, 0.3
NEARBY = 0.1  # In the front's extent.


class Aim(NamedTuple):
    """Of the scaled objectives: a weighted sum, which finds knees and ends at any distance; plus,
    unless the `offsets` are NaN, their soft maximum beyond those, which finds concave parts.
    """

    weights: Floats
    offsets: Floats
    ideal: Floats
    unit: Floats

    @classmethod
    def of(cls, rows: Floats, archive: Archive, objectives: Floats) -> Self:
        """The weights and the offsets, on the scale of the front or else of these results."""
        if (m := archive.n_objectives) == 1:
            return cls(rows[0], rows[1], np.zeros(m), np.ones(m))
        if archive.feasible and len(archive) > 2:
            return cls(rows[0], rows[1], archive.ideal, archive.unit)
        latest = objectives[~np.isnan(objectives[:, 0])][-N_FOR_SCALE:]
        return cls(rows[0], rows[1], latest.min(axis=0), np.ptp(latest, axis=0) + 1e-100)

    def __call__(self, objectives: Floats) -> tuple[Floats, Floats, Floats]:
        """For rows of objectives: the merits, and the first's gradient and Hessian."""
        scaled, m = (objectives - self.ideal) / self.unit, len(self.unit)
        merits = scaled @ self.weights
        if np.isnan(self.offsets[0]):
            return merits, self.weights / self.unit, np.zeros((m, m))
        heights = (scaled - self.offsets) / SOFTNESS
        totals = np.logaddexp.reduce(heights, axis=1)
        shares = np.exp(heights[0] - totals[0])
        bends = (np.diag(shares) - np.outer(shares, shares)) / np.outer(self.unit, self.unit)
        return merits + SOFTNESS * totals, (self.weights + shares) / self.unit, bends / SOFTNESS

    def nearby(self, rng: np.random.Generator) -> Self:
        if not np.isnan(self.offsets[0]):
            return self._replace(offsets=self.offsets + rng.normal(0, NEARBY, len(self.unit)))
        weights = scalarization.nearby_weights(self.weights, rng, 0.5)
        return self._replace(weights=weights / weights.sum())


def middle(m: int) -> Floats:
    return np.stack([np.full(m, 1 / m), np.full(m, np.nan)])


def drawn(m: int, number: int, rng: np.random.Generator) -> Floats:
    """Rows for `Aim.of`: the middle, then each end, and then any."""
    kind, none = rng.random(), np.full(m, np.nan)
    if m == 1 or not number:
        return middle(m)
    if number <= m or kind < END_SHARE:
        end = number - 1 if number <= m else int(rng.integers(m))
        return np.stack([scalarization.end_weights(m, end, rng), none])
    if kind < END_SHARE + SUM_SHARE:
        return np.stack([scalarization.outward_weights(m, rng), none])
    return np.stack([np.full(m, AUGMENTATION), (1 + OVERHANG) * rng.dirichlet(np.ones(m))])
