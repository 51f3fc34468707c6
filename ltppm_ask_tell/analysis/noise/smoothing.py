"""Variances that differ across the box, by kernel regression (Nadaraya, 1964; Watson, 1964)."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Floats, Ints
from ...solvers.matrices import product

NEIGHBOURS = (15, 50, 150)  # A kernel is as wide as the distance to the last of so many.
SHRINKAGE = 3.0  # The overall mean counts as so many neighbours.
N_NEAREST = 10
CELL_WIDTHS = (1e-4, 3e-3, 0.03)  # Of each range.
CONVINCING = 3.0  # Nats, by which a local variance must forecast better than one for all.


def local_variances(
    squares: Floats, weights: Floats, spaces: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """(n, O) at each row, from the others' `squares`, which count by their `weights` (n,); and (O,)
    the log likelihood of those forecasts.

    Each output takes the space (n, k) and the width that forecast its squares best.
    """
    overall = weights @ squares / weights.sum() + 1e-300

    def score(variances: Floats) -> Floats:
        scores: Floats = -weights @ (np.log(variances) + squares / variances) / 2
        return scores

    best = np.tile(overall, (len(squares), 1))
    scores, weighted = score(best) + CONVINCING, weights[:, None] * squares
    known = weights.nonzero()[0]
    counts = [count for count in NEIGHBOURS if 2 * count < len(known)]
    for space in spaces if counts else ():
        distances = _squared_distances(space, known)
        distances[known, np.arange(len(known))] = np.inf
        for reach in np.partition(distances, counts, axis=1)[:, counts].T:
            kernel = 1 - distances / (reach[:, None] + 1e-300)
            np.sqrt(kernel.clip(0, out=kernel), out=kernel)
            totals = product(kernel, weights[known, None]) + SHRINKAGE
            local = (product(kernel, weighted[known]) + SHRINKAGE * overall) / totals
            is_better = (own := score(local)) > scores
            best[:, is_better], scores[is_better] = local[:, is_better], own[is_better]
    return best, scores


def scatter_variances(unit_x: Floats, values: Floats) -> Floats:
    """(O,) the noise's, from how near designs differ; NaN with too few designs.

    Designs that share a mesh share its error, so those in one cell of a grid count as one, for
    grids of several widths.
    """
    found = np.full(values.shape[1], np.nan)
    for width in CELL_WIDTHS:
        rows = list({bytes(cell): k for k, cell in enumerate(unit_x // width)}.values())
        if len(rows) > N_NEAREST:
            found = _gamma_test(unit_x[rows], values[rows], np.nan_to_num(found))
    return found


def _gamma_test(unit_x: Floats, values: Floats, least: Floats) -> Floats:
    """Half the squared difference of two neighbours is the noise's variance, plus a multiple of
    their squared distance (Stefánsson, Končar and Jones, 1997). `least` unless it is surely more.
    """
    distances = _squared_distances(unit_x, rows := np.arange(len(unit_x)))
    distances[rows, rows] = np.inf
    others = np.argpartition(distances, N_NEAREST - 1, axis=1)[:, :N_NEAREST].ravel()
    gaps = distances[rows := rows.repeat(N_NEAREST), others]
    near = gaps.argsort(kind="stable")[: len(gaps) // 2]
    halves = (values[rows[near]] - values[others[near]]) ** 2 / 2
    design = np.column_stack([np.ones(len(near)), gaps[near] / (gaps[near].max() + 1e-300)])
    fit = np.linalg.pinv(design)
    line = fit @ halves
    doubt = np.sqrt(2 * fit[0] ** 2 @ (halves - design @ line) ** 2)  # Most pairs come twice.
    return np.where(line[0] - 2 * doubt > least, line[0], least)


def _squared_distances(space: Floats, others: Ints) -> Floats:
    """By a matrix product, which is ten times quicker than differences in many dimensions."""
    centred = space - space.mean(axis=0)
    squares = np.einsum("ij,ij->i", centred, centred)
    distances: Floats = product(-2 * centred, centred[others].T)
    distances += squares[:, None]
    distances += squares[others]
    return distances.clip(0, out=distances)


def shaped_variances(
    squares: Floats, weights: Floats, spaces: Sequence[Floats], shapes: Floats
) -> Floats:
    """The same variances; as multiples of `shapes` (n, O), for the outputs where that is better."""
    both = np.hstack([np.ones(shapes.shape), shapes])
    local, scores = local_variances(np.tile(squares, 2) / both, weights, spaces)
    plain, shaped = np.split(scores - weights @ np.log(both) / 2, 2)
    as_is, as_multiples = np.hsplit(local * both, 2)
    return np.where(shaped > plain + CONVINCING, as_multiples, as_is)
