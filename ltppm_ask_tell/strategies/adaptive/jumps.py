"""Steps with jumps: each is a column between 0 and 1 of the subproblem, and is then rounded."""

import numpy as np

from ..._typing import Bools, Floats, Ints
from . import qp, tuning
from .aims import Aim
from .model import Model


def solve(
    graded: qp.Programme,
    model: Model,
    aim: Aim,
    moving: Bools,
    multipliers: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """A move (K,), its change to the constraints, and their multipliers.

    A variable offers one jump at a time, its best at the latest multipliers, so that no two can
    clash. A jump that the relaxation has taken stays on offer, as in column generation.
    """
    m, size = len(aim.weights), len(graded.gradient)
    costs, changes = aim.weights @ model.jump_changes[:m], model.jump_changes[m:]
    typical = max(np.abs(costs).mean(), 1e-100)
    steepness = np.maximum(model.steepness[m:], 1e-100)
    # A broken constraint must attract repairs even before it has a multiplier.
    multipliers = multipliers + (graded.room < 0) * typical / steepness
    taken = np.empty(0, np.int64)
    constrained = len(changes) > 0
    for _ in range(tuning.JUMP_PASSES if constrained else 1):
        reduced = costs + multipliers @ changes
        reduced[taken] = -np.inf
        spare = aim.n_jumps / 2 + tuning.SPARE_JUMPS + len(taken) if constrained else 0
        offered = _best_of_each(model.jumpers, reduced)
        offered = offered[moving[model.jumpers[offered]]][: int(aim.n_jumps + spare)]
        relaxation = _relaxation(graded, costs[offered], changes[:, offered], aim.n_jumps, typical)
        solution, multipliers = qp.solve(relaxation, n_firm=1)
        move, shares, multipliers = solution[:size], solution[size:], multipliers[1:]
        taken = offered[shares > 1e-3]

    change = graded.rows @ move
    roundings = rng.random((tuning.N_ROUNDINGS, len(shares))) < shares
    roundings[0] = shares > 0.5
    excess = (change + roundings @ changes[:, offered].T - graded.room).clip(0) / steepness
    chosen = offered[roundings[np.lexsort((roundings @ costs[offered], excess.sum(axis=1)))[0]]]
    move[model.jumpers[chosen]] = model.jumps[chosen]
    return move, change + changes[:, chosen].sum(axis=1), multipliers


def _best_of_each(owners: Ints, costs: Floats) -> Ints:
    """Each owner's cheapest, the cheapest first."""
    order = costs.argsort(kind="stable")
    return order[np.sort(np.unique(owners[order], return_index=True)[1])]


def _relaxation(
    graded: qp.Programme, costs: Floats, changes: Floats, limit: float, typical: float
) -> qp.Programme:
    """The programme with a last variable for each jump, and a first row that counts them."""
    zeros, ones = np.zeros(len(costs)), np.ones(len(costs))
    curvature = tuning.JUMP_CURVATURE * (typical if len(changes) else np.abs(costs) + 1e-200)
    counting = np.append(np.zeros(len(graded.gradient)), ones)
    return qp.Programme(
        np.append(graded.gradient, costs),
        graded.hessian.extended(curvature * ones),
        np.append(graded.low, zeros),
        np.append(graded.high, ones),
        np.vstack([counting, np.hstack([graded.rows, changes])]),
        np.append(limit, graded.room),
    )
