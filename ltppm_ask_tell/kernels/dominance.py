"""Dominance between points. Objectives come as (M, n), so that loops over points vectorise.

Each kernel has a function of its name before it, which makes its arrays.
"""

import numpy as np

from .._typing import Bools, Floats, Ints, Singles
from .jit import helper, kernel

AHEAD, BEHIND = 1, 2
_f32 = np.float32


@helper
def compare(point: Floats, columns: Floats, count: int, marks: Ints) -> tuple[int, int]:
    """Mark the first columns that the point is AHEAD of in some objective, and those BEHIND.

    Returns how many are at least as good as it, and how many it dominates.
    """
    last, n_better, n_beaten = len(point) - 1, 0, 0
    for k in range(0, last + 1, 3):  # Three objectives a pass, of which some may be one.
        second, third = k + 1 if k < last else k, k + 2 if k + 1 < last else k
        a, b, c = columns[k], columns[second], columns[third]
        own_a, own_b, own_c = point[k], point[second], point[third]
        n_better, n_beaten, earlier = 0, 0, -1 if k else 0
        for j in range(count):
            ahead = (own_a < a[j]) | (own_b < b[j]) | (own_c < c[j])
            behind = (own_a > a[j]) | (own_b > b[j]) | (own_c > c[j])
            marks[j] = mark = marks[j] & earlier | AHEAD * ahead | BEHIND * behind
            n_better += 1 - (mark & AHEAD)
            n_beaten += mark == AHEAD
    return n_better, n_beaten


def non_dominated(objectives: Floats, n_settled: int) -> Bools:
    """Which points no other dominates. Of equal points, only the first is kept.

    The first `n_settled` points are known not to dominate one another.
    """
    n_objectives, count = objectives.shape
    alive, room = np.zeros(count, np.bool_), np.empty((2, count), np.int64)
    _non_dominated(objectives.copy(), n_settled, np.empty(n_objectives), room, alive)
    return alive


@kernel
def _non_dominated(kept: Floats, n_settled: int, point: Floats, room: Ints, alive: Bools) -> None:
    # The survivors so far are packed at the front: a batch of poor points costs a short pass each.
    n_objectives, count = kept.shape
    origin, marks = room[0], room[1]
    for i in range(n_settled):
        alive[i], origin[i] = True, i
    size, victor = n_settled, 0
    for i in range(n_settled, count):
        # Probes of one point tend to lose to the same rival, so try the last victor first.
        loses = victor < size
        for k in range(n_objectives):
            point[k] = kept[k, i]
            loses &= kept[k, victor] <= point[k]
        if loses:
            continue
        n_better, n_beaten = compare(point, kept, size, marks)
        if n_better:
            victor = size - 1
            while marks[victor] & AHEAD:
                victor -= 1
            continue
        j = size - 1
        while n_beaten:
            if marks[j] == AHEAD:
                alive[origin[j]] = False
                n_beaten -= 1
                size -= 1
                origin[j] = origin[size]
                for k in range(n_objectives):
                    kept[k, j] = kept[k, size]
            j -= 1
        alive[i], origin[size] = True, i
        for k in range(n_objectives):
            kept[k, size] = point[k]
        size += 1


@helper
def _larger(a: np.float32, b: np.float32) -> np.float32:
    return a if a > b else b


@helper
def gaps_from(scaled: Singles, i: int, count: int, lead: Singles, deficit: Singles) -> None:
    """Point i's largest lead over each point, and its largest deficit; both at least 0."""
    last = len(scaled) - 1
    for k in range(0, last + 1, 3):  # Three objectives a pass, of which some may be one.
        a, b, c = scaled[k], scaled[k + 1 if k < last else k], scaled[k + 2 if k + 1 < last else k]
        own_a, own_b, own_c = a[i], b[i], c[i]
        for j in range(count):
            first, second, third = a[j] - own_a, b[j] - own_b, c[j] - own_c
            up = _larger(_larger(first, second), third)
            down = _larger(_larger(-first, -second), -third)
            lead[j] = _larger(up, lead[j] if k else _f32(0))
            deficit[j] = _larger(down, deficit[j] if k else _f32(0))


@helper
def resists(lead: np.float32, deficit: np.float32, tolerance: np.float32) -> bool:
    lag = deficit if deficit < _f32(1) else _f32(1)
    return bool(lead < tolerance * lag * lag)


def rivals(scaled: Singles, tolerance: float) -> Floats:
    """How many others each point resists: it escapes their dominance only by a negligible lead.

    It does if its largest lead is under `tolerance` times the square of its largest deficit; the
    square spares the smooth ends of a front. Deficits count up to one unit, so a scale that has
    shrunk in one objective cannot shut out a point with a real lead in another.
    """
    counts = np.empty(scaled.shape[1])
    _rivals(scaled, tolerance, np.empty((3, len(counts)), np.float32), counts)
    return counts


@kernel
def _rivals(scaled: Singles, tolerance: float, room: Singles, counts: Floats) -> None:
    lead, deficit, later, slope = room[0], room[1], room[2], _f32(tolerance)
    for i in range(len(counts)):  # Each pair once: one's lead is the other's deficit.
        gaps_from(scaled, i, i, lead, deficit)
        own = _f32(0)
        for j in range(i):
            own += _f32(resists(lead[j], deficit[j], slope))
            later[j] += _f32(resists(deficit[j], lead[j], slope))
        later[i] = own
    for i in range(len(counts)):
        counts[i] = later[i]
