"""Which category deserves a search of its own, once the best one is only being polished.

A model that has seen a category far from its best sizes is sure that it is poor, and is wrong.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats
from ...formulation.box import Box
from ...formulation.region import Region

NEAR = 0.03  # Of each range.
RESULTS_PER_VARIABLE = 4  # Enough to find a category's own basin.
N_TRIED = 30


class Category(NamedTuple):
    """One value of one variable, as a share of its range."""

    variable: int
    value: float

    def has(self, unit_x: Floats) -> Bools:
        found: Bools = np.isclose(unit_x[:, self.variable], self.value)
        return found

    def put(self, unit_x: Floats) -> Floats:
        return np.where(np.arange(unit_x.shape[1]) == self.variable, self.value, unit_x)


def are_near_repeats(unit_x: Floats, known: Floats) -> Bools:
    from scipy.spatial.distance import cdist

    found: Bools = cdist(unit_x, known, "chebyshev").min(axis=1) < NEAR
    return found


def least_known(box: Box, rng: np.random.Generator, known: Floats) -> Category | None:
    """The category that the fewest of the `known` points have, unless it has had its turn."""
    options = []
    for k in box.choices.tolist():
        last = int(box.unit[k])
        counts = np.bincount(np.rint(known[:, k] * last).astype(np.int64), minlength=last + 1)
        ranks = counts + rng.random(last + 1)
        if box.region is not None and k in box.region.columns:
            for value in np.flatnonzero(ranks < RESULTS_PER_VARIABLE * box.size).tolist():
                if not _is_possible(box.region, Category(k, value / max(last, 1)), known):
                    ranks[value] = np.inf
        options.append((ranks.min(), Category(k, int(ranks.argmin()) / max(last, 1))))
    rank, category = min(options)
    return category if rank < RESULTS_PER_VARIABLE * box.size else None


def _is_possible(region: Region, category: Category, known: Floats) -> bool:
    """Whether the rules and conditions leave it to some of the points."""
    own = region.nearly(category.put(known[-N_TRIED:]))
    return bool((category.has(own) & ~region.inactive(own)[:, category.variable]).any())
