"""What all sweeps so far have shown about each variable."""

from functools import cached_property

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...state import Array, Saved
from .model import Model

OUTSIZED = 12.0
MAX_GROUPS = 8


def _as_bits(flags: Bools) -> Ints:
    """One integer for each column of flags (O, n). Outputs beyond the 62nd share bits."""
    shifts = np.arange(len(flags), dtype=np.int64)[:, None] % 62
    bits: Ints = np.bitwise_or.reduce(flags << shifts, axis=0)
    return bits


class Survey(Saved):
    """Influence, groups, and the variables that set the position on the front.

    Attributes:
        influence: A variable's largest recent effect on an objective, against the 90th
            percentile's.
        touches: One bit for each output that the variable has been seen to change.
        outsized: The influence has been outsized in every sweep.
        trades: It has been outsized while helping one objective and harming another.
        probed_at: The number of the last sweep that probed the variable.
    """

    FIELDS = {
        "influence": Array(np.float64, ("variables",)),
        "touches": Array(np.int64, ("variables",)),
        "outsized": Array(np.bool_, ("variables",)),
        "trades": Array(np.bool_, ("variables",)),
        "probed_at": Array(np.int64, ("variables",)),
        "max_positional": int,
        "n_sweeps": int,
        "noisy": bool,
    }

    def __init__(self, n_variables: int, n_objectives: int) -> None:
        self.influence: Floats = np.zeros(n_variables)
        self.touches: Ints = np.zeros(n_variables, np.int64)
        self.outsized: Bools = np.zeros(n_variables, np.bool_)
        self.trades: Bools = np.zeros(n_variables, np.bool_)
        self.probed_at: Ints = np.zeros(n_variables, np.int64)
        self.max_positional = 2 * (n_objectives - 1)  # Twice the dimension of a front.
        self.n_sweeps = 0
        self.noisy = False

    def learn(self, model: Model, n_objectives: int) -> None:
        for derived in ("positional", "groups", "cumulative_chances"):
            self.__dict__.pop(derived, None)
        self.n_sweeps += 1
        largest = model.effect.max(axis=1)
        self.noisy |= bool((model.noise > 1e-7 * largest).any())
        moved = model.effect > (6 * model.noise + 1e-12 * largest)[:, None]
        self.touches[model.variables] |= _as_bits(moved)

        heard = model.widths > 0
        variables = model.variables[heard]
        rates = model.changes[:, :n_objectives].compress(heard, axis=2) / model.widths[heard]
        sizes = np.abs(rates).max(axis=0)
        rank = int(0.9 * (len(variables) - 1))
        usual = np.maximum(np.partition(sizes, rank, axis=1)[:, rank], 1e-3 * sizes.max(axis=1))
        usual = usual[:, None] + 1e-300
        influence = (sizes / usual).max(axis=0)
        conflict = ((rates < -usual).any(axis=1) & (rates > usual).any(axis=1)).any(axis=0)
        outsized = influence > OUTSIZED
        self.trades[variables] |= outsized & conflict
        self.outsized[variables] = outsized & (self.outsized | (self.probed_at == 0))[variables]
        self.influence[variables] = np.maximum(0.9 * self.influence[variables], influence)
        self.probed_at[variables] = self.n_sweeps

    @cached_property
    def positional(self) -> Ints:
        """The few variables that set the position on the front, strongest first."""
        candidates = np.flatnonzero(self.outsized | self.trades)
        order = np.argsort(-self.influence[candidates], kind="stable")
        return candidates[order[: self.max_positional]]

    @cached_property
    def groups(self) -> Ints:
        """Labels from 1 for the large sets of variables that touch the same outputs; else 0."""
        _, labels, counts = np.unique(self.touches, return_inverse=True, return_counts=True)
        rank = np.argsort(np.argsort(-counts, kind="stable"))
        large = (counts >= 0.05 * len(labels)) & (rank < MAX_GROUPS)
        return np.where(large & (large.sum() > 1), rank + 1, 0)[labels]

    @cached_property
    def cumulative_chances(self) -> Floats:
        """For choosing the one variable that a child changes."""
        influence = np.minimum(self.influence, OUTSIZED)
        chances = 1 / len(influence) + influence / max(influence.sum(), 1e-300)
        chances[self.positional] += min(len(chances) / 100, 1) / max(len(self.positional), 1)
        cumulative: Floats = chances.cumsum()
        return cumulative

    def touching(self, objectives: Bools) -> Bools:
        """The variables that change any of the marked objectives."""
        touching: Bools = (self.touches & _as_bits(objectives[:, None])) != 0
        return touching

    def stalest(self, count: int, rng: np.random.Generator) -> Ints:
        """The `count` variables that have waited longest for a probe, in random order."""
        return np.argsort(self.probed_at + rng.random(len(self.probed_at)))[:count]
