"""The curved part of a Gaussian process's covariance, from inner products of scaled points."""

import math

from .._typing import Floats
from .jit import helper, kernel


@helper
def _decay(s: float) -> float:
    """exp(-s) to 1e-14, as the 128th power of a Taylor series, which vectorises as libm cannot."""
    x = -(s if s < 40.0 else 40.0) / 128
    tail = 1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x / 362880)))
    value = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * tail))))
    for _ in range(7):
        value *= value
    return value


@kernel
def curve(
    gram: Floats,
    row_squares: Floats,
    column_squares: Floats,
    products: float,
    smooth: float,
    values: Floats,
    slopes: Floats,
) -> None:
    """`products` times the squared inner product, plus `smooth` times Matérn's 5/2 kernel
    (Rasmussen and Williams, 2006, eq. 4.17).

    Unless it is empty, `slopes` gets the latter's derivative by the squared distance. `values` may
    not be `gram`, or the loop would not be vectorised.
    """
    for i in range(gram.shape[0]):
        inner, row, own = gram[i], values[i], row_squares[i]
        if len(slopes):
            slope = slopes[i]
            for j in range(len(inner)):
                s = math.sqrt(5 * abs(own + column_squares[j] - 2 * inner[j]))
                decay = smooth * _decay(s)
                row[j] = products * inner[j] * inner[j] + (1 + s + s * s * (1 / 3)) * decay
                slope[j] = -5 / 6 * (1 + s) * decay
        else:
            for j in range(len(inner)):
                s = math.sqrt(5 * abs(own + column_squares[j] - 2 * inner[j]))
                decay = smooth * _decay(s)
                row[j] = products * inner[j] * inner[j] + (1 + s + s * s * (1 / 3)) * decay
