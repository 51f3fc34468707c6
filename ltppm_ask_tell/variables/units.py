"""Values that come with a unit, and SPICE's suffixes."""

import math
import re
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

_SPICE = re.compile(
    r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,3})?)(meg|mil|[tgkmuµμnpf])?([a-zω]*)",
    re.IGNORECASE,
)
_POWERS = {
    "t": 12,
    "g": 9,
    "meg": 6,
    "k": 3,
    "m": -3,
    "u": -6,
    "μ": -6,
    "n": -9,
    "p": -12,
    "f": -15,
}
# Pint evaluates what it is given, so exponents are kept to one digit.
_FACTOR = r"(?:[^\W\d_]|[°%$€£¥])+(?:(?:\^|\*\*)?-?[0-9])?"
_UNIT = re.compile(rf"(?:1?/)?{_FACTOR}(?:[*/·]{_FACTOR}){{0,5}}")
_REMARK = re.compile(r"[A-Za-z][a-z]{3,}|ok|OK|PASS|FAIL|yes|no")


class Measured(NamedTuple):
    """Its fields are named as those of Pint's quantities, which are read alike."""

    magnitude: float
    units: str


def spice_number(text: str) -> Measured | None:
    """As SPICE reads it: case means nothing, so 1M is a thousandth. What follows is a unit."""
    found = _SPICE.fullmatch(text.strip())
    if not found or len(text) > 100:
        return None
    suffix = (found[2] or "").casefold()
    factor = Decimal("25.4e-6") if suffix == "mil" else Decimal(10) ** _POWERS.get(suffix, 0)
    return Measured(float(Decimal(found[1]) * factor), found[3])


def is_spice_suffix(text: str) -> bool:
    return text.casefold() in {*_POWERS, "mil"}


def as_unit(text: str) -> str:
    """Without its brackets, if it could be a unit; otherwise empty."""
    text = text.strip().rstrip(",;.").strip("()[]")
    return text if len(text) <= 30 and _UNIT.fullmatch(text) else ""


def is_known(unit: str) -> bool:
    return _parsed(unit) is not None


def is_remark(word: str) -> bool:
    """As in `cost = 5 converged`."""
    return bool(_REMARK.fullmatch(word)) and not is_known(word)


def convert(value: float, unit: str, to: str) -> float | None:
    """None unless both units are known, and measure the same thing."""
    if unit == to:
        return value
    source, target = _parsed(unit), _parsed(to)
    if source is None or target is None:
        return None
    registry = _registry()
    # Equal dimensions are too little: rpm would become Hz with a stray factor of 2π.
    if registry.get_root_units(source)[1] != registry.get_root_units(target)[1]:
        return None
    converted = float(registry.Quantity(value, source).to(target).magnitude)
    # 980 ps is 0.98 ns, and not its neighbour.
    return float(f"{converted:.15g}") if math.isfinite(converted) else converted


@cache
def _parsed(unit: str) -> Any:
    import pint

    spelled = re.sub(r"(?<=[^\W\d_])(-?[0-9])", r"**\1", unit.replace("Ohm", "ohm"))
    try:
        return _registry().parse_units(spelled) if _UNIT.fullmatch(unit.replace(" ", "")) else None
    except (pint.PintError, ValueError, TypeError, AttributeError, AssertionError):
        return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
