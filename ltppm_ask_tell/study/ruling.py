"""Holding a study's own points to its rules."""

from .._typing import Floats
from ..formulation.space import Space
from ..solvers.polytopes.linear import RuleError
from ..variables.names import NamedError
from ..variables.rules import named
from .definition import Definition
from .rows import in_row


def require_met(space: Space, definition: Definition, x: Floats) -> None:
    """Raises NamedError, under the name of the rule's first variable, if one point breaks one."""
    try:
        space.check_points("the design", x)
    except RuleError as error:
        linear, names = space.linear, definition.encoding.names
        name = names[linear.columns[linear.rows.searchsorted(error.rows[0])]]
        rule = named(definition.rules, error.rows) if definition.rules else "a rule"
        raise NamedError(name, error.about(rule).replace(" row 0", "", 1)) from None


def require_starts(definition: Definition, starts: Floats) -> None:
    if definition.rules:
        space = definition.optimizer().formulation.space
        for row, x in enumerate(starts):
            with in_row(row):
                require_met(space, definition, x)


def centred(space: Space, x: Floats) -> Floats:
    """The point if it meets the rules, or else with its ruled variables deep within them."""
    if space.box.region is None or space.meets_rules(x[None])[0]:
        return x
    rows = space.rows_of("x", x)
    space.box.region.centre(rows[0])
    inside: Floats = space.to_points(rows)[0]
    return inside
