"""Domains that other tools can declare, and a study's file could not hold."""

import math
import numbers
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .domains import Axis, Choice, Real, number


@dataclass(frozen=True)
class AnyChoice:
    """One of some objects, which are handed back as they came."""

    values: tuple[Any, ...]
    ordered: bool = False
    when: str | None = None

    def axis(self) -> Axis:
        return Choice(range(len(self.values)), ordered=self.ordered).axis()

    def value(self, coordinate: float) -> Any:
        return self.values[int(coordinate)]

    def coordinate(self, value: Any) -> float:
        tests: list[Callable[[Any, Any], bool]] = [operator.is_, _are_equal]
        for is_it in tests:
            for k, own in enumerate(self.values):
                if is_it(own, value):
                    return float(k)
        raise ValueError(f"{value!r:.60} is not one of its choices")


def _are_equal(a: Any, b: Any) -> bool:
    try:
        return bool(a == b or (a != a and b != b))
    except (TypeError, ValueError):  # Arrays.
        return np.array_equal(a, b)


def choice_among(values: Iterable[Any]) -> AnyChoice:
    """For a set of values. As in a study, numbers are ordered and others are not."""
    values = list(values)
    numeric = all(isinstance(value, numbers.Real) for value in values)
    return AnyChoice(tuple(sorted(values, key=None if numeric else str)), numeric)


@dataclass(frozen=True)
class Narrow:
    """A real number that its host keeps in fewer bits, and must give back as it got it."""

    range: Real
    dtype: np.dtype[Any]

    def axis(self) -> Axis:
        """Rounded inwards."""
        lower, upper = (self.dtype.type(end) for end in (self.range.lower, self.range.upper))
        if float(lower) < self.range.lower:
            lower = np.nextafter(lower, self.dtype.type(math.inf))
        if float(upper) > self.range.upper:
            upper = np.nextafter(upper, self.dtype.type(-math.inf))
        if lower > upper:
            raise ValueError(
                f"there is no {self.dtype} from {self.range.lower} to {self.range.upper}"
            )
        return Axis(float(lower), float(upper))

    def value(self, coordinate: float) -> float:
        lower, upper, *_ = self.axis()
        return float(self.dtype.type(min(max(coordinate, lower), upper)))

    def coordinate(self, value: Any) -> float:
        return self.value(self.range.coordinate(number(value)))
