"""Holding a study's own points to its rules."""

from .._typing import Floats
from ..optimizer import LTPPM
from ..solvers.polytopes.linear import RuleError
from ..variables.names import NamedError
from ..variables.rules import named
from .definition import Definition
from .rows import in_row


def require_met(optimizer: LTPPM, definition: Definition, x: Floats) -> None:
    """Raises NamedError, under the name of the rule's first variable, if one point breaks one."""
    space = optimizer.formulation.space
    try:
        space.check_points("the design", x)
    except RuleError as error:
        linear, names = space.linear, definition.encoding.names
        name = names[linear.columns[linear.rows.searchsorted(error.rows[0])]]
        rule = named(definition.rules, error.rows) if definition.rules else "a rule"
        raise NamedError(name, error.about(rule).replace(" row 0", "", 1)) from None


def require_starts(definition: Definition, starts: Floats) -> None:
    if definition.rules:
        blank = definition.optimizer()
        for row, x in enumerate(starts):
            with in_row(row):
                require_met(blank, definition, x)


def centred(optimizer: LTPPM, x: Floats) -> Floats:
    """The point if it meets the rules, or else with its ruled variables deep within them."""
    space = optimizer.formulation.space
    if space.box.region is None or space.meets_rules(x[None])[0]:
        return x
    rows = space.rows_of("x", x)
    space.box.region.centre(rows[0])
    inside: Floats = space.to_points(rows)[0]
    return inside
