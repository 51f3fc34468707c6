"""Each design's true outputs, estimated from its own results and, by the models, from all others.

The models' forecast from the other designs is a prior, and its own mean the observation. So a lucky
draw is pulled back, by as much as the models have proved able to forecast.
"""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...data.archive import bounded
from ...data.evaluations import NO_ID, Evaluations
from ...data.particles import ParticleArchive
from ...data.penalties import are_penalties
from ...data.replicates import Replicates
from ...models.regression import Regression
from .smoothing import scatter_variances, shaped_variances

MOST_REPEATS = 2000  # The latest results that are read have room for so many.
FEWEST_DESIGNS = 8  # In the table, for models. The archive's alone are all lucky ones.
OVERRULING = 0.005  # Replicates overrule the models' nugget if it gives them this chance, or less.
# Otherwise it counts as one of them for every few designs beyond two a variable, up to a limit.
DESIGNS_PER_FREEDOM, NUGGET_FREEDOM = 8, 30
LEAST_FREEDOM = 3  # With less in all, the models cannot tell noise from shape.
# Repeats are of no use once so many have all agreed. A count might agree with fewer by chance.
SURELY_REPEATABLE = 12
NO_NUGGET = 1e-7  # A kernel with no more passes through every result.
POOLED = 6  # Beside a design's own replicates, the pooled variance counts as so many more.
# The models were chosen on these very results, and the search went where they erred in its favour.
# So their variance is raised, and is at least a share of the noise's.
DOUBT, LEAST_DOUBT = 1.5, 0.05


class Estimates:
    """For the designs in the archive and among the latest results.

    Repeats that agree say nothing of an output's noise, since a seed may be fixed, or the noise a
    remeshing. They count as one result, and the scatter among near designs sets the error.

    Attributes:
        points, counts: (n, D) and how often each was evaluated.
        means, errors: (n, O). An error is NaN while nothing has shown the noise.
        luck: (n, O) how far beyond its error a mean may be flattered by having been picked.
        repeats_help: False once it is plain that they only give the same again.
    """

    def __init__(
        self, archive: ParticleArchive, table: Evaluations, regression: Regression | None
    ) -> None:
        noisy, size = table.outputs.noisy, table.n_modelled(is_noisy=True)
        m = archive.n_objectives
        points, outputs, is_asked, n_older = _results(archive, table, size + MOST_REPEATS)
        unit_x = archive.box.to_unit(points).clip(0, 1)
        merged = Replicates(unit_x, outputs)
        is_kept = (merged.counts[:, 0] > 1) | (merged.rows < n_older)
        is_kept[-size:] = True
        rows = merged.rows[is_kept]
        self.points: Floats = points[rows]
        self.counts: Floats = merged.counts[is_kept, :1]
        weighted, known = (each[is_kept] for each in _by_known_errors(table, merged, outputs))
        self.means: Floats = np.where(np.isnan(known), merged.means[is_kept], weighted)
        squares = merged.squares[is_kept]
        # A design that has had a penalty keeps its plain mean, and stays out of the others'.
        self.errors: Floats = np.where(noisy, np.sqrt(squares / self.counts / (self.counts - 1)), 0)
        self.luck: Floats = np.zeros(squares.shape)
        is_spoilt = np.isin(merged.designs, merged.designs[are_penalties(outputs, m)])
        sound = (~is_spoilt[rows]).nonzero()[0]
        firsts, is_asked[merged.first_rows] = outputs[merged.first_rows[is_kept]], False
        firsts[~np.isin(merged.designs[rows], merged.designs[is_asked])] = np.nan
        results = _Results(unit_x[rows], self.counts, self.means, squares, firsts, known).take(
            sound
        )

        exact = Replicates(unit_x, outputs, within=0.0)
        agrees = (exact.deviations() == 0) | (merged.deviations() == 0)
        self.repeats_help = not agrees[noisy].all() or results.freedom < SURELY_REPEATABLE
        n_latest = int((rows[sound] >= n_older).sum())
        forecasts = _forecasts(regression, results, m, n_latest)
        for columns, are_repeatable in ((noisy & ~agrees, False), (noisy & agrees, True)):
            if columns.any() and len(sound):
                cells, own = np.ix_(sound, columns), results.of(columns, are_repeatable)
                if forecasts is None:
                    found = _by_scatter(own) if are_repeatable else _by_repeats(own)
                else:
                    found = _by_models(own, forecasts, columns, m, are_repeatable)
                if forecasts is None:
                    found = _with_known(found, own)
                self.means[cells], self.errors[cells], self.luck[cells] = found


class _Results(NamedTuple):
    """A row for each design: see `Replicates`. `firsts` got it asked again, or are NaN. So are
    the means' variances, unless they are `known`.
    """

    unit_x: Floats
    counts: Floats
    means: Floats
    squares: Floats
    firsts: Floats
    known: Floats

    def take(self, rows: Ints) -> "_Results":
        return _Results(*(each[rows] for each in self))

    def of(self, columns: Bools, are_repeatable: bool) -> "_Results":
        counts = np.ones(self.counts.shape) if are_repeatable else self.counts
        return _Results(self.unit_x, counts, *(each[:, columns] for each in self[2:]))

    @property
    def freedom(self) -> float:
        return float((self.counts - 1).sum())

    @property
    def luckiest(self) -> Floats:
        """For designs with one result: about the largest of a normal draw for each design."""
        draws: Floats = (self.counts == 1) * np.sqrt(2 * np.log(len(self.counts)))
        return draws


class _Forecasts(NamedTuple):
    """From `Models.left_out`; and how many repeats the nugget counts as."""

    means: Floats
    variances: Floats
    nuggets: Floats
    slopes: Floats
    nugget_freedom: float


Found = tuple[Floats, Floats, Floats]  # Means, errors and luck.


def _forecasts(
    regression: Regression | None, results: _Results, m: int, n_latest: int
) -> _Forecasts | None:
    own = np.clip((n_latest - 2 * results.unit_x.shape[1]) / DESIGNS_PER_FREEDOM, 0, NUGGET_FREEDOM)
    has_data = n_latest >= FEWEST_DESIGNS and results.freedom + own >= LEAST_FREEDOM
    if regression is not None and has_data:
        with suppress(np.linalg.LinAlgError):
            models = regression.copy().fit(results.unit_x, results.means, m, is_noisy=True)
            return _Forecasts(*models.left_out(results.means), float(own))
    return None


def _by_repeats(results: _Results) -> Found:
    """A result that got its design picked for repeats is left out, as it was partly luck."""
    _, counts, means, squares, firsts, _ = results
    pooled, n_later = squares.sum(axis=0) / results.freedom, counts - ~np.isnan(firsts)
    errors = np.sqrt((POOLED * pooled + squares) / (POOLED + counts - 1) / n_later)
    later = means + np.nan_to_num(means - firsts) / n_later
    return (
        later,
        errors * _widening(max(results.freedom, 1)),
        np.nan_to_num(errors) * results.luckiest,
    )


def _by_known_errors(
    table: Evaluations, merged: Replicates, outputs: Floats
) -> tuple[Floats, Floats]:
    """Each design's weighted mean and its variance; NaN unless all its errors are known."""
    if not table.errors:
        return merged.means, np.full(merged.means.shape, np.nan)
    unknown = np.full(outputs.shape[1], np.nan)
    errors = np.array([table.errors.get(bytes(row), unknown) for row in outputs])
    weights = 1 / np.maximum(errors.reshape(outputs.shape), 1e-100) ** 2
    totals, means = np.zeros((2, *merged.means.shape))
    np.add.at(totals, merged.designs, weights)
    np.add.at(means, merged.designs, outputs * (weights / totals[merged.designs]))
    return means, 1 / totals


def _with_known(found: Found, results: _Results) -> Found:
    errors, is_known = np.sqrt(results.known), ~np.isnan(results.known)
    own = results.means, errors, errors * results.luckiest
    means, errors, luck = (np.where(is_known, *pair) for pair in zip(own, found, strict=True))
    return means, errors, luck


def _by_scatter(results: _Results) -> Found:
    errors = np.sqrt(scatter_variances(results.unit_x, results.means))
    return results.means, errors, np.nan_to_num(errors) * results.luckiest


def _by_models(
    results: _Results, all_of: _Forecasts, columns: Bools, n_objectives: int, are_repeatable: bool
) -> Found:
    from scipy.special import chdtri

    unit_x, counts, means, squares, _, known = results
    forecasts, variances, nuggets, slopes = (each[..., columns] for each in all_of[:-1])
    residuals, nugget_freedom = means - forecasts, all_of.nugget_freedom
    objectives = all_of.means[:, :n_objectives].argsort(axis=0).argsort(axis=0) / len(unit_x)
    # A warp that suits an output need not suit its noise, so that is tried both ways.
    smoothed = partial(shaped_variances, spaces=[unit_x, objectives], shapes=slopes**2)
    factors = smoothed(residuals**2 / variances, np.where(counts[:, 0] > 1, 1e-3, 1.0))
    variances, noise = factors * variances, factors * nuggets
    if freedom := results.freedom:
        measured = (squares / noise).sum(axis=0) / freedom
        least, most = freedom / chdtri(freedom, np.array([OVERRULING, 1 - OVERRULING]))
        noise *= np.clip(1.0, measured * least, measured * most)
        own = smoothed(squares / np.maximum(counts - 1, 1), counts[:, 0] - 1)
        noise = (freedom * own + nugget_freedom * noise) / (freedom + nugget_freedom)
    in_all = max(freedom + nugget_freedom, 1.0)
    noise = np.where(is_unknown := np.isnan(known), noise, known * counts)
    # While the noise is itself a guess, so is the difference.
    least = np.maximum(LEAST_DOUBT * noise, variances * min(2 / in_all, 1))
    prior = DOUBT * np.maximum(variances - noise, least)
    of_means = (POOLED * noise + squares) / (POOLED + counts - 1) / counts
    of_means = np.where(is_unknown, of_means, known)
    if len(repeated := (counts[:, 0] > 2).nonzero()[0]):  # These show how good the prior is.
        prior += (residuals**2 - of_means - prior)[repeated].mean(axis=0).clip(0)
    trust = prior / (prior + of_means)
    is_exact = are_repeatable & (nuggets < NO_NUGGET) & is_unknown
    is_sound = np.isfinite(trust * residuals) & ~is_exact
    errors = np.where(is_sound, np.sqrt(trust * of_means), np.where(is_exact, 0.0, np.nan))
    # The more an estimate rests on one result, the more it can owe to luck.
    luck = np.nan_to_num(errors * trust) * results.luckiest * (columns.nonzero()[0] < n_objectives)
    return (
        np.where(is_sound, forecasts + trust * residuals, means),
        errors * np.where(is_unknown, _widening(in_all), 1.0),
        luck,
    )


def _widening(freedom: float) -> float:
    """Of an error that was itself estimated, so that twice it still covers 95% (Student's t)."""
    from scipy.special import ndtri, stdtrit

    return float(stdtrit(freedom, 0.975) / ndtri(0.975))


def _results(
    archive: ParticleArchive, table: Evaluations, most: int
) -> tuple[Floats, Floats, Bools, int]:
    """The latest that succeeded, after the archive's older members; which were asked, and not
    added; and how many are older.
    """
    points, outputs = table.criteria(most)
    worked = ~np.isnan(outputs).any(axis=1)
    is_asked = (table.ids[len(table) - len(points) :] != NO_ID)[worked]
    points, outputs = points[worked], outputs[worked]
    # By their outputs, since a study's table has the digits of its history.
    present, m = set(map(bytes, outputs[:, : archive.n_objectives])), archive.n_objectives
    older: Ints = np.array(
        [k for k in archive.best() if bytes(archive.outputs[k, :m]) not in present], np.int64
    )
    points = np.vstack([archive.points(older), points])
    outputs = bounded(np.vstack([archive.outputs[older], outputs]))
    return points, outputs, np.pad(is_asked, (len(older), 0)), len(older)
