"""Designs, which have names and values, as points, which have coordinates."""

from collections.abc import Mapping
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from .._typing import Floats
from .arrays import Arrays, array_of_values
from .domains import Axis, Real
from .names import NamedError


class Coded(Protocol):
    """A variable's domain: a `Real`, an `Integer`, a `Choice`, or one from `hosted`."""

    def axis(self) -> Axis: ...

    def value(self, coordinate: float) -> Any: ...

    def coordinate(self, value: Any) -> float: ...


Kind = TypeVar("Kind", bound=Coded, covariant=True)


class Encoding(Generic[Kind]):
    """The domains are of single values. `arrays` says which of them are elements."""

    def __init__(self, domains: Mapping[str, Kind], arrays: Arrays | None = None) -> None:
        self.arrays = arrays or Arrays()
        self.domains = dict(domains)
        self.names = list(domains)
        self._axes = np.array([domain.axis() for domain in domains.values()], np.float64)
        self._axes = self._axes.reshape(len(domains), len(Axis._fields)).T
        # The rest are their own coordinates, and are handled all at once.
        self._mapped = [
            (k, domain)
            for k, domain in enumerate(domains.values())
            if not (isinstance(domain, Real) and domain.step is None)
        ]

    def arguments(self) -> dict[str, Any]:
        """The bounds and masks, as `LTPPM` takes them."""
        return dict(zip(Axis._fields, self._axes, strict=True))

    def values(self, x: Floats) -> list[Any]:
        values: list[Any] = x.tolist()
        for k, domain in self._mapped:
            values[k] = domain.value(values[k])
        return values

    def design(self, x: Floats) -> dict[str, Any]:
        return dict(zip(self.names, self.values(x), strict=True))

    def gathered(self, x: Floats) -> dict[str, Any]:
        """The design with its arrays, whose elements stand side by side."""
        if not self.arrays.sizes:
            return self.design(x)
        values, design, k = self.values(x), {}, 0
        while k < len(values):
            size = self.arrays.sizes.get(name := self.arrays.owner(self.names[k]))
            design[name] = array_of_values(values[k : k + size]) if size else values[k]
            k += size or 1
        return design

    def point(self, design: Mapping[str, Any]) -> Floats:
        """Raises NamedError for a variable that is missing, or has a value that it cannot take."""
        try:
            values = [design[name] for name in self.names]
            for k, domain in self._mapped:
                values[k] = domain.coordinate(values[k])
            x, (lower, upper, *_) = np.array(values), self._axes
            is_numeric = x.dtype.kind in "fi" and x.ndim == 1
            if is_numeric and ((lower <= x) & (x <= upper)).all():
                return x.astype(np.float64)
        except (KeyError, ValueError):
            pass
        return np.array([self._coordinate(design, name) for name in self.names])

    def changed(self, x: Floats, changes: Mapping[str, Any]) -> Floats:
        """The point with these values, and NaN for one that its variable cannot take."""
        x = x.copy()
        for k, (name, domain) in enumerate(self.domains.items() if changes else ()):
            if name in changes:
                try:
                    x[k] = domain.coordinate(changes[name])
                except ValueError:
                    x[k] = np.nan
        return x

    def middle(self) -> Floats:
        lower, upper, is_whole, is_label, is_log = self._axes
        ratios = np.sqrt(np.abs(lower)) * np.sqrt(np.abs(upper))
        middle = np.where(is_log, ratios, lower / 2 + upper / 2)
        x: Floats = np.where(is_whole + is_label, np.floor(middle), middle).clip(lower, upper)
        return x

    def _coordinate(self, design: Mapping[str, Any], name: str) -> float:
        if name not in design:
            raise NamedError(name, "the variable is missing")
        try:
            return self.domains[name].coordinate(design[name])
        except ValueError as error:
            raise NamedError(name, str(error)) from None
