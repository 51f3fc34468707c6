"""One point, improved in turns: a sweep, a model, then rounds of trials along its steps."""

import numpy as np

from ..._typing import Floats, Ints
from ...particles.state import Array, Saved
from . import aims, kinks, schedule, secants, trends, tuning
from .aims import AS_PROBED, WHOLE_BOX, Aim
from .context import Context
from .corrections import Corrections
from .goal import Goal
from .model import Model
from .pairs import History
from .probing import Probing
from .readings import Readings
from .request import Request
from .steps import Stepper
from .sweep import Sweep
from .trends import CAUTIOUS, COUPLED, FIRST_OTHER, LAST_MOVE, NEWTON, SHAKE, THIS_MOVE, UNION
from .trials import TREND, Trials, plan


class Descent(Saved):
    """Moves are shares of each range. Gains are scaled to a sweep of every variable.

    Attributes:
        x, y: The point and its outputs. It may be slightly infeasible.
        radius, n_jumps: The trust region.
        promise: (M, D) each variable's predicted gain in each objective, in this turn.
        kink_limits: See kinks.py.
        fatigue: Grows with each turn that gains little, to 1 at a stall.
        groping: This turn's probes are anywhere in their ranges.
        n_probed, has_derivatives: How many variables it probed, and whether it needed no more.
        corrections: None between turns.
    """

    FIELDS = {
        **dict.fromkeys(("x", "last_move"), Array(np.float64, ("variables",))),
        "y": Array(np.float64, ("outputs",)),
        "multipliers": Array(np.float64, ("constraints",)),
        "promise": Array(np.float64, ("objectives", "variables")),
        "kink_limits": Array(np.float64, ("objectives",)),
        **dict.fromkeys(("radius", "n_jumps", "gain", "fatigue"), float),
        **dict.fromkeys(("n_turns", "n_rounds", "n_tried", "n_probed"), int),
        **dict.fromkeys(("groping", "has_derivatives"), bool),
        "goal": Goal,
        "probing": Probing,
        "model": Model,
        "history": History,
        "corrections": Corrections,
    }

    def __init__(self, context: Context, x: Floats, y: Floats, role: Floats) -> None:
        self.goal = Goal(role, y)
        self.probing = Probing(context)
        self.history = History(len(x), len(role))
        self.model: Model | None = None
        self.corrections: Corrections | None = None
        self.multipliers: Floats = np.zeros(len(y) - len(role))
        self.promise: Floats = np.zeros((len(role), len(x)))
        self.kink_limits: Floats = np.zeros(len(role))
        self.radius, self.n_jumps, self.gain = context.widest, float(len(x)), 0.0
        self.n_rounds = self.n_tried = self.n_probed = 0
        self.groping = self.has_derivatives = False
        self.move_to(x, y, context.widest)

    def move_to(
        self, x: Floats, y: Floats, widths: Floats | float, *, same_landscape: bool = False
    ) -> None:
        """Start afresh at another point."""
        self.x, self.y = x, y
        self.last_move: Floats = np.zeros(len(x))
        self.fatigue, self.n_turns = 0.0, 0
        self.probing.restart(widths, same_landscape=same_landscape)
        self.radius = max(self.radius, tuning.FRESH_TRUST)
        self.n_jumps = max(self.n_jumps, tuning.FRESH_TRUST * len(x))

    @property
    def stalled(self) -> bool:
        return self.fatigue > 0.999

    def n_trials(self, context: Context) -> int:
        """The size of a round of trials: the cheaper a model, the less it pays to exploit it."""
        n_probed = self.n_probed if self.has_derivatives else context.usual_sweep
        return schedule.n_trials(n_probed, context.flow)

    def begin_turn(
        self, context: Context, *, look_wide: bool, grope: bool
    ) -> Request | Sweep | None:
        """Ask for derivatives, unless there are none to be had or only wide probes can see."""
        self.groping = (
            context.rng.random() < float(self.goal.role @ context.survey.stepped) or grope
        )
        if context.derivatives is None or not context.n_requested or self.groping or look_wide:
            return self._sweep(context, np.empty(0, np.int64))
        variables = context.survey.stalest(context.n_requested, context.rng)
        doubt = self.n_turns > 0 and self.gain <= 0
        return context.derivatives.request(
            context.store, context.rng, self.x, variables, doubt=doubt
        )

    def after_request(self, context: Context, done: Request) -> Request | Sweep | None:
        """Ask again, or probe whatever the derivatives left open."""
        record, store, old = context.derivatives, context.store, self.model
        if record is None:
            return None
        if again := record.retry(store, context.rng, done):
            return again
        slopes = record.believed(store, done)
        if not np.isnan(done.outputs[0, 0]):
            self.x, self.y = done.points[0], done.outputs[0]
        lacking = np.isnan(slopes).all(axis=1)
        if old is not None and old.is_complete and lacking.any() and not lacking.all():
            move, change = context.move(old.x, self.x), self.y - old.base
            carried = secants.carried(old.slope, old.curvature, move, change)
            carried[:, ~old.graded] = np.nan
            slopes[lacking] = carried[lacking][:, done.variables]
        known = ~np.isnan(slopes).any(axis=0)
        first_probes = old is None and not lacking.all() and not record.pause
        record.note_use(context.survey.n_sweeps, used=bool(known.any()) or first_probes)
        if sweep := self._sweep(context, done.variables[known]):
            sweep.answer(store, self.y, done.variables[known], slopes.compress(known, axis=1))
        return sweep

    def _sweep(self, context: Context, given: Ints) -> Sweep | None:
        if not context.n_probed + len(given):
            return None
        has_curvature = self.model is not None and self.model.is_complete
        has_curvature &= context.n_probed + len(given) >= len(self.x)
        sweep = self.probing.sweep(
            context, self.x, given, has_curvature=has_curvature, groping=self.groping
        )
        if not has_curvature or len(sweep.lone) < len(self.x):
            self.model = None
        self.n_probed, self.has_derivatives = len(sweep.lone) - len(given), len(given) > 0
        return sweep

    def first_round(self, context: Context, sweep: Sweep) -> Trials | None:
        """Make the model, and try its steps. None if no probe gave a result."""
        readings = Readings(sweep, context.store.box, self.y)
        if not readings.widths.any():
            self.fatigue += 1 / tuning.POOR_TURNS
            return None
        model = Model(sweep, readings, context.store.box, self.model)
        if self.model is not None and self.n_turns and "pairs" in tuning.MECHANISMS:
            self.history.add(context, self.model, model, self.multipliers)
        self.model, self.y = model, model.base
        context.survey.learn(readings, model)
        goal, m, rng = self.goal, len(self.goal.role), context.rng
        goal.anchor(context, self.y)

        stepper = self._stepper(context, model)
        steps, others = self._solve(context, stepper)
        self.multipliers = stepper.multipliers
        goal.price(model, self.multipliers)
        steps[[UNION, UNION + 1]] = trends.improving_probes(stepper, readings, goal.weights, rng)
        steps[LAST_MOVE] = self.last_move
        steps[LAST_MOVE, context.survey.positional] = 0.0
        if (
            context.affords_cuts
            and not context.survey.noisy
            and self.n_probed == len(self.x)
            and not len(context.survey.positional)
        ):
            steps[SHAKE], self.kink_limits = kinks.shake(readings, m, rng)

        cautious = steps[CAUTIOUS, model.variables]
        changes = cautious * (model.slope[:m] + cautious / 2 * model.curvature[:m])
        self.promise = model.spread(-changes / goal.unit[:, None] / _coverage(model))
        self.probing.learn(readings, steps[CAUTIOUS])

        groups, count = context.survey.groups, self.n_trials(context)
        straight = not (self.multipliers.any() or len(model.jumps))
        if self.has_derivatives:
            rows = trends.lean_round(steps, groups.max(), count, rng)
        else:
            rows = trends.first_round(steps, others, groups.max(), count, rng, straight=straight)
        rows = np.vstack([plan(SHAKE, [1, -1]), rows])
        self.n_rounds = self.n_tried = 0
        moves = np.take(steps.any(axis=1), rows[:, TREND].astype(np.int64))
        return Trials(self.x, self.y, steps, rows[moves], groups)

    def next_round(self, context: Context, done: Trials) -> Trials | None:
        """Move to the best trial. Returns another round, or None at the end of the turn."""
        model, m = self.model, len(self.goal.role)
        if model is None or self.corrections is None:
            return None
        self.n_rounds += 1
        self.n_tried += done.n_points
        if self.n_rounds == 1 and done.trends[SHAKE].any() and not np.isnan(done.outputs[:2]).any():
            maxima = kinks.are_maxima((done.outputs[:2] - model.base)[:, :m], self.kink_limits)
            context.survey.sight_kinks(maxima, model)
        before, self.x, self.y = self.y, done.best_x, done.best_y
        following = self._correct(context, model, self.corrections, done)
        following = following or self._refine(context, model, done, before)
        if following is None:
            self._end_turn(context, model)
        return following

    def _stepper(self, context: Context, model: Model) -> Stepper:
        return Stepper(context, model, self.history, self.multipliers, self.radius)

    def _solve(self, context: Context, stepper: Stepper) -> tuple[Floats, range]:
        """An array of trends with the model's steps in it, and the rows for other weights."""
        model, size, n_constraints = stepper.model, len(self.x), len(self.multipliers)
        coupled = len(self.history) > 0 and model.is_complete and bool(model.graded.any())
        own = Aim(self.goal.weights, self.radius, self.n_jumps, coupled=coupled)
        wanted = {
            CAUTIOUS: Aim(own.weights, AS_PROBED, own.n_jumps),
            NEWTON: Aim(own.weights, WHOLE_BOX, own.n_jumps * tuning.REACHES[-1] ** 2),
        }
        if coupled:
            wanted[COUPLED] = own._replace(radius=WHOLE_BOX)
        reaches = aims.at_several_reaches(own) if n_constraints or len(model.jumps) else []
        others = []
        if len(own.weights) > 1 and not len(context.survey.positional):
            costly = n_constraints and len(model.variables) > tuning.COSTLY_PROGRAMME
            most = tuning.N_COSTLY_OTHERS if costly else tuning.N_OTHERS
            count = min(self.n_trials(context) // 3, most)
            others = aims.for_the_front(own, self.goal, size, count, context.rng)
        wanted |= dict(enumerate(reaches + others, FIRST_OTHER))

        steps = np.zeros((FIRST_OTHER + len(reaches) + len(others), size))
        self.corrections = Corrections(len(steps), own, n_constraints)
        latest = None
        for row, aim in wanted.items():
            if (step := stepper.step(aim, near=latest)) is not None:
                steps[row], latest = step.move, step
                self.corrections.note(row, aim, step)
                if row == CAUTIOUS:
                    stepper.price(step.multipliers)
        return steps, range(len(steps) - len(others), len(steps))

    def _correct(
        self, context: Context, model: Model, corrections: Corrections, done: Trials
    ) -> Trials | None:
        if not len(self.multipliers) or "corrections" not in tuning.MECHANISMS:
            return None
        if self.n_rounds > tuning.CORRECTION_ROUNDS or (done.origin != model.x).any():
            return None
        missed = corrections.near_misses(done, self.goal, context.archive)
        if mended := corrections.mend(self._stepper(context, model), done, missed, self.n_rounds):
            return Trials(self.x, self.y, done.trends, plan(mended), done.groups, origin=model.x)
        return None

    def _refine(
        self, context: Context, model: Model, done: Trials, before: Floats
    ) -> Trials | None:
        """More trials from the best point, for as long as they gain as fast as a new turn would."""
        if self.groping or self.multipliers.any() or not model.graded.any():
            return None
        first, last, now = self.goal.cost(np.stack([model.base, before, self.y]))
        mean_gain = (first - now) / (self.n_probed + self.n_tried)
        paying = last - now > tuning.ROUND_WORTH * mean_gain * max(done.n_points, context.flow)
        fewest = (1 if self.has_derivatives else tuning.FEWEST_ROUNDS) + (now >= first)
        if self.n_rounds >= (tuning.MOST_ROUNDS if paying else fewest):
            return None
        done.trends[THIS_MOVE] = context.move(model.x, self.x)
        n_groups, count = done.groups.max(), self.n_trials(context)
        fresh = trends.draw(done.trends, n_groups, self.n_rounds, count, context.rng)
        replays = trends.replays(done.plan, self.goal.better(done.outputs, before)[1:])
        return Trials(self.x, self.y, done.trends, np.vstack([replays, fresh]), done.groups)

    def _end_turn(self, context: Context, model: Model) -> None:
        """Set the trust region and the next probes, and tire if little was gained."""
        goal, coverage = self.goal, _coverage(model)
        self.n_turns += 1
        self.corrections = None
        self.last_move = move = context.move(model.x, self.x)
        self.gain = float(goal.cost(model.base) - goal.cost(self.y)) / coverage
        made = np.abs(move[model.variables])
        least_radius = max(tuning.RADIUS_DECAY * self.radius, tuning.LEAST_WIDTH)
        self.radius = min(max((made * model.graded).max(), least_radius), WHOLE_BOX)
        n_jumped = float(np.count_nonzero(made * ~model.graded))
        self.n_jumps = max(n_jumped, tuning.JUMPS_DECAY * self.n_jumps, 2.0)

        promises = self.promise.sum(axis=1)
        promised = float(goal.role @ promises)
        gains = -goal.rise(self.y, model.base) / coverage
        self.probing.adapt(context, move, gains, promises, feasible=goal.allows(self.y))
        trusted = self.gain > tuning.KEPT_PROMISE * promised
        self.probing.reuse_curvature(context, trusted=trusted)
        small_gain = context.small_gain
        if context.n_requested and self.has_derivatives and not len(context.survey.positional):
            small_gain = schedule.small_gain_with_derivatives(context.horizon)
        if self.gain > small_gain:
            self.fatigue = 0.0
        elif self.groping:
            self.fatigue += 1 / tuning.POOR_GROPES
        else:
            self.fatigue += 1.0 if promised < small_gain else 1 / tuning.POOR_TURNS


def _coverage(model: Model) -> float:
    return len(model.variables) / len(model.x)
