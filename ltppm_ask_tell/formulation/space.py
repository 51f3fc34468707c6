"""The search space: bounds, rules, and fixed, integer, categorical and log-scaled variables."""

import numpy as np

from .. import validation
from .._typing import Bools, Floats, Ints
from ..solvers.polytopes.linear import RuleError, read_linear
from ..solvers.polytopes.polytope import Polytope
from .region import Region

# A logarithm keeps this many digits safely, so a value that has no more comes back exactly.
_DIGITS = 13
# Whole numbers this few are searched as they are: rounding their logarithms would repeat points.
_FEW_VALUES = 32


class Space:
    """Validated bounds. Everything below the optimizer sees the free variables only.

    It sees a log-scaled variable as its logarithm, which is real even if the variable is whole.

    Attributes:
        integer, categorical, log_scale: The caller's masks, over all variables.
        integers: The free variables that are whole, categorical ones included, as indices.
        choices: The free variables that are categorical, as indices.
        linear, region: The rules as they were given, and those that can bind.
    """

    def __init__(
        self,
        lower: object,
        upper: object,
        integer: object,
        categorical: object = None,
        log_scale: object = None,
        linear: object = None,
    ) -> None:
        self.lower, self.upper = _bounds(lower, upper)
        self.size = len(self.lower)
        self.integer = _mask("integer", integer, self.size)
        self.categorical = _mask("categorical", categorical, self.size)
        self.log_scale = _mask("log_scale", log_scale, self.size)
        self.whole = self.integer | self.categorical
        self._check_log_scale()
        self._round_inwards()
        is_free = self.lower < self.upper
        # With everything fixed, one variable of no width stands in for the search.
        self.free = np.flatnonzero(is_free) if is_free.any() else np.zeros(1, np.int64)
        self.n_free = len(self.free)
        logged = self.log_scale & is_free & ~(self.whole & (self.upper - self.lower <= _FEW_VALUES))
        self._logged, self._logs = np.flatnonzero(logged), np.flatnonzero(logged[self.free])
        self.integers = np.flatnonzero((self.whole & is_free & ~logged)[self.free])
        self.choices = np.flatnonzero((self.categorical & is_free)[self.free])
        for array in (self.lower, self.upper, self.integer, self.categorical, self.log_scale):
            array.flags.writeable = False
        self.linear = read_linear(linear, self.size)
        self.region = self._region(logged) if len(self.linear) else None

    def _region(self, logged: Bools) -> Region | None:
        linear = self.linear
        for k in np.flatnonzero(self.categorical[linear.columns])[:1]:
            problem = (
                f"{{}} has variable {linear.columns[k]}, which is categorical and has no order"
            )
            raise RuleError(problem, [int(linear.rows[k])])
        with np.errstate(all="ignore"):
            polytope = Polytope(linear, self.lower, self.upper, self.whole, logged)
            if not len(polytope):
                return None
            region = Region(polytope, self.free.searchsorted(polytope.variables), self.box(True))
            if not linear.is_checked:
                region.require_room()
        return region

    def _check_log_scale(self) -> None:
        for wrong, cause in (
            (self.categorical, "it is categorical, and so has no order"),
            (self.lower <= 0, "its bounds [{}, {}] are not positive"),
        ):
            for j in np.flatnonzero(wrong & self.log_scale)[:1]:
                cause = cause.format(self.lower[j], self.upper[j])
                raise ValueError(f"variable {j} has log_scale, but {cause}")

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
        margin = self.whole[self._logged] / 2  # So that each end has a whole value's share.
        lower[self._logs] = np.log(lower[self._logs] - margin)
        upper[self._logs] = np.log(upper[self._logs] + margin)
        unit = np.maximum(upper - lower, 1e-300) if normalised else np.ones(self.n_free)
        return np.stack([lower, upper, unit, 1.0 / unit])

    def to_points(self, rows: Floats) -> Floats:
        """Rows of free variables as the caller's points. May write over `rows`."""
        x = self.to_full(rows, self.lower)
        if len(logged := self._logged):
            values = _rounded(np.exp(x[:, logged]))
            values = np.where(self.whole[logged], np.rint(values), values)
            x[:, logged] = values.clip(self.lower[logged], self.upper[logged])
        return x

    def stretch(self, rows: Floats) -> Floats:
        """The change in the caller's value for each unit of a free variable, at these rows."""
        factors = np.ones(rows.shape)
        factors[..., self._logs] = np.exp(rows[..., self._logs])
        return factors

    @property
    def logged(self) -> Ints:
        """The free variables that the search sees as logarithms, as indices."""
        return self._logs

    @property
    def rounded(self) -> Ints:
        """The free variables that are real to the search and whole to the caller, as indices."""
        return self._logs[self.whole[self._logged]]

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
        rows = self.rows_of(name, value)
        if self.region is not None and len(rows):
            self.region.require_met(name, rows)
        return rows

    def meets_rules(self, x: Floats) -> Bools:
        if self.region is None or not len(x):
            return np.ones(len(x), np.bool_)
        return self.region.tolerates(self.rows_of("x", x))

    def rows_of(self, name: str, value: object) -> Floats:
        """The same, whatever the rules say."""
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
        rows = np.ascontiguousarray(x[:, self.free])
        if len(self._logs):
            lower, upper, *_ = self.box(normalised=False)[:, self._logs]
            rows[:, self._logs] = np.log(rows[:, self._logs]).clip(lower, upper)
        return rows


def _rounded(values: Floats) -> Floats:
    """To `_DIGITS` significant digits. Long floats hold the powers of ten that others round."""
    decimals = _DIGITS - 1 - np.floor(np.log10(values)).astype(np.int64).clip(-290, None)
    least = decimals.min(initial=0)
    factors = (np.longdouble(10) ** np.arange(least, decimals.max(initial=0) + 1))[decimals - least]
    rounded: Floats = (np.rint(values * factors) / factors).astype(np.float64)
    return rounded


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
