"""Arrays of variables and of outputs. Inside a study each element has a name, such as t[0]."""

import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .names import NamedError
from .units import Measured

MOST_ELEMENTS = 100_000


def require_few(n_elements: int, kind: str) -> None:
    """Before any element gets a name, which for millions would take minutes."""
    if n_elements > MOST_ELEMENTS:
        raise ValueError(f"{n_elements:,} {kind} are more than the limit of {MOST_ELEMENTS:,}")


def array_of_values(values: list[Any]) -> Any:
    """None for an array that is inactive as a whole."""
    if (kinds := set(map(type, values))) == {type(None)}:
        return None
    return np.array(values, None if len(kinds) == 1 or kinds == {int, float} else object)


class Arrays:
    """Turns rows that have arrays into rows of elements, and back. Other names pass through."""

    def __init__(self, sizes: Mapping[str, int] | None = None) -> None:
        self.sizes = dict(sizes or {})
        self._elements = {
            name: [f"{name}[{k}]" for k in range(size)] for name, size in self.sizes.items()
        }
        self._owners = {each: name for name, own in self._elements.items() for each in own}

    def __reduce__(self) -> tuple[type["Arrays"], tuple[dict[str, int]]]:
        return Arrays, (self.sizes,)

    def elements(self, name: str) -> list[str]:
        return self._elements.get(name) or [name]

    def all_elements(self, names: Iterable[str]) -> list[str]:
        return [each for name in names for each in self.elements(name)]

    def owner(self, name: str) -> str:
        return self._owners.get(name, name)

    def place(self, name: str) -> tuple[str, int]:
        """Its owner, and its index there."""
        owner = self.owner(name)
        return owner, 0 if owner == name else int(name[len(owner) + 1 : -1])

    def owners(self, names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(map(self.owner, names)))

    def length_fault(self, name: str, length: int) -> str:
        return f"expected {self.sizes[name]:,} values, got {length:,}"

    def excess_in(self, names: Any) -> NamedError | None:
        """For columns or keys that go on beyond an array's end."""
        for name, end in self.sizes.items():
            length = end
            while f"{name}[{length}]" in names:
                length += 1
            if length > end and f"{name}[0]" in names:
                return NamedError(name, self.length_fault(name, length))
            if length > end:
                return NamedError(name, f"its {end:,} elements count from 0, and not from 1")
        return None

    def spread(self, row: Any) -> Any:
        """A named element goes before its array's. Raises NamedError for a wrong length."""
        if not (self.sizes and hasattr(row, "keys")):
            return row
        if excess := self.excess_in(row):
            raise excess
        flat: dict[str, Any] = {}
        for name, elements in self._elements.items():
            if name in row:
                flat.update(zip(elements, self._values(name, row[name]), strict=True))
        return flat | {name: value for name, value in row.items() if name not in self.sizes}

    def gathered(
        self, row: dict[str, Any], make: Callable[[Any], Any] = array_of_values
    ) -> dict[str, Any]:
        """Each array takes the place of its first element."""
        if not self.sizes:
            return row
        return {
            name: make([row[each] for each in self._elements[name]])
            if name in self.sizes
            else row[name]
            for name in self.owners(row)
        }

    def _values(self, name: str, value: Any) -> list[Any]:
        size, numbers = self.sizes[name], getattr(value, "magnitude", value)
        if numbers is None or (
            isinstance(numbers, float | np.floating) and not np.isfinite(numbers)
        ):
            return [numbers] * size  # A failure.
        is_listed = isinstance(numbers, list | tuple)
        if not is_listed and np.ndim(numbers) != 1:
            got = f"the shape {np.shape(numbers)}" if np.ndim(numbers) else reprlib.repr(value)
            raise NamedError(name, f"expected an array of {size:,} values, got {got}")
        if len(numbers) != size:
            raise NamedError(name, self.length_fault(name, len(numbers)))
        if is_listed and isinstance(numbers[0], list | np.ndarray):
            raise NamedError(name, f"expected an array of {size:,} values, got one of arrays")
        # A masked value becomes None, and not the number that lies under it.
        values: list[Any] = list(numbers) if is_listed else np.asanyarray(numbers).tolist()
        return values if numbers is value else [Measured(each, value.units) for each in values]
