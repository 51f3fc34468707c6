"""The values that one variable can take, and the coordinate by which the optimizer knows each."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Sequence, Set
from dataclasses import KW_ONLY, dataclass, replace
from decimal import Decimal
from typing import Any, NamedTuple, Self

import numpy as np

from .._wording import listed
from .arrays import MOST_ELEMENTS
from .names import fold, is_text, tidy

Value = float | int | str | bool

_MOST_STEPS = 2**52
_OFF_GRID = 1e-6  # Of a step.


class Axis(NamedTuple):
    """A coordinate, under the names of the optimizer's arguments."""

    lower: float
    upper: float
    integer: bool = False
    categorical: bool = False
    log_scale: bool = False


def number(value: Any) -> float:
    """A real number, with NaN for None and for pandas' NA."""
    if value is None or type(value).__name__ == "NAType":
        return math.nan
    is_single = isinstance(value, numbers.Real | Decimal) or (
        hasattr(value, "__float__") and np.ndim(value) == 0 and not np.iscomplexobj(value)
    )
    if not is_single or isinstance(value, str | bytes):
        raise ValueError(f"expected a number, got {reprlib.repr(value)}")
    try:
        return float(value)
    except OverflowError:
        return math.inf


@dataclass(frozen=True)
class _Range:
    lower: Any
    upper: Any
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    size: int | None = None
    when: str | None = None

    def __post_init__(self) -> None:
        vars(self)["when"] = _condition(self.when)
        listed_ends = [end for end in (self.lower, self.upper) if np.ndim(end)]
        size = len(listed_ends[0]) if listed_ends and self.size is None else self.size
        vars(self)["size"] = checked_size(size)
        if not listed_ends:
            return self._check()
        for end in listed_ends:
            if np.shape(end) != (size,):
                raise ValueError(f"expected one bound or {size}, got the shape {np.shape(end)}")
        self._take_bounds(self.elements())

    def elements(self) -> list[Self]:
        """A domain for each element of an array."""
        if not (np.ndim(self.lower) or np.ndim(self.upper)):
            return [replace(self, size=None)] * (self.size or 1)
        elements = []
        for k, (lower, upper) in enumerate(np.broadcast(self.lower, self.upper)):
            try:
                elements.append(replace(self, lower=lower, upper=upper, size=None))
            except ValueError as error:
                raise ValueError(f"element {k}: {error}") from None
        return elements

    def _take_bounds(self, elements: Sequence[Self]) -> None:
        for name in ("lower", "upper"):
            ends = tuple(getattr(element, name) for element in elements)
            vars(self)[name] = ends if len(set(ends)) > 1 else ends[0]
        vars(self)["step"] = elements[0].step

    def _check(self) -> None:
        for name in ("lower", "upper") if self.step is None else ("lower", "upper", "step"):
            if not math.isfinite(value := number(getattr(self, name))):
                raise ValueError(f"{name} must be a finite number, got {getattr(self, name)}")
            vars(self)[name] = value
        if self.lower > self.upper:
            raise ValueError(f"{self.lower!r} is above the upper bound, {self.upper!r}")
        if self.log not in (True, False):
            raise TypeError(f"log must be True or False, got {reprlib.repr(self.log)}")
        if self.log and self.lower <= 0:
            raise ValueError(f"a log scale needs positive bounds, got {self.lower!r}")
        if self.step is not None and self.log:
            raise ValueError("a variable cannot have both a step and a log scale: list its values")
        if self.step is not None and not self.upper - self.lower < _MOST_STEPS * self.step:
            raise ValueError(f"the step must be positive, and not minute, got {self.step!r}")

    def axis(self) -> Axis:
        if self.step is None:
            return Axis(self.lower, self.upper, isinstance(self, Integer), log_scale=bool(self.log))
        return Axis(0, math.floor((self.upper - self.lower) / self.step + _OFF_GRID), integer=True)

    def value(self, coordinate: float) -> Value:
        if self.step is None:
            return coordinate
        # In decimal, so that three steps of 0.1 are 0.3.
        exact = Decimal(repr(self.lower)) + int(coordinate) * Decimal(repr(self.step))
        return min(float(exact), self.upper)

    def coordinate(self, value: Any) -> float:
        """Raises ValueError for a value that the variable cannot take."""
        if not math.isfinite(value := number(value)):
            raise ValueError("a variable must be a finite number")
        slack = _OFF_GRID * (self.step or 0)
        if not self.lower - slack <= value <= self.upper + slack:
            raise ValueError(f"{value} is outside its bounds, {self.lower} to {self.upper}")
        if self.step is None:
            return float(value)
        index = round((value - self.lower) / self.step)
        if index > self.axis().upper or abs(float(self.value(index)) - value) > slack:
            raise ValueError(f"{value} is not on the grid from {self.lower} by {self.step}")
        return float(index)


class Real(_Range):
    """Any number from `lower` to `upper`.

    Args:
        log: Search by ratio. The bounds must be positive.
        step: Take only `lower`, `lower + step` and so on.
        size: Makes it an array of so many. Either bound may then be given by element.
        when: A condition on other variables, such as "cooling == 'fins'". Where it is false, this
            one is inactive: None in a design.
    """


class Integer(_Range):
    """A whole number from `lower` to `upper`, both included. The rest is as for `Real`."""

    def _check(self) -> None:
        super()._check()
        if math.ceil(self.lower) > self.upper:
            raise ValueError(f"there is no integer from {self.lower!r} to {self.upper!r}")
        if self.step is not None and self.step % 1:
            raise ValueError(f"an integer's step must be a whole number, got {self.step!r}")
        step = None if self.step in (None, 1) else int(self.step or 0)
        vars(self).update(lower=math.ceil(self.lower), upper=math.floor(self.upper), step=step)

    def value(self, coordinate: float) -> Value:
        return int(super().value(coordinate))

    def coordinate(self, value: Any) -> float:
        coordinate = super().coordinate(value)
        if coordinate % 1:
            raise ValueError(f"{coordinate} is not a whole number")
        return coordinate


@dataclass(frozen=True, init=False)
class Choice:
    """One of some numbers, strings or flags.

    Args:
        ordered: Whether neighbours are alike. By default numbers are, once sorted, and others not.
        size, when: As for `Real`.
    """

    values: tuple[Value, ...]
    ordered: bool
    size: int | None = None
    when: str | None = None

    def __init__(
        self,
        values: Iterable[Value],
        *,
        ordered: bool | None = None,
        size: int | None = None,
        when: str | None = None,
    ) -> None:
        if isinstance(values, str | bytes) or not isinstance(values, Iterable):
            raise TypeError(f"values must be a list, got {reprlib.repr(values)}")
        items: list[Any] = [v.item() if isinstance(v, np.generic) else v for v in values]
        if isinstance(values, Set):
            items.sort(key=str)  # Or a seed would not repeat a study.
        _check_choices(items)
        vars(self).update(values=tuple(items), size=checked_size(size), when=_condition(when))
        vars(self).update(ordered=self.is_numeric if ordered is None else bool(ordered))
        if self.is_numeric and self.ordered:
            vars(self).update(values=tuple(sorted(items)))

    @property
    def is_numeric(self) -> bool:
        return {*map(type, self.values)} <= {int, float}

    def elements(self) -> list["Choice"]:
        """A domain for each element of an array."""
        return [Choice(self.values, ordered=self.ordered, when=self.when)] * (self.size or 1)

    def axis(self) -> Axis:
        return Axis(0, len(self.values) - 1, integer=self.ordered, categorical=not self.ordered)

    def value(self, coordinate: float) -> Value:
        return self.values[int(coordinate)]

    def coordinate(self, value: Any) -> float:
        """Forgives what a table does to a value: spaces, case, zeros, and digits beyond 12."""
        for key in (spelling, lambda item: fold(spelling(item)), _as_a_number):
            spelled = key(value)
            if len(found := [k for k, own in enumerate(self.values) if key(own) == spelled]) == 1:
                return float(found[0])
        raise ValueError(f"{value} is not one of {listed(self.values)}")


Domain = Real | Integer | Choice


def has_words(domain: Domain) -> bool:
    return isinstance(domain, Choice) and not domain.is_numeric


def array_of(elements: Sequence[Domain]) -> Domain:
    """The reverse of `elements`. Raises ValueError if they differ in more than their bounds."""
    first = elements[0]
    if isinstance(first, Choice):
        array: Domain = Choice(
            first.values, ordered=first.ordered, size=len(elements), when=first.when
        )
    else:
        lower = [getattr(each, "lower", first.lower) for each in elements]
        upper = [getattr(each, "upper", first.lower) for each in elements]
        array = type(first)(lower, upper, log=first.log, step=first.step, when=first.when)
    if array.elements() != list(elements):
        raise ValueError("an array's elements may differ in their bounds alone")
    return array


def checked_size(size: Any) -> int | None:
    is_whole = isinstance(size, numbers.Integral) and not isinstance(size, bool)
    if size is not None and not (is_whole and 1 <= size <= MOST_ELEMENTS):
        raise ValueError(
            f"a size must be a whole number from 1 to {MOST_ELEMENTS:,}, got {size!r:.60}"
        )
    return None if size is None else int(size)


def with_condition(domain: Domain, when: str | None) -> Domain:
    if isinstance(domain, Choice):
        return Choice(domain.values, ordered=domain.ordered, size=domain.size, when=when)
    return replace(domain, when=when)


def is_blank(value: Any) -> bool:
    """As an empty cell is."""
    if isinstance(value, str):
        return not value.strip()
    try:
        return math.isnan(number(value))
    except ValueError:
        return False


def _condition(when: object) -> str | None:
    if not isinstance(when, str | None):
        raise TypeError(f"when must be text, such as \"cooling == 'fins'\", got {when!r:.60}")
    return tidy(when or "") or None


def spelling(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, numbers.Real | Decimal):
        return str(int(number(value))) if number(value) % 1 == 0 else f"{number(value):.12g}"
    return tidy(str(value))


def _as_a_number(value: Any) -> str:
    """A spreadsheet turns the code 0012 into 12."""
    try:
        return spelling(float(value) if isinstance(value, str) else value)
    except ValueError:
        return spelling(value)


def _check_choices(items: list[Any]) -> None:
    if not items:
        raise ValueError("a choice needs at least one value")
    seen = set()
    for item in items:
        if not isinstance(item, str | int | float):
            raise TypeError(f"a choice is a number, a string or a flag, got {reprlib.repr(item)}")
        if not (is_text(item) and tidy(item) if isinstance(item, str) else math.isfinite(item)):
            raise ValueError(f"a choice must be a finite number or some text, got {item!r:.60}")
        if spelling(item) in seen:
            raise ValueError(f"the value {item!r:.60} is listed twice")
        seen.add(spelling(item))
