"""The default strategy: finite-difference trust-region SQP with restarts, beside other searches.

A run starts from uniform points. Then the scheduler shares each batch among the searches, and
variation of archive members fills the rest. docs/algorithm.md explains the whole.

Throughout, a move or a step is a share of each variable's range, and a reduction is a share of the
front's extent. There are D variables, and O outputs: M objectives, then C constraints.
"""

from collections.abc import Callable

import numpy as np

from .._typing import Bools, Floats, Ints
from ..kernels.tickets import INDEX, SOURCE
from ..data.archive import Archive
from ..data.pending import Pending
from ..data.store import Store
from . import mechanisms
from .strategy import Strategy
from .gate import Gate
from .context import Context
from .differences.derivatives import Request
from ..models.regression import Regression
from .noise import SOURCE_OF_REPEATS
from .scheduler import Scheduler
from .local.bundle import Bundle
from .evolution import EvolutionStrategy
from .local.steering import LocalSearch
from .local.restoration import Restoration
from .surrogate.surrogate import Surrogate
from .variation import SOURCE_OF_CHILDREN, Variation

# A later one is served first.
SEARCHES = (LocalSearch, EvolutionStrategy, Bundle, Restoration, Surrogate)

# Uniform points, as a share of the budget and in number: enough to give the objectives a scale.
UNIFORM_SHARE, N_UNIFORM = 0.01, (20, 100)
WARM_UP = 0.3  # Until this many evaluations a variable, mixing points gains more than probing one.
# A default batch leaves room for this many round trips, since each stage costs one. With
# derivatives it is half the smallest: an iteration then takes only a dozen points.
N_ROUND_TRIPS, SMALLEST_BATCH = 300, 8


class Adaptive(Strategy):
    """Until some point has been better than another, as on a penalty's plateau, points are
    uniform, and `n_failed` counts failures.
    """

    STATE_VERSION = 8
    NORMALISED = READS_EVALUATIONS = True
    DENSITY_WIDTH = 0.0
    FIELDS = {
        **Strategy.FIELDS,
        "context": Context,
        "scheduler": Scheduler,
        "variation": Variation,
        "n_failed": int,
    }

    def __init__(
        self,
        store: Store,
        archive: Archive,
        budget: int | None,
        bandwidth: float | None,
        decay: float | None,
    ) -> None:
        super().__init__(store, archive, budget, bandwidth, decay)
        self.context = Context(store, archive, self.evaluations, bandwidth, decay)
        self.scheduler = Scheduler(SEARCHES)
        self.variation = Variation()
        self.n_failed = 0

    @property
    def bandwidth(self) -> float:
        local = [each for each in self.scheduler.searches if isinstance(each, LocalSearch)]
        return float(np.median([each.sqp.steps.sizes for each in local] or self.context.widest))

    def default_batch_size(self) -> int:
        if self.context.derivatives is not None:
            return SMALLEST_BATCH // 2
        affordable = np.inf if self.budget is None else self.budget // N_ROUND_TRIPS
        return int(max(min(self.archive.capacity, affordable), SMALLEST_BATCH))

    def expect_derivatives(self) -> None:
        self.context.expect_derivatives()

    def expect_noise(self) -> None:
        super().expect_noise()
        self.context.noise.declare()

    def regression(self) -> Regression | None:
        if not self.context.may_model:
            return None
        running = [each for each in self.scheduler.searches if isinstance(each, Surrogate)]
        return (running[0] if running else Surrogate(self.context, 0)).regression

    def allow_models(self, wish: bool | None, pending: Pending) -> None:
        self.context.allow_models(wish, pending)

    def held_slots(self) -> list[int]:
        return [stage.shared_slot for stage in self.scheduler.stages if stage.shared_slot >= 0]

    def propose(self, gate: Gate, n_spent: int) -> None:
        context = self.context
        if not context.is_varied:
            self._note_variety(self.archive.outputs[:0])
        if context.noise.is_suspected:
            n_spent -= gate.n_filled
            context.noise.ask_repeat(gate, self.n_told + self.n_added)
            n_spent += gate.n_filled
        if self.evaluations.is_open and gate.n_filled < gate.stop:
            self._learn_failures(gate)
            n_spent += self._lead_by_models(gate, n_spent)
        first, n_known = gate.n_filled, n_spent + self.n_added
        if n_known < N_UNIFORM[1] and not context.models_lead:
            n_uniform = int(np.clip(UNIFORM_SHARE * (self.budget or 0), *N_UNIFORM))
            self.scatter(gate, max(n_uniform - n_known, 0))
        warm_up = WARM_UP * min(self.store.n_variables, self.budget or np.inf)
        is_warm = n_known >= warm_up or context.derivatives is not None
        if gate.n_filled < gate.stop and is_warm and (context.is_varied or not len(self.archive)):
            in_flight = max(gate.stop - gate.n_filled, self.scheduler.delay)
            n_spent += gate.n_filled - first
            context.update(self.budget, n_spent, self.n_added, self.n_told, in_flight)
            self.scheduler.fill(gate, context)
        if gate.n_filled < gate.stop and (context.is_varied or self._is_success_rare()):
            self.variation.fill(gate, context)
        elif gate.n_filled < gate.stop:
            self.scatter(gate, gate.stop)

    def _learn_failures(self, gate: Gate) -> None:
        if (failures := self.context.failures).failed_at:
            failures.review(self.evaluations, self.n_told + self.n_added)
            gate.steer = None if failures.edge is None else failures.steer

    def _lead_by_models(self, gate: Gate, n_spent: int) -> int:
        """How many points the surrogate filled. A table that no search reads is closed."""
        context, first = self.context, gate.n_filled
        in_flight = max(gate.stop - first, self.scheduler.delay)
        context.set_lead(self.budget, n_spent, in_flight)
        if context.models_lead:
            context.update(self.budget, n_spent, self.n_added, self.n_told, in_flight)
            self.scheduler.fill_from_leader(gate, context)
        elif context.is_varied and self.archive.feasible:
            has_failures = context.failures.are_recent(self.n_told + self.n_added)
            if not (context.models_stay or context.noise.is_declared or has_failures):
                self.evaluations.close()
        return gate.n_filled - first

    def hear(self, tickets: Ints, outputs: Floats, survived: Bools, n_asked: int) -> None:
        if not (count := len(outputs)):
            return
        self.n_told += count
        if not self.context.is_varied:
            self._note_variety(outputs)
        self.scheduler.note_delay(tickets, n_asked)
        if self.context.noise.is_suspected:
            for repeated in outputs[tickets[SOURCE] == SOURCE_OF_REPEATS]:
                self.context.noise.hear_repeat(repeated)
        if count == 1 and tickets.item(SOURCE) == SOURCE_OF_CHILDREN:  # Spares the sorting.
            return self.variation.hear_one(tickets.item(INDEX), survived.item())
        if count > 1 and len(children := (tickets[SOURCE] == SOURCE_OF_CHILDREN).nonzero()[0]):
            self.variation.hear(tickets[INDEX].take(children), survived.take(children))
            if len(children) == count:
                return
        self.scheduler.hear(self.store.points, tickets, outputs)

    def hear_of_failure(self) -> None:
        self.context.failures.note_failure(self.n_told + self.n_added + 1)
        if self.context.failures.failed_at:
            self.evaluations.open()

    def hear_derivatives(self, ticket: Ints, slopes_of: Callable[[Ints], Floats]) -> None:
        for stage in self.scheduler.stages:
            if isinstance(stage, Request) and stage.source == ticket[SOURCE]:
                stage.answer(slopes_of(stage.variables))

    def newly_contradicted(self) -> list[int]:
        derivatives = self.context.derivatives
        return [] if derivatives is None else derivatives.newly_contradicted()

    def cancel(self, tickets: Ints) -> None:
        for stage in self.scheduler.stages:
            stage.cancel(tickets)

    def _is_success_rare(self) -> bool:
        """Whether the few designs that worked are all that there is to go on."""
        n_worked = self.n_told + self.n_added - self.n_failed
        is_rare = 0 < n_worked < min(self.n_failed, N_UNIFORM[0]) and len(self.archive) > 0
        return is_rare and "rare_successes" in mechanisms.ENABLED

    def _note_variety(self, outputs: Floats) -> None:
        self.n_failed += int((failed := np.isnan(outputs[:, 0])).sum())
        if not len(archive := self.archive):
            return
        known = np.vstack([outputs[~failed], archive.outputs[[0, -1]]])
        ranked = np.column_stack([archive.violation(known), known[:, : archive.n_objectives]])
        ranked = ranked if archive.feasible else ranked[:, :1]
        has_scale = archive.feasible and archive.scale.any()
        if (ranked != ranked[0]).any() or has_scale:
            self.context.note_variety()
