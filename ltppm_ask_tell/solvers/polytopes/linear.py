"""Rules as the caller gives them, and as they are saved."""

import reprlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ... import validation
from ..._typing import Floats, Ints
from ..._wording import listed

ARRAYS = ("rows", "columns", "coefficients", "lb", "ub")


class RuleError(ValueError):
    """`problem` has a {} for the `rows` of the rules, so that a study can name them in its way."""

    def __init__(self, problem: str, rows: list[int]) -> None:
        super().__init__(problem, rows)
        self.problem, self.rows = problem, rows

    def __str__(self) -> str:
        return self.about(f"row{'s' * (len(self.rows) > 1)} {listed(self.rows)} of linear")

    def about(self, rules: str) -> str:
        return self.problem.replace("{}", rules)


@dataclass(frozen=True, eq=False)
class Linear:
    """`lb` ≤ `A` x ≤ `ub`, with the entries of `A` in order and none of them 0.

    Attributes:
        is_checked: Some point within the bounds is known to meet them.
    """

    n_variables: int
    rows: Ints
    columns: Ints
    coefficients: Floats
    lb: Floats
    ub: Floats
    is_checked: bool = False

    @property
    def A(self) -> Any:
        from scipy.sparse import csr_array

        entries = self.coefficients, (self.rows, self.columns)
        return csr_array(entries, shape=(len(self.lb), self.n_variables))

    def __len__(self) -> int:
        return len(self.lb)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Linear) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in ARRAYS
        )

    def arrays(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ARRAYS}

    @classmethod
    def saved(cls, n_variables: int, arrays: dict[str, Any]) -> Self:
        """Raises ValueError if they are damaged."""
        rows, columns = (np.array(arrays[name], np.int64) for name in ARRAYS[:2])
        coefficients, lb, ub = (np.array(arrays[name], np.float64) for name in ARRAYS[2:])
        if not (
            rows.shape == columns.shape == coefficients.shape == (rows.size,)
            and lb.shape == ub.shape == (lb.size,)
            and ((rows >= 0) & (rows < len(lb)) & (columns >= 0) & (columns < n_variables)).all()
            and (np.diff(rows * n_variables + columns) > 0).all()
        ):
            raise ValueError("linear holds an index out of range")
        return cls(n_variables, rows, columns, coefficients, lb, ub, is_checked=True)


def read_linear(value: Any, n_variables: int) -> Linear:
    """From None, anything with `A`, `lb` and `ub`, or a list of such."""
    if isinstance(value, Linear) and value.n_variables == n_variables:
        return value
    is_list = isinstance(value, list | tuple) and not hasattr(value, "A")
    given = [] if value is None else value if is_list else [value]
    parts = [
        _read_one(f"linear[{k}]" if is_list else "linear", each, n_variables)
        for k, each in enumerate(given)
    ]
    if not parts:
        return Linear(n_variables, *np.empty((2, 0), np.int64), *np.empty((3, 0)))
    from scipy.sparse import vstack

    matrices, lb, ub = zip(*parts, strict=True)
    return from_matrix(vstack(matrices), np.concatenate(lb), np.concatenate(ub))


def from_matrix(matrix: Any, lb: Floats, ub: Floats) -> Linear:
    matrix = matrix.tocsr(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    rows = np.arange(len(lb), dtype=np.int64).repeat(np.diff(matrix.indptr))
    for wrong, problem in (
        (rows[~np.isfinite(matrix.data)], "{} has a coefficient that is not finite"),
        (np.flatnonzero(np.isnan(lb) | np.isnan(ub)), "{} has a limit that is NaN"),
        (np.flatnonzero((lb > ub) | (lb == np.inf) | (ub == -np.inf)), "{} allows no value"),
    ):
        if len(wrong):
            raise RuleError(problem, wrong[:1].tolist())
    return Linear(matrix.shape[1], rows, matrix.indices.astype(np.int64), matrix.data, lb, ub)


def _read_one(name: str, value: Any, n_variables: int) -> tuple[Any, Floats, Floats]:
    from scipy.sparse import csr_array, issparse

    if not all(hasattr(value, field) for field in ("A", "lb", "ub")):
        hint = ""
        if callable(value) or hasattr(value, "fun") or isinstance(value, dict):
            hint = ". A rule that is not linear goes in rules=, as text"
        raise TypeError(
            f"{name} must have A, lb and ub, as SciPy's LinearConstraint has, "
            f"got {reprlib.repr(value)}{hint}"
        )
    is_real = issparse(value.A) and value.A.dtype.kind in "biuf"
    matrix = value.A if is_real else np.atleast_2d(validation.floats(f"{name}.A", value.A))
    if matrix.ndim != 2 or matrix.shape[1] != n_variables:
        raise ValueError(
            f"{name}.A must have shape (n, {n_variables}), a row for each rule and a column for "
            f"each variable, got {matrix.shape}"
        )
    sides = []
    for field in ("lb", "ub"):
        side = validation.floats(f"{name}.{field}", getattr(value, field))
        if side.shape not in ((), (1,), matrix.shape[:1]):
            raise ValueError(
                f"{name}.{field} must be one number, or {matrix.shape[0]}, one for each row of A, "
                f"got the shape {side.shape}"
            )
        sides.append(np.broadcast_to(side, matrix.shape[0]))
    return csr_array(matrix, dtype=np.float64), sides[0], sides[1]
