"""Where a user says that a value is: at a pattern, in a table's column, or on a path into JSON."""

from typing import Protocol

from ..._wording import quoted
from ...variables.names import tidy
from .columns import Column
from .found import Found
from .json_paths import JsonPath
from .patterns import Pattern

__all__ = ["Found", "Pattern", "Selector", "selector_of"]


class Selector(Protocol):
    def find(self, content: str, spice: bool, is_array: bool) -> list[Found]:
        """The last value, or all for an array.

        Raises ValueError if there is none, or one is in doubt.
        """


def selector_of(text: str) -> Selector:
    """Raises ValueError for one that is not well formed."""
    kind, sign, rest = text.partition(":")
    if sign and kind == "column":
        return Column(tidy(rest))
    if sign and kind == "json":
        return JsonPath(rest.strip())
    pattern = Pattern(text)
    if pattern.n_groups != 1:
        raise ValueError(
            f"{quoted(text)} must have one group, round the value, as in 'CL = (\\S+)', and has "
            f"{pattern.n_groups}. For any other, write (?:...)"
        )
    return pattern
