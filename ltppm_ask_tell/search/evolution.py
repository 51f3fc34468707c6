"""CMA-ES, with the equations of Hansen's tutorial (2016). It needs no slopes.

The better half of a population, weighted by rank, gives the next mean. Ranks and averages see
through plateaus, noise and ripples.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from .._typing import Floats, Ints, Without
from .._wording import logger
from ..data.particles import ParticleArchive
from ..data.state import Array
from ..kernels.tickets import INDEX, SLOT
from ..models.covariance import Covariance, cumulated
from . import scalarization
from .differences.landscape import Landscape
from .progress import Progress, Turn
from .search import Search
from .stage import Stage
from .trials import LENGTH, Trials, log_uniform, plan

LEAST_SHARE, MOST_SHARE = 0.3, 0.5  # Of a batch. It needs a floor, as it pays only at the end.
TERRACED_SHARE = 0.8  # With no slopes to follow, and no front to spread.
LARGEST_POPULATION = 48  # A large one averages over ripples.
# A run starts wider than ripples usually are. It ends where SQP would do better, or after this
# many generations and so many more for each variable.
FIRST_BANDWIDTHS = (0.05, 0.2)
NARROWEST, WIDEST = 1e-3, 0.4
GENERATIONS, GENERATIONS_PER_VARIABLE = 100, 3
MOST_SHAPED = 60  # Variables. With more, a covariance matrix would take too long to learn.
CENTRAL = 2.0  # Dirichlet's concentration for its weights. Local searches see to the ends.


class EvolutionStrategy(Search):
    """Runs from an archive member until it has converged, and then from another.

    Attributes:
        bandwidth: The step size: the offspring's spread in each variable.
        path: The conjugate path, which is longer than a random walk's if steps are too short.
        population: The points, as they were told.
    """

    FIELDS = {
        "stage": (Trials,),
        **dict.fromkeys(("mean", "path"), Array(np.float64, ("variables",))),
        "weights": Array(np.float64, ("objectives",)),
        "population": Array(np.float64, ("offspring", "variables")),
        "covariance": Covariance,
        "bandwidth": float,
        "age": int,
    }

    def __init__(self, archive: ParticleArchive, landscape: Landscape, without: Without) -> None:
        self._archive, self._box, self._landscape = archive, archive.box, landscape
        self._is_shaped = "covariance" not in without
        self._is_allowed = "evolution_strategy" not in without

    def is_wanted(self, progress: Progress) -> bool:
        return len(self._archive) > 0 and self.claim([], progress, 0.0) > 0

    def claim(self, running: Sequence[Self], progress: Progress, claimed: float) -> float:
        """More, the less the local searches pay. On terraces it needs no large budget."""
        suits = progress.is_roomy(self._box.size) or self._landscape.is_terraced
        if not (suits and progress.n_left > 0 and self._is_allowed):
            return 0.0
        if self._landscape.is_terraced and self._archive.n_objectives == 1:
            return TERRACED_SHARE
        return max(MOST_SHARE + LEAST_SHARE - max(claimed, LEAST_SHARE), LEAST_SHARE)

    def start(self, turn: Turn) -> None:
        size = self._box.size
        self.population: Floats = np.zeros((min(LARGEST_POPULATION, 6 + 2 * size), size))
        self._restart(turn.rng)

    def tell(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        super().tell(points, tickets, outputs)
        self.population[tickets[INDEX]] = points[tickets[SLOT]]

    def _next_stage(self, turn: Turn, done: Stage | None) -> Trials:
        rng, (count, size), has_ties, is_flat = turn.rng, self.population.shape, False, False
        if isinstance(done, Trials):
            ranking, levels = self._ranking(done)
            self._update(ranking, levels)
            has_ties = bool((np.diff(levels) == 0).any())
            is_flat = has_ties and levels[0] == levels[len(levels) // 2]
        longest = 1.0 if self.covariance is None else self.covariance.lengths.max()
        too_old = self.age > GENERATIONS + GENERATIONS_PER_VARIABLE * size
        if too_old or is_flat or not self.bandwidth * longest > NARROWEST:
            logger.debug("The evolution strategy restarts after %d generations", self.age)
            self._restart(rng)
        self.age += 1
        draws = rng.standard_normal((count, size))
        steps = draws if self.covariance is None else self.covariance.shaped(draws)
        if len(choices := self._box.choices):  # Any category, with the bandwidth for its chance.
            others = np.floor(self._box.lower + (self._box.unit + 1) * rng.random((count, size)))
            steps[:, choices] = self._box.move(self.mean, others)[:, choices]
        rows = plan(np.arange(count), self.bandwidth)
        if has_ties:  # Offspring straddle a terrace's edge, and their mean lies on a lower one.
            rows[0, LENGTH] = 0.0
        return Trials(self.mean, self._archive.member(0)[1], steps, rows)

    def _restart(self, rng: np.random.Generator) -> None:
        archive = self._archive
        self.weights = scalarization.random_weights(archive.n_objectives, rng, CENTRAL)
        self.mean, _ = self._archive.best_member(self.weights @ archive.scaled())
        self.bandwidth, self.age = float(log_uniform(FIRST_BANDWIDTHS, rng.random())), 0
        self.path: Floats = np.zeros(size := len(self.mean))
        self.covariance = Covariance(size) if size <= MOST_SHAPED and self._is_shaped else None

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
        parents, better = self.population[ranking], weights.clip(0)
        mass = 1 / float(better @ better)  # eq. 8
        steps = self._box.move(self.mean, parents) / self.bandwidth
        mean = self.mean + better @ (parents - self.mean)  # eq. 9
        mean[self._box.choices] = parents[0, self._box.choices]  # Categories have no mean.
        self.mean, step = self._box.clip(mean), np.sqrt(mass) * better @ steps
        if self.covariance is not None:
            step = self.covariance.whitened(step[None])[0]
            self.covariance.update(steps, weights)
        rate = (mass + 2) / (size + mass + 5)  # eq. 55
        self.path = cumulated(self.path, step, rate)  # eq. 31
        excess = np.linalg.norm(self.path) / np.sqrt(size - 0.5) - 1
        growth = float(np.exp(min(rate / (1 + rate) * excess, 0.5)))  # eq. 37
        self.bandwidth = min(self.bandwidth * growth, WIDEST)


def rank_weights(levels: Ints) -> Floats:
    """For ascending `levels`: the better half's sum to 1, and the others' to -1 (eq. 49).

    Equals share their weights. Otherwise, on a plateau, chance would steer.
    """
    weights = np.log((len(levels) + 1) / 2) - np.log(np.arange(1, len(levels) + 1))
    better, worse = (
        np.bincount(levels, part / np.abs(part).sum())[levels] / np.bincount(levels)[levels]
        for part in (weights.clip(0), weights.clip(max=0))
    )
    return np.where(better > 0, better, worse)
