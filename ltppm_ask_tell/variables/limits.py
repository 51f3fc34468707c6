"""Limits as engineers write them, such as ``gain >= 20`` or ``offset = 0 +- 0.01``."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from .._wording import quoted
from .names import tidy
from .units import spice_number

_SPELLINGS = {
    **{"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "≤": "<=", "≥": ">=", "⩽": "<=", "⩾": ">="},
    **{"=<": "<=", "=>": ">=", "==": "=", "+/-": "+-", "±": "+-"},
}
_NUMBER = (
    r"\s*([+\-\N{MINUS SIGN}\N{EN DASH}]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*"
)
_ORDER = r"\s*(<=|>=|=<|=>|[<>≤≥⩽⩾])\s*"
_BETWEEN = re.compile(rf"{_NUMBER}{_ORDER}(.+?){_ORDER}{_NUMBER}")
_ONE_SIDE = re.compile(rf"(.+?){_ORDER}{_NUMBER}")
_REVERSED = re.compile(rf"{_NUMBER}{_ORDER}(.+)")
_NEAR = re.compile(rf"(.+?)\s*==?{_NUMBER}(?:\+/?-|±){_NUMBER}")
# A lone "<", ">" or "=" can be part of a name, as in V(t=0) or <x>.
_MEANT_AS_LIMIT = re.compile(r"[<>=!]=|=[<>]|[≤≥⩽⩾±]|\s[<>=]|[<>=]\s|.[<>=][+-]?[0-9.][^)\]]*$")
# A number with letters after it, at an end of the limit or before its tolerance.
_SUFFIXED = re.compile(r"(^|[<>=≤≥±-]\s*)([0-9.]+[^\W\d_]+)(?=\s*(?:$|\+/?-|±|[<>≤≥]))")
_FORMS = "'gain >= 20', 'slew <= 3', '1 <= ratio <= 2' or 'offset = 0 +- 0.01'"


class Limit(NamedTuple):
    """An output must be from `lower` to `upper`, either of which may be infinite."""

    name: str
    lower: float = -math.inf
    upper: float = 0.0

    @property
    def label(self) -> str:
        return self.name if self == Limit(self.name) else str(self)

    def __str__(self) -> str:
        lower, upper = (repr(bound).removesuffix(".0") for bound in self[1:])
        if math.isinf(self.upper):
            return f"{self.name} >= {lower}"
        return f"{'' if math.isinf(self.lower) else f'{lower} <= '}{self.name} <= {upper}"


def parse_limit(text: str, spice: bool = False) -> Limit:
    """A bare name must be at most 0. Raises ValueError for what is neither a limit nor a name."""
    if not isinstance(text, str):
        raise TypeError(f"a constraint must be a string such as {_FORMS}, got {text!r:.60}")
    text = _SUFFIXED.sub(_expanded, tidy(text)) if spice else tidy(text)
    if found := _NEAR.fullmatch(text):
        centre, tolerance = (Decimal(_plain(part)) for part in found.groups()[1:])
        limit = Limit(found[1], float(centre - abs(tolerance)), float(centre + abs(tolerance)))
    elif found := _BETWEEN.fullmatch(text):
        first = _side(found[3], found[2], found[1], -1)
        second = _side(found[3], found[4], found[5], 1)
        limit = Limit(found[3], max(first.lower, second.lower), min(first.upper, second.upper))
    elif found := _ONE_SIDE.fullmatch(text):
        limit = _side(found[1], found[2], found[3], 1)
    elif found := _REVERSED.fullmatch(text):
        limit = _side(found[3], found[2], found[1], -1)
    else:
        limit = Limit(text)
    if re.search(r"[<>=!]=|[≤≥±]|\s[<>=]\s", limit.name) or (
        not found and _MEANT_AS_LIMIT.search(text)
    ):
        raise ValueError(
            f"the constraint {quoted(text)} is not a limit such as {_FORMS}. A limit is a plain "
            "number, with a decimal point and no unit, and an equality needs a tolerance. "
            "A relation among variables goes in rules=, or --rule"
        )
    if limit.lower > limit.upper or (math.isinf(limit.lower) and math.isinf(limit.upper)):
        raise ValueError(f"the constraint {quoted(text)} allows no value, or every value")
    return limit


def _expanded(found: re.Match[str]) -> str:
    number = spice_number(found[2])
    return f"{found[1]}{number.magnitude!r}" if number else found[0]


def _plain(text: str) -> str:
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    return text


def _side(name: str, order: str, bound: str, direction: int) -> Limit:
    """`direction` is -1 if the number was written before the name."""
    order, value = _plain(order), float(_plain(bound))
    is_upper = (order[0] == "<") == (direction > 0)
    if "=" not in order:
        value = math.nextafter(value, -math.inf if is_upper else math.inf)
    return Limit(name, -math.inf, value) if is_upper else Limit(name, value, math.inf)
