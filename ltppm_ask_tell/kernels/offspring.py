"""The default strategy's offspring: along given trends, and of archive members."""

import numpy as np

from .._typing import Floats, Ints, Singles, Words
from .box import LOWER, PER_UNIT, UPPER
from .jit import kernel
from .kinds import CHORD, GROUP, ONE_VARIABLE, SUITORS
from .placement import place
from .random import below, log_uniform, sign, uniform, weighted
from .tpm import noise_buffer, turn
from .whole import make_whole


@kernel
def _neighbour(scaled: Floats, member: int, n_draws: int, stream: Words) -> int:
    """The nearest in objectives of `n_draws` other members."""
    n_objectives, count = scaled.shape
    nearest, least = member, np.inf
    for _ in range(n_draws):
        other = (member + 1 + below(stream, count - 1)) % count
        distance = 0.0
        for k in range(n_objectives):
            distance += (scaled[k, other] - scaled[k, member]) ** 2
        if distance < least:
            nearest, least = other, distance
    return nearest


@kernel
def _difference(head: Floats, tail: Floats, per_unit: Floats, step: Floats) -> None:
    for j in range(len(step)):
        step[j] = (head[j] - tail[j]) * per_unit[j]


@kernel
def _stop_at_wall(
    parent: Floats, step: Floats, length: float, positional: Ints, box: Floats
) -> float:
    """Shorten the whole step where clipping a positional variable would leave the Pareto set."""
    for j in positional:
        move = length * step[j]
        room = (box[UPPER if move > 0.0 else LOWER, j] - parent[j]) * box[PER_UNIT, j]
        if abs(move) > abs(room) > 0.0:
            length *= room / move * (1.0 + 1e-12)
    return length


@kernel
def along_trends(
    base: Floats,
    directions: Floats,
    groups: Ints,
    rows: Ints,
    plan: Floats,
    choices: Ints,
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
    """Children of `base` along `directions[rows[i]]`.

    A row of `plan` holds the group of variables that moves (0 for all), a multiple of the
    direction's length, and the angle by which the direction is turned.
    """
    step, noise = np.empty(len(base)), noise_buffer(len(base))
    for i in range(len(slots)):
        direction = directions[rows[i]]
        group, length, angle = int(plan[i, 0]), plan[i, 1], plan[i, 2]
        for j in range(len(base)):
            step[j] = direction[j] if (group == 0) | (groups[j] == group) else 0.0
        if angle != 0.0:
            length *= turn(step, angle, stream, noise)
        if len(integers):
            make_whole(base, step, length, angle == 0.0, box, integers, choices, stream)
            length = 1.0
        point, trend = points[slots[i]], trends[slots[i]]
        prints[i] = place(base, step, length, box, integers, seen, stream, point, trend, out[i])


@kernel
def archive_offspring(
    members: Ints,
    scaled: Floats,
    cumulative_sparseness: Floats,
    cumulative_shares: Floats,
    ranges: Floats,
    cumulative_influence: Floats,
    groups: Ints,
    positional: Ints,
    choices: Ints,
    points: Floats,
    trends: Singles,
    box: Floats,
    integers: Ints,
    seen: Ints,
    stream: Words,
    slots: Ints,
    out: Floats,
    prints: Ints,
    kinds: Ints,
) -> None:
    """One child for each of `slots`. `kinds` receives the kind of trend that each followed."""
    size = points.shape[1]
    per_unit = box[PER_UNIT]
    step = np.empty(size)
    for i in range(len(slots)):
        member = weighted(stream, cumulative_sparseness)
        parent = points[members[member]]
        kind = weighted(stream, cumulative_shares) if len(members) > 1 else ONE_VARIABLE
        kinds[i] = kind
        length = sign(stream) * log_uniform(stream, ranges[kind, 0], ranges[kind, 1])

        if kind == ONE_VARIABLE:
            for j in range(size):
                step[j] = 0.0
            j = weighted(stream, cumulative_influence)
            step[j] = 1.0
            if below(stream, 3) == 0:  # Anywhere in its range.
                length = uniform(stream) - (parent[j] - box[LOWER, j]) * per_unit[j]
        else:
            n_draws = int(log_uniform(stream, ranges[SUITORS, 0], ranges[SUITORS, 1]))
            mate = _neighbour(scaled, member, n_draws, stream)
            _difference(points[members[mate]], parent, per_unit, step)

        if kind == CHORD:
            behind, ahead = ranges[CHORD, 0], ranges[CHORD, 1]
            length = ahead - (behind + ahead) * uniform(stream)
            length = _stop_at_wall(parent, step, length, positional, box)
        elif kind == GROUP:
            group = groups[below(stream, size)]
            for j in range(size):
                step[j] = step[j] if groups[j] == group else 0.0

        if len(integers):
            make_whole(parent, step, length, kind == CHORD, box, integers, choices, stream)
            length = 1.0
        point, trend = points[slots[i]], trends[slots[i]]
        prints[i] = place(parent, step, length, box, integers, seen, stream, point, trend, out[i])
