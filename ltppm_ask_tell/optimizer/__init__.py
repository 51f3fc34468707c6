"""The ask/tell contract, and saving."""

from .optimizer import LTPPM

__all__ = ["LTPPM"]
