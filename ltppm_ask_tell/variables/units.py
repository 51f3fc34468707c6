"""Values that come with a unit."""

import math
import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..formulation.suffixes import suffixed

# Pint evaluates what it is given, so an exponent has one digit, and no exponent of its own.
_WORD = r"(?:[^\W\d_]|[°%‰$€£¥])(?:[^\W\d]|[°%‰$€£¥⁻])*"
_EXPONENT = r"(?:(?:\^|\*\*)-?[0-9]\.[0-9]+|(?:\^|\*\*)?-?[0-9])?"
_FACTOR = rf"\(*{_WORD}{_EXPONENT}(?:\){_EXPONENT})*"
_UNIT = re.compile(rf"(?:1?/)?{_FACTOR}(?:[-*/·⋅. ]{_FACTOR}){{0,7}}")
_LONGEST_UNIT = 60
_BRACKETED = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\]]*)\]")
_DEGREES = re.compile(r"(?:deg(?:rees?)?\.?|[°º]) ?([CFK])(?:elsius|ahrenheit|elvin)?\b", re.I)
# W/m K means W/(m K) to most of those who write it, and W K/m to Pint.
_PRODUCT_AFTER_A_SLASH = re.compile(r"/[^()/]*[-. ][^\W\d]")
# Each has several meanings among engineers, or in a printout that is all capitals. It becomes a
# dimension of its own, so that ton/h converts to ton/s, and to nothing in kilograms.
_AMBIGUOUS = re.compile(
    r"mt|kt|cwt|gr|u|mil|gal|gallon|bbl|barrel|pt|pint|qt|quart|cps|[mkM]?b|[mM]Btu|MBTU|Mm"
    r"|ton|(kilo|mega|giga)tons?|M[ACFGHLMST]|P[ACFHMSVW]"
)
_SPELLINGS = {
    # A gauge's pressure differs from the true one by that day's atmosphere.
    **{f"{unit}g": f"({unit}*gauge)" for unit in ("psi", "bar", "mbar", "kPa", "MPa")},
    **{f"{unit}a": unit for unit in ("psi", "bar")},
    **{"lbm": "lb", "kgs": "kg", "Msi": "Mpsi", "cfm": "(ft**3/min)", "megohm": "Mohm"},
    **{"Psi": "psi", "PSI": "psi", "Ksi": "ksi", "KSI": "ksi", "Bar": "bar", "BAR": "bar"},
    **{"RPM": "rpm", "KG": "kg", "OHM": "ohm", "pct": "percent", "rev": "turn"},
    **{"tons": "ton", "mils": "mil", "gals": "gal", "gallons": "gal", "barrels": "bbl"},
}
# Written without a sign between them. To Pint, Nm is a count of yarn and Pas is several pascals.
_PRODUCT = re.compile(
    r"(?<![^\W\d])((?:da|[mcµμukKMG])?(?:N|Pa|W|V|A)|kgf|kg(?!s))([mc]?m|s)"
    r"((?:\*\*|\^)-?[0-9.]+|⁻?[¹²³⁴])?(?!\w)"
)
_NAME = re.compile(r"(?:[^\W\d¹²³⁴-⁹]|°)+")
# Pint puts any prefix on any unit, and so reads pa as picoyears and dBi as decibiots.
_WITH_PREFIXES = re.compile(
    r"meter|gram|second|ampere|kelvin|mole|molar|liter|newton|pascal|bar|torr|joule|watt|calorie"
    r"|volt|ohm|siemens|farad|henry|coulomb|hertz|tesla|weber|gauss|oersted|radian|poise|stokes"
    r"|lumen|lux|candela|gray|sievert|becquerel|dalton|bit|byte|baud|(watt|ampere)_hour"
    r"|volt_ampere|electron_volt|meter_Hg|pound_force_per_square_inch"
)
_POWER_WORDS = {"square", "sq", "cubic", "squared", "cubed"}
_ALSO_PREFIXED = re.compile(r"[MG]t|k(lbf?|ft|Btu)|[uµμ]in|[kMG]yr")
# What a solver counts, as in `12 iterations`.
COUNTED = r"(iteration|iter|step|sample|run|evaluation|attempt|node|element|cell)s?|times"
_REMARKS = frozenset(
    """ok okay pass passed fail failed yes no not true false done good bad fine success successful
    converged unconverged diverged stalled stable unstable finished complete completed valid invalid
    optimal suboptimal feasible infeasible met violated satisfied accepted rejected improved new
    warning final last best worst total net max maximum minimum mean average peak rms nominal
    approx approximate approximately estimated computed calculated measured simulated predicted
    elapsed overall
    exact cached interpolated extrapolated dimensionless unitless units the so far""".split()  # noqa: SIM905 (A list would take 60 lines.)
)

# The unit of a Pint quantity that has none, which unlike a bare number is known to be a ratio.
RATIO = "1"
# Marks units that stood near a value, as in "5 at the tip, mm", and may not be its own.
PERHAPS = "?"


class Measured(NamedTuple):
    """Its fields are named as those of Pint's quantities, which are read alike."""

    magnitude: float
    units: Any


def spice_number(text: str) -> Measured | None:
    """What follows the suffix is a unit."""
    return Measured(*found) if (found := suffixed(text)) else None


def as_unit(text: str) -> str:
    """Without its brackets, if it could be a unit; otherwise empty."""
    text = " ".join(text.split()).rstrip(",;.").replace("℃", "°C").replace("℉", "°F")
    if inside := _BRACKETED.fullmatch(text):
        text = (inside[1] or inside[2] or "").strip()
    text = re.sub(r" ?([*/·⋅^]+) ?", r"\1", text)
    return text if len(text) <= _LONGEST_UNIT and _UNIT.fullmatch(text) else ""


def is_known(unit: str) -> bool:
    return bool(unit) and _parsed(unit) is not None


def is_remark(word: str) -> bool:
    """A word that is known not to change a value, as in `cost = 5 converged`."""
    return word.lower().strip(".\"'") in _REMARKS or bool(re.fullmatch(COUNTED, word.lower()))


def convert(value: float, unit: str, to: str) -> float | None:
    """None unless both units are known, and measure the same thing in one way alone."""
    if unit == to:
        return value
    source, target = _parsed(unit), _parsed(to)
    if source is None or target is None:
        return None
    registry = _registry()
    try:
        roots = [registry.get_root_units(each)[1] for each in (source, target)]
        # Equal dimensions are too little: rpm would become Hz with a stray factor of 2π.
        if roots[0] != roots[1] or _are_levels_in_doubt({str(source), str(target)}):
            return None
        with np.errstate(all="ignore"):
            converted = float(registry.Quantity(value, source).to(target).magnitude)
    except Exception:  # Pint has many, for offset and logarithmic units above all.
        return None
    # 980 ps is 0.98 ns, and not its neighbour.
    return float(f"{converted:.15g}") if math.isfinite(converted) else converted


def _are_levels_in_doubt(names: set[str]) -> bool:
    """A ratio of 10 is 10 dB of power and 20 dB of amplitude. dBu has two meanings as well."""
    levels = {"decibel", "neper", "decade", "octave", "decibelmicrowatt"}
    return len(names) > 1 and bool(names & levels) and names != {"decibel", "neper"}


@cache
def _parsed(unit: str) -> Any:
    if unit == RATIO:
        return _registry().dimensionless
    spelled = _DEGREES.sub(lambda found: f"deg{found[1].upper()}", unit)
    spelled = spelled.replace(" per ", "/")
    if not as_unit(unit) or _PRODUCT_AFTER_A_SLASH.search(spelled):
        return None
    spelled = re.sub(r"/([^()/*]+[·⋅][^()/*]+)", r"/(\1)", spelled)  # As W/m·K is always meant.
    spelled = re.sub(r"(?<=[^\W\d_]|\))(-?[0-9])", r"**\1", spelled)
    spelled = re.sub(r"[-.·⋅](?![0-9])", "*", re.sub("^/", "1/", spelled))
    spelled = _PRODUCT.sub(r"(\1*\2\3)", spelled)
    return _pint_unit(_NAME.sub(_pint_spelling, spelled))


def _pint_spelling(found: re.Match[str]) -> str:
    """Case is mended only where it cannot be a prefix's: Kohm, Mpa and Volts, but not mpa or MV."""
    word = re.sub("(?<=^[kKMG])(?i:pa|hz)$", lambda unit: unit[0].title(), found[0])
    word = word.replace("Ohm", "ohm")
    spellings = [word, re.sub("^K", "k", word)]
    if len(word) > 3 and (word.istitle() or (word.isupper() and word[0] not in "MP")):
        spellings.append(word.lower())
    for each in (_SPELLINGS.get(each, each) for each in spellings):
        if _AMBIGUOUS.fullmatch(each):
            return _of_its_own(each)
        if each in _SPELLINGS.values() or each in _POWER_WORDS or _is_usual(each):
            return each.replace("gauge", _of_its_own("gauge"))
    return "no_such_unit"


def _is_usual(word: str) -> bool:
    """Whether Pint's reading of a word is one that its writer can have meant."""
    prefix, name, _ = next(iter(_registry().parse_unit_name(word)), ("", "", ""))
    if not prefix:
        return bool(name)
    return word.startswith(prefix) or bool(
        _ALSO_PREFIXED.fullmatch(word) or _WITH_PREFIXES.fullmatch(name)
    )


@cache
def _of_its_own(word: str) -> str:
    _registry().define(f"own_{word}_unit = [own_{word}]")
    return f"own_{word}_unit"


def _pint_unit(text: str) -> Any:
    registry = _registry()
    try:
        return registry.parse_units(text)
    except Exception:  # Its parser lets the tokenizer's errors through, among others.
        return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
