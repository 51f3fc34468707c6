"""One point into an archive in O(NM): dominance, resistance and densities, kept up to date.

The members fill the first `count` places of every array, in order. A member has a column in
`columns` (its objectives), `scaled` (those in the `frame`'s ideal and scale) and `sums`.
"""

import numpy as np

from .._typing import Floats, Ints, Singles
from .box import DENSITY, DOUBT, RIVALS
from .dominance import AHEAD, compare, gaps_from, resists
from .jit import helper, kernel
from .scaling import compressed, height, measure
from .sparseness import crowding

# Single-precision shares cancel to about 1e-7 of their size, so this keeps four digits.
_DOUBT = 1e-3


@helper
def _count_in(
    i: int, count: int, sign: float, rules: Floats, scaled: Singles, sums: Floats, room: Singles
) -> float:
    """Add or take away what member i means to each. Returns how many all but dominate it."""
    density, doubt, rivals = sums[DENSITY], sums[DOUBT], sums[RIVALS]
    share, lead, deficit, slope = room[0], room[1], room[2], np.float32(rules[1])
    crowding(scaled, i, count, rules[0], 1.0, share)
    gaps_from(scaled, i, count, lead, deficit)
    own, lost = 0.0, _DOUBT if sign < 0.0 else 0.0
    for j in range(count):
        density[j] += sign * share[j]
        doubt[j] += lost * share[j]
    for j in range(count):
        rivals[j] += sign * resists(deficit[j], lead[j], slope)
        own += resists(lead[j], deficit[j], slope)
    return own


@helper
def _sum_afresh(
    i: int, count: int, width: float, scaled: Singles, sums: Floats, share: Singles
) -> None:
    crowding(scaled, i, count, width, -1.0, share)
    total = 0.0
    for j in range(count):
        total += share[j]
    sums[DENSITY, i], sums[DOUBT, i] = total, 0.0


@helper
def _close_up(row: Floats | Singles | Ints, start: int, stop: int, width: int) -> None:
    rest = row[start * width : stop * width]
    for j in range(len(rest) - width):
        rest[j] = rest[np.uint64(j + width)]


@helper
def _remove(
    i: int,
    count: int,
    rules: Floats,
    slots: Ints,
    outputs: Floats,
    columns: Floats,
    scaled: Singles,
    sums: Floats,
    room: Singles,
) -> None:
    """`rules` are the kernel's width and the resistance's tolerance. `outputs` is flat."""
    _count_in(i, count, -1.0, rules, scaled, sums, room)
    _close_up(slots, i, count, 1)
    _close_up(outputs, i, count, len(outputs) // len(slots))
    for k in range(len(columns)):
        _close_up(columns[k], i, count, 1)
        _close_up(scaled[k], i, count, 1)
    for k in range(len(sums)):
        _close_up(sums[k], i, count, 1)
    density, doubt = sums[DENSITY], sums[DOUBT]
    for j in range(count - 1):
        if not density[j] > doubt[j]:  # A near twin has left, and took the digits with it.
            _sum_afresh(j, count - 1, rules[0], scaled, sums, room[0])


@kernel
def loses(row: Floats, count: int, columns: Floats, marks: Ints) -> bool:
    """Whether these outputs are infeasible, or no better than a member's. If not, see `append`."""
    for k in range(len(columns), len(row)):
        if row[k] > 0.0:
            return True
    return compare(row[: len(columns)], columns, count, marks)[0] > 0


@kernel
def append(
    row: Floats,
    slot: int,
    count: int,
    marks: Ints,
    frame: Floats,
    ideal: Floats,
    scale: Floats,
    rules: Floats,
    slots: Ints,
    outputs: Floats,
    columns: Floats,
    scaled: Singles,
    sums: Floats,
    room: Singles,
) -> tuple[int, int]:
    """Add a member in the place of those that `loses` marked as beaten, and measure the scale.

    Returns the new count; and 2 if there are outliers, or else 1 if the scale has drifted from
    the frame by more than `rules[2]` of itself, or else 0.
    """
    for j in range(count - 1, -1, -1):
        if marks[j] == AHEAD:
            _remove(j, count, rules, slots, outputs, columns, scaled, sums, room)
            count -= 1
    slots[count] = slot
    for k in range(len(row)):
        outputs[count * len(row) + k] = row[k]
    for k in range(len(columns)):
        columns[k, count] = row[k]
        scaled[k, count] = compressed(height(row[k], frame[0, k], frame[1, k]))
    sums[RIVALS, count] = _count_in(count, count, 1.0, rules, scaled, sums, room)
    _sum_afresh(count, count + 1, rules[0], scaled, sums, room[0])
    if measure(columns, sums[RIVALS], count + 1, ideal, scale) and rules[0] == 0.0:
        return count + 1, 2
    drifted = False
    for k in range(len(columns)):
        drifted |= abs(ideal[k] - frame[0, k]) + abs(scale[k] - frame[1, k]) > rules[2] * scale[k]
    return count + 1, 1 if drifted else 0


@helper
def _least_wanted(count: int, width: float, scaled: Singles, sums: Floats, room: Singles) -> int:
    """The first that resists dominance, or the newest of the densest. Never an objective's best."""
    total, spared = room[0], room[1]
    for j in range(count):
        total[j] = spared[j] = 0.0
    n_protected = 0 if width > 0.0 else len(scaled)
    for k in range(n_protected):
        for j in range(count):
            total[j] += scaled[k, j]
    for k in range(n_protected if n_protected < count else count - 1):
        best, least = 0, np.inf
        for j in range(count):
            cost = scaled[k, j] + 1e-6 * total[j]
            if cost < least:
                best, least = j, cost
        spared[best] = 1.0
    densest, most = count - 1, -np.inf
    for j in range(count):
        if sums[RIVALS, j] > 0.0 and not spared[j]:
            return j
        if sums[DENSITY, j] >= most and not spared[j]:
            densest, most = j, sums[DENSITY, j]
    return densest


@helper
def _weigh(sums: Floats, sparseness: Floats) -> None:
    """Eq. 4. A dominance-resistant point gets the least."""
    density, rivals, n_resistant = sums[DENSITY], sums[RIVALS], 0
    for j in range(len(sparseness)):
        sparseness[j] = 1.0 / density[j]
        n_resistant += rivals[j] > 0.0
    if n_resistant:
        least = np.inf
        for j in range(len(sparseness)):
            least = sparseness[j] if sparseness[j] < least else least
        for j in range(len(sparseness)):
            if rivals[j] > 0.0:
                sparseness[j] = least


@kernel
def settle(
    count: int,
    capacity: int,
    sparseness: Floats,
    rules: Floats,
    slots: Ints,
    outputs: Floats,
    columns: Floats,
    scaled: Singles,
    sums: Floats,
    room: Singles,
) -> int:
    """Drop a member if there is one too many, and set the sparseness. Returns which, or -1."""
    dropped = _least_wanted(count, rules[0], scaled, sums, room) if count > capacity else -1
    if dropped >= 0:
        _remove(dropped, count, rules, slots, outputs, columns, scaled, sums, room)
    _weigh(sums, sparseness[: count - (dropped >= 0)])
    return dropped
