"""A proximal bundle method, for objectives that are the maximum of many terms.

No single variable lowers such an objective. Each sweep finds the slope of one term, and keeps it
as a cut. The next is made where the cuts' step lands, which finds the term that blocked it.
"""

import numpy as np

from ..._typing import Floats, Ints
from ...kernels.box import LOWER, UNIT, UPPER
from ...particles.state import Array
from . import qp, tuning
from .context import Context
from .cuts import Cuts
from .model import Model
from .pairs import History, bfgs
from .readings import Readings
from .search import Search
from .sweep import Sweep, pairs_around
from .trials import Trials, plan


class Bundle(Search):
    """Sweeps follow one another without a pause: the trials between them go to the archive alone.

    Attributes:
        kinked: The objectives that the cuts stand for. The model serves for the rest.
        next_x: Where the next sweep will be.
        is_spent: It has had its sweeps, or has found that cuts cannot help.
    """

    FIELDS = {
        **Search.FIELDS,
        "kinked": Array(np.int64, ("kinked",), below="objectives"),
        "next_x": Array(np.float64, ("variables",)),
        "model": Model,
        "history": History,
        "cuts": Cuts,
        "width": float,
        "n_sweeps": int,
        "is_spent": bool,
    }

    def __init__(self, context: Context, model: Model) -> None:
        super().__init__()
        self.kinked: Ints = context.survey.kinked
        self.model, self.next_x = model, model.x
        self.history = History(len(model.x), context.archive.n_objectives)
        self.cuts = Cuts(len(model.x))
        self.width, self.n_sweeps = tuning.CUT_WIDTH, 0
        self.is_spent = False

    def advance(self, context: Context) -> None:
        sweep, self.sweep, self.trials = self.sweep, None, None
        if sweep is not None and self._learn(context, sweep):
            self.trials = self._steps(context)
        if self.trials is None and not self.is_spent and context.n_probed == len(self.next_x):
            self.sweep = self._sweep(context)

    def _sweep(self, context: Context) -> Sweep:
        store, size = context.store, len(self.next_x)
        reach = min(tuning.CUT_JITTER * self.width, tuning.NARROW)
        jitter = reach * context.rng.uniform(-1, 1, size)
        x = (self.next_x + jitter * store.box[UNIT]).clip(store.box[LOWER], store.box[UPPER])
        lone = np.ones(size, np.bool_)
        return Sweep(
            store,
            context.rng,
            x,
            pairs_around(store, x, np.full(size, self.width), lone),
            lone,
            variables=np.arange(size),
            n_twins=2,
            n_outputs=len(self.model.base),
        )

    def _learn(self, context: Context, sweep: Sweep) -> bool:
        """Keep the sweep's slopes. Returns whether it had any."""
        previous, kinked, m = self.model, self.kinked, context.archive.n_objectives
        readings = Readings(sweep, context.store.box, np.full(len(previous.base), np.nan))
        self.n_sweeps += 1
        self.is_spent = self.n_sweeps > tuning.MOST_CUTS * len(self.next_x)
        if np.isnan(readings.base[0]):  # The step landed where the simulator fails.
            self.next_x = (self.next_x + previous.x) / 2
            return False
        faintest = readings.signal_to_noise[:m].max(axis=1).min()
        if faintest < tuning.SIGNAL_TO_NOISE / tuning.LONE_REACH:
            self.width *= tuning.CUT_WIDENING
            self.is_spent |= self.width > tuning.NARROW
            return False
        # A norm can pass for a maximum from afar. Close up, every variable moves it.
        effect = readings.effect[kinked]
        self.is_spent |= bool((effect > 1e-3 * effect.max(axis=1)[:, None]).mean() > 0.5)
        self.model = model = Model(sweep, readings, context.store.box, previous)
        # The last sweep was on another piece, so it says nothing of what this one did not read.
        slopes = readings.parabolas(0.0)[0][kinked]
        self.cuts.add(kinked, context.place(model.x), model.base[kinked], slopes)
        if len(self.cuts) > len(kinked):
            self.history.add(context, previous, model, np.zeros(len(model.base) - m))
        return True

    def _steps(self, context: Context) -> Trials | None:
        """Steps from the archive's best members, for a role and for some near it."""
        archive, rng, model = context.archive, context.rng, self.model
        role = rng.dirichlet(np.ones(archive.n_objectives))
        role[self.kinked] *= tuning.KINK_WEIGHT
        trends: list[Floats] = []
        for i in range(tuning.BUNDLE_STEPS):
            factors = rng.lognormal(0, tuning.WEIGHT_SPREAD * (i > 0), len(role) + 1)
            weights = role * factors[1:] / archive.unit
            x, y = context.best_member(archive.objectives @ weights)
            try:
                step = self._step(context, x, y, weights, tuning.PROXIMITY * factors[0])
            except qp.SolverError:
                continue
            if not trends:
                self.next_x = x + step * context.store.box[UNIT]
            trends += [context.move(model.x, x) + share * step for share in tuning.BUNDLE_LENGTHS]
        if not trends:
            return None
        trials = Trials(model.x, model.base, np.array(trends), plan(np.arange(len(trends))))
        trials.awaited = False
        return trials

    def _step(
        self, context: Context, x: Floats, y: Floats, weights: Floats, proximity: float
    ) -> Floats:
        """The step from a point other than the model's own."""
        model, m, place = self.model, len(weights), context.place(x)
        smooth = weights.copy()
        smooth[self.kinked] = 0.0
        proximity *= float(np.linalg.norm(((weights - smooth) * model.steepness[:m])[self.kinked]))
        diagonal = np.abs(smooth @ model.curvature[:m]) + tuning.LEAST_DIAGONAL * proximity
        hessian = bfgs(diagonal, *self.history.pairs(smooth))
        programme = qp.Programme(
            smooth @ model.slope[:m] + hessian @ context.move(model.x, x),
            qp.Hessian(diagonal + proximity, hessian.factors, hessian.signs),
            -place,
            (1 - place).clip(0),
            model.slope[m:],
            -(y + model.margin)[m:],
        )
        programme = self.cuts.added_to(programme, weights, place, y)
        return qp.solve(programme, n_firm=len(self.cuts))[0][: len(x)]
