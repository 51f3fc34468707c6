"""Named variables as formulas, rules and conditions know them."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from ..formulation.formulas import Formulas, Grid, Span
from ..formulation.rules.rules import Rules, checked_texts
from ..formulation.syntax import Names, names_in, parse
from .arrays import Arrays
from .domains import spelling
from .names import tidy


class Vocabulary(NamedTuple):
    """All by tidy names: see `Formulas` and `Rules`."""

    spans: dict[str, Span]
    grids: list[Grid]
    words: dict[str, list[str]]
    conditions: dict[str, str]

    @classmethod
    def of(cls, domains: Mapping[str, Any], arrays: Arrays) -> Self:
        found = cls({}, [], {}, {})
        for k, (name, domain) in enumerate(domains.items()):
            (whole, element), values = arrays.place(name), getattr(domain, "values", None)
            if not element:
                found.spans[tidy(whole)] = Span(k, arrays.sizes.get(whole))
            if when := getattr(domain, "when", None):
                found.conditions[tidy(whole)] = when
            if values is not None and all(map(_is_number, values)):
                found.grids.append(Grid(k, list(map(float, values))))
            elif values is not None:
                found.words[tidy(whole)] = list(map(spelling, values))
            elif getattr(domain, "step", None) is not None:
                found.grids.append(Grid(k, [domain.lower], domain.step))
        return found

    def is_formula(self, text: str) -> bool:
        """Whether a text, such as an output's name, reads as one in the variables."""
        try:
            tree, tolerance = parse(tidy(text), Names(self.spans))
        except ValueError:
            return False
        return tolerance is None and bool(names_in(tree))


def rules_over(
    vocabulary: Vocabulary, n_variables: int, texts: object, formulas: Formulas | None, spice: bool
) -> Rules | None:
    """They may use the data, and the formulas that have no response."""
    if not ((own := list(map(tidy, checked_texts(texts)))) or vocabulary.conditions):
        return None
    known, data, used = {}, {}, " ".join(own)
    if formulas is not None:
        for name in reversed(formulas.trees):
            if name in used and not formulas.has_responses(name):
                known[name] = formulas.texts[name]
                used += " " + known[name]
        data = {name: array for name, array in formulas.data.items() if name in used}
    terms = Formulas(known, n_variables, vocabulary.spans, {}, data, vocabulary.grids, (), spice)
    return Rules(own, terms, vocabulary.words, vocabulary.conditions)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
