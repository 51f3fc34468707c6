"""The front of a noisy run, as the optimizer uses it."""

from ..._typing import Bools, Floats
from ...search import Strategy
from ...search.gate import Gate
from .choosing import best_designs
from .confirmation import Confirmation
from .estimates import Estimates


class EstimatedFront:
    """Of a strategy that has yet to propose a point. Only `confirmation` needs saving."""

    def __init__(self, strategy: Strategy, noisy: Bools) -> None:
        strategy.expect_noise()
        self._strategy, self._noisy = strategy, noisy
        self.confirmation = Confirmation(strategy.store.n_variables)
        self._cached: tuple[object, Estimates] | None = None

    def ask_repeats(self, gate: Gate, n_spent: int) -> None:
        self.confirmation.fill(gate, self._strategy, n_spent, self._estimates)

    def designs(self) -> tuple[Floats, Floats, Floats, bool]:
        """Their points, means and errors; and whether they are feasible with confidence."""
        found, archive = self._estimates(), self._strategy.archive
        rows, is_feasible = best_designs(found, archive.n_objectives, archive.capacity)
        return found.points[rows], found.means[rows], found.errors[rows], is_feasible

    def _estimates(self) -> Estimates:
        """They change with the table, and with the kernels that an `ask` may choose."""
        regression = self._strategy.regression()
        stamp = self._strategy.evaluations.n_changes, regression and regression.n_fits
        if self._cached is None or self._cached[0] != stamp:
            self._cached = stamp, Estimates(self._strategy, self._noisy)
        return self._cached[1]
