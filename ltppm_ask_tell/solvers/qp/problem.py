"""A convex quadratic program whose Hessian is a diagonal plus a few outer products."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats


@dataclass(frozen=True)
class Hessian:
    """diag(`diagonal`) + the sum of `signs[i]` u uᵀ over the rows u of `factors` (r, K)."""

    diagonal: Floats
    factors: Floats
    signs: Floats

    @classmethod
    def separable(cls, diagonal: Floats) -> "Hessian":
        return cls(diagonal, np.empty((0, len(diagonal))), np.empty(0))

    @classmethod
    def of_root(cls, root: Floats) -> "Hessian":
        """rootᵀ root, for a square one."""
        return cls(np.zeros(len(root)), root, np.ones(len(root)))

    @property
    def is_dense(self) -> bool:
        """Whether some variable has all its curvature from the factors."""
        return not self.diagonal.all()

    def __matmul__(self, step: Floats) -> Floats:
        return self.diagonal * step + (self.signs * (self.factors @ step)) @ self.factors

    def dense(self) -> Floats:
        matrix = (self.factors.T * self.signs) @ self.factors
        matrix[np.diag_indices_from(matrix)] += self.diagonal
        return matrix

    def rescaled(self, unit: Floats | float, size: float) -> "Hessian":
        """For steps measured in `unit`s and values in `size`s."""
        root = unit / np.sqrt(size)
        return Hessian(self.diagonal * root**2, self.factors * root, self.signs)

    def extended(self, diagonal: Floats) -> "Hessian":
        """With more variables, which are coupled to none."""
        factors = np.hstack([self.factors, np.zeros((len(self.factors), len(diagonal)))])
        return Hessian(np.append(self.diagonal, diagonal), factors, self.signs)


@dataclass(frozen=True)
class QP:
    """Minimise `gradient`·d + ½ d·`hessian` d, where `low` ≤ d ≤ `high` and `rows` d ≤ `rhs`."""

    gradient: Floats
    hessian: Hessian
    low: Floats
    high: Floats
    rows: Floats
    rhs: Floats

    def value(self, step: Floats) -> float:
        return float(step @ (self.gradient + 0.5 * (self.hessian @ step)))


class SolverError(ArithmeticError):
    """A QP could not be solved."""
