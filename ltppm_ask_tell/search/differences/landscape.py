"""What all stencils so far have shown about each variable and each objective."""

from functools import cached_property

import numpy as np

from ..._typing import Bools, Floats, Ints, Without
from ...data.state import Array, Saved
from ...models.quadratic import QuadraticModel
from .estimates import CLEAR, WIDE, Differences
from .position import OUTSIZED, Evidence, Free

SIGNIFICANT = 6.0  # A change under this many standard deviations of the noise is no change.
INFLUENCE_MEMORY = 0.9  # For each stencil.
# Variables that change the same objectives form a group if there are enough to search apart.
SMALLEST_GROUP, MOST_GROUPS = 0.05, 8
# A test that sees a maximum outweighs this many that do not, since dense terms pass one in three.
SIGHTING = 4


class Landscape(Saved):
    """Influence, groups, noise, plateaus and kinks.

    Attributes:
        influence: A variable's largest recent effect on an objective, over the 90th percentile's.
        touches: One bit for each objective that the variable has been seen to change.
        probed_at: The number of the last stencil that probed the variable.
        stepped: The objective is flat almost everywhere.
        has_plateaus: No objective changed along a short line from one of the best designs.
        kinks: The evidence, from recent tests, that the objective is a maximum.
        kink_model: The latest model, while some objective is taken for a maximum.
    """

    FIELDS = {
        "influence": Array(np.float64, ("variables",)),
        **dict.fromkeys(("touches", "probed_at"), Array(np.int64, ("variables",))),
        "stepped": Array(np.bool_, ("objectives",)),
        "kinks": Array(np.int64, ("objectives",)),
        "kink_model": QuadraticModel,
        "evidence": Evidence,
        "n_stencils": int,
        **dict.fromkeys(("is_rough", "has_plateaus"), bool),
    }

    def __init__(self, n_variables: int, n_objectives: int, without: Without) -> None:
        self._without = without
        self.influence: Floats = np.zeros(n_variables)
        self.touches: Ints = np.zeros(n_variables, np.int64)
        self.probed_at: Ints = np.zeros(n_variables, np.int64)
        self.stepped: Bools = np.zeros(n_objectives, np.bool_)
        self.kinks: Ints = np.zeros(n_objectives, np.int64)
        self.kink_model: QuadraticModel | None = None
        self.evidence = Evidence(n_variables)
        self.n_stencils, self.is_rough, self.has_plateaus = 0, False, False

    def learn(self, found: Differences) -> None:
        for derived in ("position", "cumulative_chances"):
            self.__dict__.pop(derived, None)
        self.n_stencils += 1
        m, largest = len(self.stepped), found.effect.max(axis=1)
        self.is_rough |= bool((found.noise > 1e-7 * largest).any())
        significant = (SIGNIFICANT * found.noise + 1e-12 * largest)[:m, None]
        touched = _as_bits(found.effect[:m] > significant)
        if (touched & ~self.touches[found.variables]).any():
            self.touches[found.variables] |= touched
            self.__dict__.pop("groups", None)
        self.evidence.rule_out(found, significant)
        self._learn_influence(found)
        if "coordinate_search" not in self._without and not self.is_rough:
            self._learn_plateaus(found)

    def _learn_influence(self, found: Differences) -> None:
        variables = found.variables[has_result := found.steps > 0]
        changes = found.changes[:, : len(self.stepped)].compress(has_result, axis=2)
        rates = changes / np.abs(found.offsets).max(axis=0)[has_result]
        sizes = np.abs(rates).max(axis=0)
        rank = int(0.9 * (len(variables) - 1))
        usual = np.maximum(np.partition(sizes, rank, axis=1)[:, rank], 1e-3 * sizes.max(axis=1))
        usual = usual[:, None] + 1e-300
        influence = (sizes / usual).max(axis=0)
        self.evidence.weigh(variables, influence, rates, usual)
        faded = INFLUENCE_MEMORY * self.influence[variables]
        self.influence[variables] = np.maximum(faded, influence)
        self.probed_at[variables] = self.n_stencils

    def _learn_plateaus(self, found: Differences) -> None:
        """An objective is stepped if wide probes move it by a few steps, or none moves it."""
        m = len(self.stepped)
        if (found.steps > WIDE).mean() > 0.5:
            coarse = found.signal_to_noise[:m].max(axis=1) < CLEAR
            unmoved = (found.changes[:, :m] == 0) & (found.offsets != 0)[:, None]
            self.stepped = (self.stepped | coarse) & unmoved.any(axis=(0, 2))
        if len(found.variables) == len(self.influence):
            self.stepped |= ~found.effect[:m].any(axis=1)

    def sight_kinks(self, maxima: Bools, model: QuadraticModel) -> None:
        self.kinks = np.maximum(self.kinks + np.where(maxima, SIGHTING, -1), 0)
        self.kink_model = model if len(self.kinked) else None

    @property
    def kinked(self) -> Ints:
        """The objectives that are a maximum of many terms. One sighting may be chance."""
        return (self.kinks >= 2 * SIGHTING - 1).nonzero()[0]

    @property
    def is_terraced(self) -> bool:
        """Whether every objective is stepped, so that a model has no slope to follow."""
        return self.has_plateaus or bool(self.stepped.all())

    @cached_property
    def position(self) -> Free:
        return self.evidence.policy(self.influence, self.stepped, self._without)

    @cached_property
    def groups(self) -> Ints:
        """Labels from 1 for the large sets of variables that touch the same objectives; else 0."""
        _, labels, counts = np.unique(self.touches, return_inverse=True, return_counts=True)
        rank = np.argsort(np.argsort(-counts, kind="stable"))
        large = (counts >= SMALLEST_GROUP * len(labels)) & (rank < MOST_GROUPS)
        return np.where(large & (large.sum() > 1), rank + 1, 0)[labels]

    @cached_property
    def cumulative_chances(self) -> Floats:
        """For the one variable that a mutation changes: any, an influential or a held one."""
        influence, held = np.minimum(self.influence, OUTSIZED), self.position.held
        chances = 1 / len(influence) + influence / max(influence.sum(), 1e-300)
        chances[held] += min(len(chances) / 100, 1) / max(len(held), 1)
        cumulative: Floats = chances.cumsum()
        return cumulative

    def touching(self, objectives: Bools) -> Bools:
        """The variables that change any of the marked objectives."""
        touching: Bools = (self.touches & _as_bits(objectives[:, None])) != 0
        return touching

    def stalest(self, count: int, rng: np.random.Generator, besides: Ints | None = None) -> Ints:
        """`besides`, and the `count` others that have waited longest for a probe; ascending."""
        size, besides = len(self.probed_at), np.empty(0, np.int64) if besides is None else besides
        if count + len(besides) >= size:
            return np.arange(size)
        order = self.probed_at + rng.random(size)
        order[besides] = -1
        return np.sort(np.argsort(order)[: count + len(besides)])


def _as_bits(flags: Bools) -> Ints:
    """One integer for each column of flags (M, n). Objectives beyond the 62nd share bits."""
    shifts = np.arange(len(flags), dtype=np.int64)[:, None] % 62
    bits: Ints = np.bitwise_or.reduce(flags << shifts, axis=0)
    return bits
