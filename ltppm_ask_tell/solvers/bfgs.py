"""A few quasi-Newton steps within bounds (Kelley, 1999, section 5.5.3).

SciPy's L-BFGS-B would wake BLAS's threads in every iteration.
"""

from collections.abc import Callable

import numpy as np

from .._typing import Floats

SUFFICIENT = 1e-4  # Armijo's share of the promised decrease.
LEAST_KEPT, MOST_KEPT = 0.1, 0.5


def descend(
    cost: Callable[[Floats], tuple[float, Floats]],
    x: Floats,
    bounds: tuple[Floats, Floats],
    n_calls: int,
    flat: float,
) -> Floats:
    """`cost` gives a value and a gradient. It ends early at slopes of about `flat`."""
    (value, gradient), inverse = cost(x), None
    move = None
    for _ in range(n_calls):
        if move is None:
            slope = gradient * np.where(gradient > 0, x > bounds[0], x < bounds[1])
            if not np.abs(slope).max() > flat:
                break
            move = -slope / np.linalg.norm(slope) if inverse is None else -inverse @ slope
            move *= slope != 0
        step: Floats = (x + move).clip(*bounds) - x
        new_value, new_gradient = cost(x + step)
        promised = float(gradient @ step)
        if not new_value < value + SUFFICIENT * min(promised, 0):
            parabolic = -promised / (2 * (new_value - value - promised) + 1e-300)
            move = move * np.fmax(np.fmin(parabolic, MOST_KEPT), LEAST_KEPT)
            continue
        if inverse is not None and value - new_value < flat**2:
            return x + step
        change = new_gradient - gradient
        if (curvature := step @ change) > 0:
            if inverse is None:
                inverse = np.eye(len(x)) * curvature / (change @ change)
            mix = np.eye(len(x)) - np.outer(step, change) / curvature
            inverse = mix @ inverse @ mix.T + np.outer(step, step) / curvature
        x, value, gradient, move = x + step, new_value, new_gradient, None
    return x
