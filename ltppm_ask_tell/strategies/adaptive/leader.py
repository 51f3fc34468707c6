"""A leader's course: it descends until it stalls, and then goes on an errand to another place."""

from enum import Enum, auto

import numpy as np

from ..._typing import Floats, Ints
from ...kernels.tickets import SLOT
from . import seating, trials, tuning
from .context import Context
from .descent import Descent
from .request import Request
from .search import Search
from .sweep import Sweep
from .trends import CAUTIOUS
from .trials import Trials
from .walk import Walk


class Errand(Enum):
    """What a leader is doing, or did to get where it descends."""

    SEAT = auto()  # Go on from an archive member.
    GROPE = auto()  # Probe each variable all over its range, for a basin that no slope leads to.
    OUTSIDE = auto()  # Approach an end of the front from beyond it.
    LOOK_WIDE = auto()  # Sweep wide again, to see over the ripples.
    HOP = auto()  # Take that sweep's step, although it is worse.
    SCOUT = auto()  # See how far the Pareto set can be followed.
    STRIDE = auto()  # Follow it.
    SCAN = auto()  # Move each group along its tangent.


# These go to their trial's point even if it is worse.
_LEAPS = (Errand.OUTSIDE, Errand.HOP, Errand.STRIDE)


class Leader(Search):
    """Steers one descent.

    Attributes:
        payoff: The recent share of turns that were worth their evaluations.
        hop_at, grope_at: The number of results told from which it may hop, or grope, again.
        walk_at: The number of stalls from which it may walk again.
    """

    FIELDS = {
        **Search.FIELDS,
        "descent": Descent,
        "walk": Walk,
        "errand": Errand,
        "payoff": float,
        **dict.fromkeys(("n_stalls", "n_seats", "hop_at", "grope_at", "walk_at"), int),
    }

    def __init__(self, context: Context, first_seat: int) -> None:
        super().__init__()
        self.descent = Descent(context, *seating.seat(context, first_seat))
        self.walk = Walk(self.descent.x)
        self.errand = Errand.SEAT
        self.payoff = 1.0
        self.n_seats = first_seat
        self.n_stalls = self.hop_at = self.grope_at = self.walk_at = 0

    @property
    def _in_turn(self) -> bool:
        return self.descent.corrections is not None

    def hear(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        super().hear(points, tickets, outputs)
        if self.trials is None:
            return
        if self.errand in _LEAPS and not self._in_turn:
            chosen = np.flatnonzero(~np.isnan(outputs[:, 0]))
        else:
            chosen = self.descent.goal.better(outputs, self.trials.best_y)
        if len(chosen):
            self.trials.best_x = points[tickets[SLOT, chosen[0]]].copy()
            self.trials.best_y = outputs[chosen[0]].copy()

    def advance(self, context: Context) -> None:
        request, sweep, done, descent = self.request, self.sweep, self.trials, self.descent
        self.request = self.sweep = self.trials = None
        if request is not None:
            self._measure(context, descent.after_request(context, request))
        elif sweep is not None:
            self.trials = descent.first_round(context, sweep)
        elif done is not None and self._in_turn:
            self.trials = descent.next_round(context, done) or self._after_turn(context, done)
        elif done is not None:
            self.trials = self._after_errand(context, done)
        if request is not None or self.trials is not None:
            return
        if not (context.n_probed or context.n_requested):
            return
        if descent.stalled:
            self.trials = self._after_stall(context)
        elif self.errand is Errand.SEAT and descent.n_turns:
            seating.catch_up(context, descent)
        if self.trials is None:
            look_wide, grope = self.errand is Errand.LOOK_WIDE, self.errand is Errand.GROPE
            self._measure(context, descent.begin_turn(context, look_wide=look_wide, grope=grope))

    def _measure(self, context: Context, stage: Request | Sweep | None) -> None:
        if isinstance(stage, Request):
            self.request = stage
        elif stage is not None and stage.n_settled == stage.n_points:
            self.trials = self.descent.first_round(context, stage)
        else:
            self.sweep = stage

    def _after_turn(self, context: Context, done: Trials) -> Trials | None:
        descent, archive = self.descent, context.archive
        gained = descent.gain > tuning.WORTHWHILE_GAIN
        behind = (archive.objectives < descent.y[: archive.n_objectives]).all(axis=1).any()
        on_plateau = descent.groping and self.errand is not Errand.GROPE
        paid = (gained or on_plateau) and not behind and self.errand is not Errand.HOP
        self.payoff += tuning.PAYOFF_RATE * ((paid or not archive.feasible) - self.payoff)
        if self.errand is Errand.LOOK_WIDE:
            return self._hop(context, done)
        if self.errand is Errand.STRIDE and descent.gain < tuning.SETTLED_GAIN:
            if descent.n_turns == 1 and not gained:  # The prediction needed no correction.
                self.walk_at = self.n_stalls + tuning.WALK_PAUSE
            self.walk.measure(context, descent.x)
            if descent.stalled and self.walk.tangent.any() and self._is_rugged(context, "scans"):
                self.errand = Errand.SCAN
                return self.walk.scan(context, descent)
        return None

    def _hop(self, context: Context, done: Trials) -> Trials | None:
        """Take a wide model's step on trust, where it promised much and no trial bore that out.

        The step lands on a ripple's slope, but often in a better basin.
        """
        descent, (least, most) = self.descent, tuning.HOP_PROMISES
        promises = np.bincount(done.groups, descent.goal.role @ descent.promise)
        plausible = (promises > least) & (promises < most)
        if plausible.any() and descent.gain < promises[plausible].sum() / 2:
            self.errand = Errand.HOP
            move = tuning.HOP_LENGTH * done.trends[CAUTIOUS] - descent.last_move
            return trials.leap(descent.x, descent.y, move * plausible[done.groups], context.rng)
        self.errand = Errand.SEAT
        if descent.gain < tuning.SMALL_GAIN:
            descent.fatigue = 1.0
        return None

    def _after_errand(self, context: Context, done: Trials) -> Trials | None:
        descent, x, y = self.descent, done.best_x, done.best_y
        if self.errand is Errand.SCOUT:
            self.errand = Errand.STRIDE
            return self.walk.stride(context, descent, done) or self._reseat(context)
        if self.errand is Errand.SCAN:
            if descent.goal.cost(y) < descent.goal.cost(descent.y) - tuning.HELD_GAINS[0]:
                descent.move_to(x, y, descent.probing.trusted)
        elif np.isnan(done.outputs).all():
            return self._reseat(context)
        elif self.errand is Errand.OUTSIDE and not seating.is_near_end(context, descent, y):
            self.errand = Errand.SEAT
        elif self.errand is Errand.STRIDE:
            descent.move_to(x, y, descent.probing.trusted, same_landscape=True)
        elif self.errand is Errand.HOP:
            descent.move_to(x, y, np.minimum(descent.probing.trusted, tuning.WIDTH_AFTER_HOP))
        else:
            descent.move_to(x, y, context.widest)
        return None

    def _after_stall(self, context: Context) -> Trials | None:
        descent, used = self.descent, tuning.MECHANISMS
        if self.errand is Errand.GROPE:
            self.errand = Errand.SEAT
            descent.move_to(descent.x, descent.y, tuning.WIDTH_AFTER_HOP)
            return None
        self.n_stalls += 1
        if self.errand is Errand.HOP:
            seating.catch_up(context, descent)  # The archive still has what it hopped from.
        due = context.n_told >= self.hop_at
        # Derivatives cannot see over ripples, so a hop costs a sweep of probes all the same.
        due &= not context.n_requested or context.n_told > tuning.HOP_INTERVAL * len(descent.x)
        # The ends come first, unless walks see to them.
        due &= self.n_seats >= len(descent.goal.role) or len(context.survey.positional) > 0
        if due and self._is_rugged(context, "hops"):
            self.hop_at = context.n_told + tuning.HOP_INTERVAL * len(descent.x)
            self.errand = Errand.LOOK_WIDE
            descent.move_to(descent.x, descent.y, context.widest)
            return None
        idle = context.roomy and self.payoff < tuning.IDLE_PAYOFF
        # By jumps of one unit, the way back to the front takes too many turns.
        idle &= 2 * len(context.store.integers) < len(descent.x)
        if idle and "groping" in used and context.n_told >= self.grope_at:
            self.grope_at = tuning.GROPE_GROWTH * context.n_told
            self.errand, descent.fatigue = Errand.GROPE, 0.0
            return None
        due = self.n_stalls >= self.walk_at and self.n_stalls % tuning.WALKS_PER_SEAT > 0
        if due and len(context.survey.positional) and "walks" in used:
            self.errand = Errand.SCOUT
            return self.walk.scout(context, descent)
        return self._reseat(context)

    def _is_rugged(self, context: Context, mechanism: str) -> bool:
        """Whether many continuous variables made their last gains with narrow probes."""
        narrow = self.descent.probing.trusted < tuning.RUGGED_WIDTH * context.widest
        narrow[context.store.integers] = False
        return mechanism in tuning.MECHANISMS and bool(narrow.mean() > tuning.RUGGED_SHARE)

    def _reseat(self, context: Context) -> Trials | None:
        descent = self.descent
        self.n_seats += 1
        self.errand = Errand.SEAT
        x, y, descent.goal.role = seating.seat(context, self.n_seats)
        descent.move_to(x, y, seating.widths(context, descent, self.n_seats))
        if (move := seating.way_outside(context, descent, self.n_seats)) is None:
            return None
        self.errand = Errand.OUTSIDE
        return trials.leap(x, y, move, context.rng)
