"""A finite-difference stencil: probes that each change one variable of a base point."""

import math
from functools import cached_property

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...data.state import Array
from ...formulation.box import Box
from ...formulation.region import Region
from ..gate import Gate
from ..stage import Stage
from .untangling import separate_effects

# A one-sided probe goes this share of the step, so that an old curvature spoils the slope little.
ONE_SIDED_REACH = 0.1
CRAMPED = 0.3  # With less than this share of the step to a bound, both probes go the other way.
MOST_CHOICES = 16  # A stencil tries this many of a category's other choices.
FEW_VALUES = 32  # An integer with no more is probed by jumps: parabolas fit catalogues badly.


def values_around(
    box: Box, base: Floats, steps: Floats, one_sided: Bools, bounds: Floats | None = None
) -> Floats:
    """Two values (2, D) for each variable. A value equal to the base's is never asked."""
    (lower, upper), whole = (box.lower, box.upper) if bounds is None else bounds, box.integers
    # No two offsets are equal, so equal changes can only come from rounded outputs.
    reach = steps * box.unit * (1 - 0.01 * (np.arange(len(base)) * math.e % 1))
    reach[whole] = np.maximum(np.round(reach[whole]), 1.0)
    near = reach / 2
    near[whole] = np.ceil(near[whole])
    # Central differences cancel every even term of the landscape, so the nearer bound limits both.
    even = np.minimum(reach, np.minimum(upper - base, base - lower))
    cramped = even < CRAMPED * reach
    first = np.where(one_sided, ONE_SIDED_REACH * reach, np.where(cramped, near, even))
    second = np.where(cramped, 2 * near, -even) * ~one_sided
    second[whole] *= ~cramped[whole] | (reach[whole] > 1)
    inward = np.where(upper - base > base - lower, 1.0, -1.0)
    pairs: Floats = (base + inward * np.stack([first, second])).clip(lower, upper)
    return pairs


def values_at(box: Box, unit_x: Floats) -> Floats:
    """Two values (2, D) for each variable, half its range apart, wherever the base is."""
    pairs: Floats = box.from_unit(np.stack([unit_x, (unit_x + 0.5) % 1]))
    pairs[:, box.integers] = pairs[:, box.integers].round()
    return box.clip(pairs)


class Stencil(Stage):
    """Probe i sets `variables[i]` to `values[i]`.

    A pair for each variable comes first, then the categories' other choices, then replicates of
    the base, which measure the noise. A probe that would break a rule is asked as repaired, and
    `untangle` then infers what it would have given.

    Attributes:
        one_sided: Which pairs have one short probe, and count on an old curvature.
        is_jump: Which probes have no in-between: see QuadraticModel.
        given, slopes: The pairs that the caller's derivatives stand in for, and those (O, n).
    """

    FIELDS = {
        **Stage.FIELDS,
        "base": Array(np.float64, ("variables",)),
        "variables": Array(np.int64, ("points",), below="variables"),
        "values": Array(np.float64, ("points",)),
        "is_jump": Array(np.bool_, ("points",)),
        "one_sided": Array(np.bool_, ("pairs",)),
        "given": Array(np.int64, ("given",), below="pairs"),
        "slopes": Array(np.float64, ("outputs", "given")),
        "n_replicates": int,
    }
    IS_LONG = True

    def __init__(
        self,
        box: Box,
        rng: np.random.Generator,
        base: Floats,
        pairs: Floats,
        one_sided: Bools,
        variables: Ints,
        n_replicates: int,
        n_outputs: int,
    ) -> None:
        """Of `pairs` (2, D) and `one_sided` (D,), only `variables` are used."""
        whole = box.integers
        jumping = np.zeros(len(base), np.bool_)
        adjacent = np.abs(pairs[:, whole] - base[whole]).max(axis=0) <= 1
        jumping[whole] = adjacent | (box.unit[whole] <= FEW_VALUES)
        jumping[box.choices] = True

        probed, values = [variables.repeat(2)], []
        for j in np.intersect1d(box.choices, variables) if len(box.choices) else ():
            others = _other_choices(box, rng, base, j)
            pairs[:, j] = np.append(others, base[j])[:2]
            values.append(others[2:])
            probed.append(np.full(len(others[2:]), j))
        nudged, nudges = near_copies(box, rng, base, n_replicates)

        self.base, self.one_sided, self.n_replicates = base, one_sided[variables], len(nudged)
        self.variables: Ints = np.concatenate([*probed, nudged])
        self.values: Floats = np.concatenate([pairs[:, variables].T.ravel(), *values, nudges])
        self.is_jump: Bools = jumping[self.variables]
        self.given: Ints = np.empty(0, np.int64)
        self.slopes: Floats = np.empty((n_outputs, 0))
        super().__init__(len(self.values), n_outputs)

    def answer(self, box: Box, y: Floats, variables: Ints, slopes: Floats) -> None:
        """Settle the probes of `variables` by their slopes, from the base's outputs `y`."""
        self.given = self.variables[: 2 * len(self.one_sided) : 2].searchsorted(variables)
        self.slopes = slopes
        for probes in (2 * self.given, 2 * self.given + 1):
            offsets = (self.values[probes] - self.base[variables]) * box.per_unit[variables]
            self.outputs[probes] = np.where(offsets != 0, y[:, None] + slopes * offsets, np.nan).T
        if 2 * len(variables) == self.n_points:
            self.n_issued = self.n_settled = self.n_points

    def untangle(self, box: Box, y: Floats) -> None:
        """Once all results are in. `y` is the base's outputs, with NaN for those not wanted."""
        if (region := box.region) is None:
            return
        n_probes = 2 * len(self.one_sided)
        ordered = np.setdiff1d(region.columns, box.choices)  # A category has no slope.
        probes = np.isin(self.variables[:n_probes], ordered).nonzero()[0]
        asked = probes[~np.isin(probes // 2, self.given)]
        self._points(box, region, np.array([i for i in asked if i not in self._seen], np.int64))
        if not (self._repairs and len(probes)):
            return
        variables = self.variables[probes[::2]]
        offsets = (self.values[probes] - self.base[variables].repeat(2)).reshape(-1, 2)
        moves = np.zeros((len(probes), len(variables)))
        moves[np.arange(len(probes)), np.arange(len(probes)) // 2] = offsets.ravel()
        for row, probe in enumerate(probes.tolist()):
            moves[row] = self._repairs.get(probe, moves[row])
        copies = self.outputs[self.n_points - self.n_replicates :]
        y = copies.mean(axis=0) if len(copies := copies[~np.isnan(copies[:, 0])]) else y
        wanted = np.ix_(probes, ~np.isnan(y))
        changes = separate_effects(moves, (self.outputs - y)[wanted], offsets)
        self.outputs[wanted] = y[~np.isnan(y)] + changes

    @cached_property
    def _seen(self) -> set[int]:
        """The probes that `_points` has made. Neither this nor the next is worth saving."""
        return set()

    @cached_property
    def _repairs(self) -> dict[int, Floats]:
        """For each of them that needed one, its move in the ruled variables that are probed."""
        return {}

    def _points(self, box: Box, region: Region, probes: Ints) -> Floats:
        points = np.tile(self.base, (len(probes), 1))
        points[np.arange(len(probes)), self.variables[probes]] = self.values[probes]
        is_probed = np.zeros(len(self.base), np.bool_)
        is_probed[self.variables[: 2 * len(self.one_sided)]] = True
        repaired = region.repair(points, is_probed)
        is_probed[box.choices] = False
        columns = region.columns[is_probed[region.columns]]
        moves = points[np.ix_(repaired, columns)] - self.base[columns]
        self._repairs.update(zip(probes[repaired].tolist(), moves, strict=True))
        self._seen.update(probes.tolist())
        return points

    def _write_within(self, region: Region, gate: Gate) -> int:
        is_due = (self.values != self.base[self.variables]) & np.isnan(self.outputs[:, 0])
        due = self.n_issued + is_due[self.n_issued :].nonzero()[0]
        while len(due) and (room := gate.stop - gate.n_filled):
            probes, due = due[:room], due[room:]
            points = self._points(gate.store.box, region, probes)
            moves = (points != self.base).any(axis=1)
            gate.pass_fresh(points[moves], probes[moves], self.source)
        return int(due[0] if len(due) else self.n_points) - self.n_issued

    def _write(self, gate: Gate) -> int:
        store, box = gate.store, gate.store.box
        if box.region is not None:
            return self._write_within(box.region, gate)
        values, start = self.values, gate.n_filled
        if len(self.given):
            values = np.where(np.isnan(self.outputs[:, 0]), values, self.base[self.variables])
        slot = self.shared_slot if self.shared_slot >= 0 else gate.vacant(1).item()
        n_read = gate.screen_probes(
            self.base, slot, self.variables, values, self.n_issued, self.source
        )
        if gate.n_filled > start and self.shared_slot < 0:
            self.shared_slot, store.points[slot] = slot, self.base
        return n_read


def forward_stencil(
    box: Box,
    rng: np.random.Generator,
    x: Floats,
    step: float,
    variables: Ints,
    n_outputs: int,
    n_replicates: int,
) -> Stencil:
    """One short probe for each real variable."""
    forward = np.ones(len(x), np.bool_)
    forward[box.integers] = False
    pairs = values_around(box, x, np.full(len(x), step), forward)
    return Stencil(box, rng, x, pairs, forward, variables, n_replicates, n_outputs)


def _other_choices(box: Box, rng: np.random.Generator, base: Floats, j: int) -> Floats:
    n_others = int(box.upper[j] - box.lower[j])
    drawn = rng.choice(n_others, min(n_others, MOST_CHOICES), replace=False)
    others: Floats = box.lower[j] + drawn
    others += others >= base[j]
    return others


def near_copies(box: Box, rng: np.random.Generator, x: Floats, n: int) -> tuple[Ints, Floats]:
    """Variables, and values that differ from theirs just enough not to be repeats."""
    continuous = np.delete(np.arange(len(x)), box.integers)
    variables = rng.choice(continuous, n if len(continuous) else 0)
    x, lower, upper = x[variables], box.lower[variables], box.upper[variables]
    nudge = np.maximum(1e-11 * box.unit[variables], 8 * np.spacing(np.abs(x)))
    nudge *= rng.uniform(1, 2, len(x)) * np.where(upper - x > x - lower, 1, -1)
    return variables, (x + nudge).clip(lower, upper)
