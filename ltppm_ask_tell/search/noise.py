"""Whether the simulator is noisy: as the caller says, or as one design shows when run again."""

import numpy as np

from .._typing import Floats
from .._wording import logger
from ..data.archive import Archive, bounded
from ..data.state import Array, Saved
from ..data.store import Store
from . import mechanisms
from .gate import Gate

SOURCE_OF_REPEATS = -2  # On their tickets.
# Scatter matters from this share of the front's extent, or of a constraint's spread.
MATTERS = 2e-3
ROUNDING = 1e-6  # Of an output's spread. Less is no scatter, however small the front becomes.
LIKE_SCATTER = 1e-3  # Of the scatter. A repeat that differs by less does not explain it.
N_AGREEING = 2  # Repeats, since a count may agree once by chance.


class Noise(Saved):
    """Near copies of a design scatter under noise, but also on ripples and steep edges. So their
    scatter only raises a suspicion, which a repeat of the very same design then settles.

    Attributes:
        scatter: (O,) the standard deviations among near copies.
        x, y: The design that is repeated, and its first outputs.
        repeat_at: How many results there must be before the next repeat.
    """

    FIELDS = {
        **dict.fromkeys(("scatter", "y"), Array(np.float64, ("outputs",))),
        "x": Array(np.float64, ("variables",)),
        **dict.fromkeys(("is_measured", "is_suspected", "is_found"), bool),
        **dict.fromkeys(("n_agreed", "repeat_at"), int),
    }

    def __init__(self, store: Store, archive: Archive) -> None:
        self._store, self._archive = store, archive
        self.scatter: Floats = np.zeros(archive.outputs.shape[1])
        self.x: Floats = np.zeros(store.n_variables)
        self.y: Floats = np.zeros(len(self.scatter))
        self.is_declared = self.is_measured = self.is_suspected = self.is_found = False
        self.n_agreed = self.repeat_at = 0

    def declare(self) -> None:
        self.is_declared = True

    @property
    def is_present(self) -> bool:
        return (self.is_declared or self.is_found) and "denoising" in mechanisms.ENABLED

    @property
    def sizes(self) -> Floats:
        """The objectives' scatter."""
        return self.scatter[: self._archive.n_objectives]

    def measure(self, deviations: Floats, spreads: Floats) -> None:
        """From each output's deviation among near copies, and among different designs."""
        archive, m = self._archive, self._archive.n_objectives
        # Exact copies may be one result that was told twice.
        is_news = deviations.any() and not np.isnan(deviations).any()
        if is_news and (self.is_present or not self.is_measured):
            self.is_measured = True
            self.scatter = np.where(deviations > ROUNDING * spreads, deviations, 0.0)
        if self.is_suspected or self.is_declared or self.is_found or self.n_agreed:
            return
        # A front shrinks as it converges, so noise may come to matter.
        scales = np.append(archive.unit if archive.feasible else np.full(m, np.inf), spreads[m:])
        if len(archive) and (self.scatter > MATTERS * scales).any():
            self.is_suspected = True
            self.x = self._store.points[archive.slots[0]].copy()
            self.y = bounded(archive.outputs[0])

    def ask_repeat(self, gate: Gate, n_results: int) -> None:
        """While it `is_suspected`. A lost repeat is made up for when the run has doubled."""
        if n_results >= self.repeat_at and len(
            gate.let_through(self.x[None], SOURCE_OF_REPEATS, 0)
        ):
            self.repeat_at = 2 * n_results

    def hear_repeat(self, y: Floats) -> None:
        if np.isnan(y).any() or not self.is_suspected:
            return
        differs = np.abs(bounded(y) - self.y) > LIKE_SCATTER * self.scatter
        self.is_found = bool(differs[self.scatter > 0].any())
        self.n_agreed, self.repeat_at = self.n_agreed + (not self.is_found), 0
        self.is_suspected = not self.is_found and self.n_agreed < N_AGREEING
        if self.is_found:
            logger.warning(
                "the simulator is noisy: one design gave other results when it was run again. The "
                "front has values as they were told, and so the luckiest. For estimates with "
                "standard errors, give noisy=True or --noisy, which a study's carry takes too"
            )
