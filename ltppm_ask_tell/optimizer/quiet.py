"""Extreme values are provided for, so a host's `np.seterr` must not stop a call halfway."""

from collections.abc import Callable
from contextvars import Context
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# NumPy keeps its settings in the context. Entering a copy costs a tenth of `np.errstate`.
_QUIET = Context()
_QUIET.run(np.seterr, all="ignore")


def quietly(method: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    @wraps(method)
    def quiet(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        return _QUIET.copy().run(method, *arguments, **keywords)

    return quiet
