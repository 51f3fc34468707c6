"""The search space: bounds, rules, and fixed, integer, categorical and log-scaled variables."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import InitVar, dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from .. import validation
from .._typing import Bools, Floats, Ints
from ..solvers.polytopes.linear import Linear, RuleError, from_matrix, read_linear
from ..solvers.polytopes.polytope import Polytope
from .box import Box
from .candidates import Candidates, require_few
from .declaring import declared
from .region import Region
from .rules.clauses import Compiler
from .rules.curved_region import CurvedRegion
from .rules.linear_region import LinearRegion
from .rules.linear_rows import linear_blocks
from .rules.rules import Axes, BrokenRule, Rules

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

    box: ClassVar[Box]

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
    rules: Rules | None = declared(
        None, "Any others, as text in the variables `x`, such as 'sum(x**2) <= 1'."
    )
    candidates: Floats = declared(None, "The only points that exist, (n, D). By default all do.")
    # Variables that are fixed for one `ask`, and so must be active.
    held: InitVar[Ints | None] = None

    def __post_init__(self, held: Ints | None) -> None:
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
        if not isinstance(self.rules, Rules):
            own["rules"] = Rules.of_array(self.rules, self.size)
        is_new = self.rules is not None and self.rules.n_rows is None
        with self._naming(), np.errstate(all="ignore"):
            if self.rules is not None and is_new:
                self._take_linear(self.rules)
            region = self._region(held)
            if region and (is_new or held is not None or not self.linear.is_checked):
                region.require_room()
        own["box"] = replace(self.bare_box, region=region)
        own["candidates"] = self._checked_candidates()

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
    def bare_box(self) -> Box:
        """Without the rules."""
        is_free, free = self.lower < self.upper, self.free
        logged = self.log_scale & is_free & ~(self.whole & (self.upper - self.lower <= _FEW_VALUES))
        lower, upper, logs = self.lower[free], self.upper[free], np.flatnonzero(logged[free])
        margin = self.whole[logged] / 2  # So that each end has a whole value's share.
        lower[logs], upper[logs] = np.log(lower[logs] - margin), np.log(upper[logs] + margin)
        integers = np.flatnonzero((self.whole & is_free & ~logged)[free])
        return Box(lower, upper, integers, np.flatnonzero((self.categorical & is_free)[free]), logs)

    @cached_property
    def listed(self) -> Candidates | None:
        return Candidates(self.candidates) if len(self.candidates) else None

    @cached_property
    def _logged(self) -> Ints:
        return self.free[self.bare_box.logged]

    @property
    def _axes(self) -> Axes:
        return Axes(*(getattr(self, name) for name in Axes._fields))

    def _take_linear(self, rules: Rules) -> None:
        """Those that are linear join `linear`."""
        from scipy.sparse import vstack

        blocks, given = linear_blocks(rules, self._axes), self.linear
        n_rows = [sum(len(lb) for _, lb, _ in own) for own in blocks]
        vars(self)["rules"] = replace(rules, n_rows=n_rows)
        if any(n_rows):
            parts = [(given.A, given.lb, given.ub), *(block for own in blocks for block in own)]
            matrices, lb, ub = zip(*parts, strict=True)
            # First without a check, so that a refusal can count the rows.
            vars(self)["linear"] = replace(given, lb=np.concatenate(lb))
            vars(self)["linear"] = from_matrix(vstack(matrices), self.linear.lb, np.concatenate(ub))

    def _region(self, held: Ints | None) -> Region | None:
        linear, rules, region = self.linear, self.rules, None
        for k in np.flatnonzero(self.categorical[linear.columns])[:1]:
            problem = (
                f"{{}} has variable {linear.columns[k]}, which is categorical and has no order"
            )
            raise RuleError(problem, [int(linear.rows[k])])
        if len(linear):
            logged = np.isin(np.arange(self.size), self._logged)
            if len(polytope := Polytope(linear, self.lower, self.upper, self.whole, logged)):
                columns = self.free.searchsorted(polytope.variables)
                region = LinearRegion(polytope, columns, self.bare_box.rows)
        if rules is None or (all(rules.n_rows or ()) and not rules.conditions):
            return region
        compiler = Compiler(rules, self._axes)
        for text, n_rows in zip(rules.texts, rules.n_rows or (), strict=True):
            if not n_rows:
                compiler.add_rule(text)
        compiler.require_active([] if held is None else held.tolist())
        return CurvedRegion(compiler, self, region)

    @contextmanager
    def _naming(self, *, is_of_a_point: bool = False) -> Iterator[None]:
        """Have refusals speak of the rules as they were written, and not of rows."""
        try:
            yield
        except RuleError as error:
            linear, rules, rows = self.linear, self.rules, error.rows
            problem = str(error) if rules is None else error.about(rules.named(rows, len(linear)))
            if is_of_a_point:
                variable = linear.columns.item(linear.rows.searchsorted(rows[0]))
                raise BrokenRule(problem, variable) from None
            raise ValueError(problem) from None

    def _checked_candidates(self) -> Floats:
        x = np.empty((0, self.size))
        if self.candidates is not None:
            x = validation.table("candidates", self.candidates, None, self.size, "variable")
        require_few(*x.shape)
        self._require_met("candidates", self.rows_of("candidates", x))
        x.flags.writeable = False
        return x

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
        factors[..., self.bare_box.logged] = np.exp(rows[..., self.bare_box.logged])
        return factors

    @property
    def rounded(self) -> Ints:
        """The free variables that are real to the search and whole to the caller, as indices."""
        return self.bare_box.logged[self.whole[self._logged]]

    def to_full(self, rows: Floats, fill: Floats | float) -> Floats:
        """Rows of free variables, with `fill` put in for the fixed ones."""
        if self.bare_box.size == self.size:
            return rows
        full = np.empty((len(rows), self.size))
        full[:] = fill
        full[:, self.free] = rows
        return full

    def check_points(self, name: str, value: object) -> Floats:
        """The free variables of one or many points given by the caller."""
        self._require_met(name, rows := self.settled(self.rows_of(name, value)))
        for row in np.flatnonzero(~self._are_listed(rows))[:1]:
            raise BrokenRule(f"{name} row {row} is not among the candidates", self.free.item(0))
        return rows

    def settled(self, rows: Floats) -> Floats:
        """With the inactive variables at rest. It writes over them."""
        if isinstance(self.box.region, CurvedRegion):
            self.box.region.settle(rows)
        return rows

    def meets_rules(self, x: Floats) -> Bools:
        """And is among the candidates, if there are any."""
        rows, region = self.rows_of("x", x), self.box.region
        is_listed = self._are_listed(rows)
        return is_listed & region.tolerates(rows) if region is not None and len(x) else is_listed

    def _require_met(self, name: str, rows: Floats) -> None:
        if self.box.region is not None and len(rows):
            with self._naming(is_of_a_point=True):
                self.box.region.require_met(name, rows)

    def _are_listed(self, rows: Floats) -> Bools:
        if self.listed is None:
            return np.ones(len(rows), np.bool_)
        return self.listed.find(self.to_points(rows.copy())) >= 0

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
        if len(logs := self.bare_box.logged):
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
