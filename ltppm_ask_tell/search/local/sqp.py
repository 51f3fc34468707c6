"""Trust-region SQP on finite differences (Nocedal and Wright, 2006, ch. 18). `resume` is one
iteration. It is cut wherever it must wait for results.
"""

from enum import Enum, auto

import numpy as np

from ..._typing import Floats, Ints
from ..._wording import logger
from ...data.state import Array, Saved
from .. import mechanisms
from ..context import Context
from ..differences.derivatives import Derivatives, Request
from ..differences.estimates import Differences
from ..differences.stencil import Stencil
from ..differences.steps import STEP_PER_MOVE, DifferenceSteps
from ...models import cuts
from ...models.linear import LinearConstraints
from ...models.quadratic import QuadraticModel
from ...models.quasi_newton import SecantPairs
from ..scalarization import Merit
from ..stage import Stage
from . import trust_region
from .corrections import CORRECTION_ROUNDS, Corrections
from .posing import AS_PROBED, WHOLE_BOX, Solver, Subproblem
from ..trials import TREND, Trials, plan
from . import bundle, line_search
from .block import BlockNewton
from .line_search import CAUTIOUS, COUPLED, FIRST_OTHER, KINK_TEST, LAST_MOVE, NEWTON, THIS_MOVE

# The most other weights that a model is solved for; a third of them where it has constraints and
# this many variables, so that a solution takes tenths of a second.
N_OTHERS, COSTLY = 12, 500
MOST_ROUNDS = 5  # Of the line search.
# It stalls after this many poor iterations. Global probes need more to find a narrow window.
POOR_ITERATIONS, POOR_GLOBAL_ITERATIONS = 3, 10
WORTHWHILE = 0.003  # A reduction.


class Phase(Enum):
    BETWEEN_ITERATIONS = auto()
    GRADIENTS = auto()
    LINE_SEARCH = auto()
    BLOCK_PROBES = auto()
    BLOCK_STEPS = auto()


class SQP(Saved):
    """Reductions are scaled to a model of every variable.

    Attributes:
        x, y: The iterate and its outputs. It may be slightly infeasible.
        cautious: The last model's step, no further than its probes.
        predicted: (M, D) each variable's predicted reduction of each objective.
        reduction: The last iteration's actual reduction of the merit.
        stall_count: Grows with each poor iteration, to 1 at a stall.
        is_global: This iteration's probes are anywhere in their ranges.
        n_probed, has_derivatives: How many variables it probed, and whether some needed none.
    """

    FIELDS = {
        **dict.fromkeys(("x", "last_move", "cautious"), Array(np.float64, ("variables",))),
        "y": Array(np.float64, ("outputs",)),
        "multipliers": Array(np.float64, ("constraints",)),
        "predicted": Array(np.float64, ("objectives", "variables")),
        "kink_limits": Array(np.float64, (3, "objectives")),
        **dict.fromkeys(("reduction", "stall_count"), float),
        **dict.fromkeys(("n_iterations", "n_rounds", "n_tried", "n_probed"), int),
        **dict.fromkeys(("is_global", "has_derivatives"), bool),
        "phase": Phase,
        "merit": Merit,
        "steps": DifferenceSteps,
        "model": QuadraticModel,
        "pairs": SecantPairs,
        "region": trust_region.TrustRegion,
        "corrections": Corrections,
        "newton": BlockNewton,
    }

    def __init__(self, context: Context, x: Floats, y: Floats, weights: Floats) -> None:
        m = len(weights)
        self.phase, self.merit = Phase.BETWEEN_ITERATIONS, Merit(weights, y)
        self.steps, self.pairs = DifferenceSteps(context), SecantPairs(len(x), m)
        self.region = trust_region.TrustRegion(context.widest, len(x))
        self.corrections, self.newton = Corrections(0, m, len(y) - m), BlockNewton()
        self.model: QuadraticModel | None = None
        self.multipliers: Floats = np.zeros(len(y) - m)
        self.predicted: Floats = np.zeros((m, len(x)))
        self.kink_limits: Floats = np.zeros((3, m))
        self.reduction, self.n_rounds, self.n_tried, self.n_probed = 0.0, 0, 0, 0
        self.is_global = self.has_derivatives = False
        self.cautious: Floats = np.zeros(len(x))
        # Wider differences than the surrogate's last moves would only find its result again.
        self.restart(x, y, min(context.widest, STEP_PER_MOVE * context.models_radius))

    def begin(self, context: Context, *, wide: bool, is_global: bool) -> Stage | None:
        """Ask for gradients: the caller's, unless there are none or only `wide` probes can see."""
        on_plateau = context.rng.random() < float(self.merit.weights @ context.landscape.stepped)
        self.phase, self.is_global = Phase.GRADIENTS, on_plateau or is_global
        if context.derivatives is None or not context.n_requested or self.is_global or wide:
            return self._stencil(context, np.empty(0, np.int64))
        variables = context.landscape.stalest(context.n_requested, context.rng)
        doubt = self.n_iterations > 0 and self.reduction <= 0
        store, rng = context.store, context.rng
        return context.derivatives.request(store, rng, self.x, variables, doubt=doubt)

    def resume(self, context: Context, done: Stage | None) -> Stage | None:
        """Go on from a stage's results. Returns the next stage, or None at the iteration's end."""
        # 1. Take the caller's derivatives, and finite differences for what they leave open.
        if isinstance(done, Request) and context.derivatives is not None:
            done = self._take_derivatives(context, context.derivatives, done)
            if done is not None and done.n_settled < done.n_points:
                return done
        if isinstance(done, Stencil):
            done.untangle(context.store, self.y)
            found = Differences(done, context.store.box, self.y)
            if found.steps.any():
                # 2. Fit the model, and update the quasi-Newton pairs.
                model = self._fit(context, done, found)
                context.landscape.position.anchor(self.merit, context.archive, self.y)
                # 3. Solve the subproblems, whose multipliers set the penalty parameters.
                solver = self._solver(context, model)
                trends, others = self._solve(context, solver)
                self.multipliers = solver.multipliers
                self.merit.set_penalties(model, self.multipliers)
                # 4. Try their steps.
                self.phase = Phase.LINE_SEARCH
                return self._first_round(context, solver, found, trends, others)
            self.stall_count += 1 / POOR_ITERATIONS
        elif isinstance(done, Trials) and self.model is not None:
            # 5. Accept the trial of least merit.
            model, before = self.model, self.y
            self._accept(context, model, done)
            # 6. Correct steps that landed infeasible, or search on along them while that pays.
            if self.phase is Phase.LINE_SEARCH and (
                more := self._correct(context, model, done)
                or self._refine(context, model, done, before)
            ):
                return more
            # 7. Take Newton steps in the variables that hold most of the predicted reduction.
            if more := self._block_newton(context, model, done, before):
                return more
            # 8. Compare actual and predicted reduction; set the trust region and difference steps.
            self._adapt(context, model)
            # 9. Have an infeasible iterate projected, if it would then join the front.
            self._offer_for_restoration(context, model)
        self.phase = Phase.BETWEEN_ITERATIONS
        return None

    def restart(
        self, x: Floats, y: Floats, steps: Floats | float, *, same_basin: bool = False
    ) -> None:
        self.take_over(x, y)
        self.last_move: Floats = np.zeros(len(x))
        self.stall_count, self.n_iterations = 0.0, 0
        self.steps.restart(steps, same_basin=same_basin)
        self.region.refresh(len(x))

    def take_over(self, x: Floats, y: Floats) -> None:
        self.x, self.y = x, y

    @property
    def stalled(self) -> bool:
        return self.stall_count > 0.999

    def set_stalled(self, stalled: bool) -> None:
        self.stall_count = float(stalled)

    def round_size(self, context: Context) -> int:
        n_probed = self.n_probed if self.has_derivatives else context.usual_stencil
        return line_search.round_size(n_probed, context.in_flight)

    def _take_derivatives(
        self, context: Context, record: Derivatives, done: Request
    ) -> Stage | None:
        store, old = context.store, self.model
        if again := record.retry(store, context.rng, done):
            return again
        slopes = record.believed(store, done)
        if not np.isnan(done.outputs[0, 0]):
            self.take_over(done.points[0], done.outputs[0])
        lacking = np.isnan(slopes).all(axis=1)
        if old is not None and old.is_complete and lacking.any() and not lacking.all():
            carried = old.jacobian_after(context.move(old.x, self.x), self.y)
            slopes[lacking] = carried[lacking][:, done.variables]
        known = ~np.isnan(slopes).any(axis=0)
        first_probes = old is None and not lacking.all() and not record.pause
        record.note_use(context.landscape.n_stencils, used=bool(known.any()) or first_probes)
        if stencil := self._stencil(context, done.variables[known]):
            stencil.answer(store, self.y, done.variables[known], slopes.compress(known, axis=1))
        return stencil

    def _stencil(self, context: Context, given: Ints) -> Stencil | None:
        if not (size := context.n_probed + len(given)):
            self.phase = Phase.BETWEEN_ITERATIONS
            return None
        has_curvature = self.model is not None and self.model.is_complete and size >= len(self.x)
        stencil = self.steps.stencil(
            context, self.x, given, has_curvature=has_curvature, is_global=self.is_global
        )
        if not has_curvature or len(stencil.one_sided) < len(self.x):
            self.model = None
        self.n_probed, self.has_derivatives = len(stencil.one_sided) - len(given), len(given) > 0
        return stencil

    def _fit(self, context: Context, stencil: Stencil, found: Differences) -> QuadraticModel:
        old, model = self.model, QuadraticModel(stencil, found, context.store.box, self.model)
        if old is not None and self.n_iterations and "quasi_newton" in mechanisms.ENABLED:
            self.pairs.add(context.move(old.x, model.x), old, model, self.multipliers)
        self.model, self.y = model, model.base
        context.landscape.learn(found)
        context.noise.measure(found.noise, found.effect.sum(axis=1))
        return model

    def _solver(self, context: Context, model: QuadraticModel) -> Solver:
        solver = Solver(context, model, self.pairs, self.region.radius)
        return solver.weigh_constraints(self.multipliers)

    def _solve(self, context: Context, solver: Solver) -> tuple[Floats, range]:
        """An array of trends with the subproblems' steps in it, and the rows for other weights."""
        model, size, m, c = solver.model, len(self.x), solver.n_objectives, len(self.multipliers)
        weights, radius, n_jumps = self.merit.scaled_weights, solver.radius, self.region.n_jumps
        coupled = len(self.pairs) > 0 and model.is_complete and bool(model.graded.any())
        own = Subproblem(weights, radius, n_jumps, coupled=coupled)
        wanted = {
            CAUTIOUS: Subproblem(weights, AS_PROBED, n_jumps),
            NEWTON: Subproblem(weights, WHOLE_BOX, n_jumps * trust_region.REACHES[-1] ** 2),
        } | ({COUPLED: own._replace(radius=WHOLE_BOX)} if coupled else {})
        is_bent = c or len(model.jumps) or len(solver.rules)
        reaches = trust_region.at_several_reaches(own) if is_bent else []
        others = []
        if m > 1 and context.landscape.position.STEERED_BY_WEIGHTS:
            most = N_OTHERS // 3 if c and len(model.variables) > COSTLY else N_OTHERS
            count = min(self.round_size(context) // 3, most)
            others = trust_region.for_the_front(own, self.merit, size, count, context.rng)
        wanted |= dict(enumerate(reaches + others, FIRST_OTHER))

        trends, latest = np.zeros((FIRST_OTHER + len(reaches) + len(others), size)), None
        self.corrections = Corrections(len(trends), m, c)
        for row, problem in wanted.items():
            if (step := solver.step(problem, near=latest)) is not None:
                trends[row], latest = step.move, step
                self.corrections.note(row, problem, step)
                if row == CAUTIOUS:
                    solver.weigh_constraints(step.multipliers, step.rule_multipliers)
        return trends, range(len(trends) - len(others), len(trends))

    def _first_round(
        self, context: Context, solver: Solver, found: Differences, trends: Floats, others: range
    ) -> Trials:
        model, merit, m, rng = solver.model, self.merit, solver.n_objectives, context.rng
        improving = line_search.improving_probes(solver, found, merit.scaled_weights, rng)
        trends[[line_search.UNION, line_search.BEST_FEW]] = improving
        trends[LAST_MOVE] = self.last_move * context.landscape.position.moving
        if self.n_probed == len(self.x) and bundle.is_affordable(context):
            trends[KINK_TEST], self.kink_limits = cuts.kink_test(found, m, rng)
            trends[KINK_TEST] *= context.allows(self.x, np.outer([1, -1], trends[KINK_TEST]))

        self.cautious = trends[CAUTIOUS].copy()
        cautious = trends[CAUTIOUS, model.variables]
        changes = cautious * (model.jacobian[:m] + cautious / 2 * model.curvature[:m])
        self.predicted = model.spread(-changes / merit.unit[:, None] / model.coverage)
        self.steps.learn(found, trends[CAUTIOUS])

        groups, count = context.landscape.groups, self.round_size(context)
        if self.has_derivatives:
            rows = line_search.lean_round(trends, groups.max(), count, rng)
        else:
            is_held = self.multipliers.any() or solver.rule_multipliers.any()
            straight = not (is_held or len(model.jumps))
            rows = line_search.first_round(trends, others, groups.max(), count, rng, straight)
        rows = np.vstack([plan(KINK_TEST, [1, -1]), rows])
        self.n_rounds = self.n_tried = 0
        moves = np.take(trends.any(axis=1), rows[:, TREND].astype(np.int64))
        return Trials(self.x, self.y, trends, rows[moves], groups)

    def _accept(self, context: Context, model: QuadraticModel, done: Trials) -> None:
        self.take_over(done.best_x, done.best_y)
        self.n_rounds += 1
        self.n_tried += done.n_points
        if self.n_rounds == 1 and done.trends[KINK_TEST].any():
            changes = (done.outputs[:2] - model.base)[:, : context.archive.n_objectives]
            if not np.isnan(changes).any():
                context.landscape.sight_kinks(cuts.are_maxima(changes, self.kink_limits), model)

    def _correct(self, context: Context, model: QuadraticModel, done: Trials) -> Trials | None:
        if not len(self.multipliers) or "corrections" not in mechanisms.ENABLED:
            return None
        if self.n_rounds > CORRECTION_ROUNDS or (done.origin != model.x).any():
            return None
        missed = self.corrections.near_misses(done, self.merit, context.archive)
        solver = self._solver(context, model)
        if rows := self.corrections.correct(solver, done, missed, self.n_rounds):
            return Trials(self.x, self.y, done.trends, plan(rows), done.groups, origin=model.x)
        return None

    def _refine(
        self, context: Context, model: QuadraticModel, done: Trials, before: Floats
    ) -> Trials | None:
        """More trials from the best point, while they reduce as fast as a new iteration would."""
        if self.is_global or self.multipliers.any() or not model.graded.any():
            return None
        first, last, now = self.merit(np.stack([model.base, before, self.y]))
        mean_reduction = (first - now) / (self.n_probed + self.n_tried)
        paying = last - now > mean_reduction * max(done.n_points, context.in_flight)
        fewest = (1 if self.has_derivatives else 2) + (now >= first)
        if self.n_rounds >= (MOST_ROUNDS if paying else fewest):
            return None
        done.redirect(THIS_MOVE, context.move(model.x, self.x))
        n_groups, count = done.groups.max(), self.round_size(context)
        fresh = line_search.draw(done.trends, n_groups, self.n_rounds, count, context.rng)
        replays = line_search.replays(done.plan, self.merit.better(done.outputs, before)[1:])
        return Trials(self.x, self.y, done.trends, np.vstack([replays, fresh]), done.groups)

    def _block_newton(
        self, context: Context, model: QuadraticModel, done: Trials, before: Floats
    ) -> Trials | None:
        """Probes and steps in turn, while they reduce as fast as the whole iteration has."""
        newton, merit = self.newton, self.merit
        if self.phase is Phase.BLOCK_PROBES:
            self.phase = Phase.BLOCK_STEPS
            return newton.steps(context, done, before, merit, self.round_size(context))
        if self.phase is Phase.BLOCK_STEPS:
            first, last, now = merit(np.stack([model.base, before, self.y]))
            spent = 2 * self.n_probed + self.n_tried + self.n_rounds * context.in_flight
            cost = max(newton.n_probes + done.n_points, 2 * context.in_flight)
            goes_on = last - now > max((first - now) * cost / spent, WORTHWHILE)
            newton.note(paid=goes_on)
            logger.debug("Newton's step in %d variables: %.3g", len(newton.block), last - now)
        else:
            is_plain = not (self.is_global or self.has_derivatives or self.multipliers.any())
            goes_on = is_plain and newton.choose(context, merit.weights @ self.predicted)
        self.phase = Phase.BLOCK_PROBES
        return newton.probes(context, self.x, self.y) if goes_on else None

    def _offer_for_restoration(self, context: Context, model: QuadraticModel) -> None:
        archive = context.archive
        f, g = np.split(self.y, [archive.n_objectives])
        if self.merit.allows(self.y) or not model.graded.any():
            return
        if not (archive.feasible and (archive.objectives <= f).all(axis=1).any()):
            iterate = LinearConstraints.from_model(model, self.x, self.last_move, g)
            context.leave_infeasible_iterate(iterate)

    def _adapt(self, context: Context, model: QuadraticModel) -> None:
        merit, position = self.merit, context.landscape.position
        self.n_iterations += 1
        self.last_move = move = context.move(model.x, self.x)
        self.reduction = float(merit(model.base) - merit(self.y)) / model.coverage
        self.region.follow(model, move)

        each_predicted = self.predicted.sum(axis=1)
        each_actual = -merit.rise(self.y, model.base) / model.coverage
        predicted, feasible = float(merit.weights @ each_predicted), merit.allows(self.y)
        self.steps.adapt(context, move, each_actual, each_predicted, feasible=feasible)
        self.steps.reuse_curvature(context, self.reduction, predicted)
        small = position.small_reduction(context, has_derivatives=self.has_derivatives)
        if self.reduction > small:
            self.stall_count = 0.0
        elif self.is_global:
            self.stall_count += 1 / POOR_GLOBAL_ITERATIONS
        else:
            self.stall_count += 1.0 if predicted < small else 1 / POOR_ITERATIONS
        text = "SQP iteration %d: reduction %.3g, predicted %.3g, radius %.3g, feasible %s"
        logger.debug(
            text, self.n_iterations, self.reduction, predicted, self.region.radius, feasible
        )
