"""Optuna's distributions as the package's domains. Unlike those, they can change between trials."""

import math
from dataclasses import dataclass
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from ltppm_ask_tell.adapters._migrations import Discarded as Axis  # noqa: F401
from ltppm_ask_tell.variables.domains import Integer, Real
from ltppm_ask_tell.variables.encoding import Coded
from ltppm_ask_tell.variables.hosted import AnyChoice

Numeric = FloatDistribution | IntDistribution

# Beyond this, a float cannot count steps.
_MOST_STEPS = 2**50
# Trials in a row with one narrower range, after which the search narrows too. Each time it does, it
# starts anew, so it waits this many times longer the next time.
_PATIENCE = 4


@dataclass
class Parameter:
    """The range that is searched: all that trials have allowed, unless it has narrowed for good."""

    searched: BaseDistribution
    latest: BaseDistribution | None = None
    streak: int = 0
    patience: int = _PATIENCE

    def follow(self, used: BaseDistribution) -> bool:
        """Take in a completed trial's distribution. True if the search changes."""
        self.latest, self.streak = used, self.streak + 1 if used == self.latest else 1
        if used == self.searched:
            return False
        if self.streak >= self.patience and not used.single():
            self.searched, self.patience = used, self.patience * _PATIENCE
        elif (wider := _covering(self.searched, used)) is not self.searched:
            self.searched = wider
        else:
            return False
        return True


def fitted(value: Any, allowed: BaseDistribution) -> Any:
    """The nearest value that a trial's own distribution allows."""
    if not isinstance(allowed, Numeric):
        return value
    if allowed.step is not None:
        value = allowed.low + round((value - allowed.low) / allowed.step) * allowed.step
    # Optuna stores integers as floats, and the nearest to a large bound may lie outside it.
    low, high = float(allowed.low), float(allowed.high)
    low = math.nextafter(low, math.inf) if low < allowed.low else low
    high = math.nextafter(high, -math.inf) if high > allowed.high else high
    return allowed.to_external_repr(min(max(float(value), low), high))


def overlap(searched: BaseDistribution, allowed: BaseDistribution) -> bool:
    if isinstance(searched, Numeric) and isinstance(allowed, Numeric):
        return searched.low <= allowed.high and allowed.low <= searched.high
    return True


def domain_of(distribution: BaseDistribution) -> Coded:
    if isinstance(distribution, CategoricalDistribution):
        return AnyChoice(tuple(distribution.choices))
    if not isinstance(distribution, Numeric):
        raise TypeError(f"LTPPMSampler cannot sample a {type(distribution).__name__}")
    low, high, step = distribution.low, distribution.high, distribution.step
    if step is None or max(abs(low), abs(high)) > _MOST_STEPS * step:
        return Real(low, high, log=distribution.log)
    if isinstance(distribution, IntDistribution):
        return Integer(low, high, log=distribution.log, step=None if step == 1 else step)
    return Real(low, high, step=step)


def _covering(own: BaseDistribution, other: BaseDistribution) -> BaseDistribution:
    """`own` if it has every value of `other`, or else one that has those of both."""
    if not (isinstance(own, Numeric) and isinstance(other, Numeric)):
        return own
    low, high = min(own.low, other.low), max(own.high, other.high)
    same_grid = own.step is None or (
        other.step is not None and other.step % own.step == (other.low - own.low) % own.step == 0
    )
    if same_grid and (low, high) == (own.low, own.high):
        return own
    if isinstance(own, IntDistribution):
        return IntDistribution(int(low), int(high), own.log, own.step if same_grid else 1)
    return FloatDistribution(low, high, own.log, own.step if same_grid else None)
