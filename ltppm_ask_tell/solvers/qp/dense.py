"""QPs with many rows, by DAQP (Arnström, Bemporad and Axehill, 2022)."""

import numpy as np

from ..._typing import Floats
from .problem import QP, SolverError

FEASIBILITY = 1e-10
NO_LIMIT = -1e30


def solve(qp: QP, binding: Floats | None = None) -> tuple[Floats, Floats]:
    """The step and the rows' multipliers.

    `binding` is a guess, for each variable and then each row: 1 at the upper limit, -1 at the
    lower, else 0. A good one saves most of the work.
    """
    import daqp

    size, n_rows = len(qp.low), len(qp.rhs)
    step, _, status, details = daqp.solve(
        qp.hessian.dense(),
        qp.gradient,
        np.ascontiguousarray(qp.rows),
        np.append(qp.high, qp.rhs),
        np.append(qp.low, np.full(n_rows, NO_LIMIT)),
        dual_start=binding,
        primal_tol=FEASIBILITY,
        iter_limit=10 * (size + n_rows) + 100,
    )
    if status < 1 and binding is not None:
        return solve(qp)
    if status < 1:
        raise SolverError(f"DAQP ended with status {status}")
    return np.array(step), np.array(details["lam"][size:])
