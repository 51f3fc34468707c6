"""The one way in which this package compiles a function."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., object])

# Enough for LLVM to vectorise sums. Without "nnan" and "ninf", so NaN and infinity still compare.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def _source_digest() -> str:
    """Numba checks only a kernel's own file, so a cached caller would outlive an edited callee."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]


_DIGEST = _source_digest()


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's, except that a damaged file or a full disk costs a compilation and nothing more."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:
            found = None
            with suppress(OSError):
                self.flush()
        if found is None:
            _announce()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


@cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        sys.stderr.write("ltppm: compiling kernels for some seconds; they are then cached\n")


def kernel(function: Function, *, exact: bool = False) -> Function:
    """Compile on first call, serial and without the GIL; cache wherever a folder is writable."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": False if exact else _FAST_MATH}
    if function.__module__.startswith(f"{__package__}."):
        function.__qualname__ += f"_{_DIGEST}"  # Numba names the cache files after this.
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError, ValueError):  # There is no place for a cache.
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def exact_kernel(function: Function) -> Function:
    """A kernel whose arithmetic runs exactly as written."""
    return kernel(function, exact=True)
