"""The surrogate in the variables that screening found, with the others held."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..._typing import Floats, Ints, Without
from ...data.archive import bounded
from ...data.evaluations import Evaluations
from ...data.particles import ParticleArchive
from ...data.penalties import are_penalties
from ...data.pending import Pending
from ...data.state import Array, Sizes, State
from ...data.store import Store
from ...formulation.box import Box
from ...kernels.tickets import VARIABLE
from ..failures import Failures
from ..noise import Noise
from ..progress import Progress, Turn
from ..screening import Screening
from ..search import Search
from ..stage import Stage
from ..trials import Points
from .surrogate import Surrogate

ROUNDING = 1e-4  # Of a range, since a study keeps only so many digits of a point.
# Of the budget. A large one means a quick simulator, so one fit then serves many single asks.
EVALUATIONS_PER_PROPOSAL = 300


class _View:
    """Reads what it does not have itself from the `whole`, as that is at the time."""

    def __init__(self, whole: object, **own: object) -> None:
        vars(self).update(own, whole=whole)

    def __getattr__(self, name: str) -> Any:
        if name == "whole":  # A copy that is still being made.
            raise AttributeError(name)
        return getattr(self.whole, name)


class _Store(_View, Store):
    @property
    def points(self) -> Floats:  # type: ignore[override]
        points: Floats = self.whole.points[:, self.active]
        return points


class _Archive(_View, ParticleArchive):
    pass


class _Table(_View, Evaluations):
    def criteria(self, most: int | None = None) -> tuple[Floats, Floats]:
        """Without the failures that a variable outside the subspace may have caused."""
        points, criteria = self.whole.criteria(most)
        outputs = bounded(criteria)
        failed = np.isnan(outputs).any(axis=1) | are_penalties(outputs, self.outputs.n_objectives)
        moves = np.delete(self.box.move(self.held, points[failed]), self.active, axis=1)
        rows = failed.nonzero()[0][(np.abs(moves) > ROUNDING).any(axis=1)]
        return np.delete(points[:, self.active], rows, axis=0), np.delete(criteria, rows, axis=0)


class _Pending(_View, Pending):
    @property
    def tickets(self) -> Ints:  # type: ignore[override]
        """Without probes, whose tickets name a variable of the whole."""
        tickets: Ints = self.whole.tickets[:, self.whole.tickets[VARIABLE] < 0]
        return tickets


class Subspace(Search):
    """Its models start afresh when more variables become `active`. The rest stay as in `held`."""

    FIELDS = {
        "stage": (Points,),
        "active": Array(np.int64, ("active",), below="variables"),
        "held": Array(np.float64, ("variables",)),
    }

    def __init__(
        self,
        screening: Screening,
        archive: ParticleArchive,
        table: Evaluations,
        pending: Pending,
        failures: Failures,
        noise: Noise,
        without: Without,
    ) -> None:
        self._screening, self._archive, self._table = screening, archive, table
        self._pending, self._noise, self._without = pending, noise, without
        self._all_failures = failures

    def start(self, turn: Turn) -> None:
        self.active, self.held = self._screening.active, self._screening.origin
        self._narrow()

    def dump(self, prefix: str) -> State:
        parts = self._surrogate.dump(f"{prefix}.models") | self._failures.dump(f"{prefix}.failures")
        return super().dump(prefix) | parts

    def restore(self, state: State, prefix: str, sizes: Sizes) -> Self:
        super().restore(state, prefix, sizes)._narrow()
        sizes = sizes | {"variables": len(self.active)}
        self._surrogate.restore(state, f"{prefix}.models", sizes)
        self._failures.restore(state, f"{prefix}.failures", sizes)
        return self

    def is_wanted(self, progress: Progress) -> bool:
        return len(self._screening.active) > 0 and self._screening.is_sparse

    def claim(self, running: Sequence[Self], progress: Progress, claimed: float) -> float:
        return 0.0

    def _narrow(self) -> None:
        whole, active = self._archive.box, self.active
        kinds = (whole.integers, whole.choices, whole.logged)
        integers, choices, logged = (np.isin(active, each).nonzero()[0] for each in kinds)
        box = Box(whole.lower[active], whole.upper[active], integers, choices, logged)
        room = np.empty(box.size + box.size % 2, np.float32)
        store = _Store(self._archive.store, box=box, active=active, noise=room)
        archive = _Archive(self._archive, box=box, store=store)
        table = _Table(self._table, n_variables=box.size, active=active, box=whole, held=self.held)
        self._failures = failures = Failures(store, table, self._without)
        pending = _Pending(self._pending)
        self._surrogate = Surrogate(archive, table, pending, failures, self._noise, self._without)

    def _next_stage(self, turn: Turn, done: Stage | None) -> Stage | None:
        if len(self.active) < len(self._screening.active):
            self.start(turn)
        n_wanted = max(turn.n_wanted, (turn.budget or 0) // EVALUATIONS_PER_PROPOSAL)
        turn = replace(turn, proposed=turn.proposed[:, self.active], n_wanted=n_wanted)
        failures = self._failures
        failures.note_failure(max(self._all_failures.failed_at, self._surrogate.penalty_seen_at))
        failures.review(turn.n_results)
        if not isinstance(stage := self._surrogate.advance(turn), Points):
            return None
        if failures.boundary is not None:
            failures.steer(stage.points)
        points = np.tile(self.held, (stage.n_points, 1))
        points[:, self.active] = stage.points
        return Points(points, self._archive.n_outputs)
