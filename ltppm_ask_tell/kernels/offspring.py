"""Proposed points: uniform, along given trends, and from archive members.

Each kernel writes `points[slots]` without regard to the bounds. See screening.py.
"""

import numpy as np

from .._typing import Floats, Ints, Words
from .box import LOWER, PER_UNIT, UNIT, UPPER
from .jit import helper, kernel
from .kinds import CHORD, GROUP, ONE_VARIABLE, SUITORS
from .random import below, fill_uniform, log_uniform, sign, uniform, weighted
from .tpm import write_step
from .whole import make_whole


@helper
def _neighbour(scaled: Floats, member: int, n_draws: int, stream: Words) -> int:
    """The nearest in objectives of `n_draws` other members."""
    n_objectives, count = scaled.shape
    nearest, least = member, np.inf
    for _ in range(n_draws):
        other = member + 1 + below(stream, count - 1)
        other -= count if other >= count else 0
        distance = 0.0
        for k in range(n_objectives):
            distance += (scaled[k, other] - scaled[k, member]) ** 2
        if distance < least:
            nearest, least = other, distance
    return nearest


@helper
def _stop_at_wall(parent: Floats, head: Floats, length: float, held: Ints, box: Floats) -> float:
    """Shorten the whole step where clipping a position variable would leave the Pareto set."""
    for j in held:
        move = length * ((head[j] - parent[j]) * box[PER_UNIT, j])
        room = (box[UPPER if move > 0.0 else LOWER, j] - parent[j]) * box[PER_UNIT, j]
        if abs(move) > abs(room) > 0.0:
            length *= room / move * (1.0 + 1e-12)
    return length


@kernel
def scatter(points: Floats, box: Floats, integers: Ints, stream: Words, slots: Ints) -> None:
    """Uniform points in the box."""
    lower, upper = box[LOWER], box[UPPER]
    for i in range(len(slots)):
        point = points[slots[i]]
        fill_uniform(stream, point)
        for k in range(len(integers)):  # Give the two end values a full share too.
            j = integers[k]
            point[j] += (point[j] - 0.5) / (upper[j] - lower[j])
        for j in range(len(point)):
            point[j] = lower[j] + point[j] * (upper[j] - lower[j])


@kernel
def along_trends(
    base: Floats,
    directions: Floats,
    groups: Ints,
    plan: Floats,
    step: Floats,
    choices: Ints | None,
    points: Floats,
    box: Floats,
    integers: Ints,
    stream: Words,
    slots: Ints,
) -> None:
    """Children of `base`.

    A row of `plan` holds a direction's index, the group of variables that moves (0 for all), and a
    multiple of the direction's length. `step` is room. With no whole variables `choices` is None,
    so that the code for them need not be compiled.
    """
    for i in range(len(slots)):
        row = np.int64(plan[i, 0])
        direction = directions[row if 0 <= row < len(directions) else 0]
        group, length = np.int64(plan[i, 1]), plan[i, 2]
        for j in range(len(base)):
            step[j] = direction[j] if (group == 0) | (groups[j] == group) else 0.0
        point = points[slots[i]]
        if choices is not None:
            make_whole(base, step, length, True, box, integers, choices, stream, point)
            length = 1.0
        write_step(base, step, length, box, point)


@kernel
def weigh_parents(spacing: Floats, most: float, columns: Floats, for_ends: float) -> None:
    """Make `spacing` a running sum of weights: each capped, and more for each objective's best."""
    total = 0.0
    for j in range(len(spacing)):
        spacing[j] = spacing[j] if spacing[j] < most else most
        total += spacing[j]
    for k in range(len(columns)):
        row, best, least = columns[k], 0, np.inf
        for j in range(len(row)):
            if row[j] < least:
                best, least = j, row[j]
        if spacing[best] > 0.0:  # The sign marks it, so that the best in two is counted once.
            spacing[best] = -spacing[best] - for_ends * total
    total = 0.0
    for j in range(len(spacing)):
        total += abs(spacing[j])
        spacing[j] = total


@kernel
def archive_offspring(
    members: Ints,
    scaled: Floats,
    cumulative_sparseness: Floats,
    cumulative_shares: Floats,
    ranges: Floats,
    cumulative_influence: Floats,
    groups: Ints,
    held: Ints,
    step: Floats,
    choices: Ints | None,
    points: Floats,
    box: Floats,
    integers: Ints,
    stream: Words,
    slots: Ints,
    notes: Ints,
) -> None:
    """One child for each of `slots`. `notes` (2, n) receives its parent's slot and its kind."""
    size = points.shape[1]
    per_unit = box[PER_UNIT]
    for i in range(len(slots)):
        member = weighted(stream, cumulative_sparseness)
        parent = points[members[member]]
        kind = weighted(stream, cumulative_shares) if len(members) > 1 else ONE_VARIABLE
        notes[0, i], notes[1, i] = members[member], kind
        length = sign(stream) * log_uniform(stream, ranges[kind, 0], ranges[kind, 1])

        head, variable = parent, -1
        if kind == ONE_VARIABLE:
            variable = j = weighted(stream, cumulative_influence)
            if below(stream, 3) == 0:  # Anywhere in its range, and sometimes on a bound.
                length = 1.1 * uniform(stream) - 0.05 - (parent[j] - box[LOWER, j]) * per_unit[j]
        else:
            n_draws = int(log_uniform(stream, ranges[SUITORS, 0], ranges[SUITORS, 1]))
            head = points[members[_neighbour(scaled, member, n_draws, stream)]]

        if kind == CHORD:
            behind, ahead = ranges[CHORD, 0], ranges[CHORD, 1]
            length = ahead - (behind + ahead) * uniform(stream)
            length = _stop_at_wall(parent, head, length, held, box)
        elif kind == GROUP:
            group = groups[below(stream, size)]
            for j in range(size):
                own, other = parent[j], head[j]
                step[j] = other if groups[j] == group else own
            head = step

        point = points[slots[i]]
        if choices is not None:  # Only whole variables need the step itself, which costs a pass.
            for j in range(size):
                step[j] = 1.0 if j == variable else (head[j] - parent[j]) * per_unit[j]
            make_whole(parent, step, length, kind == CHORD, box, integers, choices, stream, point)
            write_step(parent, step, 1.0, box, point)
        else:
            for j in range(size):
                point[j] = parent[j] + length * (head[j] - parent[j])
            if kind == ONE_VARIABLE:
                point[variable] += length * box[UNIT, variable]
