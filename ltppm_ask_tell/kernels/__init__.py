"""Numba kernels over plain arrays.

Submodules load on first use, so that opening and reading a study never imports Numba.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import (
        covariance,
        dominance,
        hypervolume,
        incremental,
        matrices,
        offspring,
        random,
        rules,
        scaling,
        screening,
        sparseness,
        tpm,
        whole,
    )

__all__ = [
    "covariance",
    "dominance",
    "hypervolume",
    "incremental",
    "matrices",
    "offspring",
    "random",
    "rules",
    "scaling",
    "screening",
    "sparseness",
    "tpm",
    "whole",
]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.{name}")
