"""Variances that differ across the box, by kernel regression (Nadaraya, 1964; Watson, 1964)."""

from collections.abc import Sequence

import numpy as np

from .._typing import Floats

NEIGHBOURS = (15, 50, 150)  # A kernel is as wide as the distance to the last of so many.
SHRINKAGE = 3.0  # The overall mean counts as so many neighbours.
CONVINCING = 3.0  # Nats, by which a local variance must forecast better than one for all.


def local_variances(
    squares: Floats, weights: Floats, spaces: Sequence[Floats]
) -> tuple[Floats, Floats]:
    """(n, O) at each row, from the others' `squares`, which count by their `weights` (n,); and (O,)
    the log likelihood of those forecasts.

    Each output takes the space (n, k) and the width that forecast its squares best.
    """
    from scipy.spatial.distance import cdist

    overall = weights @ squares / weights.sum() + 1e-300

    def score(variances: Floats) -> Floats:
        scores: Floats = -weights @ (np.log(variances) + squares / variances) / 2
        return scores

    best = np.tile(overall, (len(squares), 1))
    scores, weighted = score(best) + CONVINCING, weights[:, None] * squares
    counts = [count for count in NEIGHBOURS if 2 * count < len(squares)]
    for space in spaces if counts else ():
        distances = cdist(space, space, "sqeuclidean")
        np.fill_diagonal(distances, np.inf)
        for reach in np.partition(distances, counts, axis=1)[:, counts].T:
            kernel = (1 - distances / (reach[:, None] + 1e-300)).clip(0) ** 0.5
            local = (kernel @ weighted + SHRINKAGE * overall) / (kernel @ weights + SHRINKAGE)[
                :, None
            ]
            is_better = (own := score(local)) > scores
            best[:, is_better], scores[is_better] = local[:, is_better], own[is_better]
    return best, scores
