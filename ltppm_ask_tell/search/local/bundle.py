"""A proximal bundle method (Kiwiel, 1990), for objectives that are the maximum of many terms.

No single variable lowers such an objective. Each stencil finds the gradient of one term, and keeps
it as a cut. The next is made where the cuts' step lands, which finds the term that blocked it.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..._typing import Floats, Ints
from ..._wording import logger
from ...kernels.box import LOWER, UNIT, UPPER
from ...data.state import Array
from .. import mechanisms
from .. import scalarization
from ..context import Context
from ..differences.estimates import CLEAR, FINE, NARROW, Differences
from ..differences.stencil import ONE_SIDED_REACH, Stencil, forward_stencil
from ...models.cuts import Cuts
from ...models.quadratic import QuadraticModel
from ...models.quasi_newton import LEAST_DIAGONAL, SecantPairs
from ..search import Search
from ..stage import Stage
from ...solvers import qp
from ..rule_rows import RuleRows
from ..trials import Trials, plan

CUTS_PER_VARIABLE = (0.5, 1.5)  # It needs the first, at D evaluations each, and stops at the other.
# The budget assumed when there is none, and the most that is counted on: the cuts are dense.
ASSUMED_BUDGET, LARGEST_BUDGET = 50_000, 500_000
CUT_JITTER = 30.0  # Difference steps. It takes a stencil off the ties that solutions lie on.
KINK_WEIGHT = 8.0  # Weights lean to the kinked objectives: cuts found there serve the whole front.
PROXIMITY = 0.02  # Against the kinked objectives' slope; weak, so that steps find new pieces.
# Each model is solved for this many weights, and each step tried at these lengths.
N_WEIGHTS, LENGTHS = 4, (1.0, 0.5, 0.25, 0.1)


def is_affordable(context: Context) -> bool:
    """Whether a bundle could run, were an objective kinked."""
    store, landscape = context.store, context.landscape
    if len(store.integers) or landscape.is_rough or not landscape.position.STEERED_BY_WEIGHTS:
        return False
    budget = min(context.budget or ASSUMED_BUDGET, LARGEST_BUDGET)
    return "bundle" in mechanisms.ENABLED and CUTS_PER_VARIABLE[0] * store.n_variables**2 < budget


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

    @classmethod
    def is_wanted(cls, running: Sequence[Self], context: Context) -> bool:
        return context.landscape.kink_model is not None and not running and context.archive.feasible

    @classmethod
    def claim(cls, running: Sequence[Self], context: Context, claimed: float) -> float:
        return 1.0 if running and not running[0].is_spent else 0.0

    def __init__(self, context: Context, n_running: int) -> None:
        model = context.landscape.kink_model
        assert model is not None
        # Once one objective is surely a maximum, a single sighting will do for the others.
        self.kinked: Ints = context.landscape.kinks.nonzero()[0]
        self.model, self.next_x, self.cuts = model, model.x, Cuts(len(model.x))
        self.pairs = SecantPairs(len(model.x), context.archive.n_objectives)
        self.step, self.n_stencils, self.is_spent = FINE, 0, False

    def is_idle(self, context: Context) -> bool:
        return self.is_spent or context.n_probed < len(self.next_x)

    def _next_stage(self, context: Context, done: Stage | None) -> Stage | None:
        learnt = isinstance(done, Stencil) and self._learn(context, done)
        if learnt and (trials := self._trials(context)):
            return trials
        store, rng, size = context.store, context.rng, len(self.next_x)
        if self.is_idle(context):
            return None
        jitter = min(CUT_JITTER * self.step, NARROW) * rng.uniform(-1, 1, size)
        x = (self.next_x + jitter * store.box[UNIT]).clip(store.box[LOWER], store.box[UPPER])
        if store.region is not None:
            store.region.repair(x[None])
        return forward_stencil(store, rng, x, self.step, np.arange(size), context.n_outputs, 2)

    def _learn(self, context: Context, stencil: Stencil) -> bool:
        """Keep the stencil's gradients. Returns whether it had any."""
        old, kinked, m = self.model, self.kinked, context.archive.n_objectives
        stencil.untangle(context.store, unknown := np.full(len(old.base), np.nan))
        found = Differences(stencil, context.store.box, unknown)
        self.n_stencils += 1
        self.is_spent = self.n_stencils > CUTS_PER_VARIABLE[1] * len(self.next_x)
        if np.isnan(found.base[0]):  # The step landed where the simulator fails.
            self.next_x = (self.next_x + old.x) / 2
            return False
        if found.signal_to_noise[:m].max(axis=1).min() < CLEAR / ONE_SIDED_REACH:
            self.step *= 4  # Rounding hid the effects.
            self.is_spent |= self.step > NARROW
            return False
        self.model = model = QuadraticModel(stencil, found, context.store.box, old)
        # The last stencil was on another piece, so it says nothing of what this one missed.
        slopes = found.parabolas(0.0)[0][kinked]
        self.cuts.add(kinked, context.place(model.x), model.base[kinked], slopes)
        if len(self.cuts) > len(kinked):
            self.pairs.add(context.move(old.x, model.x), old, model, np.zeros(len(model.base) - m))
        logger.debug("The bundle has %d cuts", len(self.cuts))
        return True

    def _trials(self, context: Context) -> Trials | None:
        """Steps from the archive's best members, for random weights and for some near them."""
        archive, rng, model = context.archive, context.rng, self.model
        own = scalarization.random_weights(archive.n_objectives, rng)
        own[self.kinked] *= KINK_WEIGHT
        trends: list[Floats] = []
        for i in range(N_WEIGHTS):
            drawn = scalarization.nearby_weights(np.append(PROXIMITY, own), rng, spread=i > 0)
            proximity, weights = drawn[0], drawn[1:] / archive.unit
            x, y = context.best_member(archive.objectives @ weights)
            try:
                step = self._step(context, x, y, weights, proximity)
            except qp.SolverError:
                continue
            if not trends:
                self.next_x = x + step * context.store.box[UNIT]
            trends += [context.move(model.x, x) + length * step for length in LENGTHS]
        if not trends:
            return None
        rows = plan(np.arange(len(trends)))
        return Trials(model.x, model.base, np.array(trends), rows, awaited=False)

    def _step(
        self, context: Context, x: Floats, y: Floats, weights: Floats, proximity: float
    ) -> Floats:
        """The proximal step from a point other than the model's own."""
        model, m, place = self.model, len(weights), context.place(x)
        smooth = weights.copy()
        smooth[self.kinked] = 0.0
        proximity *= float(np.linalg.norm(((weights - smooth) * model.norms[:m])[self.kinked]))
        diagonal = np.abs(smooth @ model.curvature[:m]) + LEAST_DIAGONAL * proximity
        hessian = self.pairs.hessian(diagonal, smooth)
        posed = qp.QP(
            smooth @ model.jacobian[:m] + hessian @ context.move(model.x, x),
            qp.Hessian(diagonal + proximity, hessian.factors, hessian.signs),
            -place,
            (1 - place).clip(0),
            model.jacobian[m:],
            -(y + model.margin)[m:],
        )
        rules = RuleRows(context, x, model.variables)
        posed = self.cuts.added_to(rules.before(posed), weights, place, y)
        return qp.solve(posed, n_firm=len(self.cuts) + len(rules))[0][: len(x)]
