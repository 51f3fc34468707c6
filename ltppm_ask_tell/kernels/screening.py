"""Making a proposed point legal: inside the box, whole where it must be, and not asked before.

`seen` is a fixed-size table of recent points' fingerprints, indexed by their low bits.
"""

import numpy as np

from .._typing import Floats, Ints, Words
from .box import LOWER, UPPER
from .jit import exact_helper, helper, kernel
from .random import STRIDE, below, log_uniform, mix, sign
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
def _differ(point: Floats, base: Floats) -> bool:
    for start in range(0, len(base), _BLOCK):  # A loop that can stop anywhere is not vectorised.
        n_changed = 0
        for j in range(start, start + _BLOCK if start + _BLOCK < len(base) else len(base)):
            n_changed += point[np.uint64(j)] != base[np.uint64(j)]
        if n_changed:
            return True
    return False


@helper
def screen_point(
    point: Floats, base: Floats, box: Floats, integers: Ints, seen: Ints, stream: Words, out: Floats
) -> int:
    """Clip a child of `base`, round its integers, nudge it until it is fresh, and copy it to `out`.

    Returns its fingerprint; 0 if no fresh point was found nearby, as in a used-up space.
    """
    lower, upper = box[LOWER], box[UPPER]
    total, key = np.uint64(0), STRIDE
    for j in range(len(point)):  # One pass, so that the arithmetic hides the waits for memory.
        value = point[j] if point[j] > lower[j] else lower[j]  # Also catches NaN.
        point[j] = out[j] = value = value if value < upper[j] else upper[j]
        total += _term(value, key)
        key += STRIDE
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
    return 0


@kernel
def screen_points(
    bases: Floats,
    notes: Ints,
    source: int,
    points: Floats,
    box: Floats,
    integers: Ints,
    seen: Ints,
    stream: Words,
    slots: Ints,
    out: Floats,
    tickets: Ints,
    first: int,
) -> None:
    """Screen the points at `slots[first:]` into the same rows of `out`, and write their tickets.

    `notes` has a column for each: its parent's row in `bases`, and its ticket's index.
    """
    for i in range(notes.shape[1]):
        row, slot = first + i, slots[first + i]
        tickets[SLOT, row], tickets[SOURCE, row], tickets[INDEX, row] = slot, source, notes[1, i]
        tickets[FINGERPRINT, row] = screen_point(
            points[slot], bases[notes[0, i]], box, integers, seen, stream, out[row]
        )


@kernel
def screen_probes(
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
def expand(points: Floats, tickets: Ints, slots: Ints) -> None:
    """Give each probe a row of its own."""
    for i in range(len(slots)):
        base, point = points[tickets[SLOT, i]], points[slots[i]]
        for j in range(len(base)):
            point[j] = base[j]
        point[tickets[VARIABLE, i]] = np.int64(tickets[VALUE, i]).view(np.float64)
