"""What outputs would be at other points, with errors that were checked on results held out."""

from contextlib import suppress

import numpy as np

from .._typing import Floats, Ints
from ..formulation.box import Box
from .surface import Surface, n_rows, spread_rows

FEWEST_RESULTS = 6
N_FOLDS = 4
COVERED = 0.9  # Of the results held out, by two of a model's own deviations once they are scaled.
N_RANGES, FEWEST_IN_RANGE = 4, 10  # Of distances to the nearest result, with a scale each.
DISAGREEING = 0.75  # The quantile of the other models' differences that counts as an error.
ROUNDING = 1e-13  # Of an output's size.


class Forecasts:
    """Of `values` (n, K) at `unit_x` (n, D). What is not finite is unknown.

    An output with too few values, or with no model, has NaN for every forecast.
    """

    def __init__(self, box: Box, unit_x: Floats, values: Floats, *, is_noisy: bool) -> None:
        self._box, self._is_noisy, self._width = box, is_noisy, values.shape[1]
        self._parts: list[tuple[Ints, Surface]] = []
        masks, groups = np.unique(np.isfinite(values).T, axis=0, return_inverse=True)
        for group, mask in enumerate(masks):
            columns, known = np.flatnonzero(groups.ravel() == group), np.flatnonzero(mask)
            if len(known) >= FEWEST_RESULTS:
                rows = known[spread_rows(unit_x[known], n_rows(box.size))[::-1]]
                surface = self._fitted(unit_x[rows], values[np.ix_(rows, columns)])
                if surface is not None and len(surface.unit_x) >= FEWEST_RESULTS:
                    self._parts.append((columns, surface))

    def __call__(self, unit_x: Floats) -> Floats:
        means = np.full((len(unit_x), self._width), np.nan)
        for columns, surface in self._parts:
            means[:, columns] = surface(unit_x)
        return means

    def errors(self, unit_x: Floats) -> Floats:
        errors = np.full((len(unit_x), self._width), np.nan)
        for columns, surface in self._parts:
            errors[:, columns] = self._errors(surface, unit_x)
        return errors

    def _fitted(self, unit_x: Floats, values: Floats) -> Surface | None:
        with suppress(np.linalg.LinAlgError):
            return Surface(self._box, unit_x, values, is_noisy=self._is_noisy)
        return None

    def _errors(self, surface: Surface, unit_x: Floats) -> Floats:
        """A model's own deviations trust its kernel and its warp, which were chosen on these very
        results. So they are scaled to how results held out, about as far from the rest, are
        forecast. They are joined by how far models move when they lose some results.
        """
        known, values, count = surface.unit_x, surface.values, len(surface.unit_x)
        centred = known - known.mean(axis=0)
        ranks = (centred @ np.linalg.svd(centred, full_matrices=False)[2][0]).argsort().argsort()
        means, scores, gaps, shifts = surface(unit_x), [], [], []
        for folds, are_slabs in ((ranks * N_FOLDS // count, True), (np.arange(count), False)):
            for held in folds % N_FOLDS == np.arange(N_FOLDS)[:, None]:
                if (other := self._fitted(known[~held], values[~held])) is not None:
                    misses = np.abs(values[held] - other(known[held]))
                    deviations = other.deviations(known[held], of_results=True)
                    scores.append(np.nan_to_num(misses / (deviations + 1e-300)))
                    gaps.append(_gaps(known[held], known[~held]))
                    shifts += [] if are_slabs else [np.abs(other(unit_x) - means)]
        if not shifts:
            return np.full(means.shape, np.nan)
        factors = _factors(np.vstack(scores), np.hstack(gaps), _gaps(unit_x, known))
        own = factors * surface.deviations(unit_x, of_results=not self._is_noisy)
        errors: Floats = np.hypot(own, np.quantile(shifts, DISAGREEING, axis=0))
        errors += ROUNDING * np.abs(values).max(axis=0)
        return errors


def _factors(scores: Floats, gaps: Floats, wanted: Floats) -> Floats:
    """Conformal scales (n, K) for the `wanted` gaps, each from the scores of its range of gaps."""
    ranges = np.array_split(gaps.argsort(), np.clip(len(gaps) // FEWEST_IN_RANGE, 1, N_RANGES))
    factors: Floats = np.array([np.quantile(scores[rows], COVERED, axis=0) for rows in ranges]) / 2
    return factors[np.searchsorted([gaps[rows[0]] for rows in ranges[1:]], wanted)]


def _gaps(unit_x: Floats, others: Floats) -> Floats:
    from scipy.spatial import KDTree

    gaps: Floats = KDTree(others).query(unit_x)[0]
    return gaps
