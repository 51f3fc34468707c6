"""What one `ask` is kept to, beyond the rules."""

from typing import NamedTuple

from ..data.stock import Stock
from ..formulation.slices import Slice


class Narrowing(NamedTuple):
    """Some fixed values, a list of candidates, or both."""

    within: Slice | None = None
    stock: Stock | None = None
