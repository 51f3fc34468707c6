"""A proximal bundle method (Kiwiel, 1990), for objectives that are the maximum of many terms.

No single variable lowers such an objective. Each stencil finds the gradient of one term, and keeps
it as a cut. The next is made where the cuts' step lands, which finds the term that blocked it.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..._typing import Floats, Ints, Without
from ..._wording import logger
from ...data.particles import ParticleArchive
from ...data.state import Array
from ...models.cuts import Cuts
from ...models.quadratic import QuadraticModel
from ...models.quasi_newton import LEAST_DIAGONAL, SecantPairs
from ...solvers import qp
from .. import scalarization
from ..differences.estimates import CLEAR, FINE, NARROW, Differences
from ..differences.gradients import Gradients
from ..differences.stencil import ONE_SIDED_REACH, Stencil, forward_stencil
from ..failures import Failures
from ..progress import Progress, Turn
from ..rule_rows import RuleRows
from ..search import Search
from ..stage import Stage
from ..trials import Trials, plan

FEWEST_CUTS, MOST_CUTS = 0.5, 1.5  # For each variable. A cut costs D evaluations.
# The budget assumed when there is none, and the most that is counted on: the cuts are dense.
ASSUMED_BUDGET, LARGEST_BUDGET = 50_000, 500_000
CUT_JITTER = 30.0  # Difference steps. It takes a stencil off the ties that solutions lie on.
KINK_WEIGHT = 8.0  # Weights lean to the kinked objectives: cuts found there serve the whole front.
PROXIMITY = 0.02  # Against the kinked objectives' slope; weak, so that steps find new pieces.
# Each model is solved for this many weights, and each step tried at these lengths.
N_WEIGHTS, LENGTHS = 4, (1.0, 0.5, 0.25, 0.1)


def is_affordable(gradients: Gradients, budget: int | None, without: Without) -> bool:
    """Whether a bundle could run, were an objective kinked."""
    box, landscape = gradients.box, gradients.landscape
    if len(box.integers) or landscape.is_rough or not landscape.position.STEERED_BY_WEIGHTS:
        return False
    budget = min(budget or ASSUMED_BUDGET, LARGEST_BUDGET)
    return "bundle" not in without and FEWEST_CUTS * box.size**2 < budget


class Bundle(Search):
    """Stencils follow without a pause: the trials between them go to the archive alone.

    Attributes:
        kinked: The objectives that the cuts stand for. The quadratic model serves for the rest.
        next_x, step: Where the next stencil will be, and its difference step.
        is_spent: It has had its stencils, or has found that cuts cannot help.
    """

    FIELDS = {
        "stage": (Stencil, Trials),
        "kinked": Array(np.int64, ("kinked",), below="objectives"),
        "next_x": Array(np.float64, ("variables",)),
        "model": QuadraticModel,
        "pairs": SecantPairs,
        "cuts": Cuts,
        "step": float,
        "n_stencils": int,
        "is_spent": bool,
    }

    def __init__(self, archive: ParticleArchive, gradients: Gradients, failures: Failures) -> None:
        self._archive, self._box, self._failures = archive, archive.box, failures
        self._gradients, self._landscape = gradients, gradients.landscape

    def is_wanted(self, progress: Progress) -> bool:
        return self._landscape.kink_model is not None and self._archive.feasible

    def claim(self, running: Sequence[Self], progress: Progress, claimed: float) -> float:
        return 1.0 if running and not self.is_spent else 0.0

    def start(self, turn: Turn) -> None:
        model = self._landscape.kink_model
        assert model is not None
        # Once one objective is surely a maximum, a single sighting will do for the others.
        self.kinked: Ints = self._landscape.kinks.nonzero()[0]
        self.model, self.next_x, self.cuts = model, model.x, Cuts(len(model.x))
        self.pairs = SecantPairs(len(model.x), self._archive.n_objectives)
        self.step, self.n_stencils, self.is_spent = FINE, 0, False

    def is_idle(self, progress: Progress) -> bool:
        return self.is_spent or self._gradients.n_probed(progress) < len(self.next_x)

    def _next_stage(self, turn: Turn, done: Stage | None) -> Stage | None:
        learnt = isinstance(done, Stencil) and self._learn(done)
        if learnt and (trials := self._trials(turn)):
            return trials
        box, rng, size = self._box, turn.rng, len(self.next_x)
        if self.is_idle(turn):
            return None
        jitter = min(CUT_JITTER * self.step, NARROW) * rng.uniform(-1, 1, size)
        x = self._box.clip(self.next_x + jitter * self._box.unit)
        if self._box.region is not None:
            self._box.region.repair(x[None])
        return forward_stencil(
            box, rng, x, self.step, np.arange(size), self._gradients.n_outputs, 2
        )

    def _learn(self, stencil: Stencil) -> bool:
        """Keep the stencil's gradients. Returns whether it had any."""
        old, kinked, m = self.model, self.kinked, self._archive.n_objectives
        stencil.untangle(self._box, unknown := np.full(len(old.base), np.nan))
        found = Differences(stencil, self._box, unknown)
        self.n_stencils += 1
        self.is_spent = self.n_stencils > MOST_CUTS * len(self.next_x)
        if np.isnan(found.base[0]):  # The step landed where the simulator fails.
            self.next_x = (self.next_x + old.x) / 2
            return False
        if found.signal_to_noise[:m].max(axis=1).min() < CLEAR / ONE_SIDED_REACH:
            self.step *= 4  # Rounding hid the effects.
            self.is_spent |= self.step > NARROW
            return False
        self.model = model = found.model(old)
        # The last stencil was on another piece, so it says nothing of what this one missed.
        slopes = found.parabolas(0.0)[0][kinked]
        self.cuts.add(kinked, self._box.to_unit(model.x), model.base[kinked], slopes)
        if len(self.cuts) > len(kinked):
            self.pairs.add(
                self._box.move(old.x, model.x), old, model, np.zeros(len(model.base) - m)
            )
        logger.debug("The bundle has %d cuts", len(self.cuts))
        return True

    def _trials(self, turn: Turn) -> Trials | None:
        """Steps from the archive's best members, for random weights and for some near them."""
        archive, rng, model = self._archive, turn.rng, self.model
        own = scalarization.random_weights(archive.n_objectives, rng)
        own[self.kinked] *= KINK_WEIGHT
        trends: list[Floats] = []
        for i in range(N_WEIGHTS):
            drawn = scalarization.nearby_weights(np.append(PROXIMITY, own), rng, spread=i > 0)
            proximity, weights = drawn[0], drawn[1:] / archive.unit
            x, y = self._archive.best_member(archive.objectives @ weights)
            try:
                step = self._step(x, y, weights, proximity)
            except qp.SolverError:
                continue
            if not trends:
                self.next_x = x + step * self._box.unit
            trends += [self._box.move(model.x, x) + length * step for length in LENGTHS]
        if not trends:
            return None
        rows = plan(np.arange(len(trends)))
        return Trials(model.x, model.base, np.array(trends), rows, awaited=False)

    def _step(self, x: Floats, y: Floats, weights: Floats, proximity: float) -> Floats:
        """The proximal step from a point other than the model's own."""
        model, m, unit_point = self.model, len(weights), self._box.to_unit(x)
        smooth = weights.copy()
        smooth[self.kinked] = 0.0
        proximity *= float(np.linalg.norm(((weights - smooth) * model.norms[:m])[self.kinked]))
        diagonal = np.abs(smooth @ model.curvature[:m]) + LEAST_DIAGONAL * proximity
        hessian = self.pairs.hessian(diagonal, smooth)
        posed = qp.QP(
            smooth @ model.jacobian[:m] + hessian @ self._box.move(model.x, x),
            qp.Hessian(diagonal + proximity, hessian.factors, hessian.signs),
            -unit_point,
            (1 - unit_point).clip(0),
            model.jacobian[m:],
            -(y + model.margin)[m:],
        )
        rules = RuleRows(self._box, self._failures, x, model.variables)
        posed = self.cuts.added_to(rules.before(posed), weights, unit_point, y)
        return qp.solve(posed, n_firm=len(self.cuts) + len(rules))[0][: len(x)]
