"""QPs with few rows, by Mehrotra's (1992) interior-point method.

Each Newton system is solved in the multipliers, so a step costs O(K (rows + r)²) and no K x K
matrix is formed. The QP should be scaled to a box and a gradient of about 1.
"""

import numpy as np

from ....._typing import Floats
from .problem import QP, SolverError

MAX_STEPS = 80
GAP = 1e-10  # The mean product of a slack and its multiplier, at the end.
USABLE_RESIDUAL = 1e-6
TO_BOUNDARY = 0.995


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


class _NewtonSystem:
    """The optimality conditions, linearised at one iterate."""

    def __init__(self, qp: QP, step: Floats, slacks: Floats, duals: Floats) -> None:
        hessian, rows, size = qp.hessian, qp.rows, len(step)
        self.slacks, self.duals, self.size, self.rank = slacks, duals, size, len(hessian.signs)
        self.primal = (_slacks(qp, step) - slacks)[2 * size :]
        self.dual = qp.gradient + hessian @ step + duals[2 * size :] @ rows
        stiffness = duals / slacks
        self.inverse = 1 / (hessian.diagonal + stiffness[:size] + stiffness[size : 2 * size])
        self.stacked = np.vstack([hessian.factors, rows]) if self.rank else rows
        self.core = (self.stacked * self.inverse) @ self.stacked.T
        self.core.flat[:: len(self.core) + 1] += np.append(hessian.signs, 1 / stiffness[2 * size :])

    def towards(self, products: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Changes of the step, slacks and duals that aim at `products`, and their limit."""
        slacks, duals, size, rank = self.slacks, self.duals, self.size, self.rank
        aimed = products / slacks
        pull = aimed[:size] - aimed[size : 2 * size] - self.dual
        excess = self.stacked @ (self.inverse * pull)
        excess[rank:] += (products / duals - slacks)[2 * size :] - self.primal
        solution = np.linalg.solve(self.core, excess)
        d_step = self.inverse * (pull - solution @ self.stacked)
        d_rows = (products / duals - slacks)[2 * size :]
        d_rows -= (slacks / duals)[2 * size :] * solution[rank:]
        d_slacks = np.concatenate([d_step, -d_step, d_rows])
        d_duals = aimed - duals - duals / slacks * d_slacks
        steepest = -min((d_slacks / slacks).min(), (d_duals / duals).min())
        return d_step, d_slacks, d_duals, TO_BOUNDARY / max(steepest, TO_BOUNDARY)
