"""Choosing among the designs of a front."""

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._typing import Floats
from .._wording import listed, quoted
from ..tables.numerals import readings
from ..variables.domains import Choice
from ..variables.limits import Limit, parse_limit
from ..variables.names import tidy
from .definition import Definition
from .rows import Row

Weights = Mapping[str, float] | Sequence[float]

# A front that bulges less than this, in objectives scaled from 0 to 1, has no knee to speak of.
_LEAST_BULGE = 0.05
# With weights, a shortlist is spread over this share of the front that suits them best.
_PREFERRED = 1 / 3
_EQUALITY = re.compile(r"(.+?)\s*(==|!=|(?<![<>])=)\s*([^<>=±]+)")


def pick(
    front: list[Row], definition: Definition, n: int, where: list[str], weights: Weights | None
) -> list[Row]:
    """The knee, or the best by the weights; then others, each the furthest from those before."""
    factors = None if weights is None else _factors(weights, definition.outputs.objectives)
    for condition in where:
        front = _filtered(front, definition, condition)
    if not front:
        return []
    f = np.array([[row[name] for name in definition.outputs.objectives] for row in front])
    scaled = scaled_to_unit(f * definition.signs)
    if factors is None:
        chosen = spread(scaled, knee(scaled), n)
    else:
        order = _shortfalls(scaled * factors).argsort(kind="stable")
        order = order[: max(n, math.ceil(_PREFERRED * len(order)))]
        chosen = order[spread(scaled[order], 0, n)].tolist()
    return [front[k] for k in [chosen[0], *sorted(chosen[1:])]]


def scaled_to_unit(f: Floats) -> Floats:
    """Halved first, so that no range overflows."""
    span = np.ptp(f / 2, axis=0)
    scaled: Floats = (f / 2 - f.min(axis=0) / 2) / np.where(span > 0, span, 1.0)
    return scaled


def knee(scaled: Floats) -> int:
    """Where the front bulges most; on a flat or hollow one, the most balanced point."""
    sums = scaled.sum(axis=1)
    bulges = sums.min() < sums[scaled.argmin(axis=0)].min() - _LEAST_BULGE
    return int((sums if bulges else _shortfalls(scaled)).argmin())


def spread(scaled: Floats, first: int, n: int) -> list[int]:
    chosen, gaps = [first], np.full(len(scaled), np.inf)
    while len(chosen) < min(n, len(scaled)):
        gaps = np.minimum(gaps, np.square(scaled - scaled[chosen[-1]]).sum(axis=1))
        gaps[chosen[-1]] = -1.0
        chosen.append(int(gaps.argmax()))
    return chosen


def _shortfalls(scaled: Floats) -> Floats:
    """The largest, which unlike a sum can choose any point of a hollow front."""
    largest: Floats = scaled.max(axis=1) + 1e-6 * scaled.sum(axis=1)
    return largest


def _factors(weights: Weights, objectives: list[str]) -> Floats:
    if isinstance(weights, Mapping):
        if unknown := [quoted(str(name)) for name in weights if name not in objectives]:
            raise ValueError(f"weights are for {listed(objectives)}, and not for {listed(unknown)}")
        weights = [weights.get(name, 1.0) for name in objectives]
    values = list(weights)
    are_numbers = all(isinstance(v, numbers.Real) and 0 <= float(v) < math.inf for v in values)
    if len(values) != len(objectives) or not are_numbers or not any(values):
        raise ValueError(
            f"weights must be a number from 0 up for each of {listed(objectives)}, "
            f"and not all 0; got {values!r:.80}"
        )
    return np.array(values, np.float64) / max(values)


def _filtered(front: list[Row], definition: Definition, condition: str) -> list[Row]:
    """A condition on an array holds for every element."""
    domains, arrays = definition.encoding.domains, definition.front_arrays
    outputs = [*definition.outputs.names, *definition.error_columns]
    names = {tidy(name): name for name in [*outputs, *definition.encoding.columns, *arrays.sizes]}
    found = _EQUALITY.fullmatch(tidy(condition))
    elements = arrays.elements(name := names.get(found[1], "") if found else "")
    has_words = any(isinstance(row.get(each), str) for row in front for each in elements)
    if found and (elements[0] in domains or has_words) and not re.search(r"\+/?-", found[3]):
        wanted = {each: _value(definition, each, found[3].strip("'\"")) for each in elements}
        is_equal = found[2] != "!="
        kept = [row for row in front if all((row[k] == v) == is_equal for k, v in wanted.items())]
    else:
        limit = parse_limit(condition, definition.spice)
        if limit == Limit(tidy(condition)):
            raise ValueError(f"expected a condition such as 'mass < 3', got {quoted(condition)}")
        if (name := names.get(limit.name, "")) == "":
            raise ValueError(f"the study has no output or variable {quoted(limit.name)}")
        elements = arrays.elements(name)
        if any(isinstance(row[each], str) for row in front for each in elements):
            raise ValueError(f"{quoted(name)} is a word, which can only be = or != another")
        active = [row for row in front if all(row[k] is not None for k in elements)]
        kept = [
            row for row in active if all(limit.lower <= row[k] <= limit.upper for k in elements)
        ]
    if front and not kept:
        there_are = {row[each] for row in front for each in elements}
        values = sorted(there_are, key=lambda v: (v is None, isinstance(v, str), v or 0))
        there = listed(values) if len(values) < 4 else f"from {values[0]} to {values[-1]}"
        raise ValueError(f"no design left on the front has {tidy(condition)}: {name} is {there}")
    return kept


def _value(definition: Definition, name: str, text: str) -> Any:
    if (domain := definition.encoding.domains.get(name)) is None:
        return text  # A recorded one.
    try:
        return domain.value(domain.coordinate(typed(domain, text, definition.spice)))
    except ValueError as error:
        raise ValueError(f"{quoted(name)}: {error}") from None


def typed(domain: Any, text: str, spice: bool) -> Any:
    """A variable's value as someone typed it."""
    is_word = isinstance(domain, Choice) and text in domain.values
    found = {} if is_word else readings(text, spice)
    return found.get(".", text) if math.isfinite(found.get(".", 0.0)) else text
