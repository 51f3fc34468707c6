"""The standard errors of a least-squares fit (Bates and Watts, 1988, section 2.3).

The residuals' Jacobian comes from a local model of the results. It counts only if models that each
leave out a part of them give the same errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Bools, Floats
from ..formulation import operations
from ..formulation.box import Box
from ..formulation.composition import Composition
from ..search.composite.results import Results, Tuning

N_TUNINGS, N_PARTS = 12, 4
AGREEMENT = 0.03
# Singular values of the Jacobian, whose columns have length 1: one that is none, and one that is
# none if the models disagree on it. A variable with so much of such a direction is undetermined.
NULL, FAINT, LOADING = 1e-7, 1e-3, 0.02


class FitErrors(NamedTuple):
    """In shares of each range. An error is NaN if unknown, and infinite if the data leave it
    open. `offset` is how many errors a Gauss-Newton step would move the design by.
    """

    errors: Floats
    correlation: Floats
    offset: float


def fit_errors(
    box: Box,
    composition: Composition,
    objective: int,
    squares: Sequence[int],
    results: Results,
    row: int,
    is_free: Bools,
) -> FitErrors:
    """Of the variables that are free, at one of the results.

    Raises:
        ValueError: There are no more residuals than variables.
        LinAlgError: No model could be fitted.
    """
    tuning, centre = Tuning(box, results.responses.shape[1]), results.unit_x[row]
    for turn in range(N_TUNINGS):
        tuning.model(results, row, (turn + 1) * len(results))

    def linearised(some: Results, own: int) -> tuple[Floats, Floats]:
        slopes = tuning.model(some, own, 0).slopes(centre)
        at = composition.expansion(centre, results.responses[row], slopes)
        adjoints = at.adjoints(1.0 * (np.arange(len(at.value)) == objective))
        residuals, columns = [], []
        for k in squares:
            node = composition.program.nodes[k]
            values, tangents = at.values[node.operands[0]], at.tangents[node.operands[0]]
            is_norm = node.operation is operations.LENGTH
            weights = (adjoints[k] / (2 * at.values[k] if is_norm else 1) + 0 * values).ravel()
            roots = np.sqrt(weights[is_counted := weights > 0])
            residuals.append(roots * values.ravel()[is_counted])
            columns.append(roots * tangents.reshape(box.size, -1)[is_free][:, is_counted])
        return np.concatenate(residuals), np.hstack(columns).T

    ranks = np.linalg.norm(results.unit_x - centre, axis=1).argsort(kind="stable").argsort()
    fits = [linearised(results, row)]
    for part in range(N_PARTS):
        kept = np.flatnonzero((ranks % N_PARTS != part) | (np.arange(len(ranks)) == row))
        fits.append(linearised(results.take(kept), int(kept.searchsorted(row))))
    return _agreed(fits, may_agree=len(results) >= 2 * box.size + 2)


def _agreed(fits: list[tuple[Floats, Floats]], *, may_agree: bool) -> FitErrors:
    """Of the first fit. A direction in which the residuals do not change is left out of it."""
    lengths = np.linalg.norm(fits[0][1], axis=0) + 1e-100
    whole, *others = (np.linalg.svd(each / lengths, full_matrices=False)[1:] for _, each in fits)
    gaps = np.median([np.abs(values / whole[0] - 1) for values, _ in others], axis=0)
    is_null = (whole[0] < NULL) | ((whole[0] < FAINT) & (gaps > 10 * AGREEMENT))
    residuals, rank = fits[0][0], int((~is_null).sum())
    if len(residuals) <= len(lengths):
        counts = f"{len(residuals)} residuals, and {len(lengths)} variables"
        raise ValueError(f"standard errors need more residuals than variables: there are {counts}")
    size = np.linalg.norm(residuals) / np.sqrt(len(residuals) - rank)
    roots = [(axes / values[:, None] / lengths)[~is_null] for values, axes in (whole, *others)]
    errors, *checks = np.linalg.norm(roots, axis=1)
    is_sure = np.sort(np.abs(checks / errors - 1), axis=0)[-2] <= AGREEMENT
    has_twin = np.linalg.norm(whole[1][is_null], axis=0) > LOADING
    correlation = roots[0].T @ roots[0] / np.outer(errors, errors)
    errors = np.where(has_twin, np.inf, np.where(is_sure, size * errors, np.nan))
    offset = np.linalg.norm(roots[0] @ (residuals @ fits[0][1])) / size
    return FitErrors(errors if may_agree else np.nan * errors, correlation, float(offset))
