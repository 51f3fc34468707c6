"""Designs that have both a true and a rough result, and the correction that they give."""

from functools import cached_property

import numpy as np

from ..._typing import Floats, Ints
from ...data.archive import bounded
from ...data.evaluations import Evaluations
from ...data.penalties import are_penalties
from ...data.replicates import design_keys
from ...data.state import Array, Saved
from ...formulation.formulation import Formulation
from ...models.correction import Correction
from ...models.features import FeatureMap

MOST_PAIRS, MOST_ENTRIES = 48, 20_000_000  # The latter in all outputs' covariances.
MOST_OWED = 12  # Of the latest true results, so many get a rough run if they have none.
N_FOR_SCALE = 200
CAUTION = 1.0  # The rough search aims so many deviations inside each constraint.


class Pairs(Saved):
    """Values are observed ones. The correction stays as it is until `refit`.

    Attributes:
        points, true: The latest true results.
        is_asked: Whether each has had a rough run on this level.
        fitted: Each pair's point, rough values and true values, side by side.
    """

    FIELDS = {
        "points": Array(np.float64, ("results", "variables")),
        "true": Array(np.float64, ("results", "observed")),
        "is_asked": Array(np.bool_, ("results",)),
        "fitted": Array(np.float64, ("pairs", "entries")),
        "frame": Array(np.float64, (2, "observed")),
    }

    def __init__(self, formulation: Formulation) -> None:
        self._space, self._outputs = formulation.space, formulation.outputs
        self._box, width = self._space.box, self._outputs.n_observed
        self._most = int(np.clip(np.sqrt(MOST_ENTRIES / width), 2, MOST_PAIRS))
        self.points: Floats = np.empty((0, self._box.size))
        self.true: Floats = np.empty((0, width))
        self.frame: Floats = np.ones((2, width))
        self.start_level()

    def start_level(self) -> None:
        self.is_asked = np.zeros(len(self.points), np.bool_)
        self._take(np.empty((0, self._box.size + 2 * self._outputs.n_observed)))

    def enter(self, rows: Floats, observed: Floats) -> None:
        worked, kept = ~np.isnan(observed).any(axis=1), slice(-self._most, None)
        self.points = np.vstack([self.points, rows[worked]])[kept]
        self.true = np.vstack([self.true, bounded(observed[worked])])[kept]
        self.is_asked = np.append(self.is_asked, np.zeros(worked.sum(), np.bool_))[kept]

    def owed(self, rough: Evaluations) -> Ints:
        """Which of the `points` are to get a rough run."""
        if not self.is_asked.all():
            self.is_asked |= self._partners(rough.observed()[0]) >= 0
            self.is_asked[:-MOST_OWED] = True
        return np.flatnonzero(~self.is_asked)

    def has_any(self, rows: Floats) -> bool:
        return bool((self._partners(rows) >= 0).any())

    def refit(self, points: Floats, rough: Floats) -> None:
        """On all the rough results, among which a failure is NaN."""
        worked, m = ~np.isnan(rough).any(axis=1), self._outputs.n_objectives
        partners, rough = self._partners(points[worked]), bounded(rough[worked])
        if not (is_paired := partners >= 0).any():
            return
        is_paired &= ~are_penalties(self._outputs.criteria(self.true), m)
        latest = rough[-N_FOR_SCALE:]
        best = np.where(self._outputs.maximize, latest[:, :m].max(0), latest[:, :m].min(0))
        origins = np.append(best, np.zeros(latest.shape[1] - m))
        gaps = np.abs(latest - origins)
        # With one result or a few, its error is all that there is to go by.
        errors = np.abs(self.true[is_paired] - rough[partners[is_paired]]).max(axis=0, initial=0)
        scales = np.where(np.median(gaps, axis=0) > 0, np.median(gaps, axis=0), errors)
        self.frame = np.stack([origins, np.where(scales > 1e-150, scales, 1.0)])
        self._take(np.hstack([self.points, rough[partners], self.true])[is_paired])

    def forecast(self, rows: Floats, rough: Floats) -> tuple[Floats, Floats]:
        """The true values of these rough results, and the criteria's standard deviations."""
        outputs = self._outputs
        if not len(self.fitted):
            return rough.copy(), np.zeros((len(rows), outputs.n_criteria))
        means, deviations = self._correction(self._features(rows), rough, outputs.n_criteria)
        if outputs.n_responses:
            x = self._space.to_points(rows.copy())
            means = outputs.derive(x, outputs.responses(means), None)[0]
        return means, deviations

    def corrected(self, rows: Floats, rough: Floats) -> Floats:
        """As the rough search is to have them."""
        (means, deviations), m = self.forecast(rows, rough), self._outputs.n_objectives
        means[:, m : deviations.shape[1]] += CAUTION * np.nan_to_num(deviations[:, m:])
        return means

    def _partners(self, rows: Floats) -> Ints:
        """For each of the `points`, the last of these rows that is the same design, or -1."""
        found = {key: k for k, key in enumerate(design_keys(self._box.to_unit(rows)))}
        own = design_keys(self._box.to_unit(self.points))
        return np.array([found.get(key, -1) for key in own], np.int64)

    def _take(self, fitted: Floats) -> None:
        self.fitted = fitted
        vars(self).pop("_correction", None)

    @cached_property
    def _correction(self) -> Correction:
        size, width = self._box.size, self._outputs.n_observed
        points, rough, true = np.hsplit(self.fitted, [size, size + width])
        m = self._outputs.n_objectives
        return Correction(self._features(points), rough, true, self.frame, m)

    def _features(self, rows: Floats) -> Floats:
        return FeatureMap(self._box, by_ratio=False)(self._box.to_unit(rows).clip(0, 1))
