"""Turning a step into a point: inside the box, whole where it must be, and not asked before.

`seen` is a fixed-size table of recent points' fingerprints, indexed by their low bits.
"""

import numpy as np

from .._typing import Floats, Ints, Singles, Words
from .box import LOWER, PER_UNIT, UNIT, UPPER
from .jit import exact_kernel, kernel
from .random import STRIDE, below, fill_uniform, log_uniform, mix, sign

_MAX_NUDGES = 64


@kernel
def _term(value: float, variable: int) -> np.uint64:
    word = np.float64(value).view(np.uint64) + np.uint64(variable + 1) * STRIDE
    word = (word ^ (word >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return word ^ (word >> np.uint64(32))


@kernel
def checksum(point: Floats) -> np.uint64:
    """A sum of one term for each variable, so that changing one variable costs O(1)."""
    total = np.uint64(0)
    for j in range(len(point)):
        total += _term(point[j], j)
    return total


@kernel
def _claim(seen: Ints, total: np.uint64) -> int:
    """Record a checksum and return its fingerprint, or 0 if it was there already."""
    fingerprint = int(np.int64(mix(total) >> np.uint64(1)))
    cell = fingerprint % len(seen)
    if seen[cell] == fingerprint:
        return 0
    seen[cell] = fingerprint
    return fingerprint


@kernel
def remember(rows: Floats, seen: Ints, prints: Ints) -> None:
    for i in range(len(rows)):
        prints[i] = _claim(seen, checksum(rows[i]))


@exact_kernel
def _nudge(point: Floats, box: Floats, integers: Ints, stream: Words, attempt: int) -> None:
    """Move one variable a little; further with each attempt."""
    j = below(stream, len(point))
    lower, upper = box[LOWER, j], box[UPPER, j]
    whole = False
    for k in range(len(integers)):
        whole |= integers[k] == j
    reach = log_uniform(stream, 1e-6, min(0.5, 0.02 * attempt)) * (upper - lower)
    move = sign(stream) * (np.ceil(reach) if whole else reach)
    if not lower <= point[j] + move <= upper:
        move = -move
    point[j] = min(max(point[j] + move, lower), upper)


@kernel
def land(
    base: Floats,
    step: Floats | Singles,
    length: float,
    box: Floats,
    integers: Ints,
    seen: Ints,
    stream: Words,
    point: Floats,
    out: Floats,
) -> int:
    """Write `base + length * step` to both `point` and `out`.

    Returns the point's fingerprint; 0 if no fresh point was found nearby, as in a used-up space.
    """
    lower, upper, unit = box[LOWER], box[UPPER], box[UNIT]
    for j in range(len(base)):
        value = base[j] + length * step[j] * unit[j]
        value = value if value > lower[j] else lower[j]  # Also catches NaN.
        point[j] = value if value < upper[j] else upper[j]
    for k in range(len(integers)):
        point[integers[k]] = np.floor(point[integers[k]] + 0.5)
    for attempt in range(_MAX_NUDGES + 1):
        if attempt:
            _nudge(point, box, integers, stream, attempt)
        total = np.uint64(0)
        for j in range(len(base)):
            out[j] = point[j]
            total += _term(point[j], j)
        j = 0
        while j < len(base) and point[j] == base[j]:
            j += 1
        # The base itself is a repeat even when it has outlived its fingerprint.
        fingerprint = _claim(seen, total) if j < len(base) else 0
        if fingerprint != 0:
            return fingerprint
    return 0


@kernel
def place(
    base: Floats,
    step: Floats,
    length: float,
    box: Floats,
    integers: Ints,
    seen: Ints,
    stream: Words,
    point: Floats,
    trend: Singles,
    out: Floats,
) -> int:
    """As `land`, and write the move that was made to `trend`."""
    fingerprint = land(base, step, length, box, integers, seen, stream, point, out)
    per_unit = box[PER_UNIT]
    for j in range(len(base)):
        trend[j] = (point[j] - base[j]) * per_unit[j]
    return fingerprint


@kernel
def scatter(
    points: Floats,
    trends: Singles,
    box: Floats,
    integers: Ints,
    seen: Ints,
    stream: Words,
    slots: Ints,
    out: Floats,
    prints: Ints,
) -> None:
    """Uniform points in the box, one for each of `slots`."""
    lower, upper, per_unit = box[LOWER], box[UPPER], box[PER_UNIT]
    step = np.empty(len(lower))
    for i in range(len(slots)):
        fill_uniform(stream, step)
        for k in range(len(integers)):  # Give the two end values a full share too.
            j = integers[k]
            step[j] += (step[j] - 0.5) / (upper[j] - lower[j])
        for j in range(len(step)):
            step[j] *= (upper[j] - lower[j]) * per_unit[j]
        point, trend = points[slots[i]], trends[slots[i]]
        prints[i] = place(lower, step, 1.0, box, integers, seen, stream, point, trend, out[i])


@kernel
def patch(
    base: Floats,
    variables: Ints,
    values: Floats,
    seen: Ints,
    out: Floats,
    prints: Ints,
    chosen: Ints,
) -> tuple[int, int]:
    """Fill `out` with copies of `base` that have one variable changed, skipping any seen before.

    `chosen` receives the index of each row's change. Returns the rows written and changes read.
    """
    total = checksum(base)
    written, read = 0, 0
    while written < len(out) and read < len(variables):
        variable, value = variables[read], values[read]
        changed = total - _term(base[variable], variable) + _term(value, variable)
        fingerprint = 0 if value == base[variable] else _claim(seen, changed)
        if fingerprint != 0:
            row = out[written]
            for j in range(len(base)):
                row[j] = base[j]
            row[variable] = value
            prints[written], chosen[written] = fingerprint, read
            written += 1
        read += 1
    return written, read


@kernel
def expand(
    points: Floats,
    trends: Singles,
    box: Floats,
    bases: Ints,
    variables: Ints,
    values: Floats,
    slots: Ints,
) -> None:
    """Give each patched point a row of its own, with the patch as its trend."""
    for i in range(len(slots)):
        base, point, trend = points[bases[i]], points[slots[i]], trends[slots[i]]
        for j in range(len(base)):
            point[j] = base[j]
            trend[j] = 0.0
        variable = variables[i]
        point[variable] = values[i]
        trend[variable] = (values[i] - base[variable]) * box[PER_UNIT, variable]
