"""A leader's course: which stage follows which, and where it goes when it stalls."""

import numpy as np

from ..._typing import Floats, Ints
from ...pending import INDEX, SLOT
from ...state import Array, Saved
from . import seating, trends, trials
from .context import Context
from .leader import MAX_STRIKES, SMALL_GAIN, Leader
from .model import Model
from .sweep import Sweep
from .trials import Trials
from .walk import Walk

# What brought the leader to where it is.
SETTLING, LOOKING_WIDE, HOPPED, WALKED, SCANNED = range(5)
# What the current trials are for. The leader goes to a HOP or a STRIDE even if it is worse.
SEARCH, SCAN, SCOUT, HOP, STRIDE = range(5)

WORTHWHILE_GAIN = 0.003
EVALUATIONS_BETWEEN_HOPS = 60  # for each variable
# Ripples add to the curvature that wide probes measure, so the Newton step falls short.
HOP_LENGTH = 1.3
WIDTH_AFTER_HOP = 0.015


class Guide(Saved):
    """Leads one leader through turns, hops, walks and new seats.

    Attributes:
        home_x, home_y: Where the leader was before its last hop or stride.
        payoff: The recent share of turns that were worth their evaluations.
        hop_at: The number of results told from which the leader may hop again.
        walk_at: The number of stalls from which it may walk again.
    """

    FIELDS = {
        "leader": Leader,
        "walk": Walk,
        "sweep": Sweep,
        "trials": Trials,
        "home_x": Array(np.float64, ("variables",)),
        "home_y": Array(np.float64, ("outputs",)),
        "payoff": float,
        **dict.fromkeys(("errand", "purpose", "n_stalls", "n_seats", "hop_at", "walk_at"), int),
    }

    def __init__(self, context: Context, first_seat: int) -> None:
        self.home_x, self.home_y, role = seating.seat(context, first_seat)
        self.leader = Leader(self.home_x, self.home_y, role, context.widest)
        self.walk = Walk(len(self.home_x))
        self.sweep: Sweep | None = None
        self.trials: Trials | None = None
        self.errand, self.purpose = SETTLING, SEARCH
        self.payoff = 1.0
        self.n_seats = first_seat
        self.n_stalls = self.hop_at = self.walk_at = 0

    @property
    def stage(self) -> Sweep | Trials | None:
        return self.trials if self.sweep is None else self.sweep

    def hear(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        """Take results that belong to the current stage."""
        if self.stage is not None:
            self.stage.record(tickets[INDEX], outputs)
        if self.trials is None or self.purpose == SCOUT:
            return
        if self.purpose in (HOP, STRIDE):
            chosen = np.flatnonzero(~np.isnan(outputs[:, 0]))
        else:
            chosen = self.leader.better(outputs, self.trials.chosen_y)
        if len(chosen):
            self.trials.chosen_x = points[tickets[SLOT, chosen[0]]].copy()
            self.trials.chosen_y = outputs[chosen[0]].copy()

    def advance(self, context: Context) -> None:
        """Close the current stage, and open the next unless the budget is too short for it."""
        sweep, done, leader = self.sweep, self.trials, self.leader
        self.sweep = self.trials = None
        if sweep is not None:
            self._after_sweep(context, sweep)
        elif done is not None:
            self._after_trials(context, done)
        if self.trials is not None or not context.n_probed:
            return
        if leader.stalled:
            self._after_stall(context)
        elif self.errand == SETTLING and leader.n_turns:
            seating.catch_up(context, leader)
        if self.stage is None:
            leader.coverage = context.n_probed / len(leader.x)
            self.sweep = leader.probing.plan(context, leader.x)

    def _after_sweep(self, context: Context, sweep: Sweep) -> None:
        leader = self.leader
        model = Model(sweep, context.store.box, leader.x, leader.y, leader.probing.curvature)
        if model.widths.any():
            context.survey.learn(model, len(leader.role))
            self.purpose, self.trials = SEARCH, leader.begin_search(context, model)
        else:
            leader.strikes += 1

    def _after_trials(self, context: Context, done: Trials) -> None:
        leader, trusted = self.leader, self.leader.probing.trusted
        if self.purpose == SEARCH:
            self.trials = leader.continue_search(context, done)
            if self.trials is None:
                self._after_search(context, done)
        elif self.purpose == SCAN:
            if leader.cost(done.chosen_y) < leader.cost(leader.y) - SMALL_GAIN:
                leader.move_to(done.chosen_x, done.chosen_y, trusted)
        elif self.purpose == SCOUT:
            self.purpose, self.trials = STRIDE, self.walk.stride(context, leader, done)
            if self.trials is None:
                self._reseat(context)
        elif np.isnan(done.outputs).all():
            self._reseat(context)
        else:
            self.home_x, self.home_y = leader.x, leader.y
            self.errand = HOPPED if self.purpose == HOP else WALKED
            widths = np.minimum(trusted, WIDTH_AFTER_HOP) if self.purpose == HOP else trusted
            leader.move_to(
                done.chosen_x, done.chosen_y, widths, same_landscape=self.errand == WALKED
            )

    def _after_search(self, context: Context, done: Trials) -> None:
        leader, trusted = self.leader, self.leader.probing.trusted
        leader.end_turn(context, done.directions[trends.CAUTIOUS])
        worthwhile = leader.gain > WORTHWHILE_GAIN or not context.archive.feasible
        self.payoff += 0.15 * ((worthwhile and self.errand != HOPPED) - self.payoff)
        if self.errand == LOOKING_WIDE:
            self.errand, leader.probing.trusted = SETTLING, trusted
            self._consider_hop(context, done)
        elif self.errand == WALKED and leader.gain < 0.02:
            if leader.n_turns == 1 and not worthwhile:  # The prediction needed no correction.
                self.walk_at = self.n_stalls + 4
            self.walk.measure(context, leader.x - self.home_x)
            if leader.stalled and self._needs_narrow_probes(context) and self.walk.tangent.any():
                self.errand = SCANNED
                self.purpose, self.trials = SCAN, self.walk.scan(context, leader)

    def _needs_narrow_probes(self, context: Context) -> bool:
        """Whether many variables made their last gains with narrow probes: a rugged landscape."""
        return bool((self.leader.probing.trusted < 0.3 * context.widest).mean() > 0.2)

    def _consider_hop(self, context: Context, done: Trials) -> None:
        """Take a wide model's step on trust, where it promised much and no trial bore that out.

        The step lands on a ripple's slope, but often in a better basin.
        """
        leader = self.leader
        promises = np.bincount(done.groups, leader.promise_by_variable())
        plausible = (promises > 0.005) & (promises < 0.5)
        if plausible.any() and leader.gain < 0.5 * promises[plausible].sum():
            step = HOP_LENGTH * done.directions[trends.CAUTIOUS] - leader.last_move
            step *= plausible[done.groups]
            self.purpose, self.trials = HOP, trials.leap(step, 1.0, leader.x, leader.y, context.rng)
        elif leader.gain < SMALL_GAIN:
            leader.strikes = MAX_STRIKES

    def _after_stall(self, context: Context) -> None:
        leader = self.leader
        self.n_stalls += 1
        if self.errand == HOPPED and len(leader.better(self.home_y[None], leader.y)):
            leader.x, leader.y = self.home_x, self.home_y
        self.errand = SETTLING
        if context.n_told >= self.hop_at and self._needs_narrow_probes(context):
            self.hop_at = context.n_told + EVALUATIONS_BETWEEN_HOPS * len(leader.x)
            self.errand = LOOKING_WIDE
            leader.move_to(leader.x, leader.y, context.widest)
        elif len(context.survey.positional) and self.n_stalls % 8 and self.n_stalls >= self.walk_at:
            self.purpose, self.trials = SCOUT, self.walk.scout(context, leader)
        else:
            self._reseat(context)

    def _reseat(self, context: Context) -> None:
        self.n_seats += 1
        self.errand = SETTLING
        x, y, self.leader.role = seating.seat(context, self.n_seats)
        assorted = context.widest * 0.05 ** context.rng.random(len(x))
        widths = (np.full(len(x), context.widest), assorted, self.leader.probing.trusted)
        self.leader.move_to(x, y, widths[self.n_seats % len(widths)])
