"""Programmes with many rows, by DAQP (Arnström, Bemporad and Axehill, 2022)."""

import numpy as np

from ...._typing import Floats
from .problem import Programme, SolverError

_FEASIBILITY = 1e-10
_NO_LIMIT = -1e30


def solve(programme: Programme, binding: Floats | None = None) -> tuple[Floats, Floats]:
    """The step and the rows' multipliers.

    `binding` is a guess, for each variable and then each row: 1 at the upper limit, -1 at the
    lower, else 0. A good one saves most of the work.
    """
    import daqp

    size, n_rows = len(programme.low), len(programme.room)
    step, _, status, details = daqp.solve(
        programme.hessian.dense(),
        programme.gradient,
        np.ascontiguousarray(programme.rows),
        np.append(programme.high, programme.room),
        np.append(programme.low, np.full(n_rows, _NO_LIMIT)),
        dual_start=binding,
        primal_tol=_FEASIBILITY,
        iter_limit=10 * (size + n_rows) + 100,
    )
    if status < 1 and binding is not None:
        return solve(programme)
    if status < 1:
        raise SolverError(f"DAQP ended with status {status}")
    return np.array(step), np.array(details["lam"][size:])
