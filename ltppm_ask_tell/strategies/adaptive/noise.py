"""Whether the simulator is noisy: as the caller says, or as replicates show."""

import numpy as np

from ..._typing import Floats
from ..._wording import logger
from ...particles.archive import Archive
from ...particles.state import Array, Saved
from .. import mechanisms

# Noise matters from this share of the front's extent, or of a constraint's spread. Under the
# second share of an output's spread it is rounding, however small the front becomes.
MATTERS, ROUNDING = 2e-3, 1e-6


class Noise(Saved):
    """`sizes` are the standard deviations of the objectives, as replicates have shown them."""

    FIELDS = {
        "sizes": Array(np.float64, ("objectives",)),
        **dict.fromkeys(("is_measured", "is_found"), bool),
    }

    def __init__(self, n_objectives: int) -> None:
        self.sizes: Floats = np.zeros(n_objectives)
        self.is_declared = self.is_measured = self.is_found = False

    def declare(self) -> None:
        self.is_declared = True

    @property
    def is_present(self) -> bool:
        return (self.is_declared or self.is_found) and "denoising" in mechanisms.ENABLED

    def measure(self, deviations: Floats, spreads: Floats) -> None:
        """From each output's deviation among replicates, and among different designs."""
        # Exact copies may be one result that was told twice.
        is_news = deviations.any() and not np.isnan(deviations).any()
        if not is_news or (self.is_measured and not self.is_present):
            return
        self.is_measured, m = True, len(self.sizes)
        self.sizes = np.where(deviations > ROUNDING * spreads, deviations, 0.0)[:m]
        if (deviations > MATTERS * spreads)[m:].any():
            self._find()

    def review(self, archive: Archive) -> None:
        """A front shrinks as it converges, so noise may come to matter."""
        if not self.is_found and archive.feasible and (self.sizes > MATTERS * archive.unit).any():
            self._find()

    def _find(self) -> None:
        self.is_found = True
        if not self.is_declared:
            logger.warning(
                "the simulator is noisy: one design gave other results when it was run again. The "
                "front has values as they were told, and so the luckiest. For estimates with "
                "standard errors, give noisy=True or --noisy, which a study's carry takes too"
            )
