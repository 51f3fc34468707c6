"""The shape of an evolution strategy's distribution. Equations are Hansen's (2016, CMA-ES)."""

import numpy as np

from .._typing import Floats
from ..data.state import Array, Saved
from ..solvers.matrices import product

MOST_CONDITION = 1e12


class Covariance(Saved):
    """`axes` has a column for each of its `lengths`. `path` is the evolution path."""

    FIELDS = {
        **dict.fromkeys(("matrix", "axes"), Array(np.float64, ("variables", "variables"))),
        **dict.fromkeys(("lengths", "path"), Array(np.float64, ("variables",))),
        "staleness": float,
    }

    def __init__(self, size: int) -> None:
        self.matrix, self.axes = np.eye(size), np.eye(size)
        self.lengths, self.path, self.staleness = np.ones(size), np.zeros(size), 0.0

    def shaped(self, draws: Floats) -> Floats:
        return product(draws * self.lengths, self.axes.T)

    def whitened(self, steps: Floats) -> Floats:
        return product(product(steps, self.axes) / self.lengths, self.axes.T)

    def update(self, steps: Floats, weights: Floats) -> None:
        """From a generation. The positive `weights` sum to 1, and the negative ones to -1."""
        size, better = len(self.path), weights.clip(0)
        mass = 1 / float(better @ better)
        by_path = 2 / ((size + 1.3) ** 2 + mass)  # eq. 57
        by_ranks = min(1 - by_path, 2 * (mass - 1.75 + 1 / mass) / ((size + 2) ** 2 + mass))
        rate = (4 + mass / size) / (size + 4 + 2 * mass / size)  # eq. 56
        self.path = cumulated(self.path, np.sqrt(mass) * better @ steps, rate)  # eq. 24
        most = min(1 + by_path / by_ranks, (1 - by_path - by_ranks) / (size * by_ranks))  # eq. 53
        worse = most * weights.clip(max=0)
        kept = 1 - by_path - by_ranks * (1 + worse.sum())
        worse *= size / (np.square(self.whitened(steps)).sum(axis=1) + 1e-300)  # eq. 46
        ranked = product(steps.T * (better + worse), steps)
        self.matrix = kept * self.matrix + by_path * np.outer(self.path, self.path)
        self.matrix += by_ranks * ranked  # eq. 47
        self.staleness += by_path + by_ranks
        if self.staleness > 0.5 / size:
            variances, self.axes = np.linalg.eigh(self.matrix)
            self.lengths = np.sqrt(variances.clip(variances[-1] / MOST_CONDITION))
            self.staleness = 0.0


def cumulated(path: Floats, step: Floats, rate: float) -> Floats:
    found: Floats = (1 - rate) * path + np.sqrt(rate * (2 - rate)) * step
    return found
