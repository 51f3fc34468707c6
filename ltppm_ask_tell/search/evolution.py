"""An evolution strategy, whose offspring the TPM draws round a trend. It needs no model.

The better half of a population, weighted by rank, gives the next mean, and the move is averaged
into the trend. Ranks and averages see through plateaus, noise and ripples. Equations are those of
Hansen's CMA-ES tutorial (2016), with the trend for its covariance matrix.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from .._typing import Floats, Ints, Without
from .._wording import logger
from ..data.particles import ParticleArchive
from ..data.state import Array
from ..kernels.tickets import INDEX, SLOT
from . import scalarization
from .differences.landscape import Landscape
from .progress import Progress, Turn
from .search import Search
from .stage import Stage
from .trials import LENGTH, Trials, log_uniform, plan

LEAST_SHARE, MOST_SHARE = 0.3, 0.5  # Of a batch. It needs a floor, as it pays only at the end.
LARGEST_POPULATION = 48  # A large one averages over ripples.
# A run starts wider than ripples usually are. It ends where SQP would do better, or after this
# many generations and so many more for each variable.
FIRST_BANDWIDTHS = (0.05, 0.2)
NARROWEST, WIDEST = 1e-3, 0.4
GENERATIONS, GENERATIONS_PER_VARIABLE = 100, 3
TREND_STRETCH = 0.1  # The variance added along the trend, for each unit of its squared length.
CENTRAL = 2.0  # Dirichlet's concentration for its weights. Local searches see to the ends.


class EvolutionStrategy(Search):
    """Runs from an archive member until it has converged, and then from another.

    Attributes:
        bandwidth: The step size: the offspring's spread in each variable.
        trend: The evolution path, in bandwidths. Offspring spread further along it.
        path: The conjugate path, which is longer than a random walk's if steps are too short.
        population: The points, as they were told.
    """

    FIELDS = {
        "stage": (Trials,),
        **dict.fromkeys(("mean", "trend", "path"), Array(np.float64, ("variables",))),
        "weights": Array(np.float64, ("objectives",)),
        "population": Array(np.float64, ("offspring", "variables")),
        "bandwidth": float,
        "age": int,
    }

    def __init__(self, archive: ParticleArchive, landscape: Landscape, without: Without) -> None:
        self._archive, self._box, self._landscape = archive, archive.box, landscape
        self._is_allowed = "evolution_strategy" not in without

    def is_wanted(self, progress: Progress) -> bool:
        return len(self._archive) > 0 and self.claim([], progress, 0.0) > 0

    def claim(self, running: Sequence[Self], progress: Progress, claimed: float) -> float:
        """More, the less the local searches pay. On terraces it needs no large budget."""
        suits = progress.is_roomy(self._box.size) or self._landscape.is_terraced
        if not (suits and progress.n_left > 0 and self._is_allowed):
            return 0.0
        return max(MOST_SHARE + LEAST_SHARE - max(claimed, LEAST_SHARE), LEAST_SHARE)

    def start(self, turn: Turn) -> None:
        size = self._box.size
        self.population: Floats = np.zeros((min(LARGEST_POPULATION, 6 + 2 * size), size))
        self._restart(turn.rng)

    def tell(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        super().tell(points, tickets, outputs)
        self.population[tickets[INDEX]] = points[tickets[SLOT]]

    def _next_stage(self, turn: Turn, done: Stage | None) -> Trials:
        rng, (count, size), has_ties = turn.rng, self.population.shape, False
        if isinstance(done, Trials):
            ranking, levels = self._ranking(done)
            self._update(ranking, levels)
            has_ties = bool((np.diff(levels) == 0).any())
        too_old = self.age > GENERATIONS + GENERATIONS_PER_VARIABLE * size
        if too_old or not self.bandwidth > NARROWEST:
            logger.debug("The evolution strategy restarts after %d generations", self.age)
            self._restart(rng)
        self.age += 1
        # A Gaussian step, given as the TPM takes it: a length, and an angle to the trend.
        direction, stretch = self._shape()
        along = stretch * rng.standard_normal(count)
        across = np.sqrt(rng.chisquare(max(size - 1, 1), count))
        rows = plan(0, self.bandwidth * np.hypot(along, across), 0, np.arctan2(across, along))
        if has_ties:  # Offspring straddle a terrace's edge, and their mean lies on a lower one.
            rows[0, LENGTH] = 0.0
        return Trials(self.mean, self._archive.member(0)[1], direction[None], rows)

    def _restart(self, rng: np.random.Generator) -> None:
        archive = self._archive
        self.weights = scalarization.random_weights(archive.n_objectives, rng, CENTRAL)
        self.mean, _ = self._archive.best_member(self.weights @ archive.scaled())
        self.bandwidth, self.age = float(log_uniform(FIRST_BANDWIDTHS, rng.random())), 0
        self.trend: Floats = np.zeros(len(self.mean))
        self.path: Floats = np.zeros(len(self.mean))

    def _shape(self) -> tuple[Floats, float]:
        """The trend's direction, and how much further offspring spread along it."""
        length, size = float(np.linalg.norm(self.trend)), len(self.trend)
        direction = self.trend / length if length else np.full(size, size**-0.5)
        return direction, float(np.sqrt(1 + TREND_STRETCH * length**2))

    def _ranking(self, done: Trials) -> tuple[Ints, Ints]:
        """The offspring that were told, best first, and a level for each that equals share."""
        has_result = (~np.isnan(done.outputs[:, 0]) & (done.plan[:, LENGTH] > 0)).nonzero()[0]
        f, g = np.hsplit(done.outputs[has_result], [len(self.weights)])
        costs = scalarization.chebyshev(f, self.weights, self._archive)
        keys = np.stack([costs, scalarization.violation(g)])
        keys = keys[:, order := np.lexsort(keys)]
        return has_result[order], (keys != np.roll(keys, 1, axis=1)).any(axis=0).cumsum()

    def _update(self, ranking: Ints, levels: Ints) -> None:
        size = len(self.mean)
        if len(ranking) < 4:  # A failing region may be near.
            self.bandwidth /= 2
            return
        weights = rank_weights(levels)
        parents = self.population[ranking[: len(weights)]]
        mass = 1 / float(weights @ weights)  # eq. 8
        mean = self.mean + weights @ (parents - self.mean)  # eq. 9
        step = self._box.move(self.mean, mean) * np.sqrt(mass) / self.bandwidth
        mean[self._box.choices] = parents[0, self._box.choices]  # Categories have no mean.
        self.mean = self._box.clip(mean)

        direction, stretch = self._shape()
        self.trend = _cumulated(self.trend, step, 4 / (size + 4))  # eq. 24
        rate = (mass + 2) / (size + mass + 5)  # eq. 55
        unstretched = step - (1 - 1 / stretch) * (step @ direction) * direction
        self.path = _cumulated(self.path, unstretched, rate)  # eq. 31
        excess = np.linalg.norm(self.path) / np.sqrt(size - 0.5) - 1
        growth = float(np.exp(min(rate / (1 + rate) * excess, 0.5)))  # eq. 37
        self.bandwidth = min(self.bandwidth * growth, WIDEST)


def rank_weights(levels: Ints) -> Floats:
    """Weights for the better half of ascending `levels`, and for any that tie with one of them.

    Equals share their weights. Otherwise, on a plateau, chance would steer.
    """
    half = len(levels) // 2
    weights = np.log(half + 0.5) - np.log(np.arange(1, half + 1))  # eq. 49
    totals = np.bincount(levels[:half], weights / weights.sum())
    levels = levels[levels < len(totals)]
    shared: Floats = totals[levels] / np.bincount(levels)[levels]
    return shared


def _cumulated(path: Floats, step: Floats, rate: float) -> Floats:
    cumulated: Floats = (1 - rate) * path + np.sqrt(rate * (2 - rate)) * step
    return cumulated
