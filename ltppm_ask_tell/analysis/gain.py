"""How much of the front's hypervolume came lately: the measure of whether more budget would pay."""

from typing import NamedTuple

import numpy as np

from .._typing import Bools, Floats, Ints

RECENT = 0.5  # "Lately" is this share of the search's results.
# A search may gain nothing for several iterations, each of which costs two evaluations a variable.
# So a small gain means nothing until it has had so many results since it was last given any.
FEWEST_RESULTS, RESULTS_PER_VARIABLE = 60, 20
PLAIN_GAIN = 0.1  # One that is not small.
_DIRECTIONS = 256
_TINY = 1e-300  # A span in which only the best value itself counts.


class Gain(NamedTuple):
    share: float
    evaluations: int


def recent_gain(
    f: Floats, best: Floats, n_variables: int, is_searched: Bools | None = None
) -> Gain | None:
    """None while it is unknown.

    Args:
        f: Every result's objectives in order, minimised; NaN if it failed or was infeasible.
        best: The feasible front's.
        is_searched: Which results this search chose; by default all. Starts, and added or carried
            results, are part of the front, but do not show that the search has run dry.
    """
    is_searched = np.ones(len(f), np.bool_) if is_searched is None else is_searched
    searched = np.flatnonzero(is_searched)
    n_recent = int(RECENT * len(searched))
    if not (n_recent and len(best)) or np.isnan(f[:, 0]).all():
        return None
    share = 1 - hypervolumes(f, best, searched[[-n_recent]], is_searched).item()
    n_since_given = np.logical_and.accumulate(is_searched[::-1]).sum()
    is_early = n_since_given < FEWEST_RESULTS + RESULTS_PER_VARIABLE * n_variables
    return None if is_early and share < PLAIN_GAIN else Gain(share, n_recent)


def hypervolumes(f: Floats, best: Floats, counts: Ints, is_searched: Bools) -> Floats:
    """That of the first so many rows, as a share of all rows'.

    The box spans the front `best` and a tenth more. In an objective where the front has one value,
    it spans the best quarter of the search's other values, so no offset or unit matters. The volume
    is summed over fixed rays from its far corner, at the same cost for any number of objectives.
    """
    n_objectives, low, span = best.shape[1], best.min(axis=0), np.ptp(best / 2, axis=0)
    for k in np.flatnonzero(span == 0):
        worse = np.unique(f[is_searched & (f[:, k] > low[k]), k])
        span[k] = worse[len(worse) // 4] / 2 - low[k] / 2 if len(worse) else _TINY
    with np.errstate(all="ignore"):
        room = 1.1 - (f / 2 - low / 2) / span
    rows = np.flatnonzero((room > 0).all(axis=1))
    rays = np.abs(np.random.default_rng(0).standard_normal((n_objectives, _DIRECTIONS)))
    inverse = (np.linalg.norm(rays, axis=0) / rays).astype(np.float32)
    reach, volumes = np.zeros(_DIRECTIONS), []
    for group in np.split(room[rows].clip(max=1e6).astype(np.float32), rows.searchsorted(counts)):
        for start in range(0, len(group), 1024):
            lengths = (group[start : start + 1024].T[:, :, None] * inverse[:, None]).min(axis=0)
            reach = np.maximum(reach, lengths.max(axis=0))
        volumes.append((reach**n_objectives).mean())
    shares: Floats = np.array(volumes[:-1]) / (volumes[-1] or 1.0)
    return shares
