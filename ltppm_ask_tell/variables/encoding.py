"""Designs, which have names and values, as points, which have coordinates."""

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from .._typing import Bools, Floats, Ints
from ..formulation.candidates import Candidates
from ..formulation.formulas import Formulas
from ..formulation.rules.clauses import Compiler
from ..formulation.rules.logic import Logic
from ..formulation.rules.rules import Axes, Rules
from .arrays import Arrays, array_of_values
from .domains import Axis, Real, is_blank
from .names import NamedError
from .vocabulary import Vocabulary, rules_over


class Coded(Protocol):
    """A variable's domain: a `Real`, an `Integer`, a `Choice`, or one from `hosted`."""

    def axis(self) -> Axis: ...

    def value(self, coordinate: float) -> Any: ...

    def coordinate(self, value: Any) -> float: ...


Kind = TypeVar("Kind", bound=Coded, covariant=True)


class Listing(NamedTuple):
    """The candidates' points, and by name their other columns."""

    candidates: Candidates
    labels: dict[str, list[Any]]


class Encoding(Generic[Kind]):
    """The domains are of single values. `arrays` says which of them are elements.

    Args:
        spice: Whether conditions may have SPICE's suffixes.
        has_levels: Whether the last domain is no variable, but the level of fidelity.
    """

    listing: Listing | None = None
    spice = has_levels = False

    def __init__(
        self,
        domains: Mapping[str, Kind],
        arrays: Arrays | None = None,
        *,
        spice: bool = False,
        has_levels: bool = False,
    ) -> None:
        self.arrays, self.spice, self.has_levels = arrays or Arrays(), spice, has_levels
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

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_conditions"}

    def with_listing(self, listing: Listing | None) -> Self:
        vars(twin := copy.copy(self)).update(listing=listing)
        return twin

    @property
    def variables(self) -> list[str]:
        """The names without the level's."""
        return self.names[: len(self.names) - self.has_levels]

    @property
    def labels(self) -> list[str]:
        return [] if self.listing is None else list(self.listing.labels)

    @property
    def columns(self) -> list[str]:
        """All that a design has."""
        return [*self.names, *self.labels]

    def arguments(self) -> dict[str, Any]:
        """The bounds and masks, as `LTPPM` takes them. To that, every point is a true one."""
        axes = dict(zip(Axis._fields, self._axes, strict=True))
        return axes | {"lower": self.true(axes["lower"])}

    def rules(self, texts: object = None, formulas: Formulas | None = None) -> Rules | None:
        """With the conditions, as `LTPPM` takes them."""
        domains = {name: self.domains[name] for name in self.variables}
        return rules_over(
            Vocabulary.of(domains, self.arrays), len(self.names), texts, formulas, self.spice
        )

    def true(self, x: Floats) -> Floats:
        """The same designs on the true level."""
        if self.has_levels:
            x = x.copy()
            x[..., -1] = self._axes[1, -1]
        return x

    def roughness(self, x: Floats) -> Ints:
        """How many levels each point is below the truth."""
        return np.asarray((self._axes[1, -1] - x[:, -1]) * self.has_levels, np.int64)

    def inactive(self, x: Floats) -> Bools:
        """For points (n, D), where a variable's condition is false."""
        logic = self._conditions
        return np.zeros(x.shape, np.bool_) if logic is None else logic.inactive(x)

    def settled(self, x: Floats) -> Floats:
        """The points with their inactive variables at their lower bounds."""
        return np.where(self.inactive(x), self._axes[0], x)

    def values(self, x: Floats, *, hides_inactive: bool = True) -> list[Any]:
        """One for each of the `columns`."""
        values: list[Any] = x.tolist()
        for k, domain in self._mapped:
            values[k] = domain.value(values[k])
        if hides_inactive and self._conditions is not None:
            for k in self.inactive(x[None])[0].nonzero()[0]:
                values[k] = None
        if self.listing is not None and self.listing.labels:
            row = self.listing.candidates.find(self.true(x[None])).item()
            values += [None if row < 0 else each[row] for each in self.listing.labels.values()]
        return values

    def design(self, x: Floats, *, hides_inactive: bool = True) -> dict[str, Any]:
        return dict(zip(self.columns, self.values(x, hides_inactive=hides_inactive), strict=True))

    def gathered(self, x: Floats) -> dict[str, Any]:
        """The design with its arrays, whose elements stand side by side."""
        if not self.arrays.sizes:
            return self.design(x)
        values, names, design, k = self.values(x), self.columns, {}, 0
        while k < len(values):
            size = self.arrays.sizes.get(name := self.arrays.owner(names[k]))
            design[name] = array_of_values(values[k : k + size]) if size else values[k]
            k += size or 1
        return design

    def point(self, design: Mapping[str, Any]) -> Floats:
        """Raises NamedError for an active variable that is missing, or has a value that it cannot
        take. Without a level, it is a true one.
        """
        if self.has_levels and self.names[-1] not in design:
            truth = self.domains[self.names[-1]].value(self._axes[1, -1])
            design = {**design, self.names[-1]: truth}
        try:
            values = [design[name] for name in self.names]
            for k, domain in self._mapped:
                values[k] = domain.coordinate(values[k])
            x, (lower, upper, *_) = np.array(values), self._axes
            is_numeric = x.dtype.kind in "fi" and x.ndim == 1
            if is_numeric and ((lower <= x) & (x <= upper)).all():
                return (
                    x.astype(np.float64) if self._conditions is None else self.settled(x[None])[0]
                )
        except (KeyError, ValueError):
            pass
        x = self.changed(np.full(len(self.names), np.nan), design)
        is_wrong = np.isnan(x)
        x = self.settled(np.where(is_wrong, self._axes[0], x)[None])[0]
        for k in np.flatnonzero(is_wrong & ~self.inactive(x[None])[0]).tolist():
            self.coordinate(design, self.names[k])
        return np.asarray(x)

    def changed(self, x: Floats, changes: Mapping[str, Any]) -> Floats:
        """The point with these values, and NaN for one that its variable cannot take."""
        x = x.copy()
        for k, (name, domain) in enumerate(self.domains.items() if len(changes) else ()):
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
        middle_x: Floats = self.settled(self.true(x)[None])[0]
        return middle_x

    def coordinate(self, design: Mapping[str, Any], name: str) -> float:
        """Raises NamedError."""
        if name not in design:
            raise NamedError(name, "the variable is missing")
        try:
            return self.domains[name].coordinate(design[name])
        except ValueError as error:
            problem = "the value is missing" if is_blank(design[name]) else str(error)
            raise NamedError(name, problem) from None

    @cached_property
    def _conditions(self) -> Logic | None:
        if not any(getattr(domain, "when", None) for domain in self.domains.values()):
            return None
        rules, (lower, upper, *masks) = self.rules(), self._axes
        assert rules is not None
        return Compiler(rules, Axes(lower, upper, *(mask > 0 for mask in masks))).logic()
