"""What all sweeps so far have shown about each variable and each objective."""

from functools import cached_property

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...particles.state import Array, Saved
from . import tuning
from .model import Model
from .readings import Readings


def _as_bits(flags: Bools) -> Ints:
    """One integer for each column of flags (M, n). Objectives beyond the 62nd share bits."""
    shifts = np.arange(len(flags), dtype=np.int64)[:, None] % 62
    bits: Ints = np.bitwise_or.reduce(flags << shifts, axis=0)
    return bits


def _trade(changes: Floats, least: Floats) -> Bools:
    """Which variables have a probe that helps one objective and harms another, each by `least`."""
    return np.asarray(((changes < -least).any(axis=1) & (changes > least).any(axis=1)).any(axis=0))


class Survey(Saved):
    """Influence, groups, the variables that set the position on the front, and plateaus.

    Attributes:
        influence: A variable's largest recent effect on an objective, against the 90th
            percentile's.
        touches: One bit for each objective that the variable has been seen to change.
        outsized: The influence has been outsized in every sweep.
        trades: It has been outsized while helping one objective and harming another.
        probed_at: The number of the last sweep that probed the variable.
        stepped: The objective is flat almost everywhere.
        kinks: In how many sweeps running the objective has looked like a maximum.
        many_trade: The trade-off has been seen to lie in many variables.
    """

    FIELDS = {
        "influence": Array(np.float64, ("variables",)),
        **dict.fromkeys(("touches", "probed_at"), Array(np.int64, ("variables",))),
        **dict.fromkeys(("outsized", "trades"), Array(np.bool_, ("variables",))),
        "stepped": Array(np.bool_, ("objectives",)),
        "kinks": Array(np.int64, ("objectives",)),
        "kink_model": Model,
        "n_sweeps": int,
        **dict.fromkeys(("noisy", "many_trade"), bool),
    }

    def __init__(self, n_variables: int, n_objectives: int) -> None:
        self.influence: Floats = np.zeros(n_variables)
        self.touches: Ints = np.zeros(n_variables, np.int64)
        self.probed_at: Ints = np.zeros(n_variables, np.int64)
        self.outsized: Bools = np.zeros(n_variables, np.bool_)
        self.trades: Bools = np.zeros(n_variables, np.bool_)
        self.stepped: Bools = np.zeros(n_objectives, np.bool_)
        self.kinks: Ints = np.zeros(n_objectives, np.int64)
        self.kink_model: Model | None = None
        self.n_sweeps = 0
        self.noisy = self.many_trade = False

    def learn(self, readings: Readings, model: Model) -> None:
        for derived in ("positional", "cumulative_chances", "is_terraced"):
            self.__dict__.pop(derived, None)
        self.n_sweeps += 1
        m, largest = len(self.stepped), readings.effect.max(axis=1)
        self.noisy |= bool((readings.noise > 1e-7 * largest).any())
        least = (tuning.SIGNIFICANT * readings.noise + 1e-12 * largest)[:m, None]
        touched = _as_bits(readings.effect[:m] > least)
        if (touched & ~self.touches[readings.variables]).any():
            self.touches[readings.variables] |= touched
            self.__dict__.pop("groups", None)
        if not self.many_trade:
            few = max(self._most_positional, tuning.FEW_TRADERS * len(readings.variables))
            self.many_trade = bool(_trade(readings.changes[:, :m], least).sum() > few)
        self._learn_influence(readings)
        self._learn_plateaus(readings, model)

    def _learn_influence(self, readings: Readings) -> None:
        heard = readings.widths > 0
        variables = readings.variables[heard]
        changes = readings.changes[:, : len(self.stepped)].compress(heard, axis=2)
        rates = changes / np.abs(readings.offsets).max(axis=0)[heard]
        sizes = np.abs(rates).max(axis=0)
        rank = int(0.9 * (len(variables) - 1))
        usual = np.maximum(np.partition(sizes, rank, axis=1)[:, rank], 1e-3 * sizes.max(axis=1))
        usual = usual[:, None] + 1e-300
        influence = (sizes / usual).max(axis=0)
        outsized = influence > tuning.OUTSIZED
        self.trades[variables] |= outsized & _trade(rates, usual)
        self.outsized[variables] = outsized & (self.outsized | (self.probed_at == 0))[variables]
        faded = tuning.INFLUENCE_MEMORY * self.influence[variables]
        self.influence[variables] = np.maximum(faded, influence)
        self.probed_at[variables] = self.n_sweeps

    def _learn_plateaus(self, readings: Readings, model: Model) -> None:
        """An objective is stepped if wide probes move it by a few steps, or none moves it."""
        m = len(self.stepped)
        if self.noisy or "groping" not in tuning.MECHANISMS:
            return
        if (readings.widths > tuning.WIDE).mean() > 0.5:
            coarse = readings.signal_to_noise[:m].max(axis=1) < tuning.SIGNAL_TO_NOISE
            unmoved = (readings.changes[:, :m] == 0) & (readings.offsets != 0)[:, None]
            self.stepped = (self.stepped | coarse) & unmoved.any(axis=(0, 2))
        if model.is_complete:
            self.stepped |= ~readings.effect[:m].any(axis=1)

    def sight_kinks(self, maxima: Bools, model: Model) -> None:
        self.kinks = (self.kinks + 1) * maxima
        self.__dict__.pop("kinked", None)
        self.kink_model = model if len(self.kinked) else None

    @cached_property
    def kinked(self) -> Ints:
        """The objectives that are a maximum of many terms."""
        return (self.kinks >= tuning.KINK_SIGHTINGS).nonzero()[0]

    @cached_property
    def is_terraced(self) -> bool:
        """Whether every objective is stepped, so that a model has no slope to follow."""
        return bool(self.stepped.all())

    @property
    def _most_positional(self) -> int:
        return 2 * (len(self.stepped) - 1)  # Twice the dimension of a front.

    @cached_property
    def positional(self) -> Ints:
        """The few variables that alone set the position on the front, strongest first."""
        if self.many_trade or self.stepped.any() or "holding" not in tuning.MECHANISMS:
            return np.empty(0, np.int64)
        candidates = np.flatnonzero(self.outsized | self.trades)
        order = np.argsort(-self.influence[candidates], kind="stable")
        return candidates[order[: self._most_positional]]

    @cached_property
    def groups(self) -> Ints:
        """Labels from 1 for the large sets of variables that touch the same objectives; else 0."""
        _, labels, counts = np.unique(self.touches, return_inverse=True, return_counts=True)
        rank = np.argsort(np.argsort(-counts, kind="stable"))
        large = (counts >= tuning.SMALLEST_GROUP * len(labels)) & (rank < tuning.MOST_GROUPS)
        return np.where(large & (large.sum() > 1), rank + 1, 0)[labels]

    @cached_property
    def cumulative_chances(self) -> Floats:
        """For the one variable that a child changes: any, an influential or a positional one."""
        influence = np.minimum(self.influence, tuning.OUTSIZED)
        chances = 1 / len(influence) + influence / max(influence.sum(), 1e-300)
        chances[self.positional] += min(len(chances) / 100, 1) / max(len(self.positional), 1)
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
