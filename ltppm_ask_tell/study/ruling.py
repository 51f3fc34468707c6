"""Holding a study's own points to its rules, and to its list of candidates."""

from collections.abc import Mapping
from typing import Any

from .._typing import Floats
from ..formulation.rules.rules import BrokenRule
from ..formulation.space import Space
from ..variables.names import NamedError
from .definition import Definition
from .measures import Designs


def require_met(space: Space, definition: Definition, x: Floats) -> None:
    """Raises NamedError, under the name of the rule's first variable, if one point breaks one."""
    if definition.rules and space.rules is None:  # An earlier release kept their rows alone.
        space = definition.space
    try:
        space.check_points("the design", definition.encoding.true(x))
    except BrokenRule as error:
        name = definition.encoding.names[error.variable]
        raise NamedError(name, error.problem.replace(" row 0", "", 1)) from None


def centred(space: Space, x: Floats) -> Floats:
    """The point if it is allowed. Or else a candidate, or one within the rules."""
    if space.meets_rules(x[None])[0]:
        return x
    if space.listed is not None or space.box.region is None:
        return space.candidates[0].copy()  # type: ignore[no-any-return]
    rows = space.rows_of("x", x)
    space.box.region.centre(rows[0])
    inside: Floats = space.to_points(rows)[0]
    return inside


def fixed_coordinates(definition: Definition, designs: Designs, fixed: Any) -> dict[int, float]:
    """By variable's index. Raises NamedError or TypeError."""
    if not isinstance(fixed, Mapping | None):
        raise TypeError(f"fixed must be a dict of values by name, got {fixed!r:.60}")
    encoding = definition.encoding
    values = designs.plain(encoding.arrays.spread(fixed or {}))
    indices = {name: k for k, name in enumerate(encoding.variables)} if values else {}
    for name in values.keys() - indices.keys():
        raise NamedError(str(name), "the study has no such variable to fix")
    return {indices[name]: encoding.coordinate(values, name) for name in values}
