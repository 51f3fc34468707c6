"""A sweep: probes of each variable around one point, stored as one number a probe."""

import math

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...kernels.box import LOWER, PER_UNIT, UNIT, UPPER
from ...particles.state import Array
from ...particles.store import Store
from ..screening import Gate
from . import tuning
from .stage import Stage

# A twin differs from the base by about this share of one range: just enough not to be a repeat.
_TWIN_OFFSET = 1e-11
_UNEVENNESS = 0.01


def pairs_around(store: Store, base: Floats, widths: Floats, lone: Bools) -> Floats:
    """Two values (2, D) for each variable. A value equal to the base's is never asked."""
    lower, upper, whole = store.box[LOWER], store.box[UPPER], store.integers
    # No two offsets are equal, so equal changes can only come from rounded outputs.
    reach = widths * store.box[UNIT] * (1 - _UNEVENNESS * (np.arange(len(base)) * math.e % 1))
    reach[whole] = np.maximum(np.round(reach[whole]), 1.0)
    near = reach / 2
    near[whole] = np.ceil(near[whole])
    # Equal offsets cancel every even term of the landscape, so the nearer bound limits both.
    even = np.minimum(reach, np.minimum(upper - base, base - lower))
    cramped = even < tuning.CRAMPED * reach
    first = np.where(lone, tuning.LONE_REACH * reach, np.where(cramped, near, even))
    second = np.where(cramped, 2 * near, -even) * ~lone
    second[whole] *= ~cramped[whole] | (reach[whole] > 1)
    inward = np.where(upper - base > base - lower, 1.0, -1.0)
    pairs: Floats = (base + inward * np.stack([first, second])).clip(lower, upper)
    return pairs


def pairs_at(store: Store, places: Floats) -> Floats:
    """Two values (2, D) for each variable, half its range apart, wherever the base is."""
    pairs: Floats = store.box[LOWER] + np.stack([places, (places + 0.5) % 1]) * store.box[UNIT]
    pairs[:, store.integers] = pairs[:, store.integers].round()
    return pairs.clip(store.box[LOWER], store.box[UPPER])


class Sweep(Stage):
    """Probe i sets `variables[i]` to `values[i]`.

    A pair for each variable comes first, then the categories' other choices, then twins of the
    base, which measure the noise.

    Attributes:
        lone: Which pairs have one short probe, and count on an old curvature.
        is_jump: Which probes have no in-between: see Model.
        given, slopes: The pairs that the caller's derivatives stand in for, and those (O, n).
    """

    FIELDS = {
        **Stage.FIELDS,
        "base": Array(np.float64, ("variables",)),
        "variables": Array(np.int64, ("points",), below="variables"),
        "values": Array(np.float64, ("points",)),
        "is_jump": Array(np.bool_, ("points",)),
        "lone": Array(np.bool_, ("pairs",)),
        "given": Array(np.int64, ("given",), below="pairs"),
        "slopes": Array(np.float64, ("outputs", "given")),
        "n_twins": int,
    }
    base_slot = -1  # The row that all pending probes share. Made again after loading.

    def __init__(
        self,
        store: Store,
        rng: np.random.Generator,
        base: Floats,
        pairs: Floats,
        lone: Bools,
        *,
        variables: Ints,
        n_twins: int,
        n_outputs: int,
    ) -> None:
        """Of `pairs` (2, D) and `lone` (D,), only `variables` are used."""
        whole = store.integers
        jumping = np.zeros(len(base), np.bool_)
        adjacent = np.abs(pairs[:, whole] - base[whole]).max(axis=0) <= 1
        jumping[whole] = adjacent | (store.box[UNIT, whole] <= tuning.FEW_VALUES)
        jumping[store.choices] = True

        probed, values = [variables.repeat(2)], []
        for j in np.intersect1d(store.choices, variables) if len(store.choices) else ():
            others = _other_choices(store, rng, base, j)
            pairs[:, j] = np.append(others, base[j])[:2]
            values.append(others[2:])
            probed.append(np.full(len(others[2:]), j))
        twins, twin_values = _twins(store, rng, base, n_twins)

        self.base, self.lone, self.n_twins = base, lone[variables], len(twins)
        self.variables: Ints = np.concatenate([*probed, twins])
        self.values: Floats = np.concatenate([pairs[:, variables].T.ravel(), *values, twin_values])
        self.is_jump: Bools = jumping[self.variables]
        self.given: Ints = np.empty(0, np.int64)
        self.slopes: Floats = np.empty((n_outputs, 0))
        super().__init__(len(self.values), n_outputs)

    def answer(self, store: Store, y: Floats, variables: Ints, slopes: Floats) -> None:
        """Settle the probes of `variables` by their slopes, from the base's outputs `y`."""
        self.given, self.slopes = (
            self.variables[: 2 * len(self.lone) : 2].searchsorted(variables),
            slopes,
        )
        for probes in (2 * self.given, 2 * self.given + 1):
            offsets = (self.values[probes] - self.base[variables]) * store.box[PER_UNIT, variables]
            self.outputs[probes] = np.where(offsets != 0, y[:, None] + slopes * offsets, np.nan).T
        if 2 * len(variables) == self.n_points:
            self.n_issued = self.n_settled = self.n_points

    def _write(self, store: Store, gate: Gate) -> int:
        values = self.values
        if len(self.given):
            values = np.where(np.isnan(self.outputs[:, 0]), values, self.base[self.variables])
        slot, start = (
            self.base_slot if self.base_slot >= 0 else gate.vacant(1).item(),
            gate.n_filled,
        )
        n_read = gate.screen_probes(
            self.base, slot, self.variables, values, self.n_issued, self.source
        )
        if gate.n_filled > start and self.base_slot < 0:
            self.base_slot, store.points[slot] = slot, self.base
        return n_read


def _other_choices(store: Store, rng: np.random.Generator, base: Floats, j: int) -> Floats:
    n_others = int(store.box[UPPER, j] - store.box[LOWER, j])
    drawn = rng.choice(n_others, min(n_others, tuning.MOST_CHOICES), replace=False)
    others: Floats = store.box[LOWER, j] + drawn
    others += others >= base[j]
    return others


def _twins(store: Store, rng: np.random.Generator, base: Floats, count: int) -> tuple[Ints, Floats]:
    continuous = np.delete(np.arange(len(base)), store.integers)
    variables = rng.choice(continuous, count if len(continuous) else 0)
    x, box = base[variables], store.box[:, variables]
    nudge = np.maximum(_TWIN_OFFSET * box[UNIT], 8 * np.spacing(np.abs(x)))
    nudge *= rng.uniform(1, 2, len(x)) * np.where(box[UPPER] - x > x - box[LOWER], 1, -1)
    return variables, (x + nudge).clip(box[LOWER], box[UPPER])
