"""QPs with bounds alone, by projected Newton steps (Bertsekas, 1982). O(K r²) a step."""

import numpy as np

from ..._typing import Floats
from .problem import QP

MAX_STEPS = 40
MAX_HALVINGS = 30
TOLERANCE = 1e-6  # Stop when a step promises this share of what the others gained.


def solve(qp: QP) -> Floats:
    gradient, hessian = qp.gradient, qp.hessian
    low, high, factors = qp.low, qp.high, hessian.factors
    if not len(factors):
        return (-gradient / hessian.diagonal).clip(low, high)
    step = np.zeros(len(gradient)).clip(low, high)
    first = value = qp.value(step)
    for _ in range(MAX_STEPS):
        slope = gradient + hessian @ step
        free = np.where(slope > 0, step > low, step < high)
        # The free variables' Newton step, by Woodbury's identity.
        inverse = free / hessian.diagonal
        weighted = factors * inverse
        core = weighted @ factors.T + np.diag(hessian.signs)
        move = np.linalg.solve(core, weighted @ slope) @ weighted - inverse * slope
        if -0.5 * slope @ move <= TOLERANCE * (first - value):
            break
        for _ in range(MAX_HALVINGS):
            trial = (step + move).clip(low, high)
            if (lower := qp.value(trial)) < value:
                break
            move /= 2
        else:
            break
        step, value = trial, lower
    return step
