"""A leader: one point, improved in turns of a sweep and a search along the measured trends."""

import numpy as np

from ..._typing import Floats, Ints
from ...archive import HUGE, violation
from ...kernels.box import PER_UNIT
from ...state import Array, Saved
from . import trends, trials
from .context import Context
from .model import Model
from .probing import Probing
from .trials import Trials

# Gains are shares of the leader's `unit`, scaled to a sweep of every variable.
SMALL_GAIN = 0.015
LARGE_GAIN = 0.3
MAX_STRIKES = 3
MIN_ROUNDS, MAX_ROUNDS, ENOUGH_TRIALS = 2, 5, 160


class Leader(Saved):
    """Steps are shares of each range.

    Attributes:
        x, y: The point and its outputs.
        origin, start: The point and its outputs when this turn began.
        role, unit: The objectives' weights are `role / unit`.
        promise: (M, D) each variable's predicted gain in each objective.
        coverage: The share of the variables that the budget let this turn probe.
        strikes: Grows with each turn that gains little.
    """

    FIELDS = {
        **dict.fromkeys(("x", "origin", "last_move"), Array(np.float64, ("variables",))),
        **dict.fromkeys(("y", "start"), Array(np.float64, ("outputs",))),
        **dict.fromkeys(("role", "unit"), Array(np.float64, ("objectives",))),
        **dict.fromkeys(("strikes", "n_turns", "n_rounds", "n_tried"), int),
        "promise": Array(np.float64, ("objectives", "variables")),
        "coverage": float,
        "probing": Probing,
    }

    def __init__(self, x: Floats, y: Floats, role: Floats, width: float) -> None:
        self.role = role
        self.unit: Floats = np.full(len(role), HUGE)
        self.promise: Floats = np.zeros((len(role), len(x)))
        self.coverage = 1.0
        self.n_rounds = self.n_tried = 0
        self.probing = Probing(len(x), len(y), width)
        self.move_to(x, y, width)

    def move_to(
        self, x: Floats, y: Floats, widths: Floats | float, *, same_landscape: bool = False
    ) -> None:
        """Start afresh at another point."""
        self.x = self.origin = x
        self.y = self.start = y
        self.last_move: Floats = np.zeros(len(x))
        self.strikes = self.n_turns = 0
        self.probing.restart(widths, same_landscape=same_landscape)

    @property
    def stalled(self) -> bool:
        return self.strikes >= MAX_STRIKES

    @property
    def gain(self) -> float:
        """What this turn has gained so far."""
        return -float(self.cost(self.y)) / self.coverage

    def rise(self, outputs: Floats, since: Floats) -> Floats:
        n_objectives = len(self.role)
        change = outputs[..., :n_objectives] - since[:n_objectives]
        return change / self.unit

    def cost(self, outputs: Floats) -> Floats:
        """A soft maximum of the objectives' rises in this turn; their weighted sum when small."""
        soft = np.expm1((2 * self.rise(outputs, self.start)).clip(-30, 300)) / 2
        total: Floats = (soft * self.role).sum(axis=-1)
        return total

    def better(self, outputs: Floats, rival: Floats) -> Ints:
        """The rows that beat `rival`, best first: by feasibility, then by cost."""
        outputs = np.concatenate([rival[None], outputs])
        order = np.lexsort((self.cost(outputs), violation(outputs, len(self.role))))
        order = order[: order.argmin()]
        rows: Ints = order[~np.isnan(outputs[order, 0])] - 1
        return rows

    def begin_search(self, context: Context, model: Model) -> Trials:
        archive, survey = context.archive, context.survey
        n_objectives, held = len(self.role), survey.positional
        self.origin = self.x
        self.y = self.start = model.base
        to_ideal = np.maximum(self.y[:n_objectives] - archive.ideal, 0)
        if len(held):
            # With the position held, relative gains count alike in every objective. The archive
            # may be full of far-off points, so its scale only stands in where the leader is ideal.
            self.role = np.full(n_objectives, 1 / n_objectives)
            margin = np.minimum(0.05 * archive.unit, 0.2 * self.unit + 1e-6 * archive.unit)
            relative = to_ideal + np.minimum(0.25 * to_ideal, margin)
            self.unit = np.where(to_ideal > 0.002 * margin, relative, margin)
        else:
            self.unit = (to_ideal + archive.unit) / 2

        directions, self.promise = trends.build(context, model, self.x, self.role, self.unit)
        self.last_move[held] = 0.0
        directions[trends.LAST_MOVE] = self.last_move
        self.probing.learn(model, directions[trends.CAUTIOUS], held)
        self.n_rounds = self.n_tried = 0
        plan = trials.first_round(directions, survey.groups.max(), context.n_trials, context.rng)
        return Trials(directions, survey.groups, plan, self.x, self.y)

    def continue_search(self, context: Context, done: Trials) -> Trials | None:
        """Move to the best trial. Returns another round, unless there have been enough."""
        runners_up = self.better(done.outputs, self.y)[1:]
        self.x, self.y = done.chosen_x, done.chosen_y
        self.n_rounds += 1
        self.n_tried += len(done)
        if self.n_rounds >= (MIN_ROUNDS if self.n_tried >= ENOUGH_TRIALS else MAX_ROUNDS):
            return None
        directions, n_groups = done.directions, done.groups.max()
        directions[trends.THIS_MOVE] = (self.x - self.origin) * context.store.box[PER_UNIT]
        fresh = trials.draw(directions, n_groups, self.n_rounds, context.n_trials, context.rng)
        plan = np.concatenate([trials.replays(done.plan, runners_up), fresh])
        return Trials(directions, done.groups, plan, self.x, self.y)

    def promise_by_variable(self) -> Floats:
        promise: Floats = (self.role[:, None] * self.promise).sum(axis=0) / self.coverage
        return promise

    def end_turn(self, context: Context, cautious_step: Floats) -> None:
        """Plan the next probes, and count a strike if little was gained."""
        self.n_turns += 1
        self.last_move = move = (self.x - self.origin) * context.store.box[PER_UNIT]
        gain, gains = self.gain, -self.rise(self.y, self.start) / self.coverage
        kept_promise = gains > np.maximum(0.4 * self.promise.sum(axis=1) / self.coverage, 0.01)
        self.probing.adapt_widths(context, move, gains > LARGE_GAIN, kept_promise)

        promises = self.promise_by_variable()
        taken = np.minimum(np.abs(move) / np.maximum(np.abs(cautious_step), 1e-300), 1)
        self.probing.economise(
            context,
            np.abs(promises) * taken,
            trusted=gain > 0.4 * promises.sum(),
            rising=gain > SMALL_GAIN / 2,
        )
        before, after = violation(np.stack([self.start, self.y]), len(self.role))
        if gain > SMALL_GAIN or after < 0.99 * before:
            self.strikes = 0
        else:
            self.strikes += MAX_STRIKES if promises.sum() < SMALL_GAIN else 1
