"""Each design's true outputs, estimated from its own results and, by the models, from all others.

The models' forecast from the other designs is a prior, and its own mean the observation. So a lucky
draw is pulled back, by as much as the models have proved able to forecast.
"""

import copy
from contextlib import suppress
from functools import partial

import numpy as np

from .._threads import one_blas_thread
from .._typing import Bools, Floats, Ints
from ..kernels.box import LOWER, PER_UNIT
from ..particles.archive import bounded
from ..particles.evaluations import are_penalties
from ..particles.replicates import Replicates
from ..strategies import Strategy
from .smoothing import shaped_variances

MOST_REPEATS = 2000  # The latest results that are read have room for so many.
FEWEST_DESIGNS = 8  # In the table, for models. The archive's alone are all lucky ones.
OVERRULING = 0.005  # Replicates overrule the models' nugget if it gives them this chance, or less.
# Otherwise it counts as one of them for so many designs beyond two a variable, up to the second.
DESIGNS_PER_FREEDOM, NUGGET_FREEDOM = 8, 30
LEAST_FREEDOM = 3  # With less in all, the models cannot tell noise from shape.
# So many repeats must all agree, if an output is so coarse that they might by chance.
SURELY_EXACT = 12
POOLED = 6  # Beside a design's own replicates, the pooled variance counts as so many more.
# The models were chosen on these very results, and the search went where they erred in its favour.
# So their variance is multiplied by this, and is at least the second share of the noise's.
DOUBT, LEAST_DOUBT = 1.5, 0.05


class Estimates:
    """For the designs in the archive and among the latest results.

    Attributes:
        points, counts: (n, D) and how often each was evaluated.
        means, errors: (n, O). An error is NaN while nothing has shown the noise.
        luck: (n, O) how far beyond its error a mean may be flattered by having been picked.
    """

    def __init__(self, strategy: Strategy, noisy: Bools) -> None:
        places, firsts, n_latest = self._gather(strategy)
        self.errors, self.luck = np.zeros((2, *self.means.shape))
        freedom = float((self.counts - 1).sum())
        variances = self.squares.sum(axis=0) / (freedom or np.nan)
        noisy = noisy & (variances != 0)
        if not (noisy.any() and len(places)):
            return
        store, m, regression = strategy.store, strategy.archive.n_objectives, strategy.regression()
        own = np.clip((n_latest - 2 * store.n_variables) / DESIGNS_PER_FREEDOM, 0, NUGGET_FREEDOM)
        has_data = n_latest >= FEWEST_DESIGNS and freedom + own >= LEAST_FREEDOM
        if regression is not None and has_data:
            with suppress(np.linalg.LinAlgError), one_blas_thread():
                models = copy.deepcopy(regression).as_chosen(store, places, self.means, m)
                self._by_models(*models.left_out(self.means), float(own), places, m, noisy)
                self.errors *= _widening(freedom + own)
                return
        self._by_repeats(firsts, variances, noisy)
        self.errors *= _widening(max(freedom, 1))

    def _gather(self, strategy: Strategy) -> tuple[Floats, Floats, int]:
        """Merge each design's results. Returns the designs' places and first results, and how many
        of them come from the table.
        """
        box, size = strategy.store.box, strategy.evaluations.n_modelled(is_noisy=True)
        points, outputs, n_older = _results(strategy, size + MOST_REPEATS)
        places = ((points - box[LOWER]) * box[PER_UNIT]).clip(0, 1)
        merged = Replicates(places, outputs)
        is_kept = (merged.counts[:, 0] > 1) | (merged.rows < n_older)
        is_kept[-size:] = True
        rows = merged.rows[is_kept]
        self.points: Floats = points[rows]
        self.counts: Floats = merged.counts[is_kept, :1]
        self.means: Floats = merged.means[is_kept]
        hidden = (self.counts - 1) * _hidden_variances(merged)
        self.squares: Floats = merged.squares[is_kept] + hidden
        return places[rows], outputs[merged.first_rows[is_kept]], int((rows >= n_older).sum())

    @property
    def _luckiest(self) -> Floats:
        """For designs with one result: about the largest of a normal draw for each design."""
        draws: Floats = (self.counts == 1) * np.sqrt(2 * np.log(len(self.counts)))
        return draws

    def _by_repeats(self, firsts: Floats, pooled: Floats, noisy: Bools) -> None:
        """A design was picked for its first result, so that is left out where there are others."""
        counts = np.maximum(self.counts - 1, 1)
        later = self.means + (self.means - firsts) / counts
        variances = (POOLED * pooled + self.squares) / (POOLED + self.counts - 1)
        self.means = np.where(noisy, later, self.means)
        self.errors = np.where(noisy, np.sqrt(variances / counts), 0.0)
        self.luck = np.nan_to_num(self.errors) * self._luckiest

    def _by_models(
        self,
        forecasts: Floats,
        variances: Floats,
        nuggets: Floats,
        slopes: Floats,
        nugget_freedom: float,
        places: Floats,
        n_objectives: int,
        noisy: Bools,
    ) -> None:
        """From `Models.left_out`."""
        from scipy.special import chdtri

        residuals, counts = self.means - forecasts, self.counts
        objectives = forecasts[:, :n_objectives].argsort(axis=0).argsort(axis=0) / len(places)
        # A warp that suits an output need not suit its noise, so that is tried both ways.
        smoothed = partial(shaped_variances, spaces=[places, objectives], shapes=slopes**2)
        factors = smoothed(residuals**2 / variances, np.where(counts[:, 0] > 1, 1e-3, 1.0))
        variances, noise = factors * variances, factors * nuggets
        if freedom := (counts - 1).sum():
            measured = (self.squares / noise).sum(axis=0) / freedom
            least, most = freedom / chdtri(freedom, np.array([OVERRULING, 1 - OVERRULING]))
            noise *= np.clip(1.0, measured * least, measured * most)
            own = smoothed(self.squares / np.maximum(counts - 1, 1), counts[:, 0] - 1)
            noise = (freedom * own + nugget_freedom * noise) / (freedom + nugget_freedom)
        # While the noise is itself a guess, so is the difference.
        least = np.maximum(LEAST_DOUBT * noise, variances * min(2 / (freedom + nugget_freedom), 1))
        prior = DOUBT * np.maximum(variances - noise, least)
        of_means = (POOLED * noise + self.squares) / (POOLED + counts - 1) / counts
        if len(repeated := (counts[:, 0] > 2).nonzero()[0]):  # These show how good the prior is.
            prior += (residuals**2 - of_means - prior)[repeated].mean(axis=0).clip(0)
        trust = prior / (prior + of_means)
        is_sound = noisy & np.isfinite(trust * residuals)
        self.means = np.where(is_sound, forecasts + trust * residuals, self.means)
        self.errors = np.where(is_sound, np.sqrt(trust * of_means), np.where(noisy, np.nan, 0.0))
        # The more an estimate rests on one result, the more it can owe to luck.
        self.luck = np.nan_to_num(self.errors * trust) * self._luckiest
        self.luck[:, n_objectives:] = 0.0


def _hidden_variances(merged: Replicates) -> Floats:
    """(O,) half a squared step, for an output whose few repeats agree as different designs do."""
    steps = np.diff(np.sort(merged.means, axis=0), axis=0)
    least = np.where(steps > 0, steps, np.inf).min(axis=0, initial=np.inf)
    is_unsure = (merged.deviations() == 0) & (merged.freedom.sum(axis=0) < SURELY_EXACT)
    return np.where(is_unsure & (steps == 0).any(axis=0) & (least < np.inf), least**2 / 2, 0.0)


def _widening(freedom: float) -> float:
    """Of an error that was itself estimated, so that twice it still covers 95% (Student's t)."""
    from scipy.special import ndtri, stdtrit

    return float(stdtrit(freedom, 0.975) / ndtri(0.975))


def _results(strategy: Strategy, most: int) -> tuple[Floats, Floats, int]:
    """The latest that succeeded, after the archive's older members; and how many those are."""
    store, archive = strategy.store, strategy.archive
    points, outputs = strategy.evaluations.read(most)
    worked = ~(np.isnan(outputs).any(axis=1) | are_penalties(outputs[:, : archive.n_objectives]))
    points, outputs = points[worked], outputs[worked]
    # By their outputs, since a study's table has the digits of its history.
    present, m = set(map(bytes, outputs[:, : archive.n_objectives])), archive.n_objectives
    older: Ints = np.array(
        [k for k in archive.best() if bytes(archive.outputs[k, :m]) not in present], np.int64
    )
    points = np.vstack([store.points[archive.slots[older]], points])
    return points, bounded(np.vstack([archive.outputs[older], outputs])), len(older)
