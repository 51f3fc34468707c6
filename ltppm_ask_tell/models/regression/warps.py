"""Monotone changes of an output that make it easier to fit (Box and Cox, 1964)."""

from typing import Self

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...data.state import Array, Saved

# A logarithm's kind is the side of its origin on which the values lie.
LOG_BELOW, NONE, LOG_ABOVE, SQUARE = -1, 0, 1, 2
# How far beyond the extreme value an origin is tried, in median distances from that value.
CLEARANCES = {LOG_ABOVE: (0.03, 0.2, 1.0), LOG_BELOW: (0.1, 1.0)}
TIE = 1e-9  # Of the distance to the median. Nearer to 0 than this is 0, rounded.
KEPT_CLEARANCE = 0.3  # The share of it that later results must leave.


class Warps(Saved):
    """One for each column of a table (n, O).

    Attributes:
        clearances: The distance from the origin to the nearest value, when it was chosen.
    """

    FIELDS = {
        "kinds": Array(np.int64, ("modelled",)),
        **dict.fromkeys(("origins", "clearances"), Array(np.float64, ("modelled",))),
    }

    def __init__(self, kinds: Ints, origins: Floats, clearances: Floats) -> None:
        self.kinds, self.origins, self.clearances = kinds, origins, clearances

    @classmethod
    def none(cls, count: int) -> Self:
        return cls(np.zeros(count, np.int64), np.zeros(count), np.zeros(count))

    def take(self, columns: Ints) -> "Warps":
        return Warps(self.kinds[columns], self.origins[columns], self.clearances[columns])

    def put(self, columns: Ints, other: "Warps") -> None:
        self.kinds[columns], self.origins[columns] = other.kinds, other.origins
        self.clearances[columns] = other.clearances

    def admit(self, least: Floats, most: Floats) -> None:
        """Make room for values in these ranges."""
        kinds, origins = self.kinds, self.origins
        edges = np.where(kinds == LOG_BELOW, most, least)
        room = np.where(origins == 0, TIE, KEPT_CLEARANCE) * self.clearances
        is_tight = (np.abs(kinds) == 1) & (kinds * (edges - origins) <= room)
        origins[is_tight] = (edges - kinds * KEPT_CLEARANCE * self.clearances)[is_tight]
        is_lost = np.where(kinds == SQUARE, least < 0, kinds * (edges - origins) <= 0)
        kinds[is_lost] = NONE

    def __call__(self, values: Floats) -> Floats:
        kinds, warped = self.kinds, values.copy()
        if len(logs := (np.abs(kinds) == 1).nonzero()[0]):
            sides = kinds[logs]
            warped[..., logs] = sides * np.log(sides * (values[..., logs] - self.origins[logs]))
        warped[..., kinds == SQUARE] **= 2
        return warped

    def log_slopes(self, values: Floats) -> Floats:
        distances = np.log(np.abs(values - self.origins))
        of_logs = np.where(self.kinds == NONE, 0.0, -distances)
        slopes: Floats = np.where(self.kinds == SQUARE, distances + np.log(2), of_logs)
        return slopes

    def undo(self, warped: Floats) -> tuple[Floats, Floats]:
        """The values, and their derivatives by the warped ones."""
        values, slopes = warped.copy(), np.ones(warped.shape)
        for k in self.kinds.nonzero()[0]:
            kind, column = self.kinds[k], warped[..., k]
            if kind == SQUARE:  # Straight near 0, since a model may predict a negative square.
                root = np.sqrt(np.maximum(column, (KEPT_CLEARANCE * self.clearances[k]) ** 2))
                values[..., k], slopes[..., k] = (root + column / root) / 2, 0.5 / root
            else:
                slopes[..., k] = distances = np.exp(np.minimum(kind * column, 230.0))
                values[..., k] = self.origins[k] + kind * distances
        return values, slopes


def are_extreme_ties(values: Floats) -> Bools:
    """Which values share their column's least or greatest with another."""
    least, most = values.min(axis=0), values.max(axis=0)
    tolerances = TIE * (np.median(values, axis=0) - least)
    ties = (values <= least + tolerances, values == most)
    found: Bools = np.logical_or(*(tied & (tied.sum(axis=0) > 1) for tied in ties))
    return found


def candidates(values: Floats, least: Floats, most: Floats) -> list[Warps]:
    """The warps worth a try for each column. One that a column does not allow is none."""

    def where(is_allowed: Bools, kind: int, origins: Floats, clearances: Floats) -> Warps:
        is_allowed = is_allowed & (clearances > 1e-13 * np.abs(origins) + 1e-100)
        return Warps(kind * is_allowed, origins * is_allowed, clearances * is_allowed)

    zeros = np.zeros(len(least))
    found = [Warps.none(len(least))]
    ranked = np.sort(values, axis=0)
    if (is_positive := least > TIE * ranked[len(ranked) // 2].clip(0)).any():
        found.append(where(is_positive, LOG_ABOVE, zeros, least))
    if (least > 0).any():
        found.append(where(least > 0, SQUARE, zeros, least))
    if (most < 0).any():
        found.append(where(most < 0, LOG_BELOW, zeros, -most))
    for side, edge, ordered in ((LOG_ABOVE, least, ranked), (LOG_BELOW, most, ranked[::-1])):
        n_tied = (np.abs(ordered - edge) <= 1e-15 * (most - least)).sum(axis=0)
        middle = (n_tied + len(values) - 1) // 2
        gaps = np.abs(ordered[middle, np.arange(len(edge))] - edge)
        found += [where(gaps > 0, side, edge - side * c * gaps, c * gaps) for c in CLEARANCES[side]]
    return found
