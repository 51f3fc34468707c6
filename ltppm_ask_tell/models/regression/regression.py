"""Models of every output, fitted to the table of evaluations."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..._typing import Floats, Ints
from ...data.state import Saved
from ...data.store import Store
from ...search import mechanisms
from .process import NUGGET, Posterior, Prediction, Process
from .selection import Data, Selection
from ..features import View
from .warps import Warps

# Kernels are chosen, and tuned, again when these shares of the results are new.
CHOICE_SHARE, TUNING_SHARE = 0.25, 0.1
# Under noise that costs more, so it waits this many times as long, beyond so many rows.
NOISY_PATIENCE, PATIENT_FROM = 2, 300
# So many outputs get a kernel of their own, if there are no more variables than the last figure.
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

    def at(self, places: Floats, *, slopes: bool = False) -> "Forecast":
        return Forecast(self, places, slopes)


class Forecast:
    """`mean` (n, O) is warped. An output that has no model is a constraint that is always met."""

    def __init__(self, models: Models, places: Floats, slopes: bool) -> None:
        self._models, self._shape = models, places.shape
        self._parts = [(p.columns, Prediction(p, places, slopes=slopes)) for p in models.posteriors]
        self.mean: Floats = np.full((len(places), models.n_outputs), -1.0)
        for columns, part in self._parts:
            self.mean[:, columns] = part.mean - models.limits[columns]

    def deviation(self, n_true: int = 0) -> Floats:
        """Of a result; but for the first `n_true` outputs, of the value without its noise."""
        deviation = np.zeros(self.mean.shape)
        for columns, part in self._parts:
            deviation[:, columns] = part.deviation(columns >= n_true)
        return deviation

    def gradient(self, multiples: Floats) -> Floats:
        """At each place, of the sum of its row of `multiples` (n, O) of the outputs."""
        total = np.zeros(self._shape)
        for columns, part in self._parts:
            if (own := multiples.take(columns, axis=1)).any():
                total += part.gradient(own)
        return total

    def jacobian(self, row: int, outputs: Ints) -> Floats:
        """At one place, a gradient for each of these outputs, which ascend."""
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

    def __init__(self, n_variables: int, n_outputs: int) -> None:
        self.selection = Selection(n_variables, n_outputs)
        self.chosen_at = self.tuned_at = 0

    def fit(
        self,
        store: Store,
        places: Floats,
        outputs: Floats,
        n_objectives: int,
        n_results: int,
        is_noisy: bool = False,
    ) -> Models:
        """`outputs` (n, O) are NaN where there is no value.

        Raises:
            LinAlgError: A covariance is singular.
        """
        selection, views = self.selection, views_of(store)
        patience = NOISY_PATIENCE if is_noisy and len(places) > PATIENT_FROM else 1
        is_choosing = n_results - self.chosen_at >= patience * CHOICE_SHARE * len(places)
        is_tuning = n_results - self.tuned_at >= patience * TUNING_SHARE * len(places)
        if is_choosing:
            self.chosen_at = n_results
        if is_choosing or is_tuning:
            self.tuned_at = n_results
        posteriors, self.n_fits = [], self.n_fits + 1
        for rows, columns in _blocks(outputs):
            values, limited = outputs[np.ix_(rows, columns)], columns >= n_objectives
            data = Data(views, places[rows], values, columns, limited, is_noisy)
            warps = selection.warps.take(columns)
            warps.admit(data.least, data.most)
            selection.warps.put(columns, warps)
            to_tune = _worth_tuning(data, n_objectives) if is_choosing or is_tuning else columns[:0]
            if is_choosing:
                selection.choose(data, to_tune)
            else:
                selection.retune(data, to_tune)
            targets = selection.warps.take(columns)(values)
            for view, parameters, within in selection.kernels(columns):
                process = _sound_process(data, view, parameters)
                posteriors.append(
                    Posterior(process, columns[within], targets[:, within], data.n_latest, rows)
                )
        return Models(posteriors, selection.warps, n_objectives)

    def as_chosen(self, store: Store, places: Floats, outputs: Floats, n_objectives: int) -> Models:
        """Noisy models with the kernels as they are, unless there has been no choice yet."""
        n_results = 0 if self.chosen_at else len(places)
        return self.fit(store, places, outputs, n_objectives, n_results, is_noisy=True)


def views_of(store: Store) -> list[View]:
    by_ratio = View(store, by_ratio=True)
    is_wanted = by_ratio.is_distinct and "ratios" in mechanisms.ENABLED
    return [View(store, by_ratio=False), *([by_ratio] if is_wanted else [])]


def _sound_process(data: Data, view: int, parameters: Floats) -> Process:
    is_nugget = np.arange(len(parameters)) == NUGGET
    for jitter in JITTERS[:-1]:
        with suppress(np.linalg.LinAlgError):
            return data.process(view, parameters + jitter * is_nugget)
    return data.process(view, parameters + JITTERS[-1] * is_nugget)


def _blocks(outputs: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Rows and columns with no gap: of the complete rows, and of outputs that fail less."""
    is_known = ~np.isnan(outputs)
    counts, complete = is_known.sum(axis=0), is_known[:, 0]
    is_fuller = counts > complete.sum()
    for columns in (~is_fuller, is_fuller):
        rows = np.flatnonzero(is_known[:, columns].all(axis=1))
        if columns.any() and len(rows) >= FEWEST_ROWS:
            yield rows, columns.nonzero()[0]


def _worth_tuning(data: Data, n_objectives: int) -> Ints:
    """The objectives, then the constraints that came nearest to their limits of late."""
    count, size = len(data.values), data.views[0].owners.max() + 1
    if size > MOST_TUNED_VARIABLES or "tuning" not in mechanisms.ENABLED:
        return np.empty(0, np.int64)
    spreads = data.values.std(axis=0)
    nearness = data.values[count // 2 :].max(axis=0) / spreads
    nearness[data.columns < n_objectives] = np.inf
    varying = (spreads > 0).nonzero()[0]
    ranked: Ints = varying[np.argsort(-nearness[varying], kind="stable")]
    return ranked[:MOST_TUNED]
