"""LSMOP's objectives, a row at a time so that the work stays in cache, in loops that vectorise."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ltppm_ask_tell._typing import Floats, Ints
from ltppm_ask_tell.kernels.jit import helper, kernel
from ltppm_ask_tell.problems._base import BLOCKS_PER_GROUP

_SPHERE, _SCHWEFEL, _ROSENBROCK, _RASTRIGIN, _GRIEWANK, _ACKLEY = range(6)
# For each problem, the landscapes of its odd and its even groups.
_LANDSCAPES = (
    (_SPHERE, _SPHERE),
    (_GRIEWANK, _SCHWEFEL),
    (_RASTRIGIN, _ROSENBROCK),
    (_ACKLEY, _GRIEWANK),
    (_SPHERE, _SPHERE),
    (_ROSENBROCK, _SCHWEFEL),
    (_ACKLEY, _ROSENBROCK),
    (_GRIEWANK, _SPHERE),
    (_SPHERE, _ACKLEY),
)
# Taylor's series of sin(pi r) / r in r^2, highest power first. For |r| <= 1/2 the rest is 1e-18.
_SINE = tuple(
    (-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10, -1, -1)
)
_ALL_BUT_SIGN = 2**63 - 1


@helper
def versine(turns: float) -> float:
    """1 - cos(2 pi turns), to about 1e-15. A call to libm would keep the loop scalar."""
    r: float = turns - np.rint(turns)
    square = r * r
    series: float = _SINE[0]
    for k in range(1, len(_SINE)):
        series = series * square + _SINE[k]
    return 2 * square * series * series


@helper
def _sphere(z: Floats) -> float:
    total = 0.0
    for i in range(len(z)):
        total += z[i] * z[i]
    return total


@helper
def _schwefel(z: Floats) -> float:
    # Magnitudes sort as their bits do, and an integer maximum vectorises where a float one cannot.
    bits = z.view(np.int64)
    largest = 0
    for i in range(len(bits)):
        largest = max(largest, bits[i] & _ALL_BUT_SIGN)
    return float(np.int64(largest).view(np.float64))


@helper
def _rosenbrock(z: Floats) -> float:
    following = z[1:]
    total = 0.0
    for i in range(len(following)):
        total += 100 * (z[i] * z[i] - following[i]) ** 2 + (z[i] - 1) ** 2
    return total


@helper
def _versine_sum(z: Floats) -> float:
    total = 0.0
    for i in range(len(z)):
        total += versine(z[i])
    return total


@helper
def _griewank(z: Floats, frequencies: Floats) -> float:
    product = 1.0
    for i in range(len(z)):
        product *= 1 - versine(z[i] * frequencies[i])
    return _sphere(z) / 4000 + (1 - product)


@helper
def _ackley(z: Floats) -> float:
    funnel = math.expm1(-0.2 * math.sqrt(_sphere(z) / len(z)))
    return -20 * funnel - math.e * math.expm1(-_versine_sum(z) / len(z))


@helper
def _group_distance(landscape: int, group: Floats, frequencies: Floats) -> float:
    """The landscape's mean height per variable, over the group's blocks."""
    if landscape == _SPHERE:
        return _sphere(group) / len(group)
    if landscape == _RASTRIGIN:
        return (_sphere(group) + 10 * _versine_sum(group)) / len(group)
    size = len(group) // BLOCKS_PER_GROUP
    total = 0.0
    for start in range(0, len(group), size):
        z = group[start : start + size]
        if landscape == _SCHWEFEL:
            total += _schwefel(z)
        elif landscape == _ROSENBROCK:
            total += _rosenbrock(z)
        elif landscape == _GRIEWANK:
            total += _griewank(z, frequencies)
        else:
            total += _ackley(z)
    return total / len(group)


@helper
def _place_on_front(number: int, position: Floats, distance: Floats, f: Floats) -> None:
    last = len(position)
    if number == 9:
        height = 2 + distance.sum()
        f[last] = height * len(f)
        for i in range(last):
            f[i] = position[i]
            f[last] -= position[i] * (1 + math.sin(3 * math.pi * position[i]))
        return
    product = 1.0
    for i in range(last):
        if number <= 4:
            kept, given = position[i], 1 - position[i]
        else:
            kept, given = math.cos(position[i] * math.pi / 2), math.sin(position[i] * math.pi / 2)
        f[last - i] = product * given
        product *= kept
    f[0] = product
    for i in range(last + 1):
        coupled = distance[i + 1] if number > 4 and i < last else 0.0
        f[i] *= 1 + distance[i] + coupled


@partial(kernel, allocates=True)
def evaluate(
    number: int,
    x: Floats,
    target: NDArray[np.uint32],
    gain: Floats,
    shift: Floats,
    block_sizes: Ints,
    frequencies: Floats,
) -> Floats:
    """Map (n, D) to (n, M). Column j feeds variable target[j]; an empty `target` means itself."""
    n_objectives = len(block_sizes)
    f = np.empty((len(x), n_objectives))
    distance = np.empty(n_objectives)
    z = np.empty(x.shape[1])
    position, linked = z[: n_objectives - 1], z[n_objectives - 1 :]
    for row in range(len(x)):
        point = x[row]
        if len(target):
            for j in range(len(z)):
                z[target[j]] = gain[j] * point[j] + shift[j]
        else:
            for j in range(len(z)):
                z[j] = gain[j] * point[j]
        anchor = 10 * z[0]
        for j in range(len(linked)):
            linked[j] -= anchor
        start = 0
        for i in range(n_objectives):
            stop = start + BLOCKS_PER_GROUP * block_sizes[i]
            landscape = _LANDSCAPES[number - 1][i % 2]
            distance[i] = _group_distance(landscape, linked[start:stop], frequencies)
            start = stop
        _place_on_front(number, position, distance, f[row])
    return f
