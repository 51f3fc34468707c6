"""Whether the simulator is noisy: as the caller says, or as one design shows when run again."""

import numpy as np

from .._typing import Floats, Without
from .._wording import logger
from ..data.archive import bounded
from ..data.evaluations import FEWEST_MODELLED, Evaluations
from ..data.particles import ParticleArchive
from ..data.penalties import are_penalties
from ..data.state import Array, Saved
from .differences.stencil import near_copies
from .gate import Gate

SOURCE_OF_REPEATS = -2  # On their tickets.
COPY_AFTER = 64  # Results. A front shrinks as it converges, so scatter is weighed as often again.
NEVER = 2**62
MATTERS = 2e-3  # The scatter's share of the front's extent, or of a constraint's spread.
ROUNDING = 1e-6  # Of an output's spread. Less is no scatter, however small the front becomes.
LIKE_SCATTER = 1e-3  # Of the scatter. A repeat that differs by less does not explain it.
N_AGREEING = 2  # Repeats, since a count may agree once by chance.


class Noise(Saved):
    """A near copy of a design scatters under noise, but also on ripples and steep edges. So that
    only raises a suspicion, which a repeat of the very same design then settles.

    Attributes:
        x, y: The design that is copied or repeated, and its outputs.
        scatter, spreads: (O,) standard deviations: of the near copies, and of different designs.
        due_at: How many results there must be before `ask` has anything to do.
    """

    FIELDS = {
        **dict.fromkeys(("y", "scatter", "spreads"), Array(np.float64, ("outputs",))),
        "x": Array(np.float64, ("variables",)),
        **dict.fromkeys(("is_measured", "is_waiting", "is_found"), bool),
        **dict.fromkeys(("n_agreed", "due_at"), int),
    }

    def __init__(
        self, archive: ParticleArchive, table: Evaluations, without: Without, confidence: float
    ) -> None:
        self.confidence = confidence
        self._archive, self._table, self._is_heeded = archive, table, "denoising" not in without
        self.y, self.scatter, self.spreads = np.zeros((3, archive.n_outputs))
        self.x: Floats = np.zeros(archive.box.size)
        self.is_declared = bool(table.outputs.noisy.any())
        self.is_measured = self.is_declared or len(archive.box.integers) == len(self.x)
        self.is_waiting = self.is_found = False
        self.n_agreed, self.due_at = 0, NEVER if self.is_measured else COPY_AFTER

    @property
    def is_present(self) -> bool:
        return (self.is_declared or self.is_found) and self._is_heeded

    def waive(self) -> None:
        self.is_measured, self.due_at = True, NEVER

    def hasten(self) -> None:
        if not self.is_measured and not self.is_waiting:
            self.due_at = 0

    def ask(self, gate: Gate, n_results: int, *, is_modelled: bool) -> None:
        """Models measure the noise by copies, so they get one now and then."""
        archive, self.due_at = self._archive, n_results + COPY_AFTER
        if self.is_found and not is_modelled:
            self.due_at = NEVER
        elif len(archive) and (self.is_found or not self.is_measured):
            self.x, self.y = archive.member(0)
            variables, values = near_copies(archive.box, gate.store.generator(), self.x, 1)
            self.x[variables] = values
            self._send(gate, n_results)
        elif self._matters():
            self._send(gate, n_results)

    def tell(self, x: Floats, y: Floats) -> None:
        if np.isnan(y).any() or not self.is_waiting:
            return
        self.is_waiting, differences = False, np.abs(bounded(y) - self.y) / np.sqrt(2)
        if not self.is_measured:
            self._measure(differences)
            self.x, self.y = x.copy(), bounded(y)
        elif (differences > LIKE_SCATTER * self.scatter)[self.scatter > 0].any():
            self.is_found = True
            logger.warning(
                "the simulator is noisy: one design gave other results when it was run again. The "
                "front has values as they were told, and so the luckiest. For estimates with "
                "standard errors, give noisy=True or --noisy, which a study's carry takes too"
            )
        else:
            self.n_agreed += 1
        self.due_at = 0 if self.scatter.any() and self.n_agreed < N_AGREEING else NEVER

    def _send(self, gate: Gate, n_results: int) -> None:
        """A result that is lost is made up for when the run has doubled."""
        gate.let_through(self.x[None], SOURCE_OF_REPEATS, 0)
        if not self.is_found:
            self.is_waiting, self.due_at = True, max(2 * n_results, self.due_at)

    def _measure(self, differences: Floats) -> None:
        outputs = bounded(self._table.criteria(FEWEST_MODELLED)[1])
        outputs = outputs[~are_penalties(outputs, self._archive.n_objectives)]
        self.spreads = np.nanstd(np.vstack([outputs, self.y]), axis=0)
        self.scatter = np.where(differences > ROUNDING * self.spreads, differences, 0.0)
        self.is_measured = True

    def _matters(self) -> bool:
        archive, scales = self._archive, self.spreads.copy()
        scales[: archive.n_objectives] = archive.unit if archive.feasible else np.inf
        return bool((self.scatter > MATTERS * scales).any())
