"""What outputs would be at other points, with errors that were checked on results held out."""

from contextlib import suppress

import numpy as np

from .._typing import Floats, Ints
from ..formulation.box import Box
from .surface import Surface, n_rows, spread_rows

FEWEST_RESULTS = 6
N_FOLDS = 4
COVERED = 0.7  # Of the results held out, by two of a model's own deviations once they are scaled.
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
        results. So they are scaled to how slabs of results are forecast from the rest, and joined
        by how far models move when they lose some results.
        """
        known, values, count = surface.unit_x, surface.values, len(surface.unit_x)
        centred = known - known.mean(axis=0)
        ranks = (centred @ np.linalg.svd(centred, full_matrices=False)[2][0]).argsort().argsort()
        means, scores, shifts = surface(unit_x), [], []
        for fold in range(N_FOLDS):
            held = ranks * N_FOLDS // count == fold
            if (other := self._fitted(known[~held], values[~held])) is not None:
                misses = np.abs(values[held] - other(known[held]))
                scores.append(misses / (other.deviations(known[held], of_results=True) + 1e-300))
            held = np.arange(count) % N_FOLDS == fold
            if (other := self._fitted(known[~held], values[~held])) is not None:
                shifts.append(np.abs(other(unit_x) - means))
        if not (scores and shifts):
            return np.full(means.shape, np.nan)
        factors = np.quantile(np.nan_to_num(np.vstack(scores)), COVERED, axis=0) / 2
        own = factors * surface.deviations(unit_x, of_results=not self._is_noisy)
        errors: Floats = np.hypot(own, np.quantile(shifts, DISAGREEING, axis=0))
        errors += ROUNDING * np.abs(values).max(axis=0)
        return errors
