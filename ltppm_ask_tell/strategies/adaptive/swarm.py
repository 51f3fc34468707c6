"""The search that needs no model: broods of TPM offspring round a trend.

The better half of a brood, weighted by rank, gives the next centre, and the move is averaged into
the trend. Ranks and averages see through plateaus, noise and ripples. The weights, and the rule
for the bandwidth, are those of Hansen's CMA-ES tutorial (2016), eqs. 31, 37, 49 and 55.
"""

import numpy as np

from ..._typing import Floats, Ints
from ...kernels.box import LOWER, UPPER
from ...kernels.tickets import INDEX, SLOT
from ...particles.state import Array
from . import tuning
from .context import Context
from .search import Search
from .trials import LENGTH, Trials, log_uniform, plan


class Swarm(Search):
    """Flies from an archive member until it has converged, and then from another.

    Attributes:
        bandwidth: The offspring's spread in each variable, as a share of its range.
        trend: The recent moves, in bandwidths. Offspring spread further along it.
        path: The same over fewer broods, and without that stretch. It is longer than a random
            walk's if the bandwidth is too small.
        children: The brood's points, as they were told.
    """

    FIELDS = {
        **Search.FIELDS,
        **dict.fromkeys(("centre", "trend", "path"), Array(np.float64, ("variables",))),
        "role": Array(np.float64, ("objectives",)),
        "children": Array(np.float64, ("children", "variables")),
        "bandwidth": float,
        "age": int,
    }

    def __init__(self, context: Context) -> None:
        super().__init__()
        size = context.store.n_variables
        self.children: Floats = np.zeros((min(tuning.BROOD, tuning.FEWEST_TRIALS + 2 * size), size))
        self._take_off(context)

    def hear(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        super().hear(points, tickets, outputs)
        self.children[tickets[INDEX]] = points[tickets[SLOT]]

    def advance(self, context: Context) -> None:
        rng, (count, size) = context.rng, self.children.shape
        has_ties = False
        if self.trials is not None:
            ranking, levels = self._ranking(context, self.trials)
            self._follow(context, ranking, levels)
            has_ties = bool((np.diff(levels) == 0).any())
        longest = tuning.FLIGHT + tuning.FLIGHT_PER_VARIABLE * size
        if not self.bandwidth > tuning.LAST_BANDWIDTH or self.age > longest:
            self._take_off(context)
        self.age += 1
        # A Gaussian step, given as the TPM takes it: a length, and an angle to the trend.
        direction, stretch = self._shape()
        along = stretch * rng.standard_normal(count)
        across = np.sqrt(rng.chisquare(max(size - 1, 1), count))
        rows = plan(0, self.bandwidth * np.hypot(along, across), 0, np.arctan2(across, along))
        if has_ties:  # A brood straddles a terrace's edge, and its centre lies on a lower one.
            rows[0, LENGTH] = 0.0
        self.trials = Trials(self.centre, context.member(0)[1], direction[None], rows)

    def _take_off(self, context: Context) -> None:
        archive, rng = context.archive, context.rng
        self.role: Floats = rng.dirichlet(np.full(archive.n_objectives, tuning.SWARM_CENTRAL))
        self.centre, _ = context.best_member(self.role @ archive.scaled())
        self.bandwidth = float(log_uniform(tuning.FIRST_BANDWIDTHS, rng.random()))
        self.trend: Floats = np.zeros(len(self.centre))
        self.path: Floats = np.zeros(len(self.centre))
        self.age = 0

    def _shape(self) -> tuple[Floats, float]:
        """The trend's direction, and how much further offspring spread along it."""
        length, size = float(np.linalg.norm(self.trend)), len(self.trend)
        direction = self.trend / length if length else np.full(size, size**-0.5)
        return direction, float(np.sqrt(1 + tuning.TREND_STRETCH * length**2))

    def _ranking(self, context: Context, brood: Trials) -> tuple[Ints, Ints]:
        """The children that were told, best first, and a level for each that equals share.

        They are ranked by violation, then by Chebyshev's distance.
        """
        archive, m, outputs = context.archive, len(self.role), brood.outputs
        heard = (~np.isnan(outputs[:, 0]) & (brood.plan[:, LENGTH] > 0)).nonzero()[0]
        f, g = outputs[heard, :m], outputs[heard, m:]
        heights = self.role * ((f - archive.ideal) / archive.unit + tuning.BEYOND_IDEAL)
        costs = heights.max(axis=1) + tuning.SUM_WEIGHT * heights.sum(axis=1)
        violations = (g.clip(0) / np.abs(g).max(axis=0, initial=1e-300)).sum(axis=1)
        order = np.lexsort((costs, violations))
        keys = np.stack([costs[order], violations[order]])
        return heard[order], (keys != np.roll(keys, 1, axis=1)).any(axis=0).cumsum()

    def _follow(self, context: Context, ranking: Ints, levels: Ints) -> None:
        store, size = context.store, len(self.centre)
        if len(ranking) < 4:  # A failing region may be near.
            self.bandwidth /= 2
            return
        weights = rank_weights(levels)
        better = ranking[: len(weights)]
        mass = 1 / float(weights @ weights)
        centre = self.centre + weights @ (self.children[better] - self.centre)
        step = context.move(self.centre, centre) * np.sqrt(mass) / self.bandwidth
        centre[store.choices] = self.children[better[0], store.choices]  # They have no mean.
        self.centre = centre.clip(store.box[LOWER], store.box[UPPER])

        direction, stretch = self._shape()
        self.trend = _averaged(self.trend, step, 4 / (size + 4))
        rate = (mass + 2) / (size + mass + 5)
        unstretched = step - (1 - 1 / stretch) * (step @ direction) * direction
        self.path = _averaged(self.path, unstretched, rate)
        excess = np.linalg.norm(self.path) / np.sqrt(size - 0.5) - 1
        growth = float(np.exp(min(rate / (1 + rate) * excess, 0.5)))
        self.bandwidth = min(self.bandwidth * growth, tuning.WIDEST_BANDWIDTH)


def rank_weights(levels: Ints) -> Floats:
    """Weights for the better half of ascending `levels`, and for any that tie with one of them.

    Equals share their weights. Otherwise, on a plateau, chance would steer the swarm.
    """
    half = len(levels) // 2
    weights = np.log(half + 0.5) - np.log(np.arange(1, half + 1))
    totals = np.bincount(levels[:half], weights / weights.sum())
    levels = levels[levels < len(totals)]
    shared: Floats = totals[levels] / np.bincount(levels)[levels]
    return shared


def _averaged(path: Floats, step: Floats, rate: float) -> Floats:
    """A running mean that keeps the variance of random steps."""
    averaged: Floats = (1 - rate) * path + np.sqrt(rate * (2 - rate)) * step
    return averaged
