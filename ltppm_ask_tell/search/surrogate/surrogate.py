"""The surrogate search: models fitted to every result say where to evaluate next."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..._typing import Floats
from ..._wording import logger
from ...kernels.box import LOWER, UNIT
from ...data.evaluations import MOST_MODELLED
from .. import mechanisms
from ..context import Context
from ..differences.stencil import replicates
from ...models.regression import FEWEST_ROWS, Regression
from ..search import Search
from ..stage import Stage
from ..trials import Points
from .population import Population
from .regions import Regions, corners
from .sample import Sample

# With a few variables the models' doubts are worth exploring; with many, doubt is everywhere. In
# between, trust regions get a share of the stages that grows to the last figure.
FEW_VARIABLES, MANY_VARIABLES, MOST_IN_REGIONS = 10, 40, 0.5
# The first design has 3 more points than variables, of which those beyond so many count half.
FULLY_SPANNED = 20
# A fit serves at least one proposal for so many rows, and trust regions at least the next figure.
ROWS_PER_PROPOSAL, FEWEST_IN_REGIONS = 50, 8
MOST_AT_ONCE = 1000  # Of one `ask`. Variation fills the rest, at no cost.
N_HINTS = 16  # Descents that seed the population whenever the kernels have been chosen anew.
CORNERS_AFTER = 1.5  # Results a variable, by which the slopes' signs are known.
# After so many results one design is run again, to show any noise. If it does, that goes on.
REPLICATE_AFTER = 64
LATER_SHARE = 0.5  # Of each batch, once it no longer leads.


class Surrogate(Search):
    """Starts from a Latin hypercube, and refits its models for each stage."""

    FIELDS = {
        "stage": (Points,),
        "regression": Regression,
        "regions": Regions,
        "population": Population,
        "has_tried_corners": bool,
        "replicated_at": int,
    }

    @classmethod
    def is_wanted(cls, running: Sequence[Self], context: Context) -> bool:
        return not running and (context.models_lead or context.models_stay)

    @classmethod
    def claim(cls, running: Sequence[Self], context: Context, claimed: float) -> float:
        return LATER_SHARE if context.models_stay and not context.models_lead else 0.0

    @classmethod
    def leads(cls, context: Context) -> bool:
        return context.models_lead

    def __init__(self, context: Context, n_running: int) -> None:
        size = context.store.n_variables
        self.regression = Regression(size, context.n_outputs)
        self.regions, self.population = Regions(), Population(size)
        self.has_tried_corners, self.replicated_at = False, 0

    def is_idle(self, context: Context) -> bool:
        return not context.is_varied

    def _next_stage(self, context: Context, done: Stage | None) -> Stage | None:
        size, box = context.store.n_variables, context.store.box
        n_first = 3 + min(size, (size + FULLY_SPANNED) // 2)
        n_first = int(min(n_first, MOST_MODELLED // 2, context.evaluations.capacity))
        n_first = int(min(n_first, (context.budget or np.inf) / 2))
        n_lacking = n_first - context.n_known
        is_waiting = context.n_results < min(n_first, context.n_known / 2)
        if n_lacking > 0 or is_waiting:
            places = _latin_hypercube(context, max(n_lacking, context.n_wanted))
        elif context.n_proposed >= MOST_AT_ONCE:
            return None
        elif replicate := self._replicate(context):
            return replicate
        else:
            try:
                places = self._propose(context)
            except np.linalg.LinAlgError as error:
                logger.debug("Surrogate: no proposal, since %s", error)
                return None
        places = places[np.isfinite(places).all(axis=1)]
        return Points(box[LOWER] + places * box[UNIT], context.n_outputs) if len(places) else None

    def _replicate(self, context: Context) -> Points | None:
        noise, n_since = context.noise, context.n_results - self.replicated_at
        is_wanted = (noise.is_present or not self.replicated_at) and not noise.is_declared
        if not (is_wanted and n_since >= REPLICATE_AFTER and len(context.archive)):
            return None
        self.replicated_at, x = context.n_results, context.member(0)[0]
        variables, values = replicates(context.store, context.rng, x, 1)
        x[variables] = values
        return Points(x[None], context.n_outputs) if len(variables) else None

    def _propose(self, context: Context) -> Floats:
        store, n_wanted = context.store, min(context.n_wanted, MOST_AT_ONCE)
        if not context.is_varied or (sample := Sample(context)).worked.sum() < FEWEST_ROWS:
            return np.empty((0, store.n_variables))
        m, n_results = sample.n_objectives, context.n_results
        if sample.has_penalties:
            context.failures.note_failure(n_results)
        context.noise.measure(
            sample.replicates.deviations(), sample.outputs[sample.worked].std(axis=0)
        )
        is_noisy = context.noise.is_present
        models = self.regression.fit(store, sample.places, sample.outputs, m, n_results, is_noisy)
        n_rows = len(sample.places)
        if is_noisy:  # Each result then changes the models less.
            n_rows = min(max(n_results, n_rows), 3 * n_rows)
        count = max(n_wanted, n_rows // ROWS_PER_PROPOSAL)
        between = (store.n_variables - FEW_VARIABLES) / (MANY_VARIABLES - FEW_VARIABLES)
        is_local = between > 1 or context.rng.random() < MOST_IN_REGIONS * between
        if is_local or "expected_gain" not in mechanisms.ENABLED:
            n_batches = -(-max(count, FEWEST_IN_REGIONS) // n_wanted)
            places = self.regions.propose(context, sample, models, n_batches * n_wanted)
            context.note_models_radius(self.regions.radius)
            if not self.has_tried_corners and n_results > CORNERS_AFTER * store.n_variables:
                self.has_tried_corners = True
                if 1 < m < len(places) and "corner_starts" in mechanisms.ENABLED:
                    places[:m] = corners(models, sample.places)
            return places
        hints = sample.places[:0]
        if self.regression.chosen_at == n_results and "hints" in mechanisms.ENABLED:
            hints = self.regions.propose(context, sample, models, N_HINTS)
        return self.population.propose(context, models, sample, hints, count)


def _latin_hypercube(context: Context, count: int) -> Floats:
    """McKay, Beckman and Conover, 1979."""
    store, rng = context.store, context.rng
    strata = rng.permuted(np.tile(np.arange(count), (store.n_variables, 1)), axis=1).T
    places: Floats = (strata + rng.random(strata.shape)) / count
    whole = store.integers  # The two end values get a full share too.
    places[:, whole] += (places[:, whole] - 0.5) / store.box[UNIT, whole]
    if (region := store.region) is not None:
        region.spread(rows := np.zeros(places.shape), rng, store.stream)
        places[:, region.columns] = context.place(rows)[:, region.columns]
    return places
