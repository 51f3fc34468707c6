"""QPs with few rows or sparse ones, by Mehrotra's (1992) interior-point method.

Each Newton system is solved in the multipliers, so a step costs O(K (rows + r)²) and no K x K
matrix is formed. The QP should be scaled to a box and a gradient of about 1.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._typing import Floats
from ..matrices import product
from .problem import QP, SolverError

MAX_STEPS = 80
GAP = 1e-10  # The mean product of a slack and its multiplier, at the end.
USABLE_RESIDUAL = 1e-6
TO_BOUNDARY = 0.995


def solve_sparse(qp: QP) -> tuple[Floats, Floats]:
    from scipy.sparse import csr_array

    try:
        return solve(replace(qp, rows=csr_array(qp.rows)))
    except RuntimeError as error:
        raise SolverError(str(error)) from None


def solve(qp: QP) -> tuple[Floats, Floats]:
    """The step and the rows' multipliers."""
    low, high, size = qp.low, qp.high, len(qp.low)
    step = (low + high) / 2
    # Each of these lists the lower bounds, the upper bounds, then the rows.
    slacks = np.maximum(_slacks(qp, step), np.r_[np.zeros(2 * size), 1 + 0 * qp.rhs])
    pull = qp.gradient + qp.hessian @ step
    duals = 1 + np.r_[pull.clip(0), (-pull).clip(0), 0 * qp.rhs]
    residual = 1.0  # The share of the first infeasibility that is left.
    for _ in range(MAX_STEPS):
        gap = slacks @ duals / len(slacks)
        if not gap > GAP:
            break
        system = _NewtonSystem(qp, step, slacks, duals)
        _, d_slacks, d_duals, length = system.towards(np.zeros(len(slacks)))
        reached = (slacks + length * d_slacks) @ (duals + length * d_duals) / len(slacks)
        target = (reached / gap) ** 3 * gap - length * d_slacks * d_duals
        d_step, d_slacks, d_duals, length = system.towards(target)
        step = step + length * d_step
        slacks, duals = slacks + length * d_slacks, duals + length * d_duals
        residual *= 1 - length
    if not (residual < USABLE_RESIDUAL and np.isfinite(step).all()):
        raise SolverError("the interior-point method did not converge")
    # The method never quite reaches a bound, nor quite drops a row.
    binds = slacks < duals
    close = slacks < np.sqrt(GAP) * np.minimum(duals, 1e-2)
    step = np.where(close[:size], low, np.where(close[size : 2 * size], high, step))
    return step, (duals * binds)[2 * size :]


def _slacks(qp: QP, step: Floats) -> Floats:
    left = qp.rhs - qp.rows @ step
    return np.concatenate([step - qp.low, qp.high - step, left])


Factorised = tuple[Any, Callable[[Floats], Floats]]


def _dense(factors: Floats, rows: Floats, inverse: Floats, diagonal: Floats) -> Factorised:
    stacked = np.vstack([factors, rows]) if len(factors) else rows
    core = product(stacked * inverse, stacked.T)
    core.flat[:: len(core) + 1] += diagonal
    return stacked, partial(np.linalg.solve, core)


def _sparse(factors: Floats, rows: Any, inverse: Floats, diagonal: Floats) -> Factorised:
    from scipy.sparse import csr_array, diags_array, vstack
    from scipy.sparse.linalg import splu

    stacked = vstack([csr_array(factors), rows], format="csr")
    core = (stacked @ diags_array(inverse) @ stacked.T + diags_array(diagonal)).tocsc()
    return stacked, splu(core, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve


class _NewtonSystem:
    """The optimality conditions, linearised at one iterate."""

    def __init__(self, qp: QP, step: Floats, slacks: Floats, duals: Floats) -> None:
        hessian, rows, size = qp.hessian, qp.rows, len(step)
        self.slacks, self.duals, self.size, self.rank = slacks, duals, size, len(hessian.signs)
        self.primal = (_slacks(qp, step) - slacks)[2 * size :]
        self.dual = qp.gradient + hessian @ step + duals[2 * size :] @ rows
        stiffness = duals / slacks
        self.inverse = 1 / (hessian.diagonal + stiffness[:size] + stiffness[size : 2 * size])
        diagonal = np.append(hessian.signs, 1 / stiffness[2 * size :])
        factorise = _dense if isinstance(rows, np.ndarray) else _sparse
        self.stacked, self.solve = factorise(hessian.factors, rows, self.inverse, diagonal)

    def towards(self, products: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Changes of the step, slacks and duals that aim at `products`, and their limit."""
        slacks, duals, size, rank = self.slacks, self.duals, self.size, self.rank
        aimed = products / slacks
        pull = aimed[:size] - aimed[size : 2 * size] - self.dual
        excess = self.stacked @ (self.inverse * pull)
        excess[rank:] += (products / duals - slacks)[2 * size :] - self.primal
        solution = self.solve(excess)
        d_step = self.inverse * (pull - solution @ self.stacked)
        d_rows = (products / duals - slacks)[2 * size :]
        d_rows -= (slacks / duals)[2 * size :] * solution[rank:]
        d_slacks = np.concatenate([d_step, -d_step, d_rows])
        d_duals = aimed - duals - duals / slacks * d_slacks
        steepest = -min((d_slacks / slacks).min(), (d_duals / duals).min())
        return d_step, d_slacks, d_duals, TO_BOUNDARY / max(steepest, TO_BOUNDARY)
