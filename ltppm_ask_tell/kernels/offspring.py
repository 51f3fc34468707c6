"""The default strategy's offspring of archive members, by inherited and archive trends."""

import numpy as np

from .._typing import Floats, Ints, Singles, Words
from .box import LOWER, PER_UNIT, UPPER
from .jit import kernel
from .kinds import CROSSOVER, GROUP_DIFFERENCE, INHERITED, ONE_VARIABLE, TOWARD_MEMBER
from .placement import place
from .random import below, fill_uniform, log_uniform, normal, sign, uniform, weighted
from .tpm import noise_buffer, turn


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
def _one_variable(cumulative_influence: Floats, stream: Words, step: Floats) -> float:
    for j in range(len(step)):
        step[j] = 0.0
    step[weighted(stream, cumulative_influence)] = sign(stream)
    return log_uniform(stream, 0.02 if uniform(stream) < 0.7 else 1e-4, 0.7)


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
def archive_offspring(
    members: Ints,
    scaled: Floats,
    cumulative_sparseness: Floats,
    cumulative_shares: Floats,
    cumulative_influence: Floats,
    groups: Ints,
    positional: Ints,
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
    step, chance = np.empty(size), np.empty(size)
    noise = noise_buffer(size)
    for i in range(len(slots)):
        member = weighted(stream, cumulative_sparseness)
        parent = points[members[member]]
        kind = weighted(stream, cumulative_shares)
        if kind != INHERITED and len(members) == 1:
            kind = ONE_VARIABLE
        kinds[i] = kind

        if kind == INHERITED:
            inherited = trends[members[member]]
            for j in range(size):
                step[j] = inherited[j]
            angle = normal(stream) * log_uniform(stream, 0.001, 1.0)
            last_move = turn(step, angle, stream, noise)
            length = last_move * sign(stream) * log_uniform(stream, 0.1, 3.0)
            if last_move == 0.0:
                length = log_uniform(stream, 0.001, 1.0)
        elif kind == ONE_VARIABLE:
            length = _one_variable(cumulative_influence, stream, step)
        else:
            n_draws = int(log_uniform(stream, 1.0, 40.0))
            mate = _neighbour(scaled, member, n_draws, stream)
            head, tail = points[members[mate]], parent
            if kind == TOWARD_MEMBER:
                length = 1.75 * uniform(stream) - 0.75
            elif kind == CROSSOVER:
                length = 1.0
            elif kind == GROUP_DIFFERENCE:
                length = sign(stream) * log_uniform(stream, 0.03, 2.0)
            else:
                tail = points[members[_neighbour(scaled, mate, n_draws, stream)]]
                length = log_uniform(stream, 0.1, 1.0)
            _difference(head, tail, per_unit, step)
            if kind == CROSSOVER:
                fill_uniform(stream, chance)
                chance[below(stream, size)] = 0.0
                rate = log_uniform(stream, 0.05, 1.0)
                for j in range(size):
                    step[j] = step[j] if chance[j] < rate else 0.0
            elif kind == GROUP_DIFFERENCE:
                group = groups[below(stream, size)]
                for j in range(size):
                    step[j] = step[j] if groups[j] == group else 0.0
            else:
                length = _stop_at_wall(parent, step, length, positional, box)

        point, trend = points[slots[i]], trends[slots[i]]
        prints[i] = place(parent, step, length, box, integers, seen, stream, point, trend, out[i])
