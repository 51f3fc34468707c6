"""SQP with a dense quasi-Newton matrix, on fine differences (Nocedal and Wright, 2006, ch. 6, 18).

In a narrow valley that runs across the variables, wide differences see only the walls, and ten
secant pairs forget its shape. Here one metric learns that shape, and outlives each descent.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import cache
from typing import Self

import numpy as np

from ..._typing import Floats, Ints, Without
from ..._wording import logger
from ...data.particles import ParticleArchive
from ...data.state import Array
from ...kernels.tickets import SLOT
from ...models.linear import LinearConstraints
from ...models.metric import Metric
from ...models.quadratic import QuadraticModel
from .. import scalarization
from ..differences.estimates import Differences
from ..differences.fine import FineDifferences
from ..differences.gradients import Gradients
from ..differences.stencil import Stencil
from ..failures import Failures
from ..noise import Noise
from ..progress import Progress, Turn
from ..rule_rows import RuleRows
from ..search import Search
from ..stage import Stage
from ..trials import LENGTH, TREND, Trials, log_spaced, plan
from .corrections import Corrections
from .posing import WHOLE_BOX, Room, Solver, Subproblem

MOST_VARIABLES = 200
AFFORDABLE = 1.5  # Times D², which is about what learning a metric costs.
FIRST_AT, FIRST_AT_PER_VARIABLE = 250, 12  # Evaluations, by which wider views have had their say.
# No smooth valley bends a slope by this many times the sum of its curvatures. A kink does.
KINK, ROUNDING = 30.0, 0.01
SHARE = 0.85
# It gives way after so many iterations running that were behind the archive, or that did best
# without the metric. Then it waits until the run has grown by the factor.
MOST_NEEDLESS, PAUSE_FACTOR = 3, 3
# So it does when a descent of so many iterations has gained, in each, under this share of the
# front's extent. It is then polishing one ripple of many, which wider steps would pass over.
FEWEST_JUDGED, LEAST_PACE = 6, 0.03
MOST_FAILURES, MOST_IDLE_DESCENTS, MOST_TRIED = 3, 3, 100
WIDEST_RADIUS, REACH, MOST_SHORTENINGS = 0.3, 10.0, 8  # A radius is REACH times the last move.
ITERATIONS_PER_VARIABLE = 3  # With no room for so many, measuring the Hessian is quicker.
# A line search: its first round, which grows with the points in flight, and its later ones.
LENGTHS, MORE_LENGTHS, MOST_LENGTHS = (0.04, 0.12, 0.3, 0.6, 1.0, 1.6, 3.5), (0.2, 2.5), 24
LONGER, SHORTER, BESIDE_CORRECTIONS, MOST_ROUNDS = (1.5, 100.0), (0.002, 0.6), (0.7, 0.4), 4
CONVERGED, WORTHWHILE, NEARLY = 1e-3, 0.003, 0.1  # Of the front's extent.
FINAL_LENGTHS, NEARBY = (0.3, 0.7, 1.0, 1.5), 0.3  # When NEARLY there, beside nearby weights.


class Phase(Enum):
    RESOLUTION = auto()
    GRADIENT = auto()
    HESSIAN = auto()
    LINE_SEARCH = auto()


class ValleySearch(Search):
    """Descends one weighted sum after another, in the real variables.

    Attributes:
        front, tried: The archive's objectives when this descent began, and the weights so far.
        predicted: The reduction that the last step promised.
        began_at, measured_at: Results told when the metric was new, and at the last Hessian.
        resume_at: The count of results that ends a pause.
    """

    FIELDS = {
        "stage": (Stencil, Trials),
        "x": Array(np.float64, ("variables",)),
        "y": Array(np.float64, ("outputs",)),
        "multipliers": Array(np.float64, ("constraints",)),
        "front": Array(np.float64, ("members", "objectives")),
        "tried": Array(np.float64, ("descents", "objectives")),
        "merit": scalarization.WeightedSum,
        "differences": FineDifferences,
        "metric": Metric,
        "model": QuadraticModel,
        "corrections": Corrections,
        "phase": Phase,
        **dict.fromkeys(("radius", "predicted"), float),
        **dict.fromkeys(("n_needless", "n_idle", "n_iterations", "n_failures", "n_rounds"), int),
        **dict.fromkeys(("began_at", "measured_at", "resume_at"), int),
    }

    def __init__(
        self,
        archive: ParticleArchive,
        gradients: Gradients,
        failures: Failures,
        noise: Noise,
        restore: Callable[[LinearConstraints], None],
        without: Without,
    ) -> None:
        self._archive, self._box, self._failures = archive, archive.box, failures
        self._gradients, self._noise, self._restore = gradients, noise, restore
        self._landscape = gradients.landscape
        self.differences = FineDifferences(archive.box, failures, archive.n_outputs)
        self._real, self._without = self.differences.real, without

    def is_wanted(self, progress: Progress) -> bool:
        size = len(self._real)
        if not 1 < size <= MOST_VARIABLES or "valleys" in self._without or self._noise.is_present:
            return False
        is_due = progress.n_known >= max(FIRST_AT, FIRST_AT_PER_VARIABLE * size)
        is_due &= min(progress.n_left, progress.horizon) > AFFORDABLE * size**2
        return is_due and len(self._archive) > 0 and self._gradients.derivatives is None

    def claim(self, running: Sequence[Self], progress: Progress, claimed: float) -> float:
        return SHARE if running and (self.stage or not self.is_idle(progress)) else 0.0

    def is_idle(self, progress: Progress) -> bool:
        return progress.n_told < self.resume_at or progress.n_left < 0 or self._noise.is_present

    def start(self, turn: Turn) -> None:
        self.tried: Floats = np.empty((0, self._archive.n_objectives))
        self.n_idle = self.resume_at = 0
        self._begin_afresh(turn)

    def tell(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        super().tell(points, tickets, outputs)
        if self.phase is Phase.LINE_SEARCH and isinstance(trials := self.stage, Trials):
            for row in self.merit.better(outputs, trials.best_y)[:1]:
                trials.prefer(points[tickets[SLOT, row]], outputs[row])

    def _next_stage(self, turn: Turn, done: Stage | None) -> Stage | None:
        """None is a pause."""
        if done is None and self.resume_at:
            self._begin_afresh(turn)
        try:
            stage = self._line(turn) if done is None else self._after(turn, done)
        except np.linalg.LinAlgError:
            stage = None
        if stage is None:
            self.resume_at, self.n_idle = PAUSE_FACTOR * turn.n_told + 1, 0
            logger.debug("The valley search pauses after %d results", turn.n_told)
        return stage

    def _after(self, turn: Turn, done: Stage) -> Stage | None:
        if isinstance(done, Stencil):
            return self._after_gradient(turn, done)
        assert isinstance(done, Trials)
        if self.phase is Phase.LINE_SEARCH:
            return self._after_round(turn, done)
        if self.phase is Phase.HESSIAN:
            self.metric.measure(self.differences.hessian(done, self.y, self._factors))
            self.measured_at = turn.n_told
            return self._first_round(turn)
        if self.differences.resolve(done, self._archive.n_objectives):
            return self._stencil(turn, is_central=True)
        if not self.differences.is_too_coarse:
            return self._line(turn)
        self._landscape.has_plateaus |= not np.isnan(done.outputs).any()
        return None

    def _begin_afresh(self, turn: Turn) -> None:
        self.differences.forget()
        self.metric, self.n_needless = Metric(len(self._real)), 0
        self.measured_at = self.began_at = turn.n_told
        self.model: QuadraticModel | None = None
        self._begin_descent(turn)

    def _begin_descent(self, turn: Turn) -> None:
        archive, m = self._archive, self._archive.n_objectives
        weights = scalarization.spread_weights(self.tried, turn.rng)
        self.tried = np.vstack([self.tried[-MOST_TRIED:], weights])
        self.x, self.y = archive.best_member(archive.objectives @ (weights / archive.unit))
        if self.model is None:
            self.multipliers: Floats = np.zeros(len(self.y) - m)
            self.merit, self.predicted = scalarization.WeightedSum(weights, self.y), np.inf
        else:
            self.metric.rescale(factor := self._curvature_ratio(weights / archive.unit))
            self.multipliers, self.predicted = factor * self.multipliers, 0.0
        self.merit.anchor(self.y, weights, archive.unit)
        self.front, self.corrections = archive.objectives.copy(), Corrections(0, m, len(self.y) - m)
        self.n_iterations = self.n_failures = self.n_rounds = 0
        self.phase, self.radius = Phase.GRADIENT, WIDEST_RADIUS

    def _curvature_ratio(self, weights: Floats) -> float:
        """Under these weights, against the descent's own."""
        assert self.model is not None
        m = len(weights)
        sizes = np.abs(self.model.curvature[:m]).mean(axis=1) + self.model.norms[:m] + 1e-300
        return float(weights @ sizes / (self.merit.scaled_weights @ sizes))

    @property
    def _factors(self) -> Floats:
        """Of the outputs, in the Lagrangian."""
        return np.append(self.merit.scaled_weights, self.multipliers)

    @property
    def _extent(self) -> float:
        return float(self.merit.scaled_weights @ np.ptp(self._archive.objectives, axis=0))

    def _line(self, turn: Turn) -> Trials | None:
        self.phase = Phase.RESOLUTION
        return self.differences.line(self.x, self.y, turn.rng)

    def _stencil(self, turn: Turn, *, is_central: bool = False) -> Stencil:
        self.phase = Phase.GRADIENT
        if self.model is not None:
            self.differences.weigh(self.model, self._factors)
        return self.differences.stencil(self.x, turn.rng, is_central=is_central)

    def _after_gradient(self, turn: Turn, stencil: Stencil) -> Stage | None:
        stencil.untangle(self._box, self.y)
        old, model = self.model, Differences(stencil, self._box, self.y).model(self.model)
        model.margin += 2 * self.differences.resolution
        self.model = model
        self.differences.weigh(model, self._factors)
        if old is not None and (move := self._box.move(old.x, model.x)[self._real]).any():
            self.metric.update(move, self._factors @ (change := model.jacobian - old.jacobian))
            m = len(self.merit.weights)
            smooth = np.abs(model.curvature[:m]).sum(axis=1) * (move @ move)
            bends = change[:m] @ move - ROUNDING * model.norms[:m] * np.linalg.norm(move)
            if m > 1 and (bends > KINK * smooth).any():  # The bundle does better there.
                return None
        if self._hessian_pays(turn) and (probes := self.differences.hessian_probes(self.x, self.y)):
            self.phase = Phase.HESSIAN
            return probes
        return self._first_round(turn)

    def _hessian_pays(self, turn: Turn) -> bool:
        """Where iterations are scarce, have cost half as much as it, and are far from done."""
        size = len(self._real)
        cost, per_iteration = size * (size + 3) / 2, max(size, turn.in_flight) + turn.in_flight
        is_scarce = 2 * cost < turn.n_left < ITERATIONS_PER_VARIABLE * size * per_iteration
        due_at = self.measured_at + cost * (1.5 if self.measured_at > self.began_at else 0.5)
        is_slow = self.predicted > NEARLY * self._extent and turn.n_told > due_at
        return is_scarce and is_slow and "hessians" not in self._without

    def _solver(self, turn: Turn) -> Solver:
        assert self.model is not None
        x, real = self.model.x, self._real
        rules = RuleRows(self._box, self._failures, x, real)
        room = Room(len(self.merit.weights), self._box.to_unit(x)[real], real >= 0, rules)
        hessian = cache(self.metric.hessian)
        solver = Solver(self.model, lambda *_: hessian(), WHOLE_BOX, room, turn.rng)
        return solver.weigh_constraints(self.multipliers)

    def _first_round(self, turn: Turn) -> Stage | None:
        """Lengths of the step, and beside them the step without the metric."""
        assert self.model is not None
        problem = Subproblem(self.merit.scaled_weights, WHOLE_BOX, 0, coupled=self.metric.is_known)
        if (step := (solver := self._solver(turn)).step(problem)) is None or not step.move.any():
            return self._end_descent(turn)
        for _ in range(MOST_SHORTENINGS):  # The bounds would bend a step that is far too long.
            if (longest := np.abs(step.move).max()) <= self.radius or not self.merit.allows(self.y):
                break
            problem = problem._replace(boldness=problem.boldness * min(self.radius / longest, 0.5))
            step = solver.step(problem, near=step) or step
        self.multipliers = step.multipliers
        self.merit.set_penalties(self.model, self.multipliers)
        linear = self.y + self.model.jacobian @ step.move[self._real]
        self.predicted = float(self.merit(self.y) - self.merit(linear)) / 2
        count = int(np.clip(turn.in_flight / 2, len(LENGTHS), MOST_LENGTHS))
        lengths = np.append(LENGTHS, log_spaced(MORE_LENGTHS, count - len(LENGTHS), turn.rng))
        alone = problem._replace(coupled=False, boldness=1.0)
        solved = [(problem, step), (alone, solver.step(alone, near=step) or step)]
        if self.predicted < NEARLY * self._extent:
            lengths = np.array(FINAL_LENGTHS)
            for _ in range(count - len(lengths)):
                weights = scalarization.nearby_weights(problem.weights, turn.rng, NEARBY)
                other = problem._replace(weights=weights / self._curvature_ratio(weights))
                solved += [(other, found)] if (found := solver.step(other, near=step)) else []
        self.corrections = Corrections(len(solved), len(problem.weights), len(self.multipliers))
        for row, (each, found) in enumerate(solved):
            self.corrections.note(row, each, found)
        self.phase, self.n_rounds = Phase.LINE_SEARCH, 0
        rows = np.vstack([plan(0, lengths), plan(np.arange(1, len(solved)))])
        return Trials(self.x, self.y, np.array([found.move for _, found in solved]), rows)

    def _after_round(self, turn: Turn, done: Trials) -> Stage | None:
        assert self.model is not None
        self.n_rounds += 1
        self.x, self.y, lengths = done.best_x, done.best_y, done.plan[:, LENGTH]
        merits, rows = np.nan_to_num(self.merit(done.outputs), nan=np.inf), None
        before, now, best = self.merit(self.model.base), self.merit(self.y), merits.argmin()
        is_too_long = self.n_rounds == 1 and not merits[done.plan[:, TREND] == 0].min() < before
        if self.n_rounds == 1:
            is_alone = done.plan[best, TREND] == 1 and not is_too_long
            is_behind = self.n_iterations and self.merit.better(self._archive.outputs, self.y).size
            self.n_needless = self.n_needless + 1 if is_alone or is_behind else 0
            rows = self._corrected(turn, done, merits) if len(self.multipliers) else None
        if rows is None and self.n_rounds < MOST_ROUNDS:
            if now >= before or is_too_long:
                shortest = min(lengths.min(), LENGTHS[0])
                rows = plan(0, shortest * log_spaced(SHORTER, len(LENGTHS), turn.rng))
            elif 1 < lengths[best] == lengths.max() and merits[best] <= now:
                rows = plan(0, lengths[best] * log_spaced(LONGER, len(LENGTHS), turn.rng))
        if rows is not None:
            return Trials(self.x, self.y, done.trends, rows, origin=self.model.x)
        return self._after_iteration(turn, float(before - now))

    def _corrected(self, turn: Turn, done: Trials, merits: Floats) -> Floats | None:
        """A plan of second-order corrections, if the constraints' curvature has ruined the step."""
        missed = self.corrections.near_misses(done, self.merit, self._archive)
        if not len(missed) or merits[missed[0]] <= self.merit(self.y):
            return None
        rows = self.corrections.correct(self._solver(turn), done, missed, self.n_rounds)
        return np.vstack([plan(rows), plan(0, BESIDE_CORRECTIONS)]) if rows else None

    def _after_iteration(self, turn: Turn, reduction: float) -> Stage | None:
        assert self.model is not None
        self.n_iterations += 1
        text = "Valley iteration %d: reduction %.3g, predicted %.3g"
        logger.debug(text, self.n_iterations, reduction, self.predicted)
        archive, m = self._archive, self._archive.n_objectives
        if (move := self._box.move(self.model.x, self.x)).any():
            self.radius = min(max(REACH * np.abs(move).max(), self.radius / 2), WIDEST_RADIUS)
        is_beaten = archive.feasible and (archive.objectives <= self.y[:m]).all(axis=1).any()
        if not self.merit.allows(self.y) and not is_beaten:
            self._restore(LinearConstraints.from_model(self.model, self.x, move, self.y[m:]))
        if self.n_needless >= MOST_NEEDLESS or turn.n_left <= 0 or self._is_creeping():
            return None
        self.n_failures += reduction <= 0
        has_converged = max(reduction, self.predicted) < CONVERGED * self._extent
        if has_converged or self.n_failures >= MOST_FAILURES:
            return self._end_descent(turn)
        if reduction > 0:
            return self._stencil(turn)
        if self.n_failures > 1:  # At first the differences are blamed, and then the metric too.
            self.metric = Metric(len(self._real))
        self.differences.is_central = True
        return self._line(turn)

    def _is_creeping(self) -> bool:
        weights = self.merit.scaled_weights
        if len(weights) == 1 or self.n_iterations < FEWEST_JUDGED or not self.merit.allows(self.y):
            return False
        gain = (self.front @ weights).min() - self.y[: len(weights)] @ weights
        return bool(0 <= gain < LEAST_PACE * self.n_iterations * self._extent)

    def _end_descent(self, turn: Turn) -> Stage | None:
        m = len(self.merit.weights)
        lead = ((self.front - self.y[:m]) / self._archive.unit).max(axis=1).min()
        self.n_idle = 0 if lead > WORTHWHILE else self.n_idle + 1
        if m == 1 or self.n_idle >= MOST_IDLE_DESCENTS:
            return None
        self._begin_descent(turn)
        return self._stencil(turn)
