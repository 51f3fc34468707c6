"""What every strategy does: start from uniform points, propose more, learn how they did."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from .. import kernels
from .._typing import Bools, Floats, Ints
from ..data.evaluations import Evaluations
from ..data.particles import ParticleArchive
from ..data.pending import Pending
from ..data.state import Saved
from ..formulation.settings import Settings
from ..kernels.tickets import NO_SOURCE
from ..models.regression import Regression
from .gate import Gate
from .mechanisms import MECHANISMS
from .narrowing import Narrowing


class Strategy(Saved, ABC):
    """Proposes points in the box, and is told their criteria. It only reads what it is given.

    Attributes:
        n_added: Points from elsewhere, which stand in for the first uniform ones.
        reads_evaluations: Whether results told from now on are of use to it in the table.
    """

    FIELDS = {"n_told": int, "n_added": int}
    # Raise it when FIELDS or the notes on tickets change. State of another version is dropped.
    STATE_VERSION: ClassVar[int] = 1
    NORMALISED: ClassVar[bool]  # Whether steps are shares of each range, or in the user's units.
    KEEPS_TRENDS: ClassVar[bool] = False
    DENSITY_WIDTH: ClassVar[float]
    reads_evaluations = False

    def __init__(
        self, settings: Settings, archive: ParticleArchive, table: Evaluations, pending: Pending
    ) -> None:
        for name in sorted(set(settings.without) - MECHANISMS):
            raise ValueError(f"without takes some of {', '.join(sorted(MECHANISMS))}, got {name!r}")
        self._settings, self._archive, self._store = settings, archive, archive.store
        self._table, self._pending = table, pending
        self.n_told = self.n_added = 0

    @property
    @abstractmethod
    def bandwidth(self) -> float: ...

    @abstractmethod
    def default_batch_size(self) -> int: ...

    @abstractmethod
    def propose(self, gate: Gate, budget: int | None, n_spent: int) -> None:
        """Fill what is left of the gate. Its first point comes after `n_spent` of the budget."""

    def propose_among(
        self, gate: Gate, budget: int | None, n_spent: int, limits: Narrowing
    ) -> None:
        """The same where only some points may be asked. The gate moves all others onto those."""
        self.propose(gate, budget, n_spent)

    def expect_revisions(self) -> None:
        """Its results may be given other values later, which then says nothing of noise."""

    def tell(self, tickets: Ints, outputs: Floats, survived: Bools) -> None:
        """Learn from told points, which the archive and the table have had already.

        A failed row has NaN for every objective, and keeps the constraints that were finite.
        """
        self.n_told += len(outputs)

    def regression(self) -> Regression | None:
        """What it knows of how to model the outputs, if it may fit models."""
        return None

    def note_failure(self) -> None:
        """Learn that one is among the results about to enter the table."""

    def tell_derivatives(self, ticket: Ints, slopes_of: Callable[[Ints], Floats]) -> None:
        """Take those of a point that the strategy flagged: (O, K) for any K variables."""

    def tell_tangent(self, x: Floats, responses: Floats, slopes: Floats) -> None:
        """Take the responses' own as well, (D, K), where the criteria are formulas."""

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
        store, slots = self._store, gate.vacant(most)
        kernels.offspring.scatter(*store.workspace(), slots)
        if (region := store.box.region) is not None and len(slots):
            region.spread(rows := store.points[slots], store.generator(), store.stream)
            store.points[slots] = rows
        gate.screen_new(NO_SOURCE, np.zeros(len(slots), np.int64))
        self.set_first_trends(slots)
