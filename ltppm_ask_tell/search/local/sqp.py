"""Trust-region SQP on finite differences (Nocedal and Wright, 2006, ch. 18). `resume` is one
iteration. It is cut wherever it must wait for results.
"""

from collections.abc import Callable
from enum import Enum, auto

import numpy as np
from numpy.random import Generator

from ..._typing import Bools, Floats, Ints, Without
from ..._wording import logger
from ...data.particles import ParticleArchive
from ...data.state import Array, Saved
from ...models.linear import LinearConstraints
from ...models.quadratic import QuadraticModel
from ...models.quasi_newton import SecantPairs
from ..differences.derivatives import Derivatives, Request
from ..differences.estimates import Differences
from ..differences.gradients import Gradients
from ..differences.stencil import Stencil
from ..differences.steps import STEP_PER_MOVE, DifferenceSteps
from ..failures import Failures
from ..progress import Turn
from ..rule_rows import RuleRows
from ..scalarization import Merit
from ..stage import Stage
from ..trials import TREND, Trials, plan
from . import bundle, kinks, line_search, trust_region
from .block import BlockNewton
from .corrections import CORRECTION_ROUNDS, Corrections
from .line_search import CAUTIOUS, COUPLED, FIRST_OTHER, KINK_TEST, LAST_MOVE, NEWTON, THIS_MOVE
from .posing import AS_PROBED, WHOLE_BOX, Room, Solver, Subproblem

# The most other weights that a model is solved for; a third of them where it has constraints and
# this many variables, so that a solution takes tenths of a second.
N_OTHERS, COSTLY = 12, 500
MOST_ROUNDS = 5  # Of the line search.
# It stalls after this many poor iterations. Global probes need more to find a narrow window.
POOR_ITERATIONS, POOR_GLOBAL_ITERATIONS = 3, 10
WORTHWHILE = 0.003  # A reduction.
# Every variable is probed once in so many iterations. Between, only this share of those on a bound.
FULL_STENCIL_INTERVAL, PROBED_ON_BOUNDS = 4, 0.25
FEWEST_RESTING = 0.2  # Of the variables. A smaller saving is not worth their stale slopes.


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

    def __init__(
        self,
        archive: ParticleArchive,
        gradients: Gradients,
        failures: Failures,
        restore: Callable[[LinearConstraints], None],
        without: Without,
    ) -> None:
        """It hands `restore` each infeasible iterate that is worth projecting."""
        self.archive, self.gradients, self._landscape = archive, gradients, gradients.landscape
        self._box, self._failures = archive.box, failures
        self._restore, self._without = restore, without

    def start(self, x: Floats, y: Floats, weights: Floats, radius: float, rng: Generator) -> None:
        """Differences wider than the `radius` that found `x` would only find it again."""
        m = len(weights)
        self.phase, self.merit = Phase.BETWEEN_ITERATIONS, Merit(weights, y)
        self.steps, self.pairs = (
            DifferenceSteps(len(x), self.gradients.widest, rng),
            SecantPairs(len(x), m),
        )
        self.region = trust_region.TrustRegion(self.gradients.widest, len(x))
        self.corrections, self.newton = Corrections(0, m, len(y) - m), BlockNewton()
        self.model: QuadraticModel | None = None
        self.multipliers: Floats = np.zeros(len(y) - m)
        self.predicted: Floats = np.zeros((m, len(x)))
        self.kink_limits: Floats = np.zeros((3, m))
        self.reduction, self.n_rounds, self.n_tried, self.n_probed = 0.0, 0, 0, 0
        self.is_global = self.has_derivatives = False
        self.cautious: Floats = np.zeros(len(x))
        self.restart(x, y, min(self.gradients.widest, STEP_PER_MOVE * radius))

    def begin(self, turn: Turn, *, wide: bool, is_global: bool) -> Stage | None:
        """Ask for gradients: the caller's, unless there are none or only `wide` probes can see."""
        on_plateau = turn.rng.random() < float(self.merit.weights @ self._landscape.stepped)
        self.phase, self.is_global = Phase.GRADIENTS, on_plateau or is_global
        if (
            self.gradients.derivatives is None
            or not self.gradients.n_requested(turn)
            or self.is_global
            or wide
        ):
            return self._stencil(turn, np.empty(0, np.int64))
        variables = self._landscape.stalest(self.gradients.n_requested(turn), turn.rng)
        doubt = self.n_iterations > 0 and self.reduction <= 0
        box, rng = self._box, turn.rng
        return self.gradients.derivatives.request(box, rng, self.x, variables, doubt=doubt)

    def resume(self, turn: Turn, done: Stage | None) -> Stage | None:
        """Go on from a stage's results. Returns the next stage, or None at the iteration's end."""
        # 1. Take the caller's derivatives, and finite differences for what they leave open.
        if isinstance(done, Request) and self.gradients.derivatives is not None:
            done = self._take_derivatives(turn, self.gradients.derivatives, done)
            if done is not None and done.n_settled < done.n_points:
                return done
        if isinstance(done, Stencil):
            done.untangle(self._box, self.y)
            found = Differences(done, self._box, self.y)
            if found.steps.any():
                # 2. Fit the model, and update the quasi-Newton pairs.
                model = self._fit(found)
                self._landscape.position.anchor(self.merit, self.archive, self.y)
                # 3. Solve the subproblems, whose multipliers set the penalty parameters.
                solver = self._solver(turn, model)
                trends, others = self._solve(turn, solver)
                self.multipliers = solver.multipliers
                self.merit.set_penalties(model, self.multipliers)
                # 4. Try their steps.
                self.phase = Phase.LINE_SEARCH
                return self._first_round(turn, solver, found, trends, others)
            self.stall_count += 1 / POOR_ITERATIONS
        elif isinstance(done, Trials) and self.model is not None:
            # 5. Accept the trial of least merit.
            model, before = self.model, self.y
            self._accept(model, done)
            # 6. Correct steps that landed infeasible, or search on along them while that pays.
            if self.phase is Phase.LINE_SEARCH and (
                more := self._correct(turn, model, done) or self._refine(turn, model, done, before)
            ):
                return more
            # 7. Take Newton steps in the variables that hold most of the predicted reduction.
            if more := self._block_newton(turn, model, done, before):
                return more
            # 8. Compare actual and predicted reduction; set the trust region and difference steps.
            self._adapt(turn, model)
            # 9. Have an infeasible iterate projected, if it would then join the front.
            self._offer_for_restoration(model)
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

    def round_size(self, turn: Turn) -> int:
        n_probed = self.n_probed if self.has_derivatives else self.gradients.usual_stencil(turn)
        return line_search.round_size(n_probed, turn.in_flight)

    def _take_derivatives(self, turn: Turn, record: Derivatives, done: Request) -> Stage | None:
        box, old = self._box, self.model
        if again := record.retry(box, turn.rng, done):
            return again
        slopes = record.believed(box, done)
        if not np.isnan(done.outputs[0, 0]):
            self.take_over(done.points[0], done.outputs[0])
        lacking = np.isnan(slopes).all(axis=1)
        if old is not None and old.is_complete and lacking.any() and not lacking.all():
            carried = old.jacobian_after(self._box.move(old.x, self.x), self.y)
            slopes[lacking] = carried[lacking][:, done.variables]
        known = ~np.isnan(slopes).any(axis=0)
        first_probes = old is None and not lacking.all() and not record.pause
        record.note_use(self._landscape.n_stencils, used=bool(known.any()) or first_probes)
        if stencil := self._stencil(turn, done.variables[known]):
            stencil.answer(box, self.y, done.variables[known], slopes.compress(known, axis=1))
        return stencil

    def _stencil(self, turn: Turn, given: Ints) -> Stencil | None:
        if not (size := self.gradients.n_probed(turn) + len(given)):
            self.phase = Phase.BETWEEN_ITERATIONS
            return None
        has_curvature = self.model is not None and self.model.is_complete and size >= len(self.x)
        resting = self._resting() & (has_curvature and not len(given))
        stencil = self.steps.stencil(
            self.gradients,
            self._failures,
            turn,
            self.x,
            given,
            has_curvature=has_curvature,
            is_global=self.is_global,
            resting=resting,
        )
        if not has_curvature or len(stencil.one_sided) < len(self.x):
            self.model = None
        self.n_probed = len(stencil.one_sided) - len(given) - int(resting.sum())
        self.has_derivatives = len(given) > 0
        return stencil

    def _resting(self) -> Bools:
        """Those that a steep slope holds on a bound. While iterations pay they need no probe
        (the strong rule of Tibshirani and others, 2012).
        """
        box, model, resting = self._box, self.model, np.zeros(len(self.x), np.bool_)
        is_due = self.n_iterations % FULL_STENCIL_INTERVAL == 0 or self.stall_count > 0
        if is_due or model is None or not model.is_complete or box.region is not None:
            return resting
        slopes = np.append(self.merit.scaled_weights, self.multipliers) @ model.jacobian
        pressures = slopes * ((self.x == box.lower) * 1.0 - (self.x == box.upper)) * model.graded
        if (is_held := (pressures > 0) & (self.last_move == 0)).any():
            resting = is_held & (pressures > np.quantile(pressures[is_held], PROBED_ON_BOUNDS))
        is_worthwhile = resting.mean() > FEWEST_RESTING and "resting" not in self._without
        return resting & (is_worthwhile and not self.is_global)

    def _fit(self, found: Differences) -> QuadraticModel:
        old, model = self.model, found.model(self.model)
        if old is not None and self.n_iterations and "quasi_newton" not in self._without:
            self.pairs.add(self._box.move(old.x, model.x), old, model, self.multipliers)
        self.model, self.y = model, model.base
        self._landscape.learn(found)
        return model

    def _solver(self, turn: Turn, model: QuadraticModel) -> Solver:
        own, m = model.variables, self.archive.n_objectives
        rules, moving = (
            RuleRows(self._box, self._failures, model.x, own),
            self._landscape.position.moving[own],
        )
        room = Room(m, self._box.to_unit(model.x)[own], moving, rules)
        solver = Solver(model, self.pairs.hessian, self.region.radius, room, turn.rng)
        return solver.weigh_constraints(self.multipliers)

    def _solve(self, turn: Turn, solver: Solver) -> tuple[Floats, range]:
        """An array of trends with the subproblems' steps in it, and the rows for other weights."""
        model, size, m, c = solver.model, len(self.x), solver.n_objectives, len(self.multipliers)
        weights, radius, n_jumps = self.merit.scaled_weights, solver.radius, self.region.n_jumps
        coupled = len(self.pairs) > 0 and model.is_complete and bool(model.graded.any())
        own = Subproblem(weights, radius, n_jumps, coupled=coupled)
        wanted = {
            CAUTIOUS: Subproblem(weights, AS_PROBED, n_jumps),
            NEWTON: Subproblem(weights, WHOLE_BOX, n_jumps * max(trust_region.REACHES) ** 2),
        } | ({COUPLED: own._replace(radius=WHOLE_BOX)} if coupled else {})
        is_bent = c or len(model.jumps) or len(solver.rules)
        reaches = trust_region.at_several_reaches(own) if is_bent else []
        others = []
        if m > 1 and self._landscape.position.STEERED_BY_WEIGHTS:
            most = N_OTHERS // 3 if c and len(model.variables) > COSTLY else N_OTHERS
            count = min(self.round_size(turn) // 3, most)
            others = trust_region.for_the_front(own, self.merit, size, count, turn.rng)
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
        self, turn: Turn, solver: Solver, found: Differences, trends: Floats, others: range
    ) -> Trials:
        model, merit, m, rng = solver.model, self.merit, solver.n_objectives, turn.rng
        improving = line_search.improving_probes(solver, found, merit.scaled_weights, rng)
        trends[[line_search.UNION, line_search.BEST_FEW]] = improving
        trends[LAST_MOVE] = self.last_move * self._landscape.position.moving
        if (
            model.is_complete
            and not self.has_derivatives
            and bundle.is_affordable(self.gradients, turn.budget, self._without)
        ):
            trends[KINK_TEST], self.kink_limits = kinks.kink_test(found, m, rng)
            trends[KINK_TEST] *= self._failures.allows(self.x, np.outer([1, -1], trends[KINK_TEST]))

        self.cautious = trends[CAUTIOUS].copy()
        cautious = trends[CAUTIOUS, model.variables]
        changes = cautious * (model.jacobian[:m] + cautious / 2 * model.curvature[:m])
        self.predicted = model.spread(-changes / merit.unit[:, None] / model.coverage)
        self.steps.learn(found, trends[CAUTIOUS])

        groups, count = self._landscape.groups, self.round_size(turn)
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

    def _accept(self, model: QuadraticModel, done: Trials) -> None:
        self.take_over(done.best_x, done.best_y)
        self.n_rounds += 1
        self.n_tried += done.n_points
        if self.n_rounds == 1 and done.trends[KINK_TEST].any():
            changes = (done.outputs[:2] - model.base)[:, : self.archive.n_objectives]
            if not np.isnan(changes).any():
                self._landscape.sight_kinks(kinks.are_maxima(changes, self.kink_limits), model)

    def _correct(self, turn: Turn, model: QuadraticModel, done: Trials) -> Trials | None:
        if not len(self.multipliers) or "corrections" in self._without:
            return None
        if self.n_rounds > CORRECTION_ROUNDS or (done.origin != model.x).any():
            return None
        missed = self.corrections.near_misses(done, self.merit, self.archive)
        solver = self._solver(turn, model)
        if rows := self.corrections.correct(solver, done, missed, self.n_rounds):
            return Trials(self.x, self.y, done.trends, plan(rows), done.groups, origin=model.x)
        return None

    def _refine(
        self, turn: Turn, model: QuadraticModel, done: Trials, before: Floats
    ) -> Trials | None:
        """More trials from the best point, while they reduce as fast as a new iteration would."""
        if self.is_global or self.multipliers.any() or not model.graded.any():
            return None
        first, last, now = self.merit(np.stack([model.base, before, self.y]))
        mean_reduction = (first - now) / (self.n_probed + self.n_tried)
        paying = last - now > mean_reduction * max(done.n_points, turn.in_flight)
        fewest = (1 if self.has_derivatives else 2) + (now >= first)
        if self.n_rounds >= (MOST_ROUNDS if paying else fewest):
            return None
        done.redirect(THIS_MOVE, self._box.move(model.x, self.x))
        n_groups, count = done.groups.max(), self.round_size(turn)
        fresh = line_search.draw(done.trends, n_groups, self.n_rounds, count, turn.rng)
        replays = line_search.replays(done.plan, self.merit.better(done.outputs, before)[1:])
        return Trials(self.x, self.y, done.trends, np.vstack([replays, fresh]), done.groups)

    def _block_newton(
        self, turn: Turn, model: QuadraticModel, done: Trials, before: Floats
    ) -> Trials | None:
        """Probes and steps in turn, while they reduce as fast as the whole iteration has."""
        newton, merit = self.newton, self.merit
        if self.phase is Phase.BLOCK_PROBES:
            self.phase = Phase.BLOCK_STEPS
            return newton.steps(done, before, merit, self.round_size(turn), turn.rng)
        if self.phase is Phase.BLOCK_STEPS:
            first, last, now = merit(np.stack([model.base, before, self.y]))
            spent = 2 * self.n_probed + self.n_tried + self.n_rounds * turn.in_flight
            cost = max(newton.n_probes + done.n_points, 2 * turn.in_flight)
            goes_on = last - now > max((first - now) * cost / spent, WORTHWHILE)
            newton.note(paid=goes_on)
            logger.debug("Newton's step in %d variables: %.3g", len(newton.block), last - now)
        else:
            is_plain = not (self.is_global or self.has_derivatives or self.multipliers.any())
            is_rough = self._landscape.is_rough or len(self._box.integers) > 0
            is_plain &= not (is_rough or "block_newton" in self._without)
            is_front = len(merit.weights) > 1
            goes_on = is_plain and newton.choose(merit.weights @ self.predicted, is_front=is_front)
        self.phase = Phase.BLOCK_PROBES
        return newton.probes(self._box, self._failures, self.x, self.y) if goes_on else None

    def _offer_for_restoration(self, model: QuadraticModel) -> None:
        archive = self.archive
        f, g = np.split(self.y, [archive.n_objectives])
        if self.merit.allows(self.y) or not model.graded.any():
            return
        if not (archive.feasible and (archive.objectives <= f).all(axis=1).any()):
            iterate = LinearConstraints.from_model(model, self.x, self.last_move, g)
            self._restore(iterate)

    def _adapt(self, turn: Turn, model: QuadraticModel) -> None:
        merit, position = self.merit, self._landscape.position
        self.n_iterations += 1
        self.last_move = move = self._box.move(model.x, self.x)
        self.reduction = float(merit(model.base) - merit(self.y)) / model.coverage
        self.region.follow(model, move)

        each_predicted = self.predicted.sum(axis=1)
        each_actual = -merit.rise(self.y, model.base) / model.coverage
        predicted, feasible = float(merit.weights @ each_predicted), merit.allows(self.y)
        self.steps.adapt(self.gradients, turn, move, each_actual, each_predicted, feasible=feasible)
        self.steps.reuse_curvature(self.gradients, self.reduction, predicted)
        small = position.small_reduction(
            turn, self.gradients.cost(turn), has_derivatives=self.has_derivatives
        )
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
