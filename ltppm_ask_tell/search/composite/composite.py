"""A derivative-free trust-region method for formulas of responses (Cartis and Roberts, 2019).

It waits for no stage: each `ask` fits a model round a good result, and steps from there. After a
poor step it probes the directions whose slopes are least sure, before it shrinks the region.
"""

import math
from contextlib import suppress

import numpy as np

from ..._typing import Floats, Ints
from ..._wording import logger
from ...data.evaluations import Evaluations
from ...data.particles import ParticleArchive
from ...data.pending import Pending, points_of
from ...data.state import Array, Saved
from ...formulation.composition import Composition
from ...kernels.tickets import INDEX, NEEDS_JAC
from ...models.local import LocalModel, TangentModel
from ...solvers.qp import SolverError
from ..failures import Failures
from ..gate import Gate
from ..rule_rows import RuleRows
from ..surrogate.whole import rounded
from . import aims
from .aims import Aim
from .results import Results, Tuning
from .subproblem import Solution, Subproblem

SOURCE_OF_STEPS = -4  # On their tickets.
PROBE, START = -1, -2  # In the place of a step's number.
N_REMEMBERED = 256  # Steps.
FIRST_RADIUS, LEAST_RADIUS, RADIUS_SPREAD = 0.15, 1e-7, 0.8  # Of each range; of the logarithm.
NOISY_RADIUS = 10.0  # At least so many times the move that noise hides.
POOR, GOOD = 0.1, 0.7  # Shares of the predicted reduction.
GROWTH, SHRINKAGE, UNSURE_SHRINKAGE = 2.0, 0.5, 0.9
POISED = 3.0  # Times the doubt that a probe would leave.
PROBE_LENGTH = 0.5  # Radii.
VARIABLES_PER_PROBE = 30  # After a step that was not good.
WORK = 3e8  # Multiplications in one iteration of all the subproblems of an `ask`, beyond the first.
MOST_STEPS, MOST_FITS = 8, 12  # For one model; and for one aim.
STEPS_PER_TANGENT = 2
CONVERGED, HOPELESS = 1e-6, 0.01  # A step's length; its share of the way to the best result.
TRIFLE = 0.003  # Of a front's extent. So small an error does not make a step poor.
WORTHWHILE = 0.01  # Likewise. An aim that promises less gives way to another.
MOST_PROBING = 0.75  # Of a front's points. Steps on known formulas pay before any slope is known.
CAUTIONS = (0.0, 0.01, 0.1)
# What is remembered of a step: the weights of the objectives follow.
LENGTH, HOPED, REDUCTION, WAS_FEASIBLE, WAS_POISED, WEIGHTS = range(6)


class CompositeSearch(Saved):
    """With one objective it descends from `home`, and starts elsewhere once it has converged.

    Attributes:
        home, at_home: None or one point in the unit box, and its criteria.
        record: The best rank of an earlier descent.
        sent: For the latest steps, by their number modulo its length.
        aim, n_fits_left: As `aims.drawn` gave it, and for how many more models it may be kept.
        n_owed: Probes, since steps were not as predicted.
    """

    FIELDS = {
        "tuning": Tuning,
        "home": Array(np.float64, ("homes", "variables")),
        "at_home": Array(np.float64, ("homes", "outputs")),
        "aim": Array(np.float64, (2, "objectives")),
        "record": Array(np.float64, (2,)),
        "sent": Array(np.float64, (N_REMEMBERED, "notes")),
        **dict.fromkeys(("radius", "n_owed"), float),
        **dict.fromkeys(("n_sent", "n_aims", "n_fits_left"), int),
    }

    def __init__(
        self,
        composition: Composition,
        archive: ParticleArchive,
        table: Evaluations,
        pending: Pending,
        failures: Failures,
    ) -> None:
        self._composition, self._archive, self._table = composition, archive, table
        self._box, self._pending, self._failures = archive.box, pending, failures
        self._m, size = archive.n_objectives, archive.box.size
        self._movable = ~np.isin(np.arange(size), archive.box.choices)
        self.tuning = Tuning(archive.box, table.outputs.n_responses)
        self.sent: Floats = np.zeros((N_REMEMBERED, WEIGHTS + self._m))
        self.record: Floats = np.full(2, np.inf)
        self.aim: Floats = aims.middle(self._m)
        self.n_sent = self.n_aims = self.n_fits_left = 0
        self.home: Floats = np.empty((0, size))
        self.at_home: Floats = np.empty((0, archive.n_outputs))
        self.radius, self.n_owed = FIRST_RADIUS * math.sqrt(size), 0.0

    def ask(self, gate: Gate, count: int, n_results: int, *, may_probe: bool) -> None:
        """Propose up to so many points."""
        rng, results = gate.store.generator(), Results.latest(self._archive, self._table)
        if not np.isfinite(results.criteria.sum(axis=1)).any():
            return
        aim = self._next_aim(rng, results.criteria[:, : self._m])
        if (row := self._centre(results, aim)) is None:
            return self._send(gate, rng, rng.random((count, self._box.size)), [START] * count)
        with suppress(np.linalg.LinAlgError, SolverError):
            model, centre = self.tuning.model(results, row, n_results), results.unit_x[row]
            self.radius = max(self.radius, NOISY_RADIUS * model.kernel.noise)
            directions, doubts = model.least_sure(rng, count, self._movable)
            is_poised = doubts.max() <= POISED * model.doubt_after_a_probe(self.radius)
            self.n_owed *= not is_poised
            n_lacking = max(self._movable.sum() + 1 - len(results), 0)
            most = count if self._m == 1 else int(MOST_PROBING * count + rng.random())
            n_probes = may_probe * int(min(max(self.n_owed, n_lacking), most))
            n_steps = self._step(gate, rng, model, centre, aim, count - n_probes, is_poised)
            if may_probe and len(self.home) + self._m > 1:
                n_probes = count - n_steps if self._m == 1 else n_probes
                self.n_owed = max(self.n_owed - n_probes, 0.0)
                self._probe(gate, rng, centre, directions[:n_probes] / model.stretch(centre))

    def follow_tangent(self, gate: Gate, count: int, centre: Floats, model: TangentModel) -> None:
        """Steps on the caller's derivatives. The first asks for its own."""
        rng, first = gate.store.generator(), gate.n_filled
        with suppress(np.linalg.LinAlgError, SolverError):
            aim = self._next_aim(rng, self._archive.objectives)
            if self._step(gate, rng, model, centre, aim, min(count, STEPS_PER_TANGENT), True):
                gate.tickets[NEEDS_JAC, first] = 1

    def best_of(self, unit_x: Floats, responses: Floats) -> int:
        """For the present aim."""
        criteria = self._composition(unit_x, responses)
        objectives = np.vstack([self._archive.objectives, criteria[:, : self._m]])
        return self._best(criteria, Aim.of(self.aim, self._archive, objectives))

    def tell(self, points: Floats, tickets: Ints, criteria: Floats) -> None:
        unit_x = self._box.to_unit(points_of(tickets, points)).clip(0, 1)
        factors, radius = [], self.radius
        for number, x, row in zip(tickets[INDEX], unit_x, criteria, strict=True):
            if 0 <= number >= self.n_sent - N_REMEMBERED:
                factors.append(self._judged(self.sent[number % N_REMEMBERED], row) / radius)
            is_first = number == START and not len(self.home) and not np.isnan(row[0])
            if self._m == 1 and (is_first or self._beats_home(row)):
                self.home, self.at_home = x[None], row[None]
        if factors:  # One success among the radii of one model is enough; a front has many aims.
            factor = max(factors) if self._m == 1 else np.exp(np.log(factors).mean())
            self.radius = float(np.clip(radius * factor, LEAST_RADIUS, np.sqrt(self._box.size)))

    def _next_aim(self, rng: np.random.Generator, objectives: Floats) -> Aim:
        """One is kept while it promises much, since slopes are known only where it has been."""
        if not self.n_fits_left:
            self.aim, self.n_aims = aims.drawn(self._m, self.n_aims, rng), self.n_aims + 1
            self.n_fits_left = MOST_FITS
        self.n_fits_left -= 1
        return Aim.of(self.aim, self._archive, objectives)

    def _judged(self, step: Floats, criteria: Floats) -> float:
        """The radius that a step's result calls for."""
        error = step[WEIGHTS:] @ criteria[: self._m] - step[HOPED]
        ratio = 1 - error / (step[REDUCTION] + TRIFLE * (self._m > 1))
        if not step[WAS_FEASIBLE]:
            ratio = 1 - (self._archive.violation(criteria) - step[HOPED]) / step[REDUCTION]
        elif (criteria[self._m :] > 0).any():
            ratio = min(ratio, POOR)
        logger.debug("Formulas: a step of %.3g had %.3g of its reduction", step[LENGTH], ratio)
        if ratio > GOOD:
            return max(self.radius, GROWTH * step[LENGTH])
        self.n_owed += max(self._box.size / VARIABLES_PER_PROBE, 1.0)
        if ratio > POOR:
            return max(SHRINKAGE * self.radius, step[LENGTH])
        shrinkage = SHRINKAGE if step[WAS_POISED] or not ratio > -1 / POOR else UNSURE_SHRINKAGE
        return float(shrinkage * min(self.radius, max(step[LENGTH], self.radius / 10)))

    def _rank(self, criteria: Floats) -> tuple[float, float]:
        return float(self._archive.violation(criteria)), float(criteria[0])

    def _beats_home(self, criteria: Floats) -> bool:
        has_worked = len(self.home) and not np.isnan(criteria).any()
        return bool(has_worked) and self._rank(criteria) < self._rank(self.at_home[0])

    def _leave_home(self) -> None:
        self.home, self.at_home = self.home[:0], self.at_home[:0]
        self.radius, self.n_owed = FIRST_RADIUS * math.sqrt(self._box.size), 0.0

    def _best(self, criteria: Floats, aim: Aim) -> int:
        costs = aim(criteria[:, : self._m])[0]
        violations = np.where(np.isnan(costs), np.inf, self._archive.violation(criteria))
        return int(np.lexsort((costs, violations))[0])

    def _centre(self, results: Results, aim: Aim) -> int | None:
        best = self._best(criteria := results.criteria, aim)
        if self._m > 1:
            return best
        is_news = self._rank(criteria[best]) < tuple(self.record)
        if is_news and (self._beats_home(criteria[best]) or not len(self.home)):
            self.home, self.at_home = results.unit_x[[best]], criteria[[best]]
        if len(self.home) and (row := results.find(self.home[0])) is not None:
            return row
        self._leave_home()
        return None

    def _step(
        self,
        gate: Gate,
        rng: np.random.Generator,
        model: LocalModel | TangentModel,
        centre: Floats,
        aim: Aim,
        count: int,
        is_poised: bool,
    ) -> int:
        """Returns how many it has sent."""
        box, m, size, numbers = self._box, self._m, self._box.size, list[int]()
        work = size**2 * (size + self._composition.program.n_values / 4)
        if not (count := min(count, MOST_STEPS, int(WORK // work) + 1)):
            return 0
        rules = RuleRows(box, self._failures, box.from_unit(centre), np.arange(size))
        problem = Subproblem(self._composition, model, centre, rules, m)
        # A model of noisy results smooths the centre's, so a step is judged by its change.
        told = self._composition(centre[None], model.told[None])[0]
        taken = box.to_unit(points_of(self._pending.tickets, gate.store.points))
        for k in range(count):
            merit = aim.nearby(rng) if k else aim
            radius = self.radius * (rng.lognormal(0, RADIUS_SPREAD) if k or len(taken) else 1)
            found = self._solved(rng, problem, centre, merit, radius)
            found = found._replace(criteria=found.criteria + told - problem.criteria)
            notes = self._notes(told, found, merit, is_poised)
            if m > 1 and not k:
                self.n_fits_left *= bool(notes[REDUCTION] > WORTHWHILE)
            if m == 1 and not k and isinstance(model, LocalModel) and self._has_converged(notes):
                break
            gaps = np.linalg.norm(taken - found.unit_x, axis=1)
            if notes[REDUCTION] > 0 and not (gaps < 0.05 * found.length).any():
                taken = np.vstack([taken, found.unit_x])
                self.sent[self.n_sent % N_REMEMBERED] = notes
                numbers.append(self.n_sent)
                self.n_sent += 1
        self._send(gate, rng, taken[len(taken) - len(numbers) :], numbers)
        return len(numbers)

    def _solved(
        self, rng: np.random.Generator, problem: Subproblem, centre: Floats, aim: Aim, radius: float
    ) -> Solution:
        """Whole variables are relaxed, rounded at random, and then held while the others follow."""
        box, is_real, posed = self._box, self._movable.copy(), (aim, radius, rng.choice(CAUTIONS))
        found, is_real[box.integers] = problem.solve(*posed, centre, self._movable), False
        if (is_real == self._movable).all():
            return found
        start = rounded(found.unit_x[None], box, rng.random(len(box.integers)))
        if box.region is not None:
            box.region.repair(points := box.from_unit(start))
            start = box.to_unit(points).clip(0, 1)
        return problem.solve(*posed, start[0], is_real)

    def _notes(self, before: Floats, found: Solution, merit: Aim, is_poised: bool) -> Floats:
        both = np.stack([found.criteria, before])
        merits, weights, _ = merit(both[:, : self._m])
        hoped, is_feasible = weights @ found.criteria[: self._m], (before[self._m :] <= 0).all()
        if not is_feasible:
            hoped = (merits := self._archive.violation(both))[0]
        notes = found.length, hoped, merits[1] - merits[0], is_feasible, is_poised
        return np.array([*notes, *weights])

    def _has_converged(self, step: Floats) -> bool:
        """A short step shrinks the region, until the model is sure of that."""
        violation, value = self._rank(self.at_home[0]) if len(self.home) else self.record
        is_inside = step[LENGTH] < SHRINKAGE * self.radius and violation <= self.record[0]
        is_hopeless = is_inside and step[REDUCTION] < HOPELESS * (value - self.record[1])
        if step[LENGTH] > CONVERGED and step[REDUCTION] > 0 and not is_hopeless:
            return False
        is_narrow = self.radius <= max(100 * CONVERGED, 1.01 * NOISY_RADIUS * self.tuning.noise)
        if step[WAS_POISED] and (is_narrow or is_hopeless):
            logger.debug("Formulas: a descent has converged, at %.6g", value)
            # A near copy of its end must not count as news.
            lead = CONVERGED * abs(value) + abs(step[REDUCTION])
            self.record = np.array(min((violation, value - lead), tuple(self.record)))
            self._leave_home()
        elif step[WAS_POISED]:
            self.radius = max(self.radius / 30, 100 * CONVERGED)
        return True

    def _probe(self, gate: Gate, rng: np.random.Generator, centre: Floats, axes: Floats) -> None:
        """Each way along the axes that the bounds leave most of."""
        box, moves = self._box, PROBE_LENGTH * self.radius * axes
        whole = np.setdiff1d(box.integers, box.choices)
        ends = (centre + np.stack([moves, -moves])).clip(0, 1)
        longer = np.abs(((ends - centre) * moves).sum(axis=2)).argmax(axis=0)
        unit_x = ends[longer, np.arange(len(moves))]
        # A whole variable moves by a step or not at all.
        is_chief = np.abs(axes[:, whole]) >= np.abs(axes).max(axis=1, keepdims=True) / 2
        steps = np.where(centre[whole] > 0.5, -1, 1) / box.unit[whole]
        is_short = is_chief & (np.abs(unit_x - centre)[:, whole] < np.abs(steps))
        unit_x[:, whole] = np.where(is_short, centre[whole] + steps, unit_x[:, whole])
        self._send(gate, rng, unit_x, [PROBE] * len(unit_x))

    def _send(
        self, gate: Gate, rng: np.random.Generator, unit_x: Floats, numbers: list[int]
    ) -> None:
        box, slots = self._box, gate.vacant(len(numbers))
        if len(slots):
            unit_x = rounded(unit_x, box, rng.uniform(0.2, 0.8, (len(unit_x), len(box.integers))))
            gate.store.points[slots] = box.from_unit(unit_x[: len(slots)])
            gate.screen_new(SOURCE_OF_STEPS, np.array(numbers[: len(slots)], np.int64))
