"""Telling a maximum of many terms from a sum, at the cost of two evaluations.

Move every variable by its probe at once, one way and then the other. A sum, smooth or not, bends
by about the total of the single probes' bends. A maximum bends by little more than one of them.
"""

import numpy as np

from ..._typing import Bools, Floats
from . import tuning
from .readings import Readings


def shake(readings: Readings, n_objectives: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A move (K,) of the evenly probed variables, and the most (M,) that it bends a maximum.

    The move is zero if they are too few to tell by.
    """
    a, b = readings.offsets
    even = readings.paired & (np.abs(a + b) < 1e-6 * readings.widths)
    even &= even.mean() > 0.5
    bends = readings.changes[:, :n_objectives].sum(axis=0) * even
    most = np.minimum(tuning.KINK_SHARE * bends.sum(axis=1), tuning.KINK_PROBES * bends.max(axis=1))
    return a * even * rng.choice([-1, 1], len(a)), most


def are_maxima(changes: Floats, most: Floats) -> Bools:
    """From the objectives' changes (2, M) at the shake and its opposite."""
    bend = changes.sum(axis=0)
    maxima: Bools = (bend > 0) & (bend < most)
    return maxima
