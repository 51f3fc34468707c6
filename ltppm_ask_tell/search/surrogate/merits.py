"""Merits that each look at the front from another point (Pascoletti and Serafini, 1984)."""

import numpy as np

from ..._typing import Floats
from ...data.archive import Archive
from .sample import Sample

SOFTNESS, AUGMENTATION = 0.1, 0.01  # Of the maximum; and the weight of the objectives' sum.
OVERHANG = 0.5  # The aims are spread this much wider than the front, so that it grows.
END_SHARE, FAR = 0.15, 30.0  # So many aim at one objective, by setting the others' offsets far off.
N_FOR_SCALE = 50  # While there is no front, so many of the latest results stand in for it.


class ReferenceMerits:
    """Each is a soft maximum of the scaled objectives less its row of `offsets`."""

    def __init__(
        self, archive: Archive, sample: Sample, count: int, rng: np.random.Generator
    ) -> None:
        m = sample.n_objectives
        self.ideal, self.unit = archive.ideal, archive.unit
        if not archive.feasible or len(archive) < 3:
            latest = sample.objectives[sample.worked][-N_FOR_SCALE:]
            self.ideal, self.unit = latest.min(axis=0), np.ptp(latest, axis=0) + 1e-100
        if m == 2:
            along = rng.permutation(np.arange(count) + rng.random(count)) / count
            shares = np.column_stack([along, 1 - along])
        else:
            shares = rng.dirichlet(np.ones(m), count)
        self.offsets: Floats = (1 + OVERHANG) * shares
        is_end = rng.random(count) < END_SHARE
        self.offsets[is_end] = FAR * (np.arange(m) != rng.integers(m, size=(is_end.sum(), 1)))

    def __call__(self, objectives: Floats) -> tuple[Floats, Floats]:
        """Merits (..., count) and their derivatives, for objectives (..., count or 1, M)."""
        scaled = (objectives - self.ideal) / self.unit
        heights = (scaled - self.offsets) / SOFTNESS
        top = heights.max(axis=-1, keepdims=True)
        shares = np.exp(heights - top)
        total = shares.sum(axis=-1, keepdims=True)
        merits = SOFTNESS * (top + np.log(total))[..., 0] + AUGMENTATION * scaled.sum(axis=-1)
        return merits, (shares / total + AUGMENTATION) / self.unit
