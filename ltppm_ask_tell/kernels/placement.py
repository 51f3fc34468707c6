"""Turning a step into a point: inside the box, whole where it must be, and not asked before.

`seen` is a fixed-size table of recent points' fingerprints, indexed by their low bits.
"""

import numpy as np

from .._typing import Floats, Ints, Singles, Words
from .box import LOWER, PER_UNIT, UNIT, UPPER
from .jit import exact_helper, helper, kernel
from .random import STRIDE, below, fill_uniform, log_uniform, mix, sign
from .tickets import FINGERPRINT, INDEX, SLOT, SOURCE, VALUE, VARIABLE

_MAX_NUDGES = 64
_BLOCK = 64


@helper
def _term(value: float, key: np.uint64) -> np.uint64:
    """Variable j's key is (j + 1) * STRIDE. Loops add it up, which vectors do far more quickly."""
    word = np.float64(value).view(np.uint64) + key
    word = (word ^ (word >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return word ^ (word >> np.uint64(32))


@helper
def checksum(point: Floats) -> np.uint64:
    """A sum of one term for each variable, so that changing one variable costs O(1)."""
    total, key = np.uint64(0), STRIDE
    for j in range(len(point)):
        total += _term(point[j], key)
        key += STRIDE
    return total


@helper
def _claim(seen: Ints, total: np.uint64) -> int:
    """Record a checksum and return its fingerprint, or 0 if it was there already."""
    fingerprint: int = np.int64(mix(total) >> np.uint64(1))  # type: ignore[assignment]
    cell = fingerprint % len(seen)
    if seen[cell] == fingerprint:
        return 0
    seen[cell] = fingerprint
    return fingerprint


@kernel
def remember(rows: Floats, seen: Ints, prints: Ints) -> None:
    for i in range(len(rows)):
        prints[i] = _claim(seen, checksum(rows[i]))


@exact_helper
def _nudged(
    point: Floats, box: Floats, integers: Ints, stream: Words, attempt: int
) -> tuple[int, float]:
    """One variable, and a value a little off its own; further with each attempt."""
    j = below(stream, len(point))
    lower, upper = box[LOWER, j], box[UPPER, j]
    whole = False
    for k in range(len(integers)):
        whole |= integers[k] == j
    reach = log_uniform(stream, 1e-6, 0.02 * attempt if attempt < 25 else 0.5) * (upper - lower)
    move = sign(stream) * (np.ceil(reach) if whole else reach)
    if not lower <= point[j] + move <= upper:
        move = -move
    value = point[j] + move
    return j, lower if value < lower else (upper if value > upper else value)


@helper
def _inside(value: float, lower: float, upper: float) -> float:
    value = value if value > lower else lower  # Also catches NaN.
    return value if value < upper else upper


@helper
def write_step(
    base: Floats,
    step: Floats | Singles,
    length: float,
    box: Floats,
    point: Floats,
    trend: Singles | None,
    out: Floats,
) -> np.uint64:
    """Write `base + length * step` to both `point` and `out`, and the move made to `trend`.

    Returns the point's checksum, for `settle`.
    """
    lower, upper, unit, per_unit = box[LOWER], box[UPPER], box[UNIT], box[PER_UNIT]
    total, key = np.uint64(0), STRIDE
    for j in range(len(base)):  # One pass, so that the arithmetic hides the waits for memory.
        start = base[j]
        point[j] = out[j] = value = _inside(start + length * step[j] * unit[j], lower[j], upper[j])
        total += _term(value, key)
        key += STRIDE
        if trend is not None:
            trend[j] = (value - start) * per_unit[j]
    return total


@helper
def write_chord(
    base: Floats,
    head: Floats,
    length: float,
    box: Floats,
    point: Floats,
    trend: Singles,
    out: Floats,
) -> np.uint64:
    """The same, for the step from `base` to `head`."""
    lower, upper, per_unit = box[LOWER], box[UPPER], box[PER_UNIT]
    total, key = np.uint64(0), STRIDE
    for j in range(len(base)):
        start = base[j]
        point[j] = out[j] = value = _inside(start + length * (head[j] - start), lower[j], upper[j])
        total += _term(value, key)
        key += STRIDE
        trend[j] = (value - start) * per_unit[j]
    return total


@helper
def write_one(
    base: Floats, k: int, length: float, box: Floats, point: Floats, trend: Singles, out: Floats
) -> np.uint64:
    """The same, for a unit step in variable k."""
    total, key = np.uint64(0), STRIDE
    for j in range(len(base)):
        point[j] = out[j] = value = base[j]
        total += _term(value, key)
        key += STRIDE
        trend[j] = 0.0
    point[k] = out[k] = value = _inside(
        base[k] + length * box[UNIT, k], box[LOWER, k], box[UPPER, k]
    )
    trend[k] = (value - base[k]) * box[PER_UNIT, k]
    key = np.uint64(k + 1) * STRIDE
    return total + _term(value, key) - _term(base[k], key)


@helper
def _differ(point: Floats, base: Floats) -> bool:
    for start in range(0, len(base), _BLOCK):  # A loop that can stop anywhere is not vectorised.
        n_changed = 0
        for j in range(start, start + _BLOCK if start + _BLOCK < len(base) else len(base)):
            n_changed += point[np.uint64(j)] != base[np.uint64(j)]
        if n_changed:
            return True
    return False


@helper
def settle(
    base: Floats,
    total: np.uint64,
    box: Floats,
    integers: Ints,
    seen: Ints,
    stream: Words,
    point: Floats,
    trend: Singles | None,
    out: Floats,
) -> int:
    """Round a written point's integers, and then nudge it until it is fresh.

    Returns its fingerprint; 0 if no fresh point was found nearby, as in a used-up space.
    """
    for k in range(len(integers) + _MAX_NUDGES + 1):
        if k < len(integers):
            j = integers[k]
            value = np.floor(point[j] + 0.5)
        else:
            # The base itself is a repeat even when it has outlived its fingerprint.
            fingerprint = _claim(seen, total) if _differ(point, base) else 0
            if fingerprint != 0 or k == len(integers) + _MAX_NUDGES:
                return fingerprint
            j, value = _nudged(point, box, integers, stream, k + 1 - len(integers))
        key = np.uint64(j + 1) * STRIDE
        total += _term(value, key) - _term(point[j], key)
        point[j] = out[j] = value
        if trend is not None:
            trend[j] = (value - base[j]) * box[PER_UNIT, j]
    return 0


@kernel
def scatter(
    step: Floats,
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
    """Uniform points in the box, one for each of `slots`. `step` is room."""
    lower, upper, per_unit = box[LOWER], box[UPPER], box[PER_UNIT]
    for i in range(len(slots)):
        fill_uniform(stream, step)
        for k in range(len(integers)):  # Give the two end values a full share too.
            j = integers[k]
            step[j] += (step[j] - 0.5) / (upper[j] - lower[j])
        for j in range(len(step)):
            step[j] *= (upper[j] - lower[j]) * per_unit[j]
        point, trend = points[slots[i]], trends[slots[i]]
        total = write_step(lower, step, 1.0, box, point, trend, out[i])
        prints[i] = settle(lower, total, box, integers, seen, stream, point, trend, out[i])


@kernel
def patch(
    base: Floats,
    variables: Ints,
    values: Floats,
    start: int,
    slot: int,
    source: int,
    seen: Ints,
    out: Floats,
    tickets: Ints,
    first: int,
    stop: int,
) -> tuple[int, int]:
    """Fill `out[first:stop]` with copies of `base` that have one variable changed, if not seen.

    The changes are read from `start` on. The rows' tickets get the change and its index, the
    base's `slot`, and `source`. Returns the rows written and changes read.
    """
    total = checksum(base)
    written, read = 0, start
    while first + written < stop and read < len(variables):
        variable, value = variables[read], values[read]
        key = np.uint64(variable + 1) * STRIDE
        changed = total - _term(base[variable], key) + _term(value, key)
        fingerprint = 0 if value == base[variable] else _claim(seen, changed)
        if fingerprint != 0:
            row = out[first + written]
            for j in range(len(base)):
                row[j] = base[j]
            row[variable] = value
            ticket = tickets[:, first + written]
            ticket[SLOT], ticket[VARIABLE], ticket[SOURCE] = slot, variable, source
            ticket[VALUE] = np.float64(value).view(np.int64)
            ticket[FINGERPRINT], ticket[INDEX] = fingerprint, read
            written += 1
        read += 1
    return written, read - start


@kernel
def expand(
    points: Floats,
    trends: Singles,
    box: Floats,
    tickets: Ints,
    slots: Ints,
) -> None:
    """Give each patched point a row of its own, with the patch as its trend."""
    for i in range(len(slots)):
        base, point, trend = points[tickets[SLOT, i]], points[slots[i]], trends[slots[i]]
        for j in range(len(base)):
            point[j] = base[j]
            trend[j] = 0.0
        variable, value = tickets[VARIABLE, i], np.int64(tickets[VALUE, i]).view(np.float64)
        point[variable] = value
        trend[variable] = (value - base[variable]) * box[PER_UNIT, variable]
