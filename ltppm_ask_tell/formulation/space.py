"""The search space: bounds, rules, and fixed, integer, categorical and log-scaled variables."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import validation
from .._typing import Bools, Floats, Ints
from ..solvers.polytopes.linear import Linear, RuleError, read_linear
from ..solvers.polytopes.polytope import Polytope
from .box import Box
from .declaring import declared
from .region import Region

# A logarithm keeps this many digits safely, so a value that has no more comes back exactly.
_DIGITS = 13
# Whole numbers this few are searched as they are: rounding their logarithms would repeat points.
_FEW_VALUES = 32
_MASKS = ("integer", "categorical", "log_scale")


@dataclass(frozen=True, eq=False)
class Space:
    """Everything below the optimizer sees its `box`, whose *rows* have the free variables only.

    There a log-scaled variable is its logarithm, which is real even if the variable is whole.
    """

    lower: Floats = declared(None, "Finite bounds, shape (D,), or one number for all.")
    upper: Floats = declared(None, "The same. Equal bounds fix a variable.")
    integer: Bools = declared(None, "A mask (D,) of the variables that take whole values.")
    categorical: Bools = declared(None, "A mask (D,) of the whole ones whose order means nothing.")
    log_scale: Bools = declared(None, "A mask (D,) of the positive variables to search by ratio.")
    linear: Linear = declared(
        None,
        "Rules that every asked point meets: anything with `A`, `lb` and `ub`, as SciPy's "
        "`LinearConstraint`, or a list of such. Equal sides make an equality.",
    )

    def __post_init__(self) -> None:
        own = vars(self)
        own["lower"], own["upper"] = _bounds(self.lower, self.upper)
        for name in _MASKS:
            mask = False if own[name] is None else own[name]
            own[name] = validation.flags(name, mask, self.size, "variable")
        self._check_log_scale()
        own["lower"], own["upper"] = self._rounded_inwards()
        for name in ("lower", "upper", *_MASKS):
            own[name].flags.writeable = False
        own["linear"] = read_linear(self.linear, self.size)
        _ = self.box  # Rules that cannot be met are refused now.

    @cached_property
    def size(self) -> int:
        return len(self.lower)

    @cached_property
    def whole(self) -> Bools:
        return self.integer | self.categorical

    @cached_property
    def free(self) -> Ints:
        """With everything fixed, one variable of no width stands in for the search."""
        is_free = self.lower < self.upper
        return np.flatnonzero(is_free) if is_free.any() else np.zeros(1, np.int64)

    @cached_property
    def box(self) -> Box:
        is_free, free = self.lower < self.upper, self.free
        logged = self.log_scale & is_free & ~(self.whole & (self.upper - self.lower <= _FEW_VALUES))
        lower, upper, logs = self.lower[free], self.upper[free], np.flatnonzero(logged[free])
        margin = self.whole[logged] / 2  # So that each end has a whole value's share.
        lower[logs], upper[logs] = np.log(lower[logs] - margin), np.log(upper[logs] + margin)
        integers = np.flatnonzero((self.whole & is_free & ~logged)[free])
        box = Box(lower, upper, integers, np.flatnonzero((self.categorical & is_free)[free]), logs)
        return replace(box, region=self._region(box, logged)) if len(self.linear) else box

    @cached_property
    def _logged(self) -> Ints:
        return self.free[self.box.logged]

    def _region(self, box: Box, logged: Bools) -> Region | None:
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
            region = Region(polytope, self.free.searchsorted(polytope.variables), box.rows)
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

    def _rounded_inwards(self) -> tuple[Floats, Floats]:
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
        return lower, upper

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
        factors[..., self.box.logged] = np.exp(rows[..., self.box.logged])
        return factors

    @property
    def rounded(self) -> Ints:
        """The free variables that are real to the search and whole to the caller, as indices."""
        return self.box.logged[self.whole[self._logged]]

    def to_full(self, rows: Floats, fill: Floats | float) -> Floats:
        """Rows of free variables, with `fill` put in for the fixed ones."""
        if self.box.size == self.size:
            return rows
        full = np.empty((len(rows), self.size))
        full[:] = fill
        full[:, self.free] = rows
        return full

    def check_points(self, name: str, value: object) -> Floats:
        """The free variables of one or many points given by the caller."""
        rows = self.rows_of(name, value)
        if self.box.region is not None and len(rows):
            self.box.region.require_met(name, rows)
        return rows

    def meets_rules(self, x: Floats) -> Bools:
        if self.box.region is None or not len(x):
            return np.ones(len(x), np.bool_)
        return self.box.region.tolerates(self.rows_of("x", x))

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
        if len(logs := self.box.logged):
            rows[:, logs] = np.log(rows[:, logs]).clip(self.box.lower[logs], self.box.upper[logs])
        return rows


def _rounded(values: Floats) -> Floats:
    """To `_DIGITS` significant digits. Long floats hold the powers of ten that others round."""
    decimals = _DIGITS - 1 - np.floor(np.log10(values)).astype(np.int64).clip(-290, None)
    least = decimals.min(initial=0)
    factors = (np.longdouble(10) ** np.arange(least, decimals.max(initial=0) + 1))[decimals - least]
    rounded: Floats = (np.rint(values * factors) / factors).astype(np.float64)
    return rounded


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
