"""What callers hand in and get back: dicts by name, and pandas frames."""

import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._typing import Floats
from ..extras import require
from ..variables.domains import number
from ..variables.encoding import Encoding
from ..variables.names import NamedError

Row = dict[str, Any]


def as_rows(name: str, table: Any) -> Iterator[Mapping[str, Any]]:
    """One dict, many, or a frame, whose index counts as a column if it is named id."""
    if hasattr(table, "to_dict") and hasattr(table, "columns"):
        has_ids = table.index.name == "id" and "id" not in table.columns
        table = (table.reset_index() if has_ids else table).to_dict("records")
    is_one = hasattr(table, "keys") or isinstance(table, str) or not isinstance(table, Iterable)
    for row in [table] if is_one else table:
        if not hasattr(row, "keys"):
            raise TypeError(f"{name} must be dicts by name, or a frame, got {reprlib.repr(row)}")
        yield row


def frame_of(rows: Iterable[Row], columns: list[str]) -> Any:
    frame = require("pandas", "pandas").DataFrame(list(rows), columns=columns)
    return frame.astype({"id": "Int64"}) if "id" in frame and frame["id"].isna().any() else frame


@contextmanager
def in_row(row: int) -> Iterator[None]:
    try:
        yield
    except NamedError as error:
        raise NamedError(error.name, error.problem, row) from None


def points_of(
    name: str, table: Any, encoding: Encoding[Any], plain: Callable[[Any], Any]
) -> Floats:
    """`plain` takes the units off a row."""
    points = []
    for k, row in enumerate(as_rows(name, table)):
        with in_row(k):
            points.append(encoding.point(plain(encoding.arrays.spread(row))))
    return np.array(points).reshape(len(points), len(encoding.names))


def as_id(value: Any, n_asked: int) -> int:
    """Raises NamedError unless the study has handed it out."""
    try:
        id_ = math.nan if value is None else number(value)
    except ValueError as error:
        raise NamedError("id", str(error)) from None
    if not math.isfinite(id_):
        raise NamedError("id", "the id is missing")
    if id_ % 1 or not 0 <= id_ < n_asked or isinstance(value, bool | np.bool_):
        raise NamedError("id", f"this study never handed out the id {id_:.15g}")
    return int(id_)


def as_ids(values: Any, n_asked: int) -> list[int]:
    """One id or many, without repeats. A frame's are in its id column or index."""
    if hasattr(values, "columns"):
        values = [row.get("id") for row in as_rows("ids", values)]
    is_one = isinstance(values, str) or not isinstance(values, Iterable)
    ids = []
    for k, value in enumerate([values] if is_one else values):
        with in_row(k):
            ids.append(as_id(value, n_asked))
    return sorted(set(ids))
