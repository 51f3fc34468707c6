"""Programmes with few rows, by Mehrotra's (1992) interior-point method.

Each Newton system is solved in the multipliers, so a step costs O(K (rows + r)²) and no K x K
matrix is formed. The programme should be scaled to a box and a gradient of about 1.
"""

import numpy as np

from ...._typing import Floats
from .problem import Programme, SolverError

_MAX_STEPS = 80
_GAP = 1e-10  # The mean product of a slack and its multiplier, at the end.
_USABLE_RESIDUAL = 1e-6
_TO_BOUNDARY = 0.995


def solve(programme: Programme) -> tuple[Floats, Floats]:
    """The step and the rows' multipliers."""
    low, high, size = programme.low, programme.high, len(programme.low)
    step = (low + high) / 2
    # Each of these lists the lower bounds, the upper bounds, then the rows.
    slacks = np.maximum(_slacks(programme, step), np.r_[np.zeros(2 * size), 1 + 0 * programme.room])
    pull = programme.gradient + programme.hessian @ step
    prices = 1 + np.r_[pull.clip(0), (-pull).clip(0), 0 * programme.room]
    residual = 1.0  # The share of the first infeasibility that is left.
    for _ in range(_MAX_STEPS):
        gap = slacks @ prices / len(slacks)
        if not gap > _GAP:
            break
        system = _NewtonSystem(programme, step, slacks, prices)
        _, d_slacks, d_prices, length = system.towards(np.zeros(len(slacks)))
        reached = (slacks + length * d_slacks) @ (prices + length * d_prices) / len(slacks)
        target = (reached / gap) ** 3 * gap - length * d_slacks * d_prices
        d_step, d_slacks, d_prices, length = system.towards(target)
        step = step + length * d_step
        slacks, prices = slacks + length * d_slacks, prices + length * d_prices
        residual *= 1 - length
    if not (residual < _USABLE_RESIDUAL and np.isfinite(step).all()):
        raise SolverError("the interior-point method did not converge")
    # The method never quite reaches a bound, nor quite drops a row.
    binds = slacks < prices
    close = slacks < np.sqrt(_GAP) * np.minimum(prices, 1e-2)
    step = np.where(close[:size], low, np.where(close[size : 2 * size], high, step))
    return step, (prices * binds)[2 * size :]


def _slacks(programme: Programme, step: Floats) -> Floats:
    left = programme.room - programme.rows @ step
    return np.concatenate([step - programme.low, programme.high - step, left])


class _NewtonSystem:
    """The optimality conditions, linearised at one iterate."""

    def __init__(self, programme: Programme, step: Floats, slacks: Floats, prices: Floats) -> None:
        hessian, rows, size = programme.hessian, programme.rows, len(step)
        self.slacks, self.prices, self.size, self.rank = slacks, prices, size, len(hessian.signs)
        self.primal = (_slacks(programme, step) - slacks)[2 * size :]
        self.dual = programme.gradient + hessian @ step + prices[2 * size :] @ rows
        stiffness = prices / slacks
        self.inverse = 1 / (hessian.diagonal + stiffness[:size] + stiffness[size : 2 * size])
        self.stacked = np.vstack([hessian.factors, rows]) if self.rank else rows
        self.core = (self.stacked * self.inverse) @ self.stacked.T
        self.core.flat[:: len(self.core) + 1] += np.append(hessian.signs, 1 / stiffness[2 * size :])

    def towards(self, products: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Changes of the step, slacks and prices that aim at `products`, and their limit."""
        slacks, prices, size, rank = self.slacks, self.prices, self.size, self.rank
        aimed = products / slacks
        pull = aimed[:size] - aimed[size : 2 * size] - self.dual
        excess = self.stacked @ (self.inverse * pull)
        excess[rank:] += (products / prices - slacks)[2 * size :] - self.primal
        solution = np.linalg.solve(self.core, excess)
        d_step = self.inverse * (pull - solution @ self.stacked)
        d_rows = (products / prices - slacks)[2 * size :]
        d_rows -= (slacks / prices)[2 * size :] * solution[rank:]
        d_slacks = np.concatenate([d_step, -d_step, d_rows])
        d_prices = aimed - prices - prices / slacks * d_slacks
        steepest = -min((d_slacks / slacks).min(), (d_prices / prices).min())
        return d_step, d_slacks, d_prices, _TO_BOUNDARY / max(steepest, _TO_BOUNDARY)
