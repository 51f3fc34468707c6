"""The elastic form of a quadratic program, which has a solution even when its rows conflict."""

from contextlib import suppress

import numpy as np

from ..._typing import Bools, Floats, Ints
from . import bounds, dense, interior
from .problem import QP, Hessian, SolverError

SLACK_PENALTY = 1e3  # Against a typical slope: far above any multiplier of a feasible QP.
# DAQP is faster up to this many variables, and with more rows than this share of them.
SMALL, MANY_ROWS = 250, 0.4
# Unless they are firm, as rules are, and under this share of their pairs have a variable in common.
SPARSE = 0.03


def solve(
    qp: QP, n_firm: int = 0, near: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """The best step, and a multiplier for each row.

    Where no step meets all rows, the greatest distance to one of them is least. The first
    `n_firm` rows never give way. The units of the rows and of the value do not matter. `near`
    is the solution of a like QP, and only saves time.

    Raises:
        SolverError: The numbers are too extreme, or the solver gave up.
    """
    rows, low, high = qp.rows, qp.low, qp.high
    multipliers = np.zeros(len(rows))
    try:
        is_dense = qp.hessian.is_dense
        step = _newton_step(qp) if is_dense else bounds.solve(qp)
        is_outside = is_dense and ((step < low) | (step > high)).any()
        if is_outside or (rows @ step > qp.rhs).any():
            # Only rows that some step could break, and some step could change.
            spread = np.abs(rows) @ (high - low) / 2
            may_bind = (rows @ (low + high) / 2 + spread > qp.rhs) & (spread > 0)
            if len(kept := may_bind.nonzero()[0]) or is_outside:
                step, multipliers[kept] = _with_slack(qp, kept, kept >= n_firm, near)
    except np.linalg.LinAlgError as error:
        raise SolverError(str(error)) from None
    if not (np.isfinite(step).all() and np.isfinite(multipliers).all()):
        raise SolverError("the solution is not finite")
    return step, multipliers


def _newton_step(qp: QP) -> Floats:
    return np.linalg.solve(qp.hessian.dense(), -qp.gradient).astype(float, copy=False)


def _with_slack(
    qp: QP, kept: Ints, soft: Bools, near: tuple[Floats, Floats] | None
) -> tuple[Floats, Floats]:
    """Solve for the variables that can move, scaled to about 1, and one heavily penalised slack."""
    free = qp.high > qp.low
    step = qp.low * ~free
    unit = (qp.high - qp.low)[free]
    rows = qp.rows[kept]
    rhs = qp.rhs[kept] - rows @ step
    rows = rows.compress(free, axis=1) * unit
    lengths = np.linalg.norm(rows, axis=1)
    rows /= lengths[:, None]
    rhs /= lengths
    whole = qp.hessian
    gradient = (qp.gradient + whole @ step)[free] * unit
    hessian = Hessian(whole.diagonal[free], whole.factors[:, free], whole.signs)
    curvatures = np.square(hessian.factors).sum(axis=0) if whole.is_dense else hessian.diagonal
    size = float(np.mean(np.abs(gradient) + curvatures * unit**2))
    hessian = hessian.rescaled(unit, size)
    penalty = SLACK_PENALTY * np.sqrt(len(unit))
    most_slack = np.sqrt(len(unit)) + -rhs.min(initial=0.0)
    scaled = QP(
        np.append(gradient / size, penalty),
        hessian.extended(np.array([penalty / most_slack])),
        np.append(qp.low[free] / unit, 0.0),
        np.append(qp.high[free] / unit, most_slack),
        np.column_stack([rows, -1.0 * soft]),
        rhs,
    )
    if not all(np.isfinite(part).all() for part in (scaled.gradient, hessian.diagonal, rows, rhs)):
        raise SolverError("the QP is not finite")
    binding = None
    if near is not None:
        tolerance = 1e-9 * unit
        at_low = (near[0] - qp.low)[free] < tolerance
        at_high = (qp.high - near[0])[free] < tolerance
        binding = np.concatenate([1.0 * at_high - at_low, [-1.0], near[1][kept] > 0])
    solution, multipliers = _by_best_solver(scaled, soft, binding)
    step[free] = solution[:-1] * unit
    return step.clip(qp.low, qp.high), multipliers.clip(0) * size / lengths


def _by_best_solver(qp: QP, soft: Bools, binding: Floats | None) -> tuple[Floats, Floats]:
    n_rows, size = len(qp.rows), len(qp.low) - 1
    if qp.hessian.is_dense:
        return dense.solve(qp, binding)
    if size > SMALL and n_rows < MANY_ROWS * size:
        return interior.solve(qp)
    if size > SMALL and soft.mean() < SPARSE:
        n_pairs = np.square(np.count_nonzero(qp.rows[~soft], axis=0)).sum()
        if n_pairs < SPARSE * n_rows**2:
            with suppress(SolverError):
                return interior.solve_sparse(qp)
    return dense.solve(qp, binding)
