"""A local search: SQP until it stalls, then a restart, a basin hop or a continuation step."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Self

import numpy as np

from ..._typing import Floats, Ints, Without
from ..._wording import logger
from ...kernels.tickets import SLOT
from ..differences.derivatives import Request
from ..differences.position import AHEAD, LEAST_SMALL, SMALL_REDUCTION
from ..differences.stencil import Stencil
from ..progress import Progress, Turn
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
# the front. A search whose payoff is low is idle.
PAYOFF_RATE, IDLE_PAYOFF = 0.15, 0.4
SHARE_PER_PAYOFF, LEAST_SHARE, MOST_SHARE = 2.5, 0.3, 0.85  # Of a batch.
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
# So it does after an iteration that reduced little, with this many evaluations a variable left.
HURRIED, HURRIED_REDUCTION = 20, 0.01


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

    def __init__(
        self, number: int, sqp: SQP, first_radius: Callable[[], float], without: Without
    ) -> None:
        self._number, self.sqp, self._first_radius, self._without = (
            number,
            sqp,
            first_radius,
            without,
        )
        self._archive, self._box, self._gradients = sqp.archive, sqp.archive.box, sqp.gradients
        self._landscape = sqp.gradients.landscape

    def is_wanted(self, progress: Progress) -> bool:
        if not self._number:
            return len(self._archive) > 0 and "sqp" not in self._without
        size = POINTS_PER_REQUEST if self._gradients.n_requested(progress) else self._box.size
        return self._landscape.n_stencils > 0 and progress.in_flight // size > self._number

    def claim(self, running: Sequence[Self], progress: Progress, claimed: float) -> float:
        payoff = sum([search.payoff for search in running]) / (len(running) or 1)
        return min(max(SHARE_PER_PAYOFF * payoff, LEAST_SHARE), MOST_SHARE)

    def is_idle(self, progress: Progress) -> bool:
        return not (self._gradients.n_probed(progress) or self._gradients.n_requested(progress))

    def start(self, turn: Turn) -> None:
        first = restarts.starting_point(self.sqp, self._number, turn.rng)
        self.sqp.start(*first, self._first_radius(), turn.rng)
        self.path = Continuation(self.sqp.x)
        self.move, self.payoff, self.n_restarts = Move.RESTART, 1.0, self._number
        self.n_stalls = self.hop_at = self.global_at = self.continue_at = 0

    def tell(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        super().tell(points, tickets, outputs)
        if not isinstance(trials := self.stage, Trials):
            return
        if self.move in LEAPS and self.sqp.phase is Phase.BETWEEN_ITERATIONS:
            chosen = np.flatnonzero(~np.isnan(outputs[:, 0]))
        else:
            chosen = self.sqp.merit.better(outputs, trials.best_y)
        if len(chosen):
            trials.prefer(points[tickets[SLOT, chosen[0]]], outputs[chosen[0]])

    def _next_stage(self, turn: Turn, done: Stage | None) -> Stage | None:
        sqp, stage = self.sqp, None
        if sqp.phase is not Phase.BETWEEN_ITERATIONS:
            stage = sqp.resume(turn, done)
            if stage is None and isinstance(done, Trials):
                stage = self._after_iteration(turn)
        elif isinstance(done, Trials):
            stage = self._after_move(turn, done)
        if stage is not None or isinstance(done, Request) or self.is_idle(turn):
            return stage
        if sqp.stalled:
            stage = self._after_stall(turn)
            logger.debug("SQP stalled after %d results; next: %s", turn.n_told, self.move.name)
        elif self.move is Move.RESTART and sqp.n_iterations:
            restarts.catch_up(sqp)
        wide, is_global = self.move is Move.LOOK_WIDE, self.move is Move.COORDINATE_SEARCH
        return stage or sqp.begin(turn, wide=wide, is_global=is_global)

    def _after_iteration(self, turn: Turn) -> Trials | None:
        sqp, archive = self.sqp, self._archive
        reduced = sqp.reduction > WORTHWHILE
        behind = (archive.objectives < sqp.y[: archive.n_objectives]).all(axis=1).any()
        on_plateau = sqp.is_global and self.move is not Move.COORDINATE_SEARCH
        paid = (reduced or on_plateau) and not behind and self.move is not Move.BASIN_HOP
        self.payoff += PAYOFF_RATE * ((paid or not archive.feasible) - self.payoff)
        is_late = turn.n_told > TURN * len(sqp.x) * (self.n_restarts + 1)
        is_circling = is_late and archive.feasible and not sqp.merit.is_feasible
        is_slow = turn.n_left < HURRIED * len(sqp.x) and sqp.reduction < HURRIED_REDUCTION
        is_slow &= not sqp.has_derivatives and sqp.merit.allows(sqp.y)
        if (is_circling or is_slow) and self._owes_an_end() and "turns" not in self._without:
            sqp.set_stalled(True)
        if self.move is Move.LOOK_WIDE:
            hop = restarts.basin_hop(sqp, turn.rng)
            self.move = Move.RESTART if hop is None else Move.BASIN_HOP
            if hop is None and sqp.reduction < SMALL_REDUCTION:
                sqp.set_stalled(True)
            return hop
        if self.move is Move.PREDICTOR_STEP and sqp.reduction < AHEAD:  # Back on the Pareto set.
            if sqp.n_iterations == 1 and not reduced:
                self.continue_at = self.n_stalls + CONTINUATION_PAUSE
            self.path.measure(sqp)
            if sqp.stalled and self.path.tangent.any() and self._is_rugged("scans"):
                self.move = Move.SCAN
                return self.path.scan(turn, sqp)
        return None

    def _after_move(self, turn: Turn, done: Trials) -> Trials | None:
        sqp, x, y = self.sqp, done.best_x, done.best_y
        if self.move is Move.SCOUT:
            self.move = Move.PREDICTOR_STEP
            return self.path.predict(turn, sqp, done) or self._restart(turn)
        if self.move is Move.SCAN:
            if sqp.merit(y) < sqp.merit(sqp.y) - LEAST_SMALL:
                sqp.restart(x, y, sqp.steps.trusted)
        elif np.isnan(done.outputs[:, 0]).all():
            return self._restart(turn)
        elif self.move is Move.CORNER_START and not restarts.is_near_end(sqp, y):
            self.move = Move.RESTART
        elif self.move is Move.PREDICTOR_STEP:
            sqp.restart(x, y, sqp.steps.trusted, same_basin=True)
        elif self.move is Move.BASIN_HOP:
            sqp.restart(x, y, np.minimum(sqp.steps.trusted, STEP_AFTER_HOP))
        else:
            sqp.restart(x, y, self._gradients.widest)
        return None

    def _after_stall(self, turn: Turn) -> Trials | None:
        sqp, by_weights = self.sqp, self._landscape.position.STEERED_BY_WEIGHTS
        if self.move is Move.COORDINATE_SEARCH:
            self.move = Move.RESTART
            sqp.restart(sqp.x, sqp.y, STEP_AFTER_HOP)
            return None
        self.n_stalls += 1
        if self.move is Move.BASIN_HOP:
            restarts.catch_up(sqp)  # The archive still has what it hopped from.
        due = turn.n_told >= self.hop_at
        # Derivatives cannot see over ripples, so a hop costs a stencil all the same.
        due &= not self._gradients.n_requested(turn) or turn.n_told > HOP_INTERVAL * len(sqp.x)
        due &= not self._owes_an_end()
        if due and self._is_rugged("basin_hops"):
            self.move, self.hop_at = Move.LOOK_WIDE, turn.n_told + HOP_INTERVAL * len(sqp.x)
            sqp.restart(sqp.x, sqp.y, self._gradients.widest)
            return None
        due = (
            turn.is_roomy(self._box.size)
            and self.payoff < IDLE_PAYOFF
            and turn.n_told >= self.global_at
        )
        # By jumps of one unit, the way back to the front takes too many iterations.
        due &= 2 * len(self._box.integers) < len(sqp.x)
        if due and "coordinate_search" not in self._without:
            # It seldom pays twice, so the next waits until the run has doubled.
            self.move, self.global_at = Move.COORDINATE_SEARCH, 2 * turn.n_told
            sqp.set_stalled(False)
            return None
        due = self.n_stalls >= self.continue_at and self.n_stalls % STALLS_PER_RESTART > 0
        if due and not by_weights and "continuation" not in self._without:
            self.move = Move.SCOUT
            return self.path.scout(turn, sqp)
        return self._restart(turn)

    def _owes_an_end(self) -> bool:
        """Whether some end of the front has yet to get its restart."""
        m = self._archive.n_objectives
        return self.n_restarts < m > 1 and self._landscape.position.STEERED_BY_WEIGHTS

    def _is_rugged(self, mechanism: str) -> bool:
        """Whether many continuous variables made their last gains with narrow steps."""
        narrow = self.sqp.steps.trusted < RUGGED_STEP * self._gradients.widest
        narrow[self._box.integers] = False
        return mechanism not in self._without and bool(narrow.mean() > RUGGED_SHARE)

    def _restart(self, turn: Turn) -> Trials | None:
        self.n_restarts += 1
        x, y, weights = restarts.starting_point(self.sqp, self.n_restarts, turn.rng)
        self.sqp.merit.reweigh(weights)
        self.sqp.restart(x, y, restarts.first_steps(self.sqp, self.n_restarts, turn.rng))
        leap = None
        if "corner_starts" not in self._without:
            leap = restarts.corner_start(self.sqp, self.n_restarts, turn.rng)
        self.move = Move.RESTART if leap is None else Move.CORNER_START
        return leap
