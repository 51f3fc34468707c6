"""What successive Jacobians say beyond themselves: curvature, and the rows that they lack."""

import numpy as np

from ..._typing import Floats
from . import tuning


def curvature(old: Floats, move: Floats, change: Floats) -> Floats:
    """Curvatures (O, K), after a move (K,) that changed the slopes by `change` (O, K).

    A variable that moved far takes its own secant, which is exact for a separable quadratic. One
    that hardly moved keeps its old curvature, scaled by how far off all the old ones were.
    """
    if not move.any():
        return old
    expected = np.linalg.norm(old * move, axis=1, keepdims=True)
    found = np.linalg.norm(change, axis=1, keepdims=True)
    prior = np.where(expected > 0, np.abs(old) * (found / expected), found / np.linalg.norm(move))
    weight = tuning.OLD_CURVATURE * np.mean(move**2)
    sizes = np.hypot(change, np.sqrt(weight) * prior) / np.sqrt(move**2 + weight)
    signed: Floats = np.where(change @ move < 0, -1.0, 1.0)[:, None] * sizes
    return signed


def carried(slope: Floats, bend: Floats, move: Floats, change: Floats) -> Floats:
    """An old model's slopes (O, K) after a move; NaN for an output whose change (O,) it missed."""
    predicted = (slope + bend * move / 2) @ move
    kept = np.abs(change - predicted) <= tuning.CARRIED_ERROR * np.abs(change)
    return np.where(kept[:, None], slope + bend * move, np.nan)
