"""For many variables: the models' optimum for each of several aims, in a trust region round the
best result for that aim.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats
from ..._wording import logger
from ...kernels.box import UNIT
from ...data.state import Saved
from ..context import Context
from ...models.regression import Models
from . import descent, whole
from .merits import Aims
from .sample import Sample
from .perturbation import shakes

FIRST_RADIUS, RADII, RADIUS_SPREAD = 0.15, (0.002, 0.5), 0.6  # The spread is of the logarithm.
# A wide region holds its radius when this share of new results are the best for one of so many
# aims; a narrow one needs fewer, or it would collapse. The last figure of results count in full.
SUCCESS, N_JUDGES, FULL_EVIDENCE = 0.5, 64, 8
NOISY_SUCCESS = 0.25  # Most points are then moved at random, and seldom the best.
PENALTY = 1.5  # Times what projecting a result onto the constraints would cost.
CAUTIONS = (0.0, 0.7, 2.0)  # How many deviations inside the constraints a point may aim.
# This share of an infeasible centre's points hardly descend, and are projected with most caution.
RESTORING, RESTORING_RADIUS = 0.25, 0.05
PROJECTION_REACH = 1.5  # Radii.
N_FOR_NORMS = 3


class Judge(NamedTuple):
    """Penalised merits. `norms` (O,) are the lengths of the models' gradients."""

    models: Models
    norms: Floats

    def violations(self, warped: Floats) -> Floats:
        """About how far each row of outputs is from meeting the constraints."""
        m = self.models.n_objectives
        distances: Floats = np.linalg.norm(warped[..., m:].clip(0) / self.norms[m:], axis=-1)
        return distances

    def __call__(self, aims: Aims, warped: Floats) -> Floats:
        """For outputs (..., count or 1, O), as the models give them."""
        m = self.models.n_objectives
        objectives, slopes = self.models.objective_warps.undo(warped[..., :m])
        merits, by_objective = aims(objectives)
        steepness = (by_objective * (slopes * self.norms[:m])).sum(axis=-1)
        penalised: Floats = merits + PENALTY * self.violations(warped) * steepness
        return penalised


class Regions(Saved):
    """`radius` is a share of each range. It has been judged on the first `n_judged` results."""

    FIELDS = {"radius": float, "n_judged": int}

    def __init__(self) -> None:
        self.radius, self.n_judged = FIRST_RADIUS, 0

    def propose(self, context: Context, sample: Sample, models: Models, count: int) -> Floats:
        rng, store, m = context.rng, context.store, models.n_objectives
        places = sample.places[sample.worked]
        read = models.denoised if context.noise.is_present else models.warp
        results = read(sample.outputs)[sample.worked][:, None]
        judge = Judge(models, _norms(models, places[-N_FOR_NORMS:]))
        self._adapt(judge(Aims(context, sample, N_JUDGES), results), sample, context)

        aims = Aims(context, sample, count)
        best = judge(aims, results).argmin(axis=0)
        centres, radii = places[best], self.radius * rng.lognormal(0, RADIUS_SPREAD, count)
        is_restoring = (judge.violations(results[best, 0]) > 0) & (rng.random(count) < RESTORING)
        radii[is_restoring] *= RESTORING_RADIUS
        caution = np.where(is_restoring, CAUTIONS[-1], rng.choice(CAUTIONS, count))

        region = _box(context, centres, radii)
        found = descent.descend(context, models, aims, centres, region, judge.norms[m:], radii)
        wider = _box(context, centres, PROJECTION_REACH * np.maximum(radii, self.radius))
        low, high = np.minimum(region[0], wider[0]), np.maximum(region[1], wider[1])
        found = descent.project(context, models, found, (low, high), judge.norms[m:], caution)

        if len(fixed := store.integers):

            def cost(variants: Floats) -> Floats:
                mean = models.at(variants.reshape(-1, store.n_variables)).mean
                return judge(aims, mean.reshape(len(variants), count, -1))

            found = whole.best_nearby(found, store, rng, cost)
            if len(fixed) < store.n_variables:
                low[:, fixed] = high[:, fixed] = found[:, fixed]
                found = descent.project(
                    context, models, found, (low, high), judge.norms[m:], caution
                )

        slopes = models.objective_warps.undo(results[best, 0, :m])[1] * judge.norms[:m]
        found += shakes(context, found, radii * ~is_restoring, slopes)
        return whole.rounded(found, store, rng.random((count, len(fixed))))

    def _adapt(self, merits: Floats, sample: Sample, context: Context) -> None:
        n_results = context.n_results
        success = NOISY_SUCCESS if context.noise.is_present else SUCCESS
        n_new = min(n_results - self.n_judged, len(merits) // 2)
        if self.n_judged and n_new > 0:
            older, new = np.split(merits, [len(merits) - sample.worked[-n_new:].sum()])
            improved = (new < older.min(axis=0)).any(axis=1).sum() / n_new
            wanted = success * np.sqrt(min(self.radius / FIRST_RADIUS, 1))
            factor = np.exp(min(n_new / FULL_EVIDENCE, 1) * (improved - wanted))
            self.radius = float(np.clip(self.radius * factor, *RADII))
            text = "Surrogate: %.2f of %d results improved; radius %.3g"
            logger.debug(text, improved, n_new, self.radius)
        self.n_judged = n_results


def corners(models: Models, places: Floats) -> Floats:
    """For each objective, the corner where the others are worst: see restarts.corner_start."""
    m = models.n_objectives
    slopes = models.at(places[-1:], slopes=True).jacobian(0, np.arange(m))
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    found: Floats = (places[-1] + np.sign(slopes.sum(axis=0) - slopes)).clip(0, 1)
    return found


def _norms(models: Models, places: Floats) -> Floats:
    forecast, outputs = models.at(places, slopes=True), np.arange(models.n_outputs)
    lengths = [np.linalg.norm(forecast.jacobian(i, outputs), axis=1) for i in range(len(places))]
    norms: Floats = np.maximum(np.mean(lengths, axis=0), 1e-100)
    return norms


def _box(context: Context, centres: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """Where a radius is under an integer's step, it is that integer's chance of having one."""
    store, widths = context.store, radii[:, None].repeat(centres.shape[1], axis=1)
    counts = store.box[UNIT, store.integers]
    thresholds = context.rng.random((len(radii), len(counts)))
    widths[:, store.integers] = np.floor(radii[:, None] * counts + thresholds) / counts
    widths[:, store.choices] = 0.0
    return (centres - widths).clip(0), (centres + widths).clip(max=1)
