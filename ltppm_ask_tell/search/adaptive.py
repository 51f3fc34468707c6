"""The default strategy: finite-difference trust-region SQP with restarts, beside other searches.

A run starts from uniform points. Then the scheduler shares each batch among the searches, and
variation of archive members fills the rest. docs/algorithm.md explains the whole.

Throughout, a move or a step is a share of each variable's range, and a reduction is a share of the
front's extent. There are D variables, and O outputs: M objectives, then C constraints.
"""

from collections.abc import Callable

import numpy as np

from .._typing import Bools, Floats, Ints
from ..data.evaluations import Evaluations
from ..data.particles import ParticleArchive
from ..data.pending import Pending
from ..formulation.settings import Settings
from ..kernels.tickets import INDEX, NO_SOURCE, SLOT, SOURCE
from ..models.regression import Regression
from . import handover
from .composite import turns
from .differences.derivatives import Request
from .differences.gradients import Gradients
from .evolution import EvolutionStrategy
from .failures import Failures
from .gate import Gate
from .local.bundle import Bundle
from .local.restoration import Restoration
from .local.sqp import SQP
from .local.steering import MOST_RUNNING, LocalSearch
from .local.valleys import ValleySearch
from .narrowing import Narrowing
from .noise import SOURCE_OF_REPEATS, Noise
from .progress import Progress
from .scheduler import Scheduler, Team
from .screening import Screening
from .strategy import Strategy
from .surrogate.subspace import Subspace
from .surrogate.surrogate import Surrogate
from .variation import SOURCE_OF_CHILDREN, Variation

# Uniform points, as a share of the budget and in number: enough to give the objectives a scale.
UNIFORM_SHARE, FEWEST_UNIFORM, MOST_UNIFORM = 0.01, 20, 100
WARM_UP = 0.3  # Until this many evaluations a variable, mixing points gains more than probing one.
# A default batch leaves room for this many round trips, since each stage costs one. With
# derivatives it is half the smallest: an iteration then takes only a dozen points.
N_ROUND_TRIPS, SMALLEST_BATCH = 300, 8


class Adaptive(Strategy):
    """Points are uniform until it `is_varied`: until some point has been better than another,
    which none is on a penalty's plateau. Until then `n_failed` counts failures. The first
    `n_screened` points went to a few variables, and do not count towards the warm-up.
    """

    STATE_VERSION = 8
    NORMALISED = True
    DENSITY_WIDTH = 0.0
    FIELDS = {
        **Strategy.FIELDS,
        "gradients": Gradients,
        "failures": Failures,
        "noise": Noise,
        "screening": Screening,
        "formulas": turns.Turns,
        "scheduler": Scheduler,
        "variation": Variation,
        **dict.fromkeys(("n_failed", "n_screened"), int),
        **dict.fromkeys(("is_varied", "reads_evaluations"), bool),
    }

    def __init__(
        self, settings: Settings, archive: ParticleArchive, table: Evaluations, pending: Pending
    ) -> None:
        super().__init__(settings, archive, table, pending)
        without = settings.without
        self.gradients = gradients = Gradients(archive.box, table.outputs, settings)
        self.failures = failures = Failures(archive.store, table, without)
        self.noise = Noise(archive, table, without, settings.confidence)
        self.variation = Variation(archive, gradients.landscape, without)
        surrogate = Surrogate(archive, table, pending, failures, self.noise, without)
        restoration = Restoration(archive, table, gradients, failures, without)
        local_searches = [
            LocalSearch(
                number,
                SQP(archive, gradients, failures, restoration.offer, without),
                surrogate.handed_radius,
                without,
            )
            for number in range(MOST_RUNNING)
        ]
        self._surrogate, self._models, self._locals = (
            surrogate,
            Team(surrogate),
            Team(*local_searches),
        )
        evolution = EvolutionStrategy(archive, gradients.landscape, without)
        valleys = ValleySearch(archive, gradients, failures, self.noise, restoration.offer, without)
        others = map(Team, (evolution, Bundle(archive, gradients, failures), valleys, restoration))
        self.screening = screening = Screening(archive, table, pending, self.noise)
        subspace = Subspace(screening, archive, table, pending, failures, self.noise, without)
        self._narrowed = Team(subspace)
        # The last is served first.
        self.scheduler = Scheduler([self._narrowed, self._locals, *others, self._models])
        self.formulas: turns.Turns | None = None
        if turns.suits(table) and "formulas" not in without:
            self.formulas = turns.Turns(archive, table, pending, failures, gradients)
        self.n_failed = self.n_screened = 0
        self.is_varied, self.reads_evaluations = False, True

    @property
    def bandwidth(self) -> float:
        local = [each for each in self.scheduler.searches if isinstance(each, LocalSearch)]
        return float(np.median([each.sqp.steps.sizes for each in local] or self.gradients.widest))

    def default_batch_size(self) -> int:
        if self._settings.jacobian:
            return SMALLEST_BATCH // 2
        budget = self._settings.max_evaluations
        affordable = np.inf if budget is None else budget // N_ROUND_TRIPS
        # With no front to spread, what a stage leaves of a batch is waste.
        useful = self._store.box.size // 2 if self._archive.n_objectives == 1 else np.inf
        return int(max(min(self._archive.capacity, affordable, useful), SMALLEST_BATCH))

    def regression(self) -> Regression | None:
        may_model = handover.n_led(self._settings, self._table, None, 0.0, is_noisy=True) > 0
        return self._surrogate.regression if may_model else None

    def held_slots(self) -> list[int]:
        return [stage.shared_slot for stage in self.scheduler.stages if stage.shared_slot >= 0]

    def propose(self, gate: Gate, budget: int | None, n_spent: int) -> None:
        if not self.is_varied:
            self._note_variety(self._archive.outputs[:0])
        if self.n_told + self.n_added >= self.noise.due_at:
            self.noise.ask(gate, self.n_told + self.n_added, is_modelled=not self._locals.searches)
        models_lead = self.reads_evaluations and self._use_table(gate, budget, n_spent)
        n_known = n_spent + gate.n_filled + self.n_added
        if n_known < MOST_UNIFORM and not models_lead:
            n_uniform = int(np.clip(UNIFORM_SHARE * (budget or 0), FEWEST_UNIFORM, MOST_UNIFORM))
            self.scatter(gate, max(n_uniform - n_known, 0))
        warm_up = WARM_UP * min(self._store.box.size, budget or np.inf)
        is_warm = n_known - self.n_screened >= warm_up or self._settings.jacobian
        if gate.n_filled < gate.stop and is_warm and (self.is_varied or not len(self._archive)):
            self.scheduler.fill(gate, self._progress(gate, budget, n_spent))
        self._fill_up(gate)

    def propose_among(
        self, gate: Gate, budget: int | None, n_spent: int, limits: Narrowing
    ) -> None:
        """By the models alone, since the other searches need each point as they proposed it."""
        if not self.is_varied:
            self._note_variety(self._archive.outputs[:0])
        if handover.may_model(self._settings, self._table):
            self.reads_evaluations, progress = True, self._progress(gate, budget, n_spent)
            self.failures.note_failure(self._surrogate.penalty_seen_at)
            self.failures.review(progress.n_results)
            room, store = gate.stop - gate.n_filled, self._store
            turn = progress.turn(store.generator(), room, gate.out[: gate.n_filled])
            points = self._surrogate.points(turn, limits)[:room]
            store.points[gate.vacant(len(points))] = points
            gate.screen_new(NO_SOURCE, np.zeros(len(points), np.int64))
        elif n_spent + self.n_added < FEWEST_UNIFORM:
            self.scatter(gate, gate.stop)
        self._fill_up(gate)

    def expect_revisions(self) -> None:
        self.noise.waive()

    def _fill_up(self, gate: Gate) -> None:
        if gate.n_filled < gate.stop and (self.is_varied or self._is_success_rare()):
            self.variation.fill(gate)
        elif gate.n_filled < gate.stop:
            self.scatter(gate, gate.stop)

    def _progress(self, gate: Gate, budget: int | None, n_spent: int) -> Progress:
        in_flight, n_spent = (
            max(gate.stop - gate.n_filled, self.scheduler.delay),
            n_spent + gate.n_filled,
        )
        return Progress(budget, n_spent, self.n_added, self.n_told, in_flight, self.is_varied)

    def _use_table(self, gate: Gate, budget: int | None, n_spent: int) -> bool:
        """Learn where runs fail, and let the models fill the gate if they lead. Returns that."""
        if not self.screening.is_over and self._screen(gate, budget, n_spent):
            return True
        failures, noise, progress = self.failures, self.noise, self._progress(gate, budget, n_spent)
        failures.note_failure(self._surrogate.penalty_seen_at)
        failures.review(progress.n_results)
        gate.steer = None if failures.boundary is None else failures.steer
        # Noise that shows only after the handover does not bring the models back.
        is_noisy = noise.is_present and (noise.is_declared or not self._locals.searches)
        n_led = handover.n_led(self._settings, self._table, budget, progress.in_flight, is_noisy)
        leads, stays = progress.n_spent < n_led, bool(self._settings.surrogate)
        self._surrogate.set_role(leads=leads, stays=stays)
        if self.formulas is not None:
            has_models = n_led > 0 or stays
            if not has_models or progress.n_results >= min(
                self._surrogate.n_first(budget), turns.FIRST_RESULTS
            ):
                self.formulas.fill(gate, progress, has_models=has_models)
                progress = self._progress(gate, budget, n_spent)
        if leads:
            self.scheduler.fill_from(self._models, gate, progress)
        elif self.is_varied and self._archive.feasible and noise.is_measured:
            is_read = n_led > 0 or stays or not self.screening.is_over or self.formulas is not None
            self.reads_evaluations = is_read or failures.are_recent(progress.n_results)
        return leads

    def _screen(self, gate: Gate, budget: int | None, n_spent: int) -> bool:
        """Test groups of variables. Returns whether the models keep to those that matter."""
        screening, settings = self.screening, self._settings
        is_barred = "screening" in settings.without or self._store.box.region is not None
        if is_barred or n_spent >= handover.n_screened(settings, self._table, budget):
            screening.stop()
        elif self.is_varied:
            screening.ask(gate, self.n_told + self.n_added)
        if screening.is_sparse:
            self.n_screened = n_spent + gate.stop + self.n_added
        if screening.suspects_noise:
            self.noise.hasten()
        if is_narrowed := screening.is_sparse and len(screening.active) > 0:
            self.scheduler.fill_from(self._narrowed, gate, self._progress(gate, budget, n_spent))
        return is_narrowed

    def tell(self, tickets: Ints, outputs: Floats, survived: Bools) -> None:
        if not (count := len(outputs)):
            return
        self.n_told += count
        if not self.is_varied:
            self._note_variety(outputs)
        self.scheduler.note_delay(tickets, self._pending.n_asked)
        if not self.screening.is_over:
            self.screening.tell(tickets, outputs)
        if self.formulas is not None:
            self.formulas.tell(self._store.points, tickets, outputs)
        if self.noise.is_waiting:
            for row in (tickets[SOURCE] == SOURCE_OF_REPEATS).nonzero()[0]:
                self.noise.tell(self._store.points[tickets[SLOT, row]], outputs[row])
        if count == 1 and tickets.item(SOURCE) == SOURCE_OF_CHILDREN:  # Spares the sorting.
            return self.variation.tell_one(tickets.item(INDEX), survived.item())
        if count > 1 and len(children := (tickets[SOURCE] == SOURCE_OF_CHILDREN).nonzero()[0]):
            self.variation.tell(tickets[INDEX].take(children), survived.take(children))
            if len(children) == count:
                return
        self.scheduler.tell(self._store.points, tickets, outputs)

    def note_failure(self) -> None:
        self.failures.note_failure(self.n_told + self.n_added + 1)
        self.reads_evaluations |= self.failures.failed_at > 0

    def tell_derivatives(self, ticket: Ints, slopes_of: Callable[[Ints], Floats]) -> None:
        for stage in self.scheduler.stages:
            if isinstance(stage, Request) and stage.source == ticket[SOURCE]:
                stage.answer(slopes_of(stage.variables))

    def tell_tangent(self, x: Floats, responses: Floats, slopes: Floats) -> None:
        if self.formulas is not None:
            self.formulas.tell_derivatives(x, responses, slopes)

    def newly_contradicted(self) -> list[int]:
        derivatives = self.gradients.derivatives
        return [] if derivatives is None else derivatives.newly_contradicted()

    def cancel(self, tickets: Ints) -> None:
        for stage in self.scheduler.stages:
            stage.cancel(tickets)

    def _is_success_rare(self) -> bool:
        """Whether the few designs that worked are all that there is to go on."""
        n_worked = self.n_told + self.n_added - self.n_failed
        is_rare = 0 < n_worked < min(self.n_failed, FEWEST_UNIFORM) and len(self._archive) > 0
        return is_rare and "rare_successes" not in self._settings.without

    def _note_variety(self, outputs: Floats) -> None:
        self.n_failed += int((failed := np.isnan(outputs[:, 0])).sum())
        if not len(archive := self._archive):
            return
        known = np.vstack([outputs[~failed], archive.outputs[[0, -1]]])
        ranked = np.column_stack([archive.violation(known), known[:, : archive.n_objectives]])
        ranked = ranked if archive.feasible else ranked[:, :1]
        has_scale = archive.feasible and archive.scale.any()
        self.is_varied = bool((ranked != ranked[0]).any() or has_scale)
