"""The expected gain in hypervolume (Emmerich and others, 2006), times the chance of feasibility."""

from typing import Self

import numpy as np

from ... import kernels
from ..._typing import Floats, Ints
from ...data.archive import Archive
from ...models.regression import Models
from ..failures import Failures
from .sample import Sample

N_RAYS, N_DRAWS = 512, 12
# One more draw lies this many deviations out, so that a long shot still outranks none.
BEST_DRAW, BEST_WEIGHT = 3.0, 0.002
MARGIN = 0.15  # From the front's worst values to the reference point, in its spans.
LEAST_TRADE = 0.03  # A point that gains less than this for its losses does not set those values.
# The worth of any feasible point while there is none; and while none lies within the reference
# point. Then it only breaks ties, or the search would stay beside a result that is safe and poor.
FIRST_FEASIBLE, ANY_FEASIBLE = 0.1, 1e-6
N_RECHECKED = 16


class Front:
    """The hypervolume of the results so far, on rays: see kernels/hypervolume.py."""

    def __init__(
        self,
        reached: Floats,
        hoped: Floats,
        rng: np.random.Generator,
        targets: Floats | None = None,
    ) -> None:
        """The reference point is set by the `reached` front and the models' own, and by the
        `targets` where those seem to be in reach.
        """
        both, m = np.vstack([reached, hoped]), hoped.shape[1]
        both = _efficient(both, 0.0)
        least, most = both.min(axis=0), _efficient(both, LEAST_TRADE).max(axis=0)
        span = np.maximum(most - least, 1e-6 * np.abs(most) + 1e-100)
        self._reference, self._unit = most + MARGIN * span, (1 + MARGIN) * span
        if targets is not None and m > 1 and (~(both >= targets).any(axis=1)).any():
            self._reference = np.fmin(self._reference, targets)
            self._unit = self._reference - least
        if m == 2:
            angles = (np.arange(N_RAYS) + rng.random()) * np.pi / 2 / N_RAYS
            rays = np.stack([np.cos(angles), np.sin(angles)])
        else:
            rays = np.abs(rng.standard_normal((m, N_RAYS if m > 1 else 1)))
        self._per_ray: Floats = np.minimum((np.linalg.norm(rays, axis=0) / rays) ** m, 1e200)
        self._covered, self._room = np.zeros((2, rays.shape[1]))
        self._worth = ANY_FEASIBLE if len(reached) else FIRST_FEASIBLE
        self.add(reached)

    @classmethod
    def of(
        cls, reached: Floats, hoped: Archive, rng: np.random.Generator, *, is_fixed: bool
    ) -> Self:
        """With one objective, a gain is over the models' best, unless values are fixed."""
        best = reached if is_fixed and hoped.n_objectives == 1 else hoped.objectives
        return cls(reached, best, rng, hoped.targets)

    def add(self, objectives: Floats) -> None:
        depths = self._depths(objectives)
        kernels.hypervolume.cover(depths, self._per_ray, self._covered, self._room)

    def gains(self, draws: Floats, weights: Floats) -> Floats:
        gains, depths = np.empty(len(draws)), self._depths(draws)
        kernels.hypervolume.gains(depths, weights, self._per_ray, self._covered, self._room, gains)
        return gains if self._covered.any() else gains + self._worth

    def _depths(self, objectives: Floats) -> Floats:
        m = len(self._unit)
        depths = (self._reference - objectives) / self._unit
        # An unsure model may promise nothing beyond the ideal, or it would only try the ends.
        powers: Floats = depths.clip(0, 1.0 if m > 1 else np.inf) ** m
        return powers


class Candidates:
    """Points, with what the models expect of them.

    Attributes:
        gaps: The squared distance to the nearest result.
        novelty: That to the nearest point still being evaluated, over the gap; at most 1. It
            stands in for the share of the variance that its result will leave.
        safety: The chance that it runs: 0 beyond the edge of the failures, and less the nearer
            it is to a failure than to a success.
    """

    def __init__(
        self,
        models: Models,
        sample: Sample,
        front: Front,
        failures: Failures,
        rng: np.random.Generator,
    ) -> None:
        from scipy.special import ndtri

        self._models, self._front, m = models, front, models.n_objectives
        self._known = known = sample.unit_x[sample.n_priors :]
        self._failed = sample.unit_x[~sample.worked & failures.is_heeded]
        self._worked = sample.unit_x[sample.worked]
        self._failures, self._n_true = failures, m * sample.is_noisy
        strata = rng.permuted(np.tile(np.arange(N_DRAWS), (m, 1)), axis=1).T
        self._scores = np.vstack([np.full(m, -BEST_DRAW), ndtri((strata + 0.5) / N_DRAWS)])
        self._weights = np.append(BEST_WEIGHT, np.full(N_DRAWS, 1 / N_DRAWS))
        self.unit_x = self._believed = known[:0]
        self.mean = self.deviation = np.empty((0, models.n_outputs))
        self.gaps = self.novelty = self.safety = self.gains = np.empty(0)

    def add(self, unit_x: Floats) -> None:
        forecast, new = self._models.at(unit_x), len(self.unit_x) + np.arange(len(unit_x))
        gaps = np.minimum(_nearest(unit_x, self._known), unit_x.shape[1])
        novelty = np.minimum(_nearest(unit_x, self._believed) / (gaps + 1e-14), gaps > 1e-14)
        safety = 1.0 * ~self._failures.are_barred(unit_x)
        if len(self._failed):
            odds = _nearest(unit_x, self._worked) / (_nearest(unit_x, self._failed) + 1e-14)
            safety /= 1 + odds**2
        self.safety = np.append(self.safety, safety)
        self.unit_x = np.vstack([self.unit_x, unit_x])
        self.mean = np.vstack([self.mean, forecast.mean])
        self.deviation = np.vstack([self.deviation, forecast.deviation(self._n_true)])
        self.gaps, self.novelty = np.append(self.gaps, gaps), np.append(self.novelty, novelty)
        self.gains = np.append(self.gains, self._gains(new))

    def believe(self, unit_x: Floats, mean: Floats) -> None:
        """Take the models' `mean` for the results at `unit_x` (Ginsbourger and others, 2010)."""
        m = self._models.n_objectives
        feasible = mean[(mean[:, m:] <= 0).all(axis=1), :m]
        self._front.add(self._models.objective_warps.undo(feasible)[0])
        self._believed = np.vstack([self._believed, unit_x])
        nearest = _nearest(self.unit_x, unit_x)
        self.novelty = np.minimum(self.novelty, nearest / (self.gaps + 1e-14))

    def best(self, count: int) -> Ints:
        best: Ints = np.argsort(-self.gains, kind="stable")[:count]
        return best

    def choose(self, count: int) -> Floats:
        """Up to so many, each the best once the earlier ones are believed."""
        chosen: list[int] = []
        is_stale = np.zeros(len(self.gains), np.bool_)
        while len(chosen) < count and self.gains[top := int(self.gains.argmax())] > 0:
            if is_stale[top]:  # Gains only fall, so the others can wait (Minoux, 1978).
                rows = self.best(N_RECHECKED)
                self.gains[rows], is_stale[rows] = self._gains(rows), False
            else:
                chosen.append(top)
                self.believe(self.unit_x[[top]], self.mean[[top]])
                is_stale[:] = True
        return self.unit_x[chosen]

    def _gains(self, rows: Ints) -> Floats:
        from scipy.special import ndtr

        m, mean, novelty = self._models.n_objectives, self.mean[rows], self.novelty[rows]
        deviation = self.deviation[rows] * np.sqrt(novelty)[:, None]
        chances = ndtr(-mean[:, m:] / (deviation[:, m:] + 1e-300)).prod(axis=1)
        # An unlikely point is not believed into the front, so only this keeps the next away.
        chances *= np.where(chances < 0.5, novelty, novelty > 1e-9)
        draws = mean[:, None, :m] + deviation[:, None, :m] * self._scores
        gains = self._front.gains(self._models.objective_warps.undo(draws)[0], self._weights)
        expected: Floats = np.fmax(gains * chances * self.safety[rows], 0.0)
        return expected


def _efficient(objectives: Floats, trade: float) -> Floats:
    """The rows that are not alpha-dominated (Ikeda and others, 2001)."""
    scaled = (objectives - objectives.min(axis=0)) / (np.ptp(objectives, axis=0) + 1e-100)
    mixed = np.ascontiguousarray(scaled.T + trade * scaled.sum(axis=1))
    rows: Floats = objectives[kernels.dominance.non_dominated(mixed, 0)]
    return rows


def _nearest(unit_x: Floats, others: Floats) -> Floats:
    """The squared distance from each point to the nearest of the others."""
    from scipy.spatial.distance import cdist

    squares: Floats = cdist(unit_x, others, "sqeuclidean").min(axis=1, initial=np.inf)
    return squares
