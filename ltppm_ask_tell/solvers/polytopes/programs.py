"""Linear and integer programs over a polytope, by HiGHS (Huangfu and Hall, 2018)."""

from typing import Any, NamedTuple, cast

import numpy as np

from ..._typing import Bools, Floats
from .linear import RuleError
from .polytope import Polytope

# Branch and bound is limited by its nodes, since a limit on time would make runs differ.
FIRST_NODES, LATER_NODES = 100_000, 200
_TOLERANCE = 1e-2
_SHARPER = 1e3  # Rows are multiplied by this, which tightens the solver's tolerance on them alone.
_ROUNDING = 2e-15  # Of the size of a rule's terms.


class _Solution(NamedTuple):
    """`x` is None if none was found."""

    x: Floats | None
    is_infeasible: bool


def nearest(polytope: Polytope, values: Floats) -> Floats | None:
    """A point that meets the rules with about the least sum of moves, if one is found."""
    from scipy.sparse import hstack

    matrix, low, high, upper, unit = _posed(polytope)
    whole, start = polytope.is_whole, (values - polytope.lower) / unit
    start = np.where(whole, np.rint(start), start).clip(0, upper)
    sides = low - matrix @ start, high - matrix @ start
    costs, room = np.tile(1 / upper, 2), np.append(upper - start, start)
    found = _solve(costs, hstack([matrix, -matrix]), *sides, room, np.tile(whole, 2), LATER_NODES)
    if found.x is None:
        return None
    return _values(polytope, start + np.subtract(*np.split(found.x, 2)), unit)


def any_point(polytope: Polytope) -> Floats:
    """Within the solver's tolerance.

    Raises:
        RuleError: There is none.
    """
    matrix, low, high, upper, unit = _posed(polytope)

    def solve(n_rules: int) -> _Solution:
        rules = matrix[:n_rules], low[:n_rules], high[:n_rules]
        return _solve(np.zeros(len(unit)), *rules, upper, polytope.is_whole, FIRST_NODES)

    if (found := solve(len(polytope))).x is not None:
        return _values(polytope, found.x, unit)
    if len(rows := conflicting(polytope)):
        raise RuleError("the rules conflict: no values within the bounds meet {} at once", rows)
    met, unmet = 0, len(polytope)
    while unmet - met > 1:
        middle = (met + unmet) // 2
        met, unmet = (met, middle) if solve(middle).x is None else (middle, unmet)
    verdict = "meet" if found.is_infeasible else "could be found that meet"
    problem = f"no whole or stepped values {verdict} {{}}{', and the rules before it' * (met > 0)}"
    raise RuleError(problem, [int(polytope.numbers[met])])


def conflicting(polytope: Polytope) -> list[int]:
    """The rules that hold up the least worst excess, whole or not. None, if that is 0."""
    from scipy.optimize import linprog
    from scipy.sparse import hstack, vstack

    matrix, low, high = _widened(polytope)
    limits = np.append(high, -low)
    kept = np.isfinite(limits).nonzero()[0]
    rows = hstack([vstack([matrix, -matrix]).tocsr()[kept], -np.ones((len(kept), 1))])
    size = matrix.shape[1]
    bounds = [(0, 1)] * size + [(0, None)]
    options = {"primal_feasibility_tolerance": 1e-10}
    found = linprog(np.arange(size + 1) == size, rows, limits[kept], bounds=bounds, options=options)
    if found.x is None or found.fun <= 0:
        return []
    binding = kept[found.ineqlin.marginals < -1e-12] % len(polytope)
    rules: list[int] = polytope.numbers[np.unique(binding)].tolist()
    return rules


def _widened(polytope: Polytope) -> tuple[Any, Floats, Floats]:
    """The unit form, with room for the rounding in its sides.

    That is large where the ranges are narrow against the values, and would cut off a corner that
    is all that the rules allow. The sides of rules over whole variables are exact.
    """
    matrix, low, high = polytope.unit_form
    terms, spans = abs(polytope.matrix), polytope.upper - polytope.lower
    sizes = terms @ (np.abs(polytope.lower) + spans) + polytope.sides[:, 2]
    rounding = _ROUNDING * sizes / (terms @ spans) * abs(matrix).sum(axis=1)
    rounding *= np.isinf(polytope.grains)
    return matrix, low - rounding, high + rounding


def _posed(polytope: Polytope) -> tuple[Any, Floats, Floats, Floats, Floats]:
    """Variables count from their lower bounds, in units of 1 if they are whole, else of a range."""
    matrix, low, high = _widened(polytope)
    upper = np.where(polytope.is_whole, polytope.upper - polytope.lower, 1.0)
    matrix = matrix.multiply(1 / upper).tocsr()
    factors = _SHARPER / np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
    unit = (polytope.upper - polytope.lower) / upper
    return matrix.multiply(factors[:, None]).tocsr(), low * factors, high * factors, upper, unit


def _solve(
    costs: Floats, matrix: Any, low: Floats, high: Floats, upper: Floats, whole: Any, nodes: int
) -> _Solution:
    # Its presolve sometimes gives a wrong point as optimal, or none where there is one.
    for presolve in ("on", "off"):
        options = {"mip_max_nodes": nodes, "mip_rel_gap": 0.5, "presolve": presolve}
        if (found := _by_highs(costs, matrix, low, high, upper, whole, options)).x is not None:
            values = matrix @ np.where(whole, np.rint(found.x), found.x).clip(0, upper)
            if np.maximum(low - values, values - high).max(initial=0) < _TOLERANCE:
                break
        elif not (found.is_infeasible and whole.any()):
            break
    return found


def _by_highs(
    costs: Floats,
    matrix: Any,
    low: Floats,
    high: Floats,
    upper: Floats,
    whole: Bools,
    options: dict[str, Any],
) -> _Solution:
    """Not through SciPy's `milp`, whose copy of HiGHS prints to stdout whatever it is told."""
    import highspy

    highs = cast(Any, highspy).Highs()
    for name, value in ({"output_flag": False} | options).items():
        highs.setOptionValue(name, value)
    size, rows = len(costs), matrix.tocsr()
    highs.addVars(size, np.zeros(size), upper)
    highs.changeColsCost(size, np.arange(size), costs)
    highs.changeColsIntegrality(size, np.arange(size), whole.astype(np.uint8))
    highs.addRows(len(low), low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    highs.run()
    has_point = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    x = np.array(highs.getSolution().col_value) if has_point else None
    return _Solution(x, highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible)


def _values(polytope: Polytope, solution: Floats, unit: Floats) -> Floats:
    values = polytope.lower + np.where(polytope.is_whole, np.rint(solution), solution) * unit
    clipped: Floats = values.clip(polytope.lower, polytope.upper)
    return clipped
