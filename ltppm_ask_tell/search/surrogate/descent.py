"""Many problems on the models at once: each the least merit in a box, under the constraints.

An augmented Lagrangian (Nocedal and Wright, 2006, ch. 17) by spectral projected gradients (Birgin,
Martínez and Raydan, 2000). All rows step together, so that the work is matrix products.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..._typing import Floats
from ...formulation.box import Box
from ...models.regression import Forecast, Models
from ...solvers import qp
from ..failures import Failures
from ..rule_rows import RuleRows
from .merits import ReferenceMerits

# Rounds of steps between updates of the multipliers; and the steps without constraints.
N_ROUNDS, N_STEPS, N_FREE_STEPS = 4, 12, 30
STIFFNESS, STIFFENING = 3.0, 2.0  # The first penalty parameter over the region's size; its growth.
GROWTH, SHRINKAGE = 30.0, 0.4  # The most that a step length keeps after a success, and a failure.
PROJECTIONS, INSIDE = 2, 1e-7  # A projection aims this much of a range beyond the limit.

FARTHEST = 1.5  # Widths of a box, from which a point is projected onto the rules.

Bounds = tuple[Floats, Floats]


def projected_gradients(
    cost: Callable[[Floats], tuple[Floats, Floats]],
    x: Floats,
    confine: Callable[[Floats], Floats],
    lengths: Floats,
    n_steps: int,
) -> tuple[Floats, Floats]:
    """Each row's best point, and the step length to go on with."""
    values, gradients = cost(x)
    best, least, bar = x, values, values
    for _ in range(n_steps):
        trial = confine(x - lengths[:, None] * gradients)
        new_values, new_gradients = cost(trial)
        moves = trial - x
        squares = np.einsum("ij,ij->i", moves, moves)
        curvatures = np.einsum("ij,ij->i", moves, new_gradients - gradients)
        # Barzilai and Borwein's length. A step need only beat a mean of the earlier values.
        spectral = np.where(curvatures > 0, squares / curvatures, np.inf)
        is_taken = new_values <= bar
        lengths = np.minimum(spectral, np.where(is_taken, GROWTH, SHRINKAGE) * lengths)
        lengths = lengths.clip(1e-12, 1e6)
        x = np.where(is_taken[:, None], trial, x)
        gradients = np.where(is_taken[:, None], new_gradients, gradients)
        bar = np.where(is_taken, 0.7 * bar + 0.3 * new_values, bar)
        best = np.where((new_values < least)[:, None], trial, best)
        least = np.fmin(least, new_values)
    return best, lengths


def descend(
    box: Box,
    failures: Failures,
    models: Models,
    merits_of: ReferenceMerits,
    start: Floats,
    bounds: Bounds,
    norms: Floats,
    radii: Floats,
) -> tuple[Floats, Floats]:
    """The solutions, and the lengths of their multipliers, over that of the merit's gradient.
    `norms` (C,) turn constraints into distances.
    """
    m, reach = models.n_objectives, radii * np.sqrt(start.shape[1]) / 2

    def confine(unit_x: Floats) -> Floats:
        if failures.boundary is not None:
            unit_x = failures.inside(
                unit_x.clip(*bounds), np.full(len(unit_x), failures.depth), bounds
            )
        if box.region is None:
            return unit_x.clip(*bounds)
        # From far outside, a projection takes many passes.
        moves = unit_x - (middle := (bounds[0] + bounds[1]) / 2)
        reaches = np.abs(moves).max(axis=1) / (bounds[1] - bounds[0]).max(axis=1).clip(1e-12)
        unit_x = middle + moves / np.maximum(reaches / FARTHEST, 1)[:, None]
        return box.region.nearly(unit_x, bounds).clip(*bounds)

    def merit_of(forecast: Forecast) -> tuple[Floats, Floats]:
        objectives, slopes = models.objective_warps.undo(forecast.mean[:, :m])
        values, by_objective = merits_of(objectives)
        multiples = np.zeros(forecast.mean.shape)
        multiples[:, :m] = by_objective * slopes
        return values, multiples

    def lagrangian(unit_x: Floats) -> tuple[Floats, Floats]:
        forecast = models.at(unit_x, slopes=True)
        values, multiples = merit_of(forecast)
        pulls = (multipliers + stiffness * forecast.mean[:, m:] / norms).clip(0)
        multiples /= steepness
        multiples[:, m:] = pulls / norms
        penalties = (pulls**2 / (2 * stiffness)).sum(axis=1)
        return values / steepness[:, 0] + penalties, forecast.gradient(multiples)

    first = models.at(start, slopes=True)
    gradients = first.gradient(merit_of(first)[1])
    full_steepness = np.linalg.norm(gradients, axis=1) + 1e-100
    gradients *= (
        np.where(gradients > 0, start > bounds[0], start < bounds[1]) + 0.01
    )  # What can move.
    steepness = np.linalg.norm(gradients, axis=1, keepdims=True) + 1e-100
    multipliers, stiffness = np.zeros((len(start), len(norms))), STIFFNESS / reach[:, None]
    unit_x, lengths = start, reach / STIFFNESS
    if not models.has_constraints:
        unit_x, _ = projected_gradients(lagrangian, unit_x, confine, lengths, N_FREE_STEPS)
    for _ in range(N_ROUNDS * models.has_constraints):
        unit_x, lengths = projected_gradients(lagrangian, unit_x, confine, lengths, N_STEPS)
        multipliers = (multipliers + stiffness * models.at(unit_x).mean[:, m:] / norms).clip(0)
        stiffness = STIFFENING * stiffness
    return unit_x, np.linalg.norm(multipliers * steepness, axis=1) / full_steepness


def project(
    box: Box,
    failures: Failures,
    models: Models,
    unit_x: Floats,
    bounds: Bounds,
    norms: Floats,
    caution: Floats,
) -> Floats:
    """The nearest points that meet the constraints by `caution` (n,) of their deviations."""
    m, unit_x, size = models.n_objectives, unit_x.copy(), unit_x.shape[1]
    hessian = qp.Hessian.separable(np.ones(size))
    for _ in range(PROJECTIONS * models.has_constraints):
        forecast = models.at(unit_x, slopes=True)
        excess = (forecast.mean + caution[:, None] * forecast.deviation())[:, m:]
        distances = excess / norms
        for row in np.flatnonzero((distances > 0).any(axis=1)).tolist():
            near = (distances[row] > -2 * np.linalg.norm(distances[row].clip(0))).nonzero()[0]
            jacobian, unit_point = forecast.jacobian(row, m + near), unit_x[row]
            low, high = (
                (bounds[0][row] - unit_point).clip(max=0),
                (bounds[1][row] - unit_point).clip(0),
            )
            rhs = -excess[row, near] - INSIDE * norms[near]
            posed = qp.QP(np.zeros(size), hessian, low, high, jacobian, rhs)
            rules = RuleRows(box, failures, box.from_unit(unit_point), np.arange(size))
            with suppress(qp.SolverError):
                unit_point += qp.solve(rules.before(posed), len(rules))[0]
    return unit_x.clip(0, 1)
