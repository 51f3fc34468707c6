"""Optuna's parameters as the optimizer's variables."""

import math
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

Numeric = FloatDistribution | IntDistribution


class Axis:
    """One parameter's coordinate: a place among the choices or steps, a logarithm, or the value."""

    def __init__(self, distribution: BaseDistribution) -> None:
        self.distribution = distribution
        if isinstance(distribution, CategoricalDistribution):
            self.integer, self.lower, self.upper = True, 0.0, len(distribution.choices) - 1.0
        elif isinstance(distribution, Numeric):
            self.integer = distribution.step is not None and not distribution.log
            self.lower = self.coordinate(distribution.low)
            self.upper = self.coordinate(distribution.high)
        else:
            raise TypeError(f"LTPPMSampler cannot sample a {type(distribution).__name__}")
        self.middle = self.upper // 2 if self.integer else (self.lower + self.upper) / 2

    def coordinate(self, value: Any) -> float:
        own = self.distribution
        if not isinstance(own, Numeric):
            return float(own.to_internal_repr(value))
        if own.log:
            return math.log(value)
        return float(value if own.step is None else round((value - own.low) / own.step))

    def value(self, coordinate: float, allowed: BaseDistribution) -> Any:
        """The value at `coordinate`, moved to the nearest that a trial's own range allows."""
        own = self.distribution
        if not (isinstance(own, Numeric) and isinstance(allowed, Numeric)):
            return own.to_external_repr(coordinate)
        value = coordinate
        if own.log:
            value = math.exp(coordinate)
        elif own.step is not None:
            value = own.low + coordinate * own.step
        if allowed.step is not None:
            value = allowed.low + round((value - allowed.low) / allowed.step) * allowed.step
        return min(max(value, allowed.low), allowed.high)

    def covering(self, other: BaseDistribution) -> "Axis":
        """This axis if it has every value of `other`, or else one that has those of both."""
        own = self.distribution
        if own is other or not (isinstance(own, Numeric) and isinstance(other, Numeric)):
            return self
        low, high = min(own.low, other.low), max(own.high, other.high)
        same_grid = not self.integer or (
            own.step is not None
            and own.step == other.step
            and (other.low - own.low) % own.step == 0
        )
        if same_grid and (low, high) == (own.low, own.high):
            return self
        step = own.step if self.integer and same_grid else None
        return Axis(FloatDistribution(low, high, log=own.log, step=step))
