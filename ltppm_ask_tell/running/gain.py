"""How much of the front's hypervolume came lately: the measure of whether more budget would pay."""

from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints

RECENT = 0.5  # "Lately" is this share of the results.
# A search may gain nothing for several iterations, each of which costs two evaluations a variable.
# So a gain under the last figure means nothing before so many results, and so many a variable.
FEWEST_RESULTS, RESULTS_PER_VARIABLE, PLAIN_GAIN = 60, 20, 0.1
_DIRECTIONS = 256


class Gain(NamedTuple):
    share: float
    evaluations: int


def recent_gain(f: Floats, best: Floats, n_variables: int) -> Gain | None:
    """None while it is unknown.

    Args:
        f: Every result's objectives in order, minimised; NaN if it failed or was infeasible.
        best: The feasible front's.
    """
    n_recent = int(RECENT * len(f))
    if not (n_recent and len(best)) or np.isnan(f[:, 0]).all():
        return None
    share = 1 - hypervolumes(f, best, np.array([len(f) - n_recent])).item()
    is_early = len(f) < FEWEST_RESULTS + RESULTS_PER_VARIABLE * n_variables
    return None if is_early and share < PLAIN_GAIN else Gain(share, n_recent)


def hypervolumes(f: Floats, best: Floats, counts: Ints) -> Floats:
    """That of the first so many rows, as a share of all rows'.

    The box spans the front `best` and a tenth more. The volume is summed over fixed rays from its
    far corner, which costs the same for any number of objectives.
    """
    n_objectives, low, span = best.shape[1], best.min(axis=0), np.ptp(best / 2, axis=0)
    span = np.where(span > 0, span, np.where(low != 0, np.abs(low) / 2, 1.0))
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
