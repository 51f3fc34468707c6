"""A local search: SQP until it stalls, then a restart, a basin hop or a continuation step."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Self

import numpy as np

from ..._typing import Floats, Ints
from ..._wording import logger
from ...kernels.tickets import SLOT
from .. import mechanisms
from ..context import Context
from ..differences.derivatives import Request
from ..differences.stencil import Stencil
from .position import AHEAD, SMALL_REDUCTION, SMALL_WHEN_HELD
from ..search import Search
from ..stage import Stage
from ..trials import Trials
from . import restarts
from .continuation import Continuation
from .sqp import SQP, WORTHWHILE, Phase

# Stages that do not fill a batch leave room for several searches. With derivatives, each needs this
# many points in flight.
MOST_RUNNING, POINTS_PER_REQUEST = 4, 16
# The payoff is the share of about the last seven iterations that were worthwhile and kept up with
# the front. Below the last figure, a search is idle.
PAYOFF_RATE, IDLE_PAYOFF = 0.15, 0.4
SHARE_PER_PAYOFF, SHARES = 2.5, (0.3, 0.85)  # Of a batch.
# It is rugged where this share of the variables last gained below this share of the widest step.
RUGGED_SHARE, RUGGED_STEP = 0.2, 0.3
# A hop costs several iterations, so it comes once in this many evaluations a variable.
HOP_INTERVAL, STEP_AFTER_HOP = 60, 0.015
# Continuation gives way to a restart at one stall in so many. It pauses for so many stalls after a
# predictor step that needed no correction.
STALLS_PER_RESTART, CONTINUATION_PAUSE = 8, 4
# SQP can circle outside rough constraints for a whole run. After this many evaluations a variable,
# it gives way to an end of the front that has had no restart.
TURN = 30


class Move(Enum):
    """What a local search is doing, or did to get where it descends."""

    RESTART = auto()  # Go on from an archive member.
    COORDINATE_SEARCH = auto()  # Probe all over each range, for a basin that no slope leads to.
    CORNER_START = auto()  # Approach an end of the front from beyond it.
    LOOK_WIDE = auto()  # Take wide differences again, to see over the ripples.
    BASIN_HOP = auto()  # Take that model's step, although it is worse.
    SCOUT = auto()  # See how far the Pareto set can be followed.
    PREDICTOR_STEP = auto()  # Follow it.
    SCAN = auto()  # Move each group along its tangent.


LEAPS = (Move.CORNER_START, Move.BASIN_HOP, Move.PREDICTOR_STEP)  # Taken even if they are worse.


class LocalSearch(Search):
    """Steers one SQP.

    Attributes:
        hop_at, global_at: The results told from which it may hop, or search globally, again.
        continue_at: The number of stalls from which it may take a predictor step again.
    """

    FIELDS = {
        "stage": (Request, Stencil, Trials),
        "sqp": SQP,
        "path": Continuation,
        "move": Move,
        "payoff": float,
        **dict.fromkeys(("n_stalls", "n_restarts", "hop_at", "global_at", "continue_at"), int),
    }

    @classmethod
    def is_wanted(cls, running: Sequence[Self], context: Context) -> bool:
        if not running or not context.landscape.n_stencils:
            return not running and len(context.archive) > 0 and "sqp" in mechanisms.ENABLED
        per_iteration = POINTS_PER_REQUEST if context.n_requested else context.store.n_variables
        return context.in_flight // per_iteration > len(running) < MOST_RUNNING

    @classmethod
    def claim(cls, running: Sequence[Self], context: Context, claimed: float) -> float:
        payoff = sum([search.payoff for search in running]) / (len(running) or 1)
        return min(max(SHARE_PER_PAYOFF * payoff, SHARES[0]), SHARES[1])

    def __init__(self, context: Context, n_running: int) -> None:
        self.sqp = SQP(context, *restarts.starting_point(context, n_running))
        self.path = Continuation(self.sqp.x)
        self.move, self.payoff, self.n_restarts = Move.RESTART, 1.0, n_running
        self.n_stalls = self.hop_at = self.global_at = self.continue_at = 0

    def hear(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        super().hear(points, tickets, outputs)
        if not isinstance(trials := self.stage, Trials):
            return
        if self.move in LEAPS and self.sqp.phase is Phase.BETWEEN_ITERATIONS:
            chosen = np.flatnonzero(~np.isnan(outputs[:, 0]))
        else:
            chosen = self.sqp.merit.better(outputs, trials.best_y)
        if len(chosen):
            trials.prefer(points[tickets[SLOT, chosen[0]]], outputs[chosen[0]])

    def _next_stage(self, context: Context, done: Stage | None) -> Stage | None:
        sqp, stage = self.sqp, None
        if sqp.phase is not Phase.BETWEEN_ITERATIONS:
            stage = sqp.resume(context, done)
            if stage is None and isinstance(done, Trials):
                stage = self._after_iteration(context)
        elif isinstance(done, Trials):
            stage = self._after_move(context, done)
        if stage is not None or isinstance(done, Request) or self.is_idle(context):
            return stage
        if sqp.stalled:
            stage = self._after_stall(context)
            logger.debug("SQP stalled after %d results; next: %s", context.n_told, self.move.name)
        elif self.move is Move.RESTART and sqp.n_iterations:
            restarts.catch_up(context, sqp)
        wide, is_global = self.move is Move.LOOK_WIDE, self.move is Move.COORDINATE_SEARCH
        return stage or sqp.begin(context, wide=wide, is_global=is_global)

    def _after_iteration(self, context: Context) -> Trials | None:
        sqp, archive = self.sqp, context.archive
        reduced = sqp.reduction > WORTHWHILE
        behind = (archive.objectives < sqp.y[: archive.n_objectives]).all(axis=1).any()
        on_plateau = sqp.is_global and self.move is not Move.COORDINATE_SEARCH
        paid = (reduced or on_plateau) and not behind and self.move is not Move.BASIN_HOP
        self.payoff += PAYOFF_RATE * ((paid or not archive.feasible) - self.payoff)
        is_late = context.n_told > TURN * len(sqp.x) * (self.n_restarts + 1)
        is_circling = is_late and archive.feasible and not sqp.merit.is_feasible
        if is_circling and self._owes_an_end(context) and "turns" in mechanisms.ENABLED:
            sqp.set_stalled(True)
        if self.move is Move.LOOK_WIDE:
            hop = restarts.basin_hop(context, sqp)
            self.move = Move.RESTART if hop is None else Move.BASIN_HOP
            if hop is None and sqp.reduction < SMALL_REDUCTION:
                sqp.set_stalled(True)
            return hop
        if self.move is Move.PREDICTOR_STEP and sqp.reduction < AHEAD:  # Back on the Pareto set.
            if sqp.n_iterations == 1 and not reduced:
                self.continue_at = self.n_stalls + CONTINUATION_PAUSE
            self.path.measure(context, sqp.x)
            if sqp.stalled and self.path.tangent.any() and self._is_rugged(context, "scans"):
                self.move = Move.SCAN
                return self.path.scan(context, sqp)
        return None

    def _after_move(self, context: Context, done: Trials) -> Trials | None:
        sqp, x, y = self.sqp, done.best_x, done.best_y
        if self.move is Move.SCOUT:
            self.move = Move.PREDICTOR_STEP
            return self.path.predict(context, sqp, done) or self._restart(context)
        if self.move is Move.SCAN:
            if sqp.merit(y) < sqp.merit(sqp.y) - SMALL_WHEN_HELD[1]:
                sqp.restart(x, y, sqp.steps.trusted)
        elif np.isnan(done.outputs[:, 0]).all():
            return self._restart(context)
        elif self.move is Move.CORNER_START and not restarts.is_near_end(context, sqp, y):
            self.move = Move.RESTART
        elif self.move is Move.PREDICTOR_STEP:
            sqp.restart(x, y, sqp.steps.trusted, same_basin=True)
        elif self.move is Move.BASIN_HOP:
            sqp.restart(x, y, np.minimum(sqp.steps.trusted, STEP_AFTER_HOP))
        else:
            sqp.restart(x, y, context.widest)
        return None

    def _after_stall(self, context: Context) -> Trials | None:
        sqp, by_weights = self.sqp, context.landscape.position.STEERED_BY_WEIGHTS
        if self.move is Move.COORDINATE_SEARCH:
            self.move = Move.RESTART
            sqp.restart(sqp.x, sqp.y, STEP_AFTER_HOP)
            return None
        self.n_stalls += 1
        if self.move is Move.BASIN_HOP:
            restarts.catch_up(context, sqp)  # The archive still has what it hopped from.
        due = context.n_told >= self.hop_at
        # Derivatives cannot see over ripples, so a hop costs a stencil all the same.
        due &= not context.n_requested or context.n_told > HOP_INTERVAL * len(sqp.x)
        due &= not self._owes_an_end(context)
        if due and self._is_rugged(context, "basin_hops"):
            self.move, self.hop_at = Move.LOOK_WIDE, context.n_told + HOP_INTERVAL * len(sqp.x)
            sqp.restart(sqp.x, sqp.y, context.widest)
            return None
        due = context.is_roomy and self.payoff < IDLE_PAYOFF and context.n_told >= self.global_at
        # By jumps of one unit, the way back to the front takes too many iterations.
        due &= 2 * len(context.store.integers) < len(sqp.x)
        if due and "coordinate_search" in mechanisms.ENABLED:
            # It seldom pays twice, so the next waits until the run has doubled.
            self.move, self.global_at = Move.COORDINATE_SEARCH, 2 * context.n_told
            sqp.set_stalled(False)
            return None
        due = self.n_stalls >= self.continue_at and self.n_stalls % STALLS_PER_RESTART > 0
        if due and not by_weights and "continuation" in mechanisms.ENABLED:
            self.move = Move.SCOUT
            return self.path.scout(context, sqp)
        return self._restart(context)

    def _owes_an_end(self, context: Context) -> bool:
        """Whether some end of the front has yet to get its restart."""
        m = context.archive.n_objectives
        return self.n_restarts < m > 1 and context.landscape.position.STEERED_BY_WEIGHTS

    def _is_rugged(self, context: Context, mechanism: str) -> bool:
        """Whether many continuous variables made their last gains with narrow steps."""
        narrow = self.sqp.steps.trusted < RUGGED_STEP * context.widest
        narrow[context.store.integers] = False
        return mechanism in mechanisms.ENABLED and bool(narrow.mean() > RUGGED_SHARE)

    def _restart(self, context: Context) -> Trials | None:
        self.n_restarts += 1
        x, y, weights = restarts.starting_point(context, self.n_restarts)
        self.sqp.merit.reweigh(weights)
        self.sqp.restart(x, y, restarts.first_steps(context, self.sqp, self.n_restarts))
        leap = restarts.corner_start(context, self.sqp, self.n_restarts)
        self.move = Move.RESTART if leap is None else Move.CORNER_START
        return leap
