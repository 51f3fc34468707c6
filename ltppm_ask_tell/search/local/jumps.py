"""Steps with jumps, by relaxation and rounding: each jump is a column between 0 and 1 of the QP."""

from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...models.quadratic import QuadraticModel
from ...solvers import qp

JUMP_CURVATURE = 1e-3  # Against a typical jump's cost. It makes the relaxation strictly convex.
SPARE_JUMPS = 40  # Offered beyond the limit, for the constraints to choose among.
N_ROUNDINGS = 16  # Of this many random roundings, the model picks one.


class Choice(NamedTuple):
    """Of at most `limit` of a model's jumps, among the `moving` variables.

    The first `n_rules` rows of the QP are rules.
    """

    model: QuadraticModel
    weights: Floats
    limit: float
    moving: Bools
    n_rules: int = 0


def solve(
    graded: qp.QP, choice: Choice, multipliers: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """A move (K,), its change to the constraints, and their multipliers.

    A variable offers one jump at a time, its best at the latest multipliers, so that no two can
    clash. A jump that the relaxation has taken stays on offer, as in column generation.
    """
    model, weights, limit, moving, n_rules = choice
    m, size = len(weights), len(graded.gradient)
    costs, changes = weights @ model.jump_changes[:m], model.jump_changes[m:]
    changes = np.vstack([graded.rows[:n_rules, model.jumpers] * model.jumps, changes])
    typical = max(np.abs(costs).mean(), 1e-100)
    norms = np.append(np.ones(n_rules), np.maximum(model.norms[m:], 1e-100))
    # A broken constraint must attract repairs even before it has a multiplier.
    multipliers = multipliers + (graded.rhs < 0) * typical / norms
    taken, constrained = np.empty(0, np.int64), len(changes) > 0
    for _ in range(1 + constrained):  # The multipliers choose the jumps, which change them.
        reduced = costs + multipliers @ changes
        reduced[taken] = -np.inf
        spare = limit / 2 + SPARE_JUMPS + len(taken) if constrained else 0
        offered = _best_of_each(model.jumpers, reduced)
        offered = offered[moving[model.jumpers[offered]]][: int(limit + spare)]
        relaxation = _relaxation(graded, costs[offered], changes[:, offered], limit, typical)
        solution, multipliers = qp.solve(relaxation, n_firm=1 + n_rules)
        move, shares, multipliers = solution[:size], solution[size:], multipliers[1:]
        taken = offered[shares > 1e-3]

    change = graded.rows @ move
    roundings = rng.random((N_ROUNDINGS, len(shares))) < shares
    roundings[0] = shares > 0.5
    excess = (change + roundings @ changes[:, offered].T - graded.rhs).clip(0) / norms
    chosen = offered[roundings[np.lexsort((roundings @ costs[offered], excess.sum(axis=1)))[0]]]
    move[model.jumpers[chosen]] = model.jumps[chosen]
    return move, change + changes[:, chosen].sum(axis=1), multipliers


def _best_of_each(owners: Ints, costs: Floats) -> Ints:
    """Each owner's cheapest, the cheapest first."""
    order = costs.argsort(kind="stable")
    return order[np.sort(np.unique(owners[order], return_index=True)[1])]


def _relaxation(graded: qp.QP, costs: Floats, changes: Floats, limit: float, size: float) -> qp.QP:
    """The QP with a last variable for each jump, and a first row that counts them."""
    zeros, ones = np.zeros(len(costs)), np.ones(len(costs))
    curvature = JUMP_CURVATURE * (size if len(changes) else np.abs(costs) + 1e-200)
    counting = np.append(np.zeros(len(graded.gradient)), ones)
    return qp.QP(
        np.append(graded.gradient, costs),
        graded.hessian.extended(curvature * ones),
        np.append(graded.low, zeros),
        np.append(graded.high, ones),
        np.vstack([counting, np.hstack([graded.rows, changes])]),
        np.append(limit, graded.rhs),
    )
