"""Where a user says that a value is: at a pattern, in a table's column, or on a path into JSON."""

from .found import Found
from .parsing import Selector, selector_of
from .patterns import Pattern

__all__ = ["Found", "Pattern", "Selector", "selector_of"]
