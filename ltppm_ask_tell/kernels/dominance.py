"""Dominance between points. Objectives come as (M, n), so that loops over points vectorise."""

import numpy as np

from .._typing import Bools, Floats, Singles
from .jit import kernel


@kernel
def non_dominated(objectives: Floats, n_settled: int) -> Bools:
    """Which points no other dominates. Of equal points, only the first is kept.

    The first `n_settled` points are known not to dominate one another.
    """
    n_objectives, count = objectives.shape
    alive = np.zeros(count, np.bool_)
    alive[:n_settled] = True
    # The survivors so far, packed: a batch of poor points costs one short pass each.
    kept = objectives.copy()
    origin = np.arange(count)
    size = n_settled
    ahead = np.empty(count)
    behind = np.empty(count)
    victor = 0
    for i in range(n_settled, count):
        # Probes of one point tend to lose to the same rival, so try the last victor first.
        loses = victor < size
        for k in range(n_objectives):
            loses = loses and kept[k, victor] <= objectives[k, i]
        if loses:
            continue
        for j in range(size):
            ahead[j] = 0.0
            behind[j] = 0.0
        for k in range(n_objectives):
            value, row = objectives[k, i], kept[k]
            for j in range(size):
                ahead[j] = 1.0 if value < row[j] else ahead[j]
                behind[j] = 1.0 if value > row[j] else behind[j]
        rival, beats = -1, 0.0
        for j in range(size):
            rival = max(rival, j if ahead[j] == 0.0 else -1)
            beats += 1.0 - behind[j]
        if rival >= 0:
            victor = rival
            continue
        j = size - 1
        while beats > 0.0:
            if behind[j] == 0.0:
                alive[origin[j]] = False
                beats -= 1.0
                size -= 1
                origin[j] = origin[size]
                for k in range(n_objectives):
                    kept[k, j] = kept[k, size]
            j -= 1
        alive[i] = True
        origin[size] = i
        for k in range(n_objectives):
            kept[k, size] = objectives[k, i]
        size += 1
    return alive


@kernel
def stragglers(scaled: Singles, tolerance: float) -> Bools:
    """Points that escape dominance only by a negligible lead.

    A point straggles if, against some other, its largest lead is under `tolerance` times the
    square of its largest deficit; the square spares the smooth ends of a front. Deficits count up
    to one unit, so a scale that has shrunk in one objective cannot shut out a point with a real
    lead in another.
    """
    n_objectives, count = scaled.shape
    zero, one, slope = np.float32(0), np.float32(1), np.float32(tolerance)
    straggling = np.empty(count, np.bool_)
    lead = np.zeros(count, np.float32)
    deficit = np.zeros(count, np.float32)
    for i in range(count):
        for k in range(n_objectives):
            value, row = scaled[k, i], scaled[k]
            for j in range(count):
                gap = row[j] - value
                lead[j] = gap if gap > lead[j] else lead[j]
                deficit[j] = -gap if -gap > deficit[j] else deficit[j]
        rivals = zero
        for j in range(count):
            lag = deficit[j] if deficit[j] < one else one
            rivals += one if lead[j] < slope * lag * lag else zero
            lead[j] = zero
            deficit[j] = zero
        straggling[i] = rivals > zero
    return straggling
