"""Saving and restoring objects by their declared fields.

Kernels do not check bounds, so every shape and index is checked on the way back in.
"""

from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, Self

import numpy as np

# JSON values and arrays, under flat dotted names.
State = dict[str, Any]
Sizes = dict[str, int]


@dataclass(frozen=True)
class Array:
    """An array field. An axis is a number, or a name that has one length within an object."""

    dtype: type
    axes: tuple[str | int, ...]
    below: str | None = None  # For indices: the named length that they stay under.

    def check(self, name: str, value: object, sizes: Sizes) -> None:
        if not isinstance(value, np.ndarray) or value.dtype != self.dtype:
            raise ValueError(f"{name} is not an array of {np.dtype(self.dtype)}")
        expected = tuple(
            sizes.setdefault(axis, length) if isinstance(axis, str) else axis
            for axis, length in zip(self.axes, value.shape, strict=False)
        )
        if value.ndim != len(self.axes) or value.shape != expected:
            raise ValueError(f"{name} has shape {value.shape}, expected {expected}")
        if self.below and value.size and not 0 <= value.min() <= value.max() < sizes[self.below]:
            raise ValueError(f"{name} holds an index out of range")


class Saved:
    """An object whose lasting state is the attributes in FIELDS.

    A field is an Array, `int` (never negative), `float`, `bool`, an Enum, another Saved class or a
    tuple of them to choose from (either may be None), or a one-item list of a Saved class. A part
    that the constructor made is restored in place. The names are part of the file format.
    """

    FIELDS: ClassVar[dict[str, Any]] = {}

    def fields(self) -> dict[str, Any]:
        return self.FIELDS

    def dump(self, prefix: str) -> State:
        state: State = {}
        for field, kind in self.fields().items():
            name, value = f"{prefix}.{field}", getattr(self, field)
            if isinstance(kind, Array):
                state[name] = value
            elif isinstance(kind, list):
                state[name] = len(value)
                for i, item in enumerate(value):
                    state |= item.dump(f"{name}.{i}")
            elif isinstance(kind, tuple) or issubclass(kind, Saved):
                label = type(value).__name__ if isinstance(kind, tuple) else True
                state |= {name: False} if value is None else {name: label} | value.dump(name)
            elif issubclass(kind, Enum):
                state[name] = value.name
            else:
                state[name] = kind(value)
        return state

    def restore(self, state: State, prefix: str, sizes: Sizes) -> Self:
        own = dict(sizes)
        for field, kind in self.fields().items():
            name = f"{prefix}.{field}"
            value, made = state[name], getattr(self, field, None)
            if isinstance(kind, Array):
                kind.check(name, value, own)
            elif isinstance(kind, list) and made:
                if value != len(made):
                    raise ValueError(f"{name} should have {len(made)} items")
                value = [item.restore(state, f"{name}.{i}", sizes) for i, item in enumerate(made)]
            elif isinstance(kind, list):
                value = [kind[0].rebuild(state, f"{name}.{i}", sizes) for i in range(value)]
            elif isinstance(kind, tuple):
                choices = {choice.__name__: choice for choice in kind}
                value = choices[value].rebuild(state, name, sizes) if value else None
            elif isinstance(made, Saved):
                value = made.restore(state, name, sizes)
            elif issubclass(kind, Saved):
                value = kind.rebuild(state, name, sizes) if value else None
            elif issubclass(kind, Enum):
                value = kind[value]
            elif type(value) is not kind or (kind is int and not 0 <= value < 2**63):
                raise ValueError(f"{name} is not a valid {kind.__name__}")
            setattr(self, field, value)
        return self

    @classmethod
    def rebuild(cls, state: State, prefix: str, sizes: Sizes) -> Self:
        return cls.__new__(cls).restore(state, prefix, sizes)
