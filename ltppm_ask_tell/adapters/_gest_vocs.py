"""What a VOCS of the gest-api standard declares, in the optimizer's terms."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from gest_api import vocs as fields

from ltppm_ask_tell.variables.domains import Integer, Real
from ltppm_ask_tell.variables.encoding import Coded, Encoding
from ltppm_ask_tell.variables.hosted import AnyChoice, Narrow, choice_among

# Xopt's dumps keep 10 decimals.
_DUMPED_WITHIN, _MOST_OF_A_RANGE = 0.51e-10, 1e-4


class Declared:
    """The VOCS as it was at one time, since its owner may change it.

    Attributes:
        limits: Each is (output, sign, limit): feasible where sign * (output - limit) <= 0.
        needed, observed: The outputs that a result must have, and the others.
        contextual: The variables that are observed, and not set.
        ranges: Those that `ranges` gave to the unbounded ones among them.
    """

    contextual: tuple[str, ...] = ()
    ranges: Mapping[str, tuple[float, float]] = {}

    def __init__(self, vocs: Any, ranges: Mapping[str, tuple[float, float]] | None = None) -> None:
        own = vocs.variables.items()
        self.contextual = tuple(k for k, v in own if isinstance(v, fields.ContextualVariable))
        self.ranges = {
            name: (ranges or {}).get(name, (0.0, 0.0))
            for name in self.contextual
            if not np.isfinite(vocs.variables[name].domain).all()
        }
        self.outline = outline_of(vocs)
        self.encoding = Encoding(
            {k: Real(*self.ranges[k]) if k in self.ranges else _domain_of(v) for k, v in own}
        )
        self.objectives = list(vocs.objectives)
        self.maximize = [isinstance(o, fields.MaximizeObjective) for o in vocs.objectives.values()]
        self.limits = [
            (name, *side) for name, field in vocs.constraints.items() for side in _sides(field)
        ]
        self.needed = list(dict.fromkeys([*vocs.objectives, *vocs.constraints]))
        self.observed = [name for name in vocs.observables if name not in self.needed]

    def widened(self, seen: Mapping[str, list[float]]) -> dict[str, tuple[float, float]]:
        """The `ranges`, with room for these values and for some beyond them."""
        found = dict(self.ranges)
        for name, (low, high) in self.ranges.items():
            if (values := seen[name]) and not low <= min(values) <= max(values) <= high:
                low, high = min(values), max(values)
                margin = (high - low) / 2
                found[name] = low - margin, high + margin
        return found

    def restored(self, name: str, value: Any) -> Any:
        """The bound or the listed number that a dump rounded to this value, or else the value."""
        domain = self.encoding.domains[name]
        if not isinstance(value, float):
            return value
        if isinstance(domain, AnyChoice):
            marks: list[Any] = [each for each in domain.values if isinstance(each, numbers.Real)]
            if not marks or value in marks:
                return value
        else:
            marks = [domain.lower, domain.upper] if isinstance(domain, Real) else []
            if not marks or marks[0] <= value <= marks[1]:
                return value
        nearest = min(marks, key=lambda mark: abs(float(mark) - value))
        reach = min(_DUMPED_WITHIN, _MOST_OF_A_RANGE * float(max(marks) - min(marks)))
        return nearest if abs(float(nearest) - value) <= reach else value


def outline_of(vocs: Any) -> list[Any]:
    """Differs when the VOCS has been changed."""
    return [
        (name, type(field).__name__, str(field.dtype), _extent_of(field))
        for group in (vocs.variables, vocs.objectives, vocs.constraints)
        for name, field in group.items()
    ]


def _extent_of(field: Any) -> Any:
    own = vars(field)
    if "values" in own:
        return frozenset(own["values"])
    return tuple(own.get("domain") or own.get("range") or [own.get("value")])


def require_supported(vocs: Any) -> None:
    if not isinstance(vocs, fields.VOCS):
        raise TypeError(f"vocs must be a gest_api.vocs.VOCS, got {vocs!r:.80}")
    if not vocs.variables or not vocs.objectives:
        raise ValueError("vocs must have at least one variable and one objective")
    for group in (vocs.variables, vocs.objectives, vocs.constraints):
        for name, field in group.items():
            if reason := _unsupported(field):
                raise ValueError(f"LTPPMGenerator cannot optimize {name!r}: {reason}")


def _domain_of(field: Any) -> Coded:
    if isinstance(field, fields.DiscreteVariable):
        return choice_among(field.values)
    dtype = np.dtype(field.dtype)
    if dtype.kind in "iu":
        return Integer(*field.domain)
    return Real(*field.domain) if dtype.itemsize >= 8 else Narrow(Real(*field.domain), dtype)


def _unsupported(field: Any) -> str | None:
    supported = (
        fields.ContinuousVariable,
        fields.DiscreteVariable,
        fields.MinimizeObjective,
        fields.MaximizeObjective,
        fields.LessThanConstraint,
        fields.GreaterThanConstraint,
        fields.BoundsConstraint,
    )
    if not isinstance(field, supported):
        return f"{type(field).__name__} is not supported"
    if isinstance(field.dtype, tuple):
        return "it is an array; give each element a name of its own"
    if isinstance(field, fields.ContextualVariable):
        return None
    if isinstance(field, fields.ContinuousVariable) and not np.isfinite(field.domain).all():
        return f"its domain {field.domain} is not finite"
    return None


def _sides(constraint: Any) -> list[tuple[float, float]]:
    if isinstance(constraint, fields.BoundsConstraint):
        sides = zip((-1.0, 1.0), constraint.range, strict=True)
        return [(sign, limit) for sign, limit in sides if math.isfinite(limit)]
    # These two are strict, so the limit itself must come out infeasible.
    sign = 1.0 if isinstance(constraint, fields.LessThanConstraint) else -1.0
    return [(sign, constraint.value - sign * max(math.ulp(constraint.value), 1e-30))]
