"""The front of a noisy run, as the optimizer uses it."""

from ..._typing import Floats, Ints
from ...data.evaluations import Evaluations
from ...data.particles import ParticleArchive
from ...formulation.settings import Settings
from ...models.regression import Regression
from ...search.gate import Gate
from .choosing import best_designs
from .confirmation import Confirmation
from .estimates import Estimates


class EstimatedFront:
    """Only `confirmation` needs saving. `regression` is the search's, if models may be fitted."""

    def __init__(
        self,
        archive: ParticleArchive,
        table: Evaluations,
        regression: Regression | None,
        settings: Settings,
    ) -> None:
        self._archive, self._table, self._regression = archive, table, regression
        self.confirmation = Confirmation(archive, table, settings)
        self._confidence = settings.confidence
        self._cached: tuple[object, Estimates] | None = None

    def ask_repeats(self, gate: Gate, budget: int | None, n_spent: int) -> Ints:
        """Returns their slots."""
        slots = gate.vacant(gate.stop)
        self.confirmation.fill(gate, budget, n_spent, self.estimates)
        return slots[: len(slots) - (gate.stop - gate.n_filled)]

    def designs(self) -> tuple[Floats, Floats, Floats, bool]:
        """Their points, means and errors; and whether they are feasible with confidence."""
        found, archive = self.estimates(), self._archive
        rows, is_feasible = best_designs(found, archive, archive.capacity, self._confidence)
        return found.points[rows], found.means[rows], found.errors[rows], is_feasible

    def estimates(self) -> Estimates:
        """They change with the table, and with the kernels that an `ask` may choose."""
        stamp = self._table.n_changes, self._regression and self._regression.n_fits
        if self._cached is None or self._cached[0] != stamp:
            self._cached = stamp, Estimates(self._archive, self._table, self._regression)
        return self._cached[1]
