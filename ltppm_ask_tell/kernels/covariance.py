"""A Gaussian process's covariance, from inner products of points."""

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


@helper
def _curved(inner: float, squares: float, products: float, smooth: float) -> tuple[float, float]:
    """For two points with this inner product, whose squared lengths sum to `squares`."""
    s = math.sqrt(5 * abs(squares - 2 * inner))
    decay = smooth * _decay(s)
    return products * inner * inner + (1 + s + s * s * (1 / 3)) * decay, -5 / 6 * (1 + s) * decay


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
                row[j], slope[j] = _curved(inner[j], own + column_squares[j], products, smooth)
        else:
            for j in range(len(inner)):
                row[j] = _curved(inner[j], own + column_squares[j], products, smooth)[0]


@kernel
def curve_upper(
    gram: Floats, factor: float, squares: Floats, products: float, smooth: float, values: Floats
) -> None:
    """The upper triangle of `curve` among one set of points, for `factor` times `gram`."""
    for i in range(len(gram)):
        inner, row, others, own = gram[i][i:], values[i][i:], squares[i:], squares[i]
        for j in range(len(inner)):
            row[j] = _curved(factor * inner[j], own + others[j], products, smooth)[0]


@kernel
def add_straight(
    linear: Floats,
    squares: Floats,
    of_linear: float,
    of_squares: float,
    constant: float,
    nugget: float,
    values: Floats,
) -> None:
    """To the upper triangle: multiples of two matrices, a constant, and a diagonal."""
    for i in range(len(values)):
        first, second, row = linear[i][i:], squares[i][i:], values[i][i:]
        for j in range(len(row)):
            row[j] += of_linear * first[j] + of_squares * second[j] + constant
        row[0] += nugget
