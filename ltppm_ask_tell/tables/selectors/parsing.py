"""From what a user gives to `--read`, to the selector that it stands for."""

from ..._wording import quoted
from ...variables.names import tidy
from .columns import Column
from .json_paths import JsonPath
from .patterns import Pattern

# Each one's `find` gives the last value, or all for an array. It raises ValueError if there is
# none, or one is in doubt.
Selector = Column | JsonPath | Pattern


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
