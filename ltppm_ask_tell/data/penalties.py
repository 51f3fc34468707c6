"""Results in which a huge number stands for a failure."""

import numpy as np

from .._typing import Bools, Floats

# Distances beyond an objective's other values, in ranges of those.
FAR, ABSURD = 10.0, 1e4


def are_penalties(outputs: Floats, n_objectives: int) -> Bools:
    """The rows to keep away from, as from failures. Being large is not enough: a dear material is.

    Either a row offers nothing, since it is far the worst in every objective. Or it has the very
    same absurd value as another, in an objective whose values otherwise differ.
    """
    f, g = np.hsplit(outputs, [n_objectives])
    found = np.zeros(len(f), np.bool_)
    worst = np.fmax.reduce(f, axis=0, initial=-np.inf)
    is_worst = f == worst
    others = np.where(is_worst, np.nan, f)
    top, least = (each.reduce(others, axis=0, initial=np.nan) for each in (np.fmax, np.fmin))
    gaps, spreads, counts = worst - top, top - least, is_worst.sum(axis=0)
    if (gaps > np.where(counts > 1, FAR, ABSURD) * spreads).all() and spreads.any():
        found = is_worst.all(axis=1)
        found &= _are_outdone(g[~found].clip(0), g.clip(0)) | (g[found] == g[found][:1]).all()
    for k in ((gaps > ABSURD * spreads) & (spreads > 0) & (counts > 1)).nonzero()[0]:
        values = others[~np.isnan(others[:, k]), k]
        found |= is_worst[:, k] & (2 * len(np.unique(values)) > len(values))
    return found


def _are_outdone(rivals: Floats, violations: Floats) -> Bools:
    """The dear designs may be the only ones that meet the limits."""
    best = rivals[np.nan_to_num(rivals.sum(axis=1), nan=np.inf).argmin()]
    outdone: Bools = (best <= violations).all(axis=1)
    return outdone
