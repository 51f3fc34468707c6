"""Telling an objective that is the maximum of many terms."""

import numpy as np

from ..._typing import Bools, Floats
from ..differences.estimates import Differences

# All probes at once bend a maximum less than this share of the sum of their own bends, and no more
# than a few times the largest. A sum, smooth or not, fails the first test, and a norm the second.
KINK_SHARE, KINK_PROBES = 0.25, 6.0
# n probes bend a maximum by √n times one's bend. So with fewer, the share grows, up to double.
FEW_PROBES = 80
# Near its minimum a norm may pass both. Its bend is then this many times the norm of the probes'.
NORM_BENDS = (1.0, 1.25)
LEAST_BEND = 1e-6  # Of the probes' effects. Less is the rounding of a linear objective.


def kink_test(found: Differences, m: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A move (K,) by every central probe at once, and the limits (3, M) of its bend.

    They are the most for a maximum, and the least and the most for a norm. The move is zero if the
    probes are too few to tell by.
    """
    a, b = found.offsets
    central = found.paired & (np.abs(a + b) < 1e-6 * found.steps)
    central &= central.mean() > 0.5
    bends = found.changes[:, :m].sum(axis=0) * central
    share = KINK_SHARE * np.clip(np.sqrt(FEW_PROBES / max(central.sum(), 1)), 1, 2)
    most = np.minimum(share * bends.sum(axis=1), KINK_PROBES * bends.max(axis=1))
    most *= bends.sum(axis=1) > LEAST_BEND * found.effect[:m].sum(axis=1)
    limits = np.vstack([most, np.outer(NORM_BENDS, np.linalg.norm(bends, axis=1))])
    return a * central * rng.choice([-1, 1], len(a)), limits


def are_maxima(changes: Floats, limits: Floats) -> Bools:
    """From the objectives' changes (2, M) at that move and its opposite."""
    bend = changes.sum(axis=0)
    is_like_norm = (limits[1] < bend) & (bend < limits[2])
    maxima: Bools = (bend > 0) & (bend < limits[0]) & ~is_like_norm
    return maxima
