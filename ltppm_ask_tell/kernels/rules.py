"""Moving points within linear rules.

The matrix comes by rows and by columns, each as starts, indices and coefficients. A row of `sides`
is a rule's lower and upper limit, and the least that its size is taken to be.
"""

import numpy as np

from .._typing import Bools, Floats, Ints, Words
from .jit import exact_helper, exact_kernel
from .random import below, uniform

Sparse = tuple[Ints, Ints, Floats]

# Shares of a rule's size, which is the sum of its terms' sizes. A projection aims so far inside
# that 13 digits still meet the rule. An equality, which floats cannot meet, has the second.
INSIDE, TOLERANCE = 2e-12, 2e-11
_PATIENCE = 0.1  # The chance of a random whole step, which breaks a cycle.


@exact_helper
def _measure(rows: Sparse, sides: Floats, i: int, x: Floats) -> tuple[float, float]:
    """A rule's value and its size."""
    starts, columns, coefficients = rows
    value, size = 0.0, 0.0
    for k in range(starts[i], starts[i + 1]):
        term = coefficients[k] * x[columns[k]]
        value += term
        size += abs(term)
    return value, max(size, sides[i, 2])


@exact_helper
def _excess(sides: Floats, i: int, value: float) -> float:
    return max(sides[i, 0] - value, value - sides[i, 1], 0.0)


@exact_kernel
def excesses(points: Floats, rows: Sparse, sides: Floats, worst: Floats, which: Ints) -> None:
    """Each point's greatest excess over a rule, as a share of its size; and which rule that is."""
    for n in range(len(points)):
        worst[n], which[n] = 0.0, 0
        for i in range(len(sides)):
            value, size = _measure(rows, sides, i, points[n])
            share = _excess(sides, i, value) / (size + 1e-300)
            if share > worst[n] and (share > TOLERANCE or sides[i, 0] < sides[i, 1]):
                worst[n], which[n] = share, i


@exact_kernel
def project(
    points: Floats,
    weights: Floats,
    low: Floats,
    high: Floats,
    rows: Sparse,
    columns: Sparse,
    sides: Floats,
    most_work: int,
    free: Floats,
    multipliers: Floats,
    is_due: Bools,
) -> None:
    """Move each point towards the nearest that meets the rules, between its `low` and `high`.

    This is Hildreth's (1957) ascent in one multiplier at a time, with the bounds kept by clipping.
    A variable moves in proportion to its weight. Only rules whose variables have moved are
    looked at again, until `most_work` terms have been. The last three arguments are room.
    """
    starts, variables, coefficients = rows
    for n in range(len(points)):
        x, w, lower, upper = points[n], weights[n], low[n], high[n]
        for j in range(len(x)):
            free[j] = x[j]
            x[j] = min(max(x[j], lower[j]), upper[j])
        for i in range(len(sides)):
            multipliers[i], is_due[i] = 0.0, True
        work, has_moved = 0, True
        while has_moved and work < most_work:
            has_moved, work = False, work + len(sides) // 8
            for i in range(len(sides)):
                if not is_due[i]:
                    continue
                is_due[i], work = False, work + starts[i + 1] - starts[i]
                value, size = _measure(rows, sides, i, x)
                pull = multipliers[i]
                if pull == 0.0 and sides[i, 0] <= value <= sides[i, 1]:
                    continue
                margin = min(INSIDE * size, (sides[i, 1] - sides[i, 0]) / 2)
                is_upper = pull > 0.0 or (pull == 0.0 and value > sides[i, 1])
                error = value - (sides[i, 1] - margin if is_upper else sides[i, 0] + margin)
                if abs(error) <= INSIDE / 4 * size:
                    continue
                slope = 0.0
                for k in range(starts[i], starts[i + 1]):
                    j, a = variables[k], coefficients[k]
                    if x[j] > lower[j] if a * error > 0.0 else x[j] < upper[j]:
                        slope += w[j] * a * a
                if slope == 0.0:
                    continue
                step = error / slope
                if pull * (pull + step) < 0.0:
                    step = -pull
                multipliers[i] += step
                has_moved = is_due[i] = True
                for k in range(starts[i], starts[i + 1]):
                    j = variables[k]
                    free[j] -= step * w[j] * coefficients[k]
                    moved = min(max(free[j], lower[j]), upper[j])
                    if moved != x[j]:
                        x[j], work = moved, work + columns[0][j + 1] - columns[0][j]
                        for other in range(columns[0][j], columns[0][j + 1]):
                            is_due[columns[1][other]] = True


@exact_helper
def _rise(
    columns: Sparse, sides: Floats, values: Floats, units: Floats, j: int, move: float
) -> float:
    """In the rules' summed excess, each in its unit."""
    rise = 0.0
    for k in range(columns[0][j], columns[0][j + 1]):
        i = columns[1][k]
        after = _excess(sides, i, values[i] + move * columns[2][k])
        rise += (after - _excess(sides, i, values[i])) / units[i]
    return rise


@exact_kernel
def step_whole(
    x: Floats,
    relaxed: Floats,
    low: Floats,
    high: Floats,
    rows: Sparse,
    columns: Sparse,
    sides: Floats,
    units: Floats,
    stream: Words,
    n_steps: int,
    values: Floats,
) -> None:
    """Mend the rules that have a finite unit, by whole steps.

    This is min-conflicts (Minton and others, 1992). Of equally good steps, the one towards
    `relaxed` is likelier. `values` is room.
    """
    starts, variables, coefficients = rows
    for i in range(len(sides)):
        values[i] = _measure(rows, sides, i, x)[0]
    last = -1
    for _ in range(n_steps):
        broken, first = -1, below(stream, len(sides))
        for turn in range(len(sides)):
            i = (first + turn) % len(sides)
            if _excess(sides, i, values[i]) / units[i] > 1e-11:
                broken = i
                break
        if broken < 0:
            return
        is_random, way = uniform(stream) < _PATIENCE, -1.0 if values[i] > sides[i, 1] else 1.0
        chosen, move, least = -1, 0.0, np.inf
        for k in range(starts[broken], starts[broken + 1]):
            j = variables[k]
            step = way if coefficients[k] > 0.0 else -way
            if low[j] <= x[j] + step <= high[j]:
                cost = 1e-3 * (step * (x[j] - relaxed[j]) + 0.3 * uniform(stream)) + 1e3 * (
                    j == last
                )
                if not (is_random and last >= 0):
                    cost += _rise(columns, sides, values, units, j, step)
                if cost < least:
                    chosen, move, least = j, step, cost
        if chosen < 0:
            return
        x[chosen], last = x[chosen] + move, chosen
        for k in range(columns[0][chosen], columns[0][chosen + 1]):
            values[columns[1][k]] += move * columns[2][k]


@exact_kernel
def wander(
    points: Floats,
    low: Floats,
    high: Floats,
    is_whole: Bools,
    is_logged: Bools,
    rows: Sparse,
    columns: Sparse,
    sides: Floats,
    stream: Words,
    n_steps: int,
    values: Floats,
) -> None:
    """Gibbs sampling: one variable at a time is drawn afresh, wherever the others leave it room."""
    for n in range(len(points)):
        x = points[n]
        for i in range(len(sides)):
            values[i] = _measure(rows, sides, i, x)[0]
        for _ in range(n_steps):
            j = below(stream, len(x))
            least, most = low[j], high[j]
            for k in range(columns[0][j], columns[0][j + 1]):
                i, a = columns[1][k], columns[2][k]
                down, up = (sides[i, 0] - values[i]) / a, (sides[i, 1] - values[i]) / a
                least, most = max(least, x[j] + min(down, up)), min(most, x[j] + max(down, up))
            if is_whole[j]:
                least, most = np.ceil(least - 1e-9) - 0.5, np.floor(most + 1e-9) + 0.5
            if not least < most or not least <= x[j] <= most:
                continue
            share = uniform(stream)
            new = (
                least * (most / least) ** share if is_logged[j] else least + share * (most - least)
            )
            new = min(max(np.floor(new + 0.5) if is_whole[j] else new, low[j]), high[j])
            for k in range(columns[0][j], columns[0][j + 1]):
                values[columns[1][k]] += (new - x[j]) * columns[2][k]
            x[j] = new
