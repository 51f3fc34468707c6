"""Models of every output, fitted to the table of evaluations."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from ..._typing import Floats, Ints, Without
from ...data.state import Saved
from ...formulation.box import Box
from ..features import FeatureMap
from .process import NUGGET, Posterior, Prediction, Process
from .selection import Data, Selection
from .warps import Warps

# Kernels are chosen, and tuned, again when these shares of the results are new.
CHOICE_SHARE, TUNING_SHARE = 0.25, 0.1
# Under noise that costs more, so it waits this many times as long, beyond so many rows.
NOISY_PATIENCE, PATIENT_FROM = 2, 300
# For outputs that get a kernel of their own.
MOST_TUNED, MOST_TUNED_VARIABLES = 16, 40
JITTERS = (0.0, 5.0, 10.0, 15.0)  # Added in turn to a nugget's logarithm, until the fit is sound.
FEWEST_ROWS = 3


class Models:
    """The fitted models. They predict warped outputs, with each constraint met at 0 or less."""

    def __init__(self, posteriors: list[Posterior], warps: Warps, n_objectives: int) -> None:
        self.posteriors, self._warps = posteriors, warps
        self.n_objectives, self.n_outputs = n_objectives, len(warps.kinds)
        self.has_constraints = any(each.columns.max() >= n_objectives for each in posteriors)
        self.objective_warps = warps.take(np.arange(n_objectives))
        self.limits: Floats = warps(np.zeros(self.n_outputs))
        self.limits[:n_objectives] = 0.0

    def warp(self, outputs: Floats) -> Floats:
        return self._warps(outputs) - self.limits

    def denoised(self, outputs: Floats) -> Floats:
        """The rows that they were fitted to, warped, with the noise taken out."""
        warped = self.warp(outputs)
        for each in self.posteriors:
            warped[np.ix_(each.rows, each.columns)] -= each.process.variances[NUGGET] * each.weights
        return warped

    def left_out(self, outputs: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """For the same rows, none with a gap: each one's forecast from the others, in the outputs'
        own units. Then, warped and to a factor, its variance and the nugget's part of that; and
        the slope that undoes the warp there.
        """
        warped, variances = self._warps(outputs), np.ones(outputs.shape)
        nuggets = np.zeros(self.n_outputs)
        for each in self.posteriors:  # Rasmussen and Williams, 2006, eq. 5.12.
            own = 1 / each.process.precisions()[:, None]
            warped[:, each.columns] -= own * each.weights
            variances[:, each.columns], nuggets[each.columns] = own, each.process.variances[NUGGET]
        forecasts, slopes = self._warps.undo(warped)
        return forecasts, variances, nuggets, slopes

    def at(self, unit_x: Floats, *, slopes: bool = False) -> "Forecast":
        return Forecast(self, unit_x, slopes)


class Forecast:
    """`mean` (n, O) is warped. An output that has no model is a constraint that is always met."""

    def __init__(self, models: Models, unit_x: Floats, slopes: bool) -> None:
        self._models, self._shape = models, unit_x.shape
        self._parts = [(p.columns, Prediction(p, unit_x, slopes=slopes)) for p in models.posteriors]
        self.mean: Floats = np.full((len(unit_x), models.n_outputs), -1.0)
        for columns, part in self._parts:
            self.mean[:, columns] = part.mean - models.limits[columns]

    def deviation(self, n_true: int = 0) -> Floats:
        """Of a result; but for the first `n_true` outputs, of the value without its noise."""
        deviation = np.zeros(self.mean.shape)
        for columns, part in self._parts:
            deviation[:, columns] = part.deviation(columns >= n_true)
        return deviation

    def gradient(self, multiples: Floats) -> Floats:
        """At each point, of the sum of its row of `multiples` (n, O) of the outputs."""
        total = np.zeros(self._shape)
        for columns, part in self._parts:
            if (own := multiples.take(columns, axis=1)).any():
                total += part.gradient(own)
        return total

    def jacobian(self, row: int, outputs: Ints) -> Floats:
        """At one point, a gradient for each of these outputs, which ascend."""
        jacobian = np.zeros((len(outputs), self._shape[1]))
        is_wanted = np.zeros(self._models.n_outputs, np.bool_)
        is_wanted[outputs] = True
        for columns, part in self._parts:
            if len(within := is_wanted[columns].nonzero()[0]):
                jacobian[outputs.searchsorted(columns[within])] = part.jacobian(row, within)
        return jacobian


class Regression(Saved):
    """What lasts from one fit to the next.

    Attributes:
        chosen_at, tuned_at: How many results there were at the time.
        n_fits: Since it was made or loaded.
    """

    FIELDS = {"selection": Selection, "chosen_at": int, "tuned_at": int}
    n_fits = 0

    def __init__(self, box: Box, without: Without = ()) -> None:
        self._box, self._without = box, without
        self.selection: Selection | None = None
        self.chosen_at = self.tuned_at = 0

    def forget(self) -> None:
        """The next fit chooses its kernels anew."""
        self.chosen_at = self.tuned_at = 0

    def copy(self) -> "Regression":
        twin = copy.copy(self)
        twin.selection = copy.deepcopy(self.selection)
        return twin

    @cached_property
    def _feature_maps(self) -> list[FeatureMap]:
        by_ratio = FeatureMap(self._box, by_ratio=True)
        is_wanted = by_ratio.is_distinct and "ratios" not in self._without
        return [FeatureMap(self._box, by_ratio=False), *([by_ratio] if is_wanted else [])]

    def fit(
        self,
        unit_x: Floats,
        outputs: Floats,
        n_objectives: int,
        *,
        is_noisy: bool = False,
        n_results: int | None = None,
    ) -> Models:
        """`outputs` (n, O) are NaN where there is no value. Past the objectives, each has a limit
        at 0. The first fit chooses the kernels, and later ones as `n_results` grows.

        Raises:
            LinAlgError: A covariance is singular.
        """
        if n_results is None:
            n_results = 0 if self.chosen_at else len(unit_x)
        selection = self.selection = self.selection or Selection(self._box.size, outputs.shape[1])
        feature_maps, may_tune = self._feature_maps, "tuning" not in self._without
        patience = NOISY_PATIENCE if is_noisy and len(unit_x) > PATIENT_FROM else 1
        is_choosing = n_results - self.chosen_at >= patience * CHOICE_SHARE * len(unit_x)
        is_tuning = n_results - self.tuned_at >= patience * TUNING_SHARE * len(unit_x)
        if is_choosing:
            self.chosen_at = n_results
        if is_choosing or is_tuning:
            self.tuned_at = n_results
        posteriors, self.n_fits = [], self.n_fits + 1
        for rows, columns in _blocks(outputs):
            values, limited = outputs[np.ix_(rows, columns)], columns >= n_objectives
            data = Data(feature_maps, unit_x[rows], values, columns, limited, is_noisy)
            warps = selection.warps.take(columns)
            warps.admit(data.least, data.most)
            selection.warps.put(columns, warps)
            to_tune = (
                _worth_tuning(data) if may_tune and (is_choosing or is_tuning) else columns[:0]
            )
            if is_choosing:
                selection.choose(data, to_tune, may_warp="warps" not in self._without)
            else:
                selection.retune(data, to_tune)
            targets = selection.warps.take(columns)(values)
            for feature_map, parameters, within in selection.kernels(columns):
                process = _sound_process(data, feature_map, parameters)
                posteriors.append(
                    Posterior(process, columns[within], targets[:, within], data.n_latest, rows)
                )
        return Models(posteriors, selection.warps, n_objectives)


def _sound_process(data: Data, feature_map: int, parameters: Floats) -> Process:
    is_nugget = np.arange(len(parameters)) == NUGGET
    for jitter in JITTERS[:-1]:
        with suppress(np.linalg.LinAlgError):
            return data.process(feature_map, parameters + jitter * is_nugget)
    return data.process(feature_map, parameters + JITTERS[-1] * is_nugget)


def _blocks(outputs: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Rows and columns with no gap: of the complete rows, and of outputs that fail less."""
    is_known = ~np.isnan(outputs)
    counts, complete = is_known.sum(axis=0), is_known[:, 0]
    is_fuller = counts > complete.sum()
    for columns in (~is_fuller, is_fuller):
        rows = np.flatnonzero(is_known[:, columns].all(axis=1))
        if columns.any() and len(rows) >= FEWEST_ROWS:
            yield rows, columns.nonzero()[0]


def _worth_tuning(data: Data) -> Ints:
    """The objectives, then the constraints that came nearest to their limits of late."""
    count, size = len(data.values), data.feature_maps[0].owners.max() + 1
    if size > MOST_TUNED_VARIABLES:
        return np.empty(0, np.int64)
    spreads = data.values.std(axis=0)
    nearness = data.values[count // 2 :].max(axis=0) / spreads
    nearness[~data.limited] = np.inf
    varying = (spreads > 0).nonzero()[0]
    ranked: Ints = varying[np.argsort(-nearness[varying], kind="stable")]
    return ranked[:MOST_TUNED]
