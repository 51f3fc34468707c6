"""The default strategy: LT-PPM's loop, with trends from a local model, a swarm and the archive.

This module shares each batch between the searches and children of archive members.
docs/algorithm.md explains the whole, and tuning.py has the numbers.
"""

from collections.abc import Callable

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...kernels.tickets import ID, INDEX, SOURCE
from ...particles.archive import HUGE, Archive, bounded
from ...particles.store import Store
from ..base import Strategy
from ..screening import Gate
from . import schedule, tuning
from .breeder import SOURCE_OF_CHILDREN, Breeder
from .bundle import Bundle
from .context import Context
from .derivatives import Derivatives
from .leader import Leader
from .search import Search
from .stage import Stage
from .survey import Survey
from .swarm import Swarm


class Adaptive(Strategy):
    """The scheduler.

    Attributes:
        credit, swarm_credit: How many points the leaders, and the swarm, may take before
            children get a turn.
        lag: How many later points are usually asked before a result comes back.
        varied: Whether some point has been better than another. Until then, as on a penalty's
            plateau, all points are uniform.
    """

    STATE_VERSION = 4
    NORMALISED = True
    DENSITY_WIDTH = 0.0
    FIELDS = {
        **Strategy.FIELDS,
        "leaders": [Leader],
        "bundle": Bundle,
        "swarm": Swarm,
        "survey": Survey,
        "derivatives": Derivatives,
        "breeder": Breeder,
        **dict.fromkeys(("credit", "swarm_credit", "bundle_credit", "lag"), float),
        "n_stages": int,
        "varied": bool,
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
        self.widest = min(bandwidth or tuning.FIRST_WIDTH, 1.0)
        self.decay = decay
        self.leaders: list[Leader] = []
        self.bundle: Bundle | None = None
        self.swarm: Swarm | None = None
        self.survey = Survey(store.n_variables, archive.n_objectives)
        self.derivatives: Derivatives | None = None
        self.breeder = Breeder()
        self.credit = self.swarm_credit = self.bundle_credit = self.lag = 0.0
        self.n_stages = 0
        self.varied = False

    @property
    def bandwidth(self) -> float:
        widths = [leader.descent.probing.widths for leader in self.leaders]
        return float(np.median(widths)) if widths else self.widest

    def default_batch_size(self) -> int:
        usual = self.archive.capacity
        if self.budget is not None:
            usual = min(usual, self.budget // tuning.N_ROUNDS)
        if self.derivatives is not None:
            return tuning.SMALLEST_BATCH_WITH_DERIVATIVES
        return max(usual, tuning.SMALLEST_BATCH)

    def expect_derivatives(self) -> None:
        self.derivatives = Derivatives(self.store, self.archive.outputs.shape[1])

    def held_slots(self) -> list[int]:
        sweeps = [search.sweep for search in (*self.leaders, self.bundle) if search is not None]
        return [sweep.base_slot for sweep in sweeps if sweep is not None and sweep.base_slot >= 0]

    def propose(self, gate: Gate, n_spent: int) -> None:
        first, n_known = gate.n_filled, n_spent + self.n_added
        if not self.varied:
            self._note_variety(self.archive.outputs[:0])
        if n_known < tuning.MOST_UNIFORM or not self.varied:
            n_uniform = schedule.n_uniform(self.budget) - n_known if self.varied else gate.stop
            if n_uniform > 0:
                self.scatter(gate, n_uniform)
        warm_up = tuning.WARM_UP * min(self.store.n_variables, self.budget or np.inf)
        if gate.n_filled < gate.stop and (n_known >= warm_up or self.derivatives is not None):
            self._search(gate, n_spent + gate.n_filled - first)
        if gate.n_filled < gate.stop:
            self.breeder.breed(self.store, self.archive, self.survey, gate)

    def hear(self, tickets: Ints, outputs: Floats, survived: Bools, n_asked: int) -> None:
        count = len(outputs)
        if not count:
            return
        self.n_told += count
        delay = n_asked - (tickets.item(ID) if count == 1 else int(tickets[ID].sum()) / count)
        delay = min(delay, tuning.LONGEST_DELAY * self._patience)
        self.lag += min(count / tuning.DELAY_MEMORY, 1.0) * (delay - self.lag)
        if not self.varied:
            self._note_variety(outputs)
        if count == 1:
            return self._hear_one(tickets, outputs, survived.item())
        children = (tickets[SOURCE] == SOURCE_OF_CHILDREN).nonzero()[0]
        if len(children):
            self.breeder.hear(tickets[INDEX].take(children), survived.take(children))
        for search in self._searches() if len(children) < count else ():
            if search.stage is not None and len(own := search.stage.own(tickets)):
                clipped = bounded(outputs.take(own, axis=0))
                search.hear(self.store.points, tickets.take(own, axis=1), clipped)

    def _hear_one(self, ticket: Ints, outputs: Floats, survived: bool) -> None:
        """The same, with no sorting."""
        if (source := ticket.item(SOURCE)) == SOURCE_OF_CHILDREN:
            return self.breeder.hear_one(ticket.item(INDEX), survived)
        for search in (*self.leaders, self.bundle, self.swarm):
            if search is not None and (stage := search.stage) and stage.source == source:
                is_moderate = outputs.size < 50 and sum(map(abs, outputs.tolist()[0])) < HUGE
                clipped = outputs if is_moderate else bounded(outputs)
                return search.hear(self.store.points, ticket, clipped)

    def hear_derivatives(self, ticket: Ints, slopes_of: Callable[[Ints], Floats]) -> None:
        for leader in self.leaders:
            if leader.request is not None and leader.request.source == ticket[SOURCE]:
                leader.request.slopes = slopes_of(leader.request.variables)

    def newly_contradicted(self) -> list[int]:
        if (record := self.derivatives) is None:
            return []
        new, record.reported = record.wrong & ~record.reported, record.wrong
        return [int(output) for output in new.nonzero()[0]]

    def cancel(self, tickets: Ints) -> None:
        for search in self._searches():
            if search.stage is not None:
                search.stage.n_settled += len(search.stage.own(tickets))

    def _searches(self) -> list[Search]:
        return [*self.leaders, *filter(None, (self.bundle, self.swarm))]

    def _note_variety(self, outputs: Floats) -> None:
        archive = self.archive
        if not len(archive):
            return
        known = np.vstack([outputs[~np.isnan(outputs[:, 0])], archive.outputs[[0, -1]]])
        ranked = np.column_stack([archive.violation(known), known[:, : archive.n_objectives]])
        ranked = ranked if archive.feasible else ranked[:, :1]
        self.varied = bool(
            (ranked != ranked[0]).any() or (archive.feasible and archive.scale.any())
        )

    def _search(self, gate: Gate, n_spent: int) -> None:
        """Fill the searches' share of a batch."""
        size = gate.stop - gate.n_filled
        flow = max(size, self.lag)
        shares = self._divide(n_spent, flow)
        most = tuning.SAVED_BATCHES * size + tuning.SAVED_POINTS
        teams = ("bundle_credit", [self.bundle]), ("swarm_credit", [self.swarm])
        left = tuning.MOST_SEARCHING
        for (name, team), wanted in zip((*teams, ("credit", self.leaders)), shares, strict=True):
            left -= (share := min(wanted, left))
            if self.budget is None:
                share *= tuning.SHARE_WITHOUT_BUDGET
            credit = min(getattr(self, name) + share * size, most)
            for search in sorted(filter(None, team), key=self._place_in_line):
                is_busy = search is self.swarm or search.stage is not None
                if is_busy or self._n_probed(n_spent) or self._n_requested(n_spent):
                    credit -= self._serve(search, gate, credit, n_spent, flow)
            setattr(self, name, credit)

    def _divide(self, n_spent: int, flow: float) -> tuple[float, float, float]:
        """Start the searches that are due. Returns the bundle's, swarm's and leaders' shares."""
        size, survey, used = self.store.n_variables, self.survey, tuning.MECHANISMS
        per_turn = tuning.POINTS_PER_REQUEST if self._n_requested(n_spent) else size
        n_leaders = len(self.leaders)
        has_work = survey.n_sweeps and flow // per_turn > n_leaders < tuning.MOST_LEADERS
        if (has_work or not n_leaders) and "model" in used:
            self.leaders.append(Leader(self._context(n_spent, flow), n_leaders))

        swarming = "swarm" in used and (self._is_roomy(n_spent) or survey.is_terraced)
        swarming = swarming and n_spent < tuning.SEARCHING_ENDS * (self.budget or np.inf)
        if swarming and self.swarm is None:
            self.swarm = Swarm(self._context(n_spent, flow))
        payoff = 0.0
        for leader in self.leaders:
            payoff += leader.payoff
        if survey.kink_model is not None and self.bundle is None and self.archive.feasible:
            self.bundle = Bundle(self._context(n_spent, flow), survey.kink_model)
        cutting = self.bundle is not None and not self.bundle.is_spent
        return float(cutting), *schedule.shares(payoff / (len(self.leaders) or 1), swarming)

    def _serve(self, search: Search, gate: Gate, credit: float, n_spent: int, flow: float) -> int:
        """Let one search fill as much as it can and has credit for. Returns how many points."""
        start = gate.n_filled
        gate.allow(int(credit))
        while gate.n_filled < gate.stop:
            if (stage := search.stage) is None or not self._is_out(stage):
                search.advance(self._context(n_spent, flow))
                if (stage := search.stage) is None:
                    break
                self.n_stages += 1
                stage.source = self.n_stages
            stage.issue(self.store, gate, self.n_told)
            if stage.awaited:
                break
        gate.allow(len(gate.out))
        return gate.n_filled - start

    def _place_in_line(self, search: Search) -> int:
        """Sweeps go last, oldest first: trials are few, and their leader waits for them."""
        sweep = search.sweep
        return sweep.source if sweep is not None and self._is_out(sweep) else 0

    @property
    def _patience(self) -> float:
        return tuning.PATIENCE * self.lag + tuning.LEAST_PATIENCE

    def _is_out(self, stage: Stage) -> bool:
        return stage.n_issued < len(stage.outputs) or not stage.is_over(self.n_told, self._patience)

    def _is_roomy(self, n_spent: int) -> bool:
        return bool(tuning.ROOMY * self.store.n_variables < (self.budget or n_spent))

    def _usual_sweep(self, n_spent: int) -> int:
        n_outputs, n_known = self.archive.outputs.shape[1], n_spent + self.n_added
        return schedule.usual_sweep(self.store.n_variables, n_outputs, self.budget, n_known)

    def _n_probed(self, n_spent: int) -> int:
        return schedule.next_sweep(self._usual_sweep(n_spent), self.budget, n_spent)

    def _n_requested(self, n_spent: int) -> int:
        if (
            (record := self.derivatives) is None
            or n_spent >= tuning.SEARCHING_ENDS * (self.budget or np.inf)
            or not record.are_due(self.store, self.survey.n_sweeps)
        ):
            return 0
        return schedule.largest_model(self.store.n_variables, len(record.rows))

    def _context(self, n_spent: int, flow: float) -> Context:
        sharp = "cuts" in tuning.MECHANISMS and not len(self.store.integers)
        usual_sweep, n_requested = self._usual_sweep(n_spent), self._n_requested(n_spent)
        usual_decay, small_gain, large_gain = tuning.DECAY, tuning.SMALL_GAIN, tuning.LARGE_GAIN
        if len(self.survey.positional):
            usual_decay = tuning.DECAY_WHEN_HELD
            n_paid_for = 0 if n_requested else usual_sweep
            small_gain, large_gain = schedule.gains_when_held(n_paid_for, self.budget)
        return Context(
            self.store,
            self.archive,
            self.survey,
            self.derivatives,
            self.store.generator(),
            widest=self.widest,
            decay=self.decay or usual_decay,
            small_gain=small_gain,
            large_gain=large_gain,
            n_told=self.n_told,
            n_probed=self._n_probed(n_spent),
            n_requested=n_requested,
            usual_sweep=usual_sweep,
            flow=flow,
            horizon=self.budget or n_spent,
            roomy=self._is_roomy(n_spent),
            affords_cuts=sharp and schedule.affords_cuts(self.store.n_variables, self.budget),
        )
