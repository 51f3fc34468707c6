"""Rules and conditions as they were written, with the names that they may use."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np

from ..._typing import Bools, Floats
from ..._wording import listed, quoted
from ..formulas import Formulas, Span
from ..syntax import Names, Parsed, parse

FORMS = "'a + b <= 1', 'w*h <= 6' or 'count(share > 0) <= 3'"


class Axes(NamedTuple):
    """Each variable's coordinate, under the names of the optimizer's arguments."""

    lower: Floats
    upper: Floats
    integer: Bools
    categorical: Bools
    log_scale: Bools


@dataclass(frozen=True, eq=False)
class Rules:
    """Attributes:
    terms: The variables, the data and the formulas that have no response.
    words: By name, the values of the variables that are no numbers.
    conditions: By name, when a variable is active.
    n_rows: For each rule, how many it has of the last rows of `linear`: none unless it is
        linear. None until they have been compiled, and a point found that meets them.
    """

    texts: Sequence[str]
    terms: Formulas
    words: Mapping[str, Sequence[str]] = field(default_factory=dict)
    conditions: Mapping[str, str] = field(default_factory=dict)
    n_rows: Sequence[int] | None = None

    @classmethod
    def of_array(cls, texts: object, n_variables: int) -> Self | None:
        """In `x`."""
        terms = Formulas({}, n_variables, {"x": Span(0, n_variables)}, {}, {})
        return cls(own, terms) if (own := checked_texts(texts)) else None

    def described(self) -> dict[str, Any]:
        """As JSON values, for `saved`."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        own["terms"] = self.terms.described()
        plain: dict[str, Any] = json.loads(json.dumps(own, default=np.ndarray.tolist))
        return plain

    @classmethod
    def saved(cls, described: Mapping[str, Any]) -> Self:
        return cls(**{**described, "terms": Formulas.saved(described["terms"])})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rules) and self.described() == other.described()

    def parser(self) -> "Parser":
        terms = self.terms
        return Parser(Names([*terms.variables, *terms.data, *terms.texts], has_logic=True), terms)

    def named(self, rows: list[int], n_rows: int) -> str:
        """Some `rows` of `linear`, which has so many."""
        counts = [n_rows - sum(own := self.n_rows or ()), *own]
        owners = np.cumsum(counts).searchsorted(rows, side="right")
        given = [f"row {row} of linear" for row in rows if row < counts[0]]
        texts = [self.texts[k - 1] for k in owners.tolist() if k]
        return " and ".join([listed(given)] * bool(given) + [in_words(texts)] * bool(texts))

    def name_of(self, variable: int) -> str:
        for name, (start, size) in self.terms.variables.items():
            if start <= variable < start + (size or 1):
                return name if size is None else f"{name}[{variable - start}]"
        raise LookupError(variable)


class Parser(NamedTuple):
    names: Names
    terms: Formulas

    def __call__(self, text: str) -> Parsed:
        return parse(text, self.names, self.terms.spice)


class BrokenRule(ValueError):
    """A point breaks a rule, which has this `variable`."""

    def __init__(self, problem: str, variable: int) -> None:
        super().__init__(problem, variable)
        self.problem, self.variable = problem, variable

    def __str__(self) -> str:
        return self.problem


def checked_texts(texts: object) -> list[str]:
    """From None, one or many."""
    is_many = isinstance(texts, Iterable) and not isinstance(texts, str | Mapping)
    own: list[Any] = [] if texts is None else list(texts) if is_many else [texts]  # type: ignore[call-overload]
    for text in own:
        if not isinstance(text, str):
            raise TypeError(f"a rule must be a string such as {FORMS}, got {text!r:.60}")
    return own


def in_words(texts: Iterable[str]) -> str:
    own = [quoted(text) for text in dict.fromkeys(texts)]
    return f"the rule{'s' * (len(own) > 1)} {listed(own)}"
