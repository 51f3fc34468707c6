"""The space as searches and models see it: the free variables, some of them as logarithms."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._typing import Floats, Ints
from .region import Region


def _none() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Box:
    """A move is in multiples of `unit`, which is each range. So `unit_x` lies in the unit box.

    Attributes:
        integers: The indices of the variables that are whole, categorical ones included.
        choices: The indices of the categorical ones.
        logged: The indices of those that are the logarithms of the caller's.
        region: Where the rules allow points to be, if there are any that can bind.
    """

    lower: Floats
    upper: Floats
    integers: Ints = field(default_factory=_none)
    choices: Ints = field(default_factory=_none)
    logged: Ints = field(default_factory=_none)
    region: Region | None = None
    is_normalised: bool = True

    @cached_property
    def size(self) -> int:
        return len(self.lower)

    @cached_property
    def unit(self) -> Floats:
        ranges = np.maximum(self.upper - self.lower, 1e-300)
        return ranges if self.is_normalised else np.ones(self.size)

    @cached_property
    def per_unit(self) -> Floats:
        return 1.0 / self.unit

    @property
    def rows(self) -> Floats:
        """As kernels take it."""
        return np.stack([self.lower, self.upper, self.unit, self.per_unit])

    def in_own_units(self) -> Self:
        return replace(self, is_normalised=False)

    def move(self, start: Floats, end: Floats) -> Floats:
        return (end - start) * self.per_unit

    def to_unit(self, x: Floats) -> Floats:
        return self.move(self.lower, x)

    def from_unit(self, unit_x: Floats) -> Floats:
        return self.lower + unit_x * self.unit

    def clip(self, x: Floats) -> Floats:
        return x.clip(self.lower, self.upper)
