"""What every strategy does: start from uniform points, propose more, hear how they did."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .. import kernels
from .._typing import Bools, Floats, Ints
from ..kernels.tickets import NO_SOURCE
from ..data.archive import Archive
from ..data.evaluations import Evaluations
from ..data.pending import Pending
from ..data.state import Saved
from ..data.store import Store
from .gate import Gate

if TYPE_CHECKING:
    from ..models.regression import Regression


class Strategy(Saved, ABC):
    """Proposes points in the store's free variables, with every objective minimised."""

    FIELDS = {"n_told": int, "n_added": int}
    # Raise it when FIELDS or the notes on tickets change. State of another version is dropped.
    STATE_VERSION: ClassVar[int] = 1
    NORMALISED: ClassVar[bool]  # Whether steps are shares of each range, or in the user's units.
    KEEPS_TRENDS: ClassVar[bool] = False
    READS_EVALUATIONS: ClassVar[bool] = False
    DENSITY_WIDTH: ClassVar[float]

    def __init__(
        self,
        store: Store,
        archive: Archive,
        budget: int | None,
        bandwidth: float | None,
        decay: float | None,
    ) -> None:
        self.store = store
        self.archive = archive
        sizes = store.n_variables, archive.outputs.shape[1]
        self.evaluations = Evaluations(*sizes, is_open=self.READS_EVALUATIONS)
        self.budget = budget
        self.n_told = 0
        self.n_added = 0  # Points from elsewhere, which stand in for the first uniform ones.

    @property
    @abstractmethod
    def bandwidth(self) -> float: ...

    @abstractmethod
    def default_batch_size(self) -> int: ...

    @abstractmethod
    def propose(self, gate: Gate, n_spent: int) -> None:
        """Fill what is left of the gate, after `n_spent` points of budget."""

    @abstractmethod
    def hear(self, tickets: Ints, outputs: Floats, survived: Bools, n_asked: int) -> None:
        """Learn from told points, which the archive and the table have had already.

        A failed row has NaN for every objective, and keeps the constraints that were finite.
        """

    def expect_derivatives(self) -> None:
        """Learn, before the first point, that the caller can supply derivatives."""

    def expect_noise(self) -> None:
        """Learn, before the first point, that some outputs are noisy."""
        self.evaluations.keep_for_noise()

    def regression(self) -> "Regression | None":
        """What it knows of how to model the outputs, if it may fit models."""
        return None

    def allow_models(self, wish: bool | None, pending: Pending) -> None:
        """Learn, before the first point, whether the caller wants a surrogate."""

    def hear_of_failure(self) -> None:
        """Learn that one is among the results about to enter the table."""

    def hear_derivatives(self, ticket: Ints, slopes_of: Callable[[Ints], Floats]) -> None:
        """Take those of a point that the strategy flagged: (O, K) for any K variables."""

    def newly_contradicted(self) -> list[int]:
        """The outputs whose derivatives have been given up since the last call."""
        return []

    def cancel(self, tickets: Ints) -> None:
        """Stop waiting for points."""

    def held_slots(self) -> list[int]:
        """Slots to keep beyond those of the archive and the pending points."""
        return []

    def set_first_trends(self, slots: Ints) -> None:
        """Give trends to points that have no parent."""

    def scatter(self, gate: Gate, most: int) -> None:
        """Propose uniform points."""
        slots = gate.vacant(most)
        kernels.offspring.scatter(*self.store.workspace(), slots)
        if (region := self.store.region) is not None and len(slots):
            region.spread(
                rows := self.store.points[slots], self.store.generator(), self.store.stream
            )
            self.store.points[slots] = rows
        gate.screen(self.store.box, np.zeros((2, len(slots)), np.int64), NO_SOURCE)
        self.set_first_trends(slots)
