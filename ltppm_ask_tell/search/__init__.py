"""What to propose."""

from .adaptive import Adaptive
from .strategy import Strategy
from .paper import Paper

STRATEGIES: dict[str, type[Strategy]] = {"adaptive": Adaptive, "paper": Paper}

__all__ = ["STRATEGIES", "Strategy"]
