"""Numbers with SPICE's suffixes, such as 4.7k and 10meg."""

import re
from decimal import Decimal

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


def suffixed(text: str) -> tuple[float, str] | None:
    """The value, and the letters after the suffix. Case means nothing, so 1M is a thousandth."""
    found = _SPICE.fullmatch(text.strip())
    if not found or len(text) > 100:
        return None
    suffix = (found[2] or "").casefold()
    factor = Decimal("25.4e-6") if suffix == "mil" else Decimal(10) ** _POWERS.get(suffix, 0)
    return float(Decimal(found[1]) * factor), found[3]


def is_spice_suffix(text: str) -> bool:
    return text.casefold() in {*_POWERS, "mil"}
