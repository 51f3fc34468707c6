"""The caller's Jacobians: their checks, and their slopes as a strategy takes them."""

import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import validation
from .._typing import Floats, Ints
from ..formulation.outputs import Outputs

_MOST_NAMED = 10


@dataclass(frozen=True)
class Jacobian:
    """One point's derivatives. A sparse matrix stays sparse until columns are taken from it.

    Attributes:
        matrix: (O, D) in the caller's units and signs.
        free: The caller's index of each free variable.
        units: The change in each free variable over its unit of length; NaN if it has no slope.
    """

    matrix: Any
    outputs: Outputs
    free: Ints
    units: Floats

    def told(self, variables: Ints) -> Floats:
        """A column for each of some free variables, with NaN for what is unknown."""
        columns = self.matrix[:, self.free[variables]]
        dense = columns.toarray() if _is_sparse(columns) else columns
        slopes: Floats = dense * self.units[variables]
        slopes[np.isinf(slopes)] = np.nan
        return slopes

    def slopes(self, variables: Ints) -> Floats:
        """The same of the criteria, if those are what was told."""
        return np.ascontiguousarray(self.outputs.criteria(self.told(variables).T).T)


def read_matrices(jac: Any, count: int, shape: tuple[int, int]) -> list[Any]:
    """`tell`'s argument as a matrix, or None, for each of `count` flagged points."""
    if jac is None:
        return [None] * count
    if not isinstance(jac, list | tuple) or not any(map(_is_entry, jac)):
        jac = jac if _is_sparse(jac) else validation.floats("jac", jac)
        if count == 0 and jac.shape[:1] == (0,):
            return []
        if count == 1 and _fits(jac.shape, shape):
            jac = [jac]
        elif jac.shape[:1] != (count,) or not _fits(jac.shape[1:], shape):
            raise ValueError(
                f"jac must have shape {(count, *shape)}: for each point told that has needs_jac, "
                f"{_layout(jac.shape[-2:], shape, jac.shape)}"
            )
    if len(jac) != count:
        raise ValueError(
            f"jac must have an entry for each point told that has needs_jac, {count} in all, "
            f"got {len(jac)}"
        )
    return [read_matrix(f"jac[{i}]", entry, shape) for i, entry in enumerate(jac)]


def read_matrix(name: str, value: Any, shape: tuple[int, int]) -> Any:
    """One point's derivatives as an array, a sparse matrix by columns, or None."""
    if value is None:
        return None
    if not _is_sparse(value):
        value = validation.floats(name, value)
    elif value.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, got {reprlib.repr(value)}")
    if not _fits(value.shape, shape):
        raise ValueError(
            f"{name} must have shape {shape}: {_layout(value.shape, shape, value.shape)}"
        )
    return value.reshape(shape).tocsc() if _is_sparse(value) else value.reshape(shape)


def contradiction(outputs: list[int], n_objectives: int) -> str:
    """The warning for outputs whose derivatives are no longer believed."""
    names = [
        f"objective {row}" if row < n_objectives else f"constraint {row - n_objectives}"
        for row in outputs
    ]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return (
        f"results keep contradicting the derivatives of {', '.join(names[:_MOST_NAMED])}{more} "
        "(counting from 0), so probes take their place. Check for a flipped sign, a missing "
        "factor or a transposed array"
    )


def _is_sparse(value: object) -> bool:
    return hasattr(value, "tocsc")


def _is_entry(value: object) -> bool:
    """Whether an item of a list stands for a whole point, whatever the other items are."""
    return value is None or _is_sparse(value) or getattr(value, "ndim", 0) > 1


def _fits(found: tuple[int, ...], shape: tuple[int, int]) -> bool:
    """A single gradient may come flat."""
    return shape in (found, (1, *found))


def _layout(matrix: tuple[int, ...], shape: tuple[int, int], found: tuple[int, ...]) -> str:
    hint = "; it looks transposed" if matrix == shape[::-1] != shape else ""
    return (
        "a row for each objective and then each constraint, or else for each response, and a "
        f"column for each variable, got {found}{hint}"
    )
