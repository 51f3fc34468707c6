"""Checks on what callers pass in. Errors name the argument, what was expected and what came."""

import math
import numbers
import os
import reprlib
from typing import Any

import numpy as np

from ._typing import Bools, Floats, Ints

SURELY_FITS = 2**28  # bytes


def count(name: str, value: object, minimum: int) -> int:
    """A whole number of at least `minimum`. Floats such as 1e5 are welcome."""
    if type(value) is int and value >= minimum:
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, got {reprlib.repr(value)}")
    number: Any = value
    if not isinstance(value, numbers.Integral) and not float(number).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value}")
    if number < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}")
    return int(number)


def positive(name: str, value: object, at_most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {reprlib.repr(value)}")
    if not (0 < float(value) <= at_most and math.isfinite(value)):
        limit = "finite" if math.isinf(at_most) else f"at most {at_most:g}"
        raise ValueError(f"{name} must be above 0 and {limit}, got {value}")
    return float(value)


def floats(name: str, value: object) -> Floats:
    """A private C-ordered float64 copy. Masked entries and None become NaN."""
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return value.astype(np.float64, order="C")
    try:
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(np.float64), np.nan)
        elif type(value).__module__.startswith("pandas") and hasattr(value, "to_numpy"):
            frame: Any = value  # pandas' own NA does not convert to a float.
            value = frame.to_numpy(object, na_value=np.nan) if np.any(frame.isna()) else frame
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "biufO":
            raise TypeError(f"found {'None' if value is None else array.dtype}")
        return array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(
            f"{name} must be real numbers in rows of equal length, "
            f"got {reprlib.repr(value)} ({error})"
        ) from None


def table(name: str, value: object, n_rows: int | None, n_columns: int, columns: str) -> Floats:
    """An (n_rows, n_columns) array. A single row or a single column may come flat."""
    array = floats(name, value)
    shape = array.shape
    if array.ndim < 2:
        if array.size == 0 and not (n_rows and n_columns):
            array = array.reshape(n_rows or 0, n_columns)
        elif array.size == n_columns or n_columns == 1:
            array = array.reshape(-1, n_columns)
    if array.ndim == 2 and array.shape[1] == n_columns and n_rows in (None, len(array)):
        return array
    transposed = len(shape) == 2 and shape[0] == n_columns and n_rows in (None, shape[1])
    raise ValueError(
        f"{name} must have shape ({'n' if n_rows is None else n_rows}, {n_columns}), a row for "
        f"each point and a column for each {columns}, got {shape}"
        + ("; it looks transposed" if transposed else "")
    )


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r:.80}")
    return bool(value)


def optional_flag(name: str, value: object) -> bool | None:
    if value is not None and not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True, False or None, got {value!r:.80}")
    return None if value is None else bool(value)


def flags(name: str, value: object, size: int, each: str) -> Bools:
    """One flag for all, or one for each."""
    array = np.asarray(value)
    if array.dtype == object:
        array = np.array(array.tolist())
    if array.dtype.kind not in "biuf" or not np.isin(array, (0, 1)).all():
        raise TypeError(
            f"{name} must be True or False, or one such flag for each {each}, "
            f"got {reprlib.repr(value)}"
        )
    if array.shape not in ((), (size,)):
        raise ValueError(
            f"{name} must have shape ({size},), a flag for each {each}, got {array.shape}"
        )
    return np.broadcast_to(array, size).astype(np.bool_)


def ids(value: object) -> Ints:
    """Point ids as a flat array. Whole floats pass, since data frames make them."""
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype.type is np.int64:
        return value
    if isinstance(value, set | frozenset | type({}.keys())):
        value = list(value)
    array = np.asarray(value)
    if array.dtype.kind == "b":
        raise TypeError(f"ids must be whole numbers, got the flags {reprlib.repr(value)}")
    if array.dtype.kind != "i":
        array = floats("ids", value)
        wrong = ~(np.abs(array) < 2.0**63) | (array != np.floor(array))
        if wrong.any():
            raise ValueError(f"ids must be whole numbers, got {array[wrong].flat[0]}")
    if array.ndim > 1:
        raise ValueError(f"expected a Batch or ids of shape (n,), got shape {array.shape}")
    return array.astype(np.int64).reshape(-1)


def same_order(ids: Ints, source: object, **tables: object) -> None:
    """Refuse a pandas table whose index has the ids in another order. `source` gave the ids."""
    for name, value in tables.items():
        index: Any = getattr(value, "index", None)
        if not hasattr(index, "to_numpy") or len(index) != len(ids) or len(ids) < 2:
            continue
        labels, is_named = index.to_numpy(), index.name in ("id", "ids")
        if labels.dtype.kind not in "iuf" or np.array_equal(labels, ids):
            continue
        by_position = np.array_equal(labels, np.arange(len(ids)))
        if index.equals(getattr(source, "index", None)) or (by_position and not is_named):
            continue
        if is_named or np.array_equal(np.sort(labels), np.sort(ids)):
            raise ValueError(
                f"{name} is indexed by ids in another order than those given, and rows are paired "
                f"by position: call tell({name}.index, ...), or pass {name}.to_numpy()"
            )


def fits_in_memory(what: str, n_bytes: int) -> None:
    try:
        available = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        available = 2**40  # No sysconf, as on Windows: refuse only the absurd.
    if n_bytes > available:
        raise ValueError(
            f"{what} would need about {n_bytes // 2**30:,} GiB of memory, "
            f"and this machine has {available // 2**30:,} GiB"
        )
