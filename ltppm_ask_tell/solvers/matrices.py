"""Products, Cholesky factors and triangular solves that start no threads."""

import numpy as np

from .. import kernels
from .._typing import Floats
from ..kernels.shapes import DEPTH, HEIGHT, WIDTH

_NEVER_THREADED = 200_000  # Multiplications. BLAS keeps a smaller product on the calling thread.
_ROOM = DEPTH + HEIGHT, WIDTH


def product(a: Floats, b: Floats) -> Floats:
    (n, depth), m = a.shape, b.shape[1]
    if n * depth * m < _NEVER_THREADED:
        return a @ b
    a, b, c = np.require(a, None, "W"), np.require(b, None, "W"), np.zeros((n, m))
    # The second factor is copied in strips, so it should be the smaller.
    factors = (a, b, c) if m <= n else (b.T, a.T, c.T)
    kernels.matrices.add_product(*factors, np.empty(_ROOM), False)
    return c


def upper_gram(rows: Floats) -> Floats:
    """The rows' inner products. Only the upper triangle is sure to be filled."""
    gram = np.zeros((len(rows), len(rows)))
    kernels.matrices.add_product(rows, rows.T, gram.T, np.empty(_ROOM), True)
    return gram


class Cholesky:
    """L, where L Lᵀ is a symmetric matrix of which the upper triangle is given, and written over.

    Raises:
        LinAlgError: The matrix is not positive definite.
    """

    def __init__(self, upper: Floats) -> None:
        self._lower = upper.T
        kernels.matrices.divide(self._lower, self._lower, np.empty(_ROOM), -1)
        self.diagonal: Floats = upper.diagonal()
        if not (self.diagonal.min() > 0 and self.diagonal.max() < np.inf):
            raise np.linalg.LinAlgError("the matrix is not positive definite")

    def whiten(self, columns: Floats, *, transposed: bool = False) -> Floats:
        """L⁻¹ times the columns (n, k); or its transpose times them."""
        found = np.array(columns, order="C")
        views = (found[::-1].T, self._lower[::-1, ::-1].T) if transposed else (found.T, self._lower)
        kernels.matrices.divide(*views, np.empty(_ROOM), 0)
        return found

    def solve(self, columns: Floats) -> Floats:
        return self.whiten(self.whiten(columns), transposed=True)

    def root(self) -> Floats:
        """Lᵀ."""
        return np.triu(self._lower.T)

    def inverse_root(self) -> Floats:
        """L⁻¹."""
        root = np.eye(len(self._lower))
        kernels.matrices.divide(root.T, self._lower, np.empty(_ROOM), 1)
        return root
