"""The one way in which this package compiles a function."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Enough for LLVM to vectorise sums. Without "nnan" and "ninf", so NaN and infinity still compare.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def _source_digest() -> str:
    """Numba checks only a kernel's own file, so a cached caller would outlive an edited callee."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


_DIGEST = _source_digest()


def kernel(function: Function, *, exact: bool = False) -> Function:
    """Compile on first call, serial and without the GIL; cache wherever a folder is writable."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": False if exact else _FAST_MATH}
    if function.__module__.startswith(f"{__package__}."):
        function.__qualname__ += f"_{_DIGEST}"  # Numba names the cache files after this.
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def exact_kernel(function: Function) -> Function:
    """A kernel whose arithmetic runs exactly as written."""
    return kernel(function, exact=True)
