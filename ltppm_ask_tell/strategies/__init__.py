"""What to propose."""

from .base import Strategy
from .paper import Paper

STRATEGIES: dict[str, type[Strategy]] = {"adaptive": Paper, "paper": Paper}

__all__ = ["STRATEGIES", "Strategy"]
