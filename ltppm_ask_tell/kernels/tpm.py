"""The trend prediction model: directions around a trend, and the paper's offspring."""

import math

import numpy as np

from .._typing import Floats, Ints, Singles, Words
from .box import UNIT
from .jit import helper, kernel
from .random import fill_normal, normal, weighted


@helper
def _squared_norm(vector: Floats | Singles) -> float:
    total = 0.0
    for j in range(len(vector)):
        total += np.float64(vector[j]) * vector[j]
    return total


@helper
def turn(trend: Floats | Singles, angle: float, stream: Words, noise: Singles) -> float:
    """Replace `trend` by a unit vector drawn uniformly among those at `angle` to it.

    This is the distribution of the paper's Algorithm 2 at O(D) cost. A zero trend gives an
    isotropic direction. In one dimension the result is the trend's sign, reversed when the angle
    is obtuse. Returns the length that the trend had. `noise` is room, of an even length.
    """
    size = len(trend)
    shrink = 1.0
    squared = _squared_norm(trend)
    if squared < 1e-200:  # Squares underflow long before the components do.
        shrink = 1e-200
        for j in range(size):
            trend[j] *= 1e200
        squared = _squared_norm(trend)
    if squared == 0.0:
        shrink = 0.0
        while squared == 0.0:
            fill_normal(stream, noise)
            for j in range(size):
                trend[j] = noise[j]
            squared = _squared_norm(trend)
    length = math.sqrt(squared)
    if size == 1:
        trend[0] = 1.0 if trend[0] * math.cos(angle) >= 0.0 else -1.0
        return length * shrink

    along, across = 0.0, 0.0
    while True:
        fill_normal(stream, noise)
        along, total = 0.0, 0.0
        for j in range(size):
            value = np.float64(noise[j])
            along += value * trend[j]
            total += value * value
        along /= length
        across = total - along * along
        # Nearly parallel noise would lose digits. Refusing it favours no side of the trend.
        if across > 1e-3 * total:
            break
    noise_weight = math.sin(angle) / math.sqrt(across)
    trend_weight = (math.cos(angle) - noise_weight * along) / length
    rounded = trend.dtype.type  # Singles then stay singles, of which twice as many fit in a vector.
    for j in range(size):
        trend[j] = rounded(trend_weight) * trend[j] + rounded(noise_weight) * noise[j]
    return length * shrink


@kernel
def turn_all(
    trends: Floats, lengths: Floats, angles: Floats, stream: Words, noise: Singles
) -> None:
    """Turn each row by its angle, and multiply it by its length."""
    for i in range(len(trends)):
        trend = trends[i]
        length = lengths[i] * (turn(trend, angles[i], stream, noise) if angles[i] else 1.0)
        for j in range(len(trend)):
            trend[j] *= length


@helper
def write_step(
    base: Floats, step: Floats | Singles, length: float, box: Floats, point: Floats
) -> None:
    unit = box[UNIT]
    for j in range(len(base)):
        point[j] = base[j] + length * step[j] * unit[j]


@helper
def draw_angle(stream: Words, bandwidth: float) -> float:
    """Algorithm 3, line 4: variance 1/h."""
    return normal(stream) / math.sqrt(bandwidth)


@helper
def draw_length(stream: Words, bandwidth: float) -> float:
    """Algorithm 3, lines 6-7: variance h, rounded up."""
    return float(np.ceil(normal(stream) * math.sqrt(bandwidth)))


@kernel
def paper_offspring(
    members: Ints,
    cumulative_sparseness: Floats,
    bandwidth: float,
    noise: Singles,
    points: Floats,
    trends: Singles,
    box: Floats,
    stream: Words,
    slots: Ints,
    parents: Ints,
) -> None:
    """Algorithm 3: one child for each of `slots`, from the archive's rows `members`."""
    size = points.shape[1]
    for i in range(len(slots)):
        parent = parents[i] = members[weighted(stream, cumulative_sparseness)]
        angle = draw_angle(stream, bandwidth)
        length = draw_length(stream, bandwidth)
        while length == 0.0:  # That child would be its parent again.
            length = draw_length(stream, bandwidth)
        # The child's trend is the direction taken, even where the box cuts the step short.
        inherited, trend = trends[parent], trends[slots[i]]
        way = np.float32(1.0 if length > 0.0 else -1.0)
        for j in range(size):
            trend[j] = way * inherited[j]
        turn(trend, angle, stream, noise)
        write_step(points[parent], trend, abs(length), box, points[slots[i]])
