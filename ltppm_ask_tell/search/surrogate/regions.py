"""For many variables: the models' optimum for each of several aims, in a trust region round the
best result for that aim.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints, Without
from ..._wording import logger
from ...data.particles import ParticleArchive
from ...data.state import Saved
from ...formulation.box import Box
from ...formulation.slices import Slice
from ...models.regression import Models
from ..failures import Failures
from ..progress import Turn
from . import descent, whole
from .merits import ReferenceMerits
from .perturbation import perturbations
from .sample import Sample

FIRST_RADIUS, RADII, RADIUS_SPREAD = 0.15, (0.002, 0.5), 0.6  # The spread is of the logarithm.
# A wide region holds its radius when this share of new results are the best for one of so many
# aims; a narrow one needs fewer, or it would collapse. A few new results count for less.
SUCCESS, N_REFERENCES, FULL_EVIDENCE = 0.5, 64, 8
NOISY_SUCCESS = 0.25  # Most points are then moved at random, and seldom the best.
# Times the multipliers' length, above which it is exact (Nocedal and Wright, 2006, thm 17.3).
PENALTY = 1.5
CAUTIONS = (0.0, 0.7, 2.0)  # How many deviations inside the constraints a point may aim.
# This share of an infeasible centre's points hardly descend, and are projected with most caution.
RESTORING, RESTORING_RADIUS = 0.25, 0.05
PROJECTION_REACH = 1.5  # Radii.
N_FOR_NORMS = 3


class PenalisedMerit(NamedTuple):
    """Penalised merits. `norms` (O,) are the lengths of the models' gradients."""

    models: Models
    norms: Floats
    penalty: float

    def violations(self, warped: Floats) -> Floats:
        """About how far each row of outputs is from meeting the constraints."""
        m = self.models.n_objectives
        distances: Floats = np.linalg.norm(warped[..., m:].clip(0) / self.norms[m:], axis=-1)
        return distances

    def __call__(self, merits_of: ReferenceMerits, warped: Floats) -> Floats:
        """For outputs (..., count or 1, O), as the models give them."""
        m = self.models.n_objectives
        objectives, slopes = self.models.objective_warps.undo(warped[..., :m])
        merits, by_objective = merits_of(objectives)
        steepness = (by_objective * (slopes * self.norms[:m])).sum(axis=-1)
        penalised: Floats = merits + self.penalty * self.violations(warped) * steepness
        return penalised


class Regions(Saved):
    """`radius` is a share of each range. It has been judged on the first `n_judged` results.

    `penalty` follows the last stage's multipliers. Where constraints oppose one another, a fixed
    one would prefer results that break them, and the region would shrink round those.
    """

    FIELDS = {"radius": float, "penalty": float, "n_judged": int}

    def __init__(self, archive: ParticleArchive, failures: Failures, without: Without) -> None:
        self._archive, self._failures, self._without = archive, failures, without
        self.radius, self.penalty, self.n_judged = FIRST_RADIUS, PENALTY, 0

    def propose(
        self, turn: Turn, sample: Sample, models: Models, count: int, within: Slice | None = None
    ) -> Floats:
        rng, box, failures, m = turn.rng, self._archive.box, self._failures, models.n_objectives
        unit_x = sample.unit_x[sample.worked]
        read = models.denoised if sample.is_noisy else models.warp
        results = read(sample.outputs)[sample.worked][:, None]
        if within is not None:
            results = models.at(unit_x := within.put(unit_x)).mean[:, None]
        penalised_merit = PenalisedMerit(
            models, _norms(models, unit_x[-N_FOR_NORMS:]), self.penalty
        )
        self._adapt(
            penalised_merit(ReferenceMerits(self._archive, sample, N_REFERENCES, rng), results),
            sample,
            turn,
        )

        if "reaching" not in self._without:
            # A region that shrinks while the constraints are still far off would never get there.
            shortfall = float(penalised_merit.violations(results).min())
            self.radius = max(self.radius, min(shortfall, FIRST_RADIUS))

        merits_of = ReferenceMerits(self._archive, sample, count, rng)
        best = penalised_merit(merits_of, results).argmin(axis=0)
        centres, radii = unit_x[best], self.radius * rng.lognormal(0, RADIUS_SPREAD, count)
        is_restoring = (penalised_merit.violations(results[best, 0]) > 0) & (
            rng.random(count) < RESTORING
        )
        radii[is_restoring] *= RESTORING_RADIUS
        caution = np.where(is_restoring, max(CAUTIONS), rng.choice(CAUTIONS, count))

        held = box.choices if within is None else np.union1d(box.choices, within.columns)
        region = _bounds(box, rng, centres, radii, held)
        found, multipliers = descent.descend(
            box, failures, models, merits_of, centres, region, penalised_merit.norms[m:], radii
        )
        if not is_restoring.all() and "multipliers" not in self._without:
            self.penalty = PENALTY * max(float(np.median(multipliers[~is_restoring])), 1.0)
        wider = _bounds(box, rng, centres, PROJECTION_REACH * np.maximum(radii, self.radius), held)
        low, high = np.minimum(region[0], wider[0]), np.maximum(region[1], wider[1])
        found = descent.project(
            box, failures, models, found, (low, high), penalised_merit.norms[m:], caution
        )

        if len(fixed := box.integers):

            def cost(variants: Floats) -> Floats:
                mean = models.at(variants.reshape(-1, box.size)).mean
                return penalised_merit(merits_of, mean.reshape(len(variants), count, -1))

            found = whole.best_nearby(found, box, rng, cost)
            if len(fixed) < box.size:
                low[:, fixed] = high[:, fixed] = found[:, fixed]
                found = descent.project(
                    box, failures, models, found, (low, high), penalised_merit.norms[m:], caution
                )

        slopes = models.objective_warps.undo(results[best, 0, :m])[1] * penalised_merit.norms[:m]
        is_heeded = sample.is_noisy and "shaking" not in self._without
        noise = sample.noise / slopes if is_heeded else None
        found += perturbations(turn, found, radii * ~is_restoring, noise, m)
        return whole.rounded(found, box, rng.random((count, len(fixed))))

    def _adapt(self, merits: Floats, sample: Sample, turn: Turn) -> None:
        n_results = turn.n_results
        success = NOISY_SUCCESS if sample.is_noisy else SUCCESS
        n_new = min(n_results - self.n_judged, len(merits) // 2)
        if self.n_judged and n_new > 0:
            older, new = np.split(merits, [len(merits) - sample.worked[-n_new:].sum()])
            improved = (new < older.min(axis=0)).any(axis=1).sum() / n_new
            wanted = success * np.sqrt(min(self.radius / FIRST_RADIUS, 1))
            factor = np.exp(min(n_new / FULL_EVIDENCE, 1) * (improved - wanted))
            self.radius = min(self.radius * float(factor), RADII[1])
            if self.radius < RADII[0]:  # It has collapsed (Eriksson and others, 2019).
                self.radius = RADII[0] if "resets" in self._without else FIRST_RADIUS
            text = "Surrogate: %.2f of %d results improved; radius %.3g"
            logger.debug(text, improved, n_new, self.radius)
        self.n_judged = n_results


def corners(models: Models, unit_x: Floats) -> Floats:
    """For each objective, the corner where the others are worst: see restarts.corner_start."""
    m = models.n_objectives
    slopes = models.at(unit_x[-1:], slopes=True).jacobian(0, np.arange(m))
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
    found: Floats = (unit_x[-1] + np.sign(slopes.sum(axis=0) - slopes)).clip(0, 1)
    return found


def _norms(models: Models, unit_x: Floats) -> Floats:
    forecast, outputs = models.at(unit_x, slopes=True), np.arange(models.n_outputs)
    lengths = [np.linalg.norm(forecast.jacobian(i, outputs), axis=1) for i in range(len(unit_x))]
    norms: Floats = np.maximum(np.mean(lengths, axis=0), 1e-100)
    return norms


def _bounds(
    box: Box, rng: np.random.Generator, centres: Floats, radii: Floats, held: Ints
) -> tuple[Floats, Floats]:
    """Where a radius is under an integer's step, it is that integer's chance of having one."""
    widths = radii[:, None].repeat(centres.shape[1], axis=1)
    counts = box.unit[box.integers]
    thresholds = rng.random((len(radii), len(counts)))
    widths[:, box.integers] = np.floor(radii[:, None] * counts + thresholds) / counts
    widths[:, held] = 0.0
    return (centres - widths).clip(0), (centres + widths).clip(max=1)
