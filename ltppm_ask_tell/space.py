"""The search space: bounds, and fixed, integer and categorical variables."""

import numpy as np

from . import validation
from ._typing import Bools, Floats


class Space:
    """Validated bounds. Everything below the optimizer sees the free variables only.

    Attributes:
        integer, categorical: The caller's masks, over all variables.
        integers: The free variables that are whole, categorical ones included, as indices.
        choices: The free variables that are categorical, as indices.
    """

    def __init__(
        self, lower: object, upper: object, integer: object, categorical: object = None
    ) -> None:
        self.lower, self.upper = _bounds(lower, upper)
        self.size = len(self.lower)
        self.integer = _mask("integer", integer, self.size)
        self.categorical = _mask("categorical", categorical, self.size)
        self.whole = self.integer | self.categorical
        self._round_inwards()
        is_free = self.lower < self.upper
        # With everything fixed, one variable of no width stands in for the search.
        self.free = np.flatnonzero(is_free) if is_free.any() else np.zeros(1, np.int64)
        self.n_free = len(self.free)
        self.integers = np.flatnonzero((self.whole & is_free)[self.free])
        self.choices = np.flatnonzero((self.categorical & is_free)[self.free])
        for array in (self.lower, self.upper, self.integer, self.categorical):
            array.flags.writeable = False

    def _round_inwards(self) -> None:
        lower = np.where(self.whole, np.ceil(self.lower) + 0.0, self.lower)
        upper = np.where(self.whole, np.floor(self.upper) + 0.0, self.upper)
        too_large = self.whole & (np.maximum(-lower, upper) >= 2.0**52)
        for wrong, cause in (
            (lower > upper, "hold no whole number"),
            (too_large, "reach 2**52, where floats stop counting exactly"),
        ):
            if wrong.any():
                j = wrong.argmax()
                kind = "categorical" if self.categorical[j] else "an integer"
                raise ValueError(
                    f"variable {j} is {kind}, but its bounds "
                    f"[{self.lower[j]}, {self.upper[j]}] {cause}"
                )
        self.lower, self.upper = lower, upper

    def box(self, normalised: bool) -> Floats:
        """The free variables as a `kernels.box`, whose unit of length is each range, or 1."""
        lower, upper = self.lower[self.free], self.upper[self.free]
        unit = np.maximum(upper - lower, 1e-300) if normalised else np.ones(self.n_free)
        return np.stack([lower, upper, unit, 1.0 / unit])

    def to_full(self, rows: Floats, fill: Floats | float) -> Floats:
        """Rows of free variables, with `fill` put in for the fixed ones."""
        if self.n_free == self.size:
            return rows
        full = np.empty((len(rows), self.size))
        full[:] = fill
        full[:, self.free] = rows
        return full

    def check_points(self, name: str, value: object) -> Floats:
        """The free variables of one or many points given by the caller."""
        x = validation.table(name, value, None, self.size, "variable")
        outside = ~((x >= self.lower) & (x <= self.upper))
        fractional = self.whole & (x != np.floor(x))
        for wrong, expected in ((outside, "a number"), (fractional, "a whole number")):
            if wrong.any():
                row, column = np.argwhere(wrong)[0]
                raise ValueError(
                    f"{name} row {row}, column {column}: expected {expected} within the bounds "
                    f"[{self.lower[column]}, {self.upper[column]}], got {x[row, column]}"
                )
        return np.ascontiguousarray(x[:, self.free])


def _mask(name: str, value: object, size: int) -> Bools:
    return validation.flags(name, False if value is None else value, size, "variable")


def _bounds(lower: object, upper: object) -> tuple[Floats, Floats]:
    low, high = validation.floats("lower", lower), validation.floats("upper", upper)
    if max(low.ndim, high.ndim) > 1 or (low.ndim == high.ndim and low.shape != high.shape):
        raise ValueError(
            "lower and upper must have the same shape (n_variables,), "
            f"got {low.shape} and {high.shape}"
        )
    low, high = np.broadcast_arrays(np.atleast_1d(low), np.atleast_1d(high))
    if low.size == 0:
        raise ValueError("lower and upper are empty, expected at least one variable")
    for name, bound in (("lower", low), ("upper", high)):
        if not np.isfinite(bound).all():
            j = np.isfinite(bound).argmin()
            raise ValueError(f"{name}[{j}] must be finite, got {bound[j]}")
    if (low > high).any():
        j = (low > high).argmax()
        raise ValueError(
            f"the bounds of variable {j} are reversed: expected lower <= upper, "
            f"got lower[{j}] = {low[j]} and upper[{j}] = {high[j]}"
        )
    too_wide = high / 2 - low / 2 > 1e307
    if too_wide.any():
        j = too_wide.argmax()
        raise ValueError(
            f"the bounds of variable {j} are too far apart: expected a range under 2e307, "
            f"got lower[{j}] = {low[j]} and upper[{j}] = {high[j]}"
        )
    return low, high
