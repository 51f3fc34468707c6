"""The one way in which this package compiles a function."""

import gc
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import typeof_impl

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


def _compile(compile_: Callable[[Any], Any], signature: Any) -> Any:
    """Compiling makes millions of objects, and collections among them cost a twentieth of it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        return compile_(signature)
    finally:
        if was_on:
            gc.enable()


# CPython maps and unmaps a chunk of its stack whenever a call crosses a chunk's end, which can cost
# a quarter of a compilation. This large frame gets a chunk with room for all the calls below it.
_compile.__code__ = _compile.__code__.replace(co_stacksize=2**15)


def kernel(function: Function, *, exact: bool = False, allocates: bool = False) -> Function:
    """For Python to call. Compiled on first use, serial, without the GIL, and cached."""
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    if function.__module__.startswith(f"{__package__}."):
        function.__qualname__ += f"_{_DIGEST}"  # Numba names the cache files after this.
    dispatcher = numba.njit(nogil=True, **_options(exact, allocates))(function)
    dispatcher.compile = partial(_compile, dispatcher.compile)
    with suppress(RuntimeError, OSError, ValueError):  # There is no place for a cache.
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def strided_kernel(function: Function) -> Function:
    """One compilation for matrices of any layout, but for `room`. It is made on import."""
    compiled: Any = kernel(function)
    if not numba.config.DISABLE_JIT:
        kinds = {bool: numba.boolean, int: numba.intp}
        arguments = [
            numba.float64[:, ::1] if name == "room" else kinds.get(kind, numba.float64[:, :])
            for name, kind in function.__annotations__.items()
        ]
        compiled.compile(tuple(arguments[:-1]))
        compiled.disable_compile()
    return cast(Function, compiled)


def _interpreted(function: Function) -> Function:
    """For debuggers. The random stream overflows on purpose, which compiled code passes over."""
    return np.errstate(all="ignore")(function)


class _Helper:
    """Compiled once for all kernels. It needs no wrapper and no cache, unless Python calls it."""

    def __init__(self, function: Callable[..., object], exact: bool) -> None:
        update_wrapper(self, function)
        self.bare = numba.njit(no_cpython_wrapper=True, **_options(exact, False))(function)
        self._from_python = cache(lambda: kernel(function, exact=exact))

    def __call__(self, *arguments: Any) -> Any:
        return self._from_python()(*arguments)


typeof_impl.register(_Helper)(lambda found, _: numba.typeof(found.bare))


def helper(function: Function, *, exact: bool = False) -> Function:
    """For kernels to call."""
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    return cast(Function, _Helper(function, exact))


def exact_kernel(function: Function) -> Function:
    """One whose arithmetic runs exactly as written."""
    return kernel(function, exact=True)


def exact_helper(function: Function) -> Function:
    return helper(function, exact=True)


def _options(exact: bool, allocates: bool) -> dict[str, Any]:
    # Code that makes no array needs no reference counts, and is much quicker to compile and call.
    fast = False if exact else _FAST_MATH
    return {"error_model": "numpy", "fastmath": fast, "no_cfunc_wrapper": True, "_nrt": allocates}
