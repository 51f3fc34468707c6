"""The front by estimates."""

import numpy as np

from ..._typing import Floats, Ints
from ...data.archive import Archive
from ...search.scalarization import violation
from .estimates import Estimates

# Designs compete with their estimates made worse by so many standard errors. Among many, the best
# estimates are otherwise those with the largest errors.
PESSIMISM = 1.0


def best_designs(
    estimates: Estimates, archive: Archive, most: int, confidence: float, strictness: float = 1.0
) -> tuple[Ints, bool]:
    """At `most` so many, well spread, and whether they are feasible with that `confidence`.

    With less `strictness`, designs that more results might yet confirm have a chance too.
    """
    if not len(estimates.means):
        return np.empty(0, np.int64), False
    n_objectives = archive.n_objectives
    means, errors = estimates.means + strictness * estimates.luck, estimates.errors
    g, g_errors = means[:, n_objectives:], errors[:, n_objectives:]
    is_confident = _chances(g, g_errors) >= 0.5 + (confidence - 0.5) * strictness
    told_g = estimates.means[:, n_objectives:]
    rows = np.flatnonzero(is_confident if is_confident.any() else (told_g <= 0).all(axis=1))
    if not len(rows):
        return np.array([violation(told_g).argmin()]), False
    bounds = (means + strictness * PESSIMISM * np.nan_to_num(errors))[rows, :n_objectives]
    front = Archive(most, n_objectives, 0, 0.0, archive.targets)
    front.admit(rows, bounds)
    return front.slots, bool(is_confident.any())


def _chances(g: Floats, errors: Floats) -> Floats:
    from scipy.special import ndtr

    chances: Floats = np.where(errors == 0, g <= 0, np.nan_to_num(ndtr(-g / errors))).prod(axis=1)
    return chances
