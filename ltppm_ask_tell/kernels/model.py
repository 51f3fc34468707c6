"""Steps on a separable quadratic model, and points along them.

`slope` and `curvature` are (outputs, K): objectives, then constraints, for K probed variables.
"""

import numpy as np

from .._typing import Floats, Ints, Singles, Words
from .jit import kernel
from .placement import place

_MAX_CONSTRAINT_PASSES = 12
_BISECTIONS = 24


@kernel
def _change(slope: Floats, curvature: Floats, step: Floats) -> float:
    change = 0.0
    for j in range(len(step)):
        change += step[j] * (slope[j] + 0.5 * step[j] * curvature[j])
    return change


@kernel
def _descend(
    slope: Floats,
    curvature: Floats,
    extra_slope: Floats,
    extra_curvature: Floats,
    multiplier: float,
    low: Floats,
    high: Floats,
    step: Floats,
) -> float:
    """Minimise one model plus a multiple of an extra one. Returns the extra one's change."""
    for j in range(len(step)):
        s = slope[j] + multiplier * extra_slope[j]
        c = curvature[j] + multiplier * extra_curvature[j]
        move = -s / (c if c > 1e-300 else 1e-300)
        move = move if move > low[j] else low[j]
        move = move if move < high[j] else high[j]
        step[j] = move
    return _change(extra_slope, extra_curvature, step)


@kernel
def model_step(
    slope: Floats,
    curvature: Floats,
    low: Floats,
    high: Floats,
    room: Floats,
    weights: Floats,
    step: Floats,
) -> None:
    """Each variable's Newton step, within [low, high], for a weighted sum of the outputs.

    Constraint i may rise by `room[i]`. While the model predicts that one rises further, its
    weight (a Lagrange multiplier) is raised in place until it does not.
    """
    n_outputs, size = slope.shape
    first = n_outputs - len(room)
    s, c, other = np.zeros(size), np.zeros(size), np.empty(size)
    for k in range(n_outputs):
        for j in range(size):
            s[j] += weights[k] * slope[k, j]
            c[j] += weights[k] * curvature[k, j]
    _descend(s, c, s, c, 0.0, low, high, step)

    for _ in range(min(_MAX_CONSTRAINT_PASSES, 3 * len(room))):
        worst, worst_excess = -1, 1e-12
        for k in range(first, n_outputs):
            change, strength = _change(slope[k], curvature[k], step), 0.0
            for j in range(size):
                strength += abs(slope[k, j])
            if strength > 0.0 and change - room[k - first] > worst_excess * strength:
                worst, worst_excess = k, (change - room[k - first]) / strength
        if worst < 0:
            break
        extra_s, extra_c, limit = slope[worst], curvature[worst], room[worst - first]
        pull, strength = 1e-100, 0.0
        for j in range(size):
            pull += abs(s[j]) + abs(c[j]) * (high[j] - low[j])
            strength += abs(extra_s[j])
        weak, strong = 1e-9 * pull / strength, 1e6 * pull / strength
        for _ in range(_BISECTIONS):
            middle = np.sqrt(weak) * np.sqrt(strong)
            if _descend(s, c, extra_s, extra_c, middle, low, high, step) > limit:
                weak = middle
            else:
                strong = middle
        over = _descend(s, c, extra_s, extra_c, weak, low, high, other) - limit
        under = limit - _descend(s, c, extra_s, extra_c, strong, low, high, step)
        # Where the model is linear the step jumps between the two, and a blend meets the limit.
        blend = under / (under + over) if under > 0.0 and over > 0.0 else 0.0
        weights[worst] += strong
        for j in range(size):
            step[j] += blend * (other[j] - step[j])
            s[j] += strong * extra_s[j]
            c[j] += strong * extra_c[j]


@kernel
def along_trends(
    base: Floats,
    directions: Floats,
    last_move: Floats,
    groups: Ints,
    rows: Ints,
    plan: Floats,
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
    """Points at `base` plus a length along `directions[rows[i]]` and one along `last_move`.

    A row of `plan` holds the group of variables that moves (0 for all), then the two lengths.
    """
    step = np.empty(len(base))
    for i in range(len(slots)):
        direction = directions[rows[i]]
        group, length, momentum = int(plan[i, 0]), plan[i, 1], plan[i, 2]
        for j in range(len(base)):
            move = length * direction[j] + momentum * last_move[j]
            step[j] = move if (group == 0) | (groups[j] == group) else 0.0
        point, trend = points[slots[i]], trends[slots[i]]
        prints[i] = place(base, step, 1.0, box, integers, seen, stream, point, trend, out[i])
