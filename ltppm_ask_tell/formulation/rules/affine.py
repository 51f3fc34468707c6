"""Values that are linear in the variables, kept exactly: as constants and sparse derivatives."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats, Ints
from ..syntax import NotLinear

MOST_TERMS = 2_000_000


@dataclass(frozen=True, eq=False)
class Affine:
    """Some values, each a constant plus the terms that have its row.

    Arithmetic raises NotLinear where the result would not be linear, and else ValueError.
    """

    rows: Ints
    columns: Ints
    coefficients: Floats
    constants: Floats

    @classmethod
    def of_numbers(cls, numbers: Floats | list[float]) -> "Affine":
        none = np.empty(0, np.int64)
        return cls(none, none, np.empty(0), np.array(numbers, np.float64))

    @classmethod
    def of_variables(cls, columns: Ints) -> "Affine":
        return cls(np.arange(len(columns)), columns, np.ones(len(columns)), np.zeros(len(columns)))

    @property
    def size(self) -> int:
        return len(self.constants)

    @property
    def is_constant(self) -> bool:
        return not len(self.rows)

    @property
    def is_number(self) -> bool:
        return self.is_constant and self.size == 1

    def __add__(self, other: "Affine") -> "Affine":
        a, b = self._stretched(other.size), other._stretched(self.size)
        _require_room(len(a.rows) + len(b.rows))
        rows, columns = np.append(a.rows, b.rows), np.append(a.columns, b.columns)
        coefficients = np.append(a.coefficients, b.coefficients)
        return Affine(rows, columns, coefficients, a.constants + b.constants)

    def __neg__(self) -> "Affine":
        return Affine(self.rows, self.columns, -self.coefficients, -self.constants)

    def __sub__(self, other: "Affine") -> "Affine":
        return self + -other

    def __mul__(self, other: "Affine") -> "Affine":
        if not (self.is_constant or other.is_constant):
            raise NotLinear("it multiplies variables together")
        return self._times(other.constants) if other.is_constant else other._times(self.constants)

    def __truediv__(self, other: "Affine") -> "Affine":
        if not other.is_constant:
            raise NotLinear("it divides by a variable")
        if not other.constants.all():
            raise ValueError("it divides by 0")
        return self._times(1 / other.constants)

    def __pow__(self, other: "Affine") -> "Affine":
        if not (self.is_constant and other.is_constant):
            raise NotLinear("it has a power with a variable in it")
        if not (self.is_number and other.is_number):
            raise ValueError("a power takes single numbers")
        if not np.isfinite(value := self.constants**other.constants).all():
            raise ValueError("it has a power that is no finite number")
        return Affine.of_numbers(value)

    def sum(self) -> "Affine":
        total = self.constants.sum(keepdims=True)
        return Affine(0 * self.rows, self.columns, self.coefficients, total)

    def mean(self) -> "Affine":
        return self.sum() / Affine.of_numbers([self.size])

    def take(self, distinct: Ints) -> "Affine":
        places = np.full(self.size, -1)
        places[distinct] = np.arange(len(distinct))
        kept = places[self.rows] >= 0
        terms = places[self.rows[kept]], self.columns[kept], self.coefficients[kept]
        return Affine(*terms, self.constants[distinct])

    def _times(self, factors: Floats) -> "Affine":
        own = self._stretched(len(factors))
        factors = np.broadcast_to(factors, own.size)
        return Affine(
            own.rows, own.columns, own.coefficients * factors[own.rows], own.constants * factors
        )

    def _stretched(self, size: int) -> "Affine":
        """One value goes with each of many."""
        if size in (1, self.size):
            return self
        if self.size > 1:
            raise ValueError(f"it pairs {self.size:,} values with {size:,}")
        _require_room(size * len(self.rows))
        rows = np.arange(size).repeat(len(self.rows))
        tiled = np.tile(self.columns, size), np.tile(self.coefficients, size)
        return Affine(rows, *tiled, self.constants.repeat(size))


def _require_room(n_terms: int) -> None:
    if n_terms > MOST_TERMS:
        raise ValueError(f"it has more than the limit of {MOST_TERMS:,} terms")
