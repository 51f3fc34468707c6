"""Numbers as programs and spreadsheets write them."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from ..variables.units import spice_number

# Stricter than float(), which takes "1_000" and the digits of any script.
_PLAIN = re.compile(r"[0-9eE+\-. ]*")
_NO_VALUE = re.compile(
    r"|[+-]?(nan[qs]?(\(\w*\))?|inf(inity)?|∞|1[.,]#(inf|ind|qnan|snan)0*)|na|n/a|<na>|null|none"
    r"|#(n/a|nv|n/b|n/d|div/0!|num!|zahl!|value!|wert!)",
    re.IGNORECASE,
)
# Fortran writes D for E, and drops the letter when the exponent has three digits.
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)(?P<digits>[0-9.,][0-9.,'\u2019\s]*)"
    r"(?:[eEdDqQ](?P<exponent>[+-]?[0-9]+)|(?P<bare_exponent>[+-][0-9]{3}))?"
)
_WITH_MARK = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<by>[{other}'\u2019\s])[0-9]{{3}}(?:(?P=by)[0-9]{{3}})*)"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
_LONGEST = 1200


class Notation(NamedTuple):
    """What is known of how a file writes its numbers."""

    decimal: str | None = None  # "." or ",", for such as "1,500". By default, other numbers tell.
    spice: bool = False  # They may have SPICE's suffixes.
    grouping: bool = True  # Without it, the only mark in a number is its decimal mark.
    usual_mark: str = "."  # The decimal mark that goes with the file's delimiter.


def plain_numbers(cells: list[str]) -> list[float] | None:
    """The cells' values if all are written as C would write them. This is the fast path."""
    if _PLAIN.fullmatch("".join(cells)):
        try:
            return list(map(float, cells))
        except ValueError:
            pass
    return None


def contradicts(cell: str, value: float) -> bool:
    """Whether the cell is a number, and further from the value than its digits can explain."""
    if plain_numbers([cell]) == [value]:
        return False
    found = [each for each in readings(cell).values() if math.isfinite(each)]
    # A program may cut digits off and not round them, or compute in single precision.
    return bool(found) and all(
        abs(each - value) > max(_last_digit(cell, each), 2e-7 * abs(value)) for each in found
    )


def _last_digit(cell: str, value: float) -> float:
    """What one more in the cell's last digit is worth."""
    mantissa = re.split("[eEdDqQ]|(?<=[0-9])[+-]", cell.strip())[0]
    digits = re.sub("[^0-9]", "", mantissa)
    if int(digits):
        return float(Decimal(abs(value)) / int(digits))
    return 10.0 ** -min(len(digits) - 1, 300)


def readings(cell: str, spice: bool = False) -> dict[str, float]:
    """What the cell means under each decimal mark, "." and ",", that can explain it.

    "1.5" has one reading, "1,500" has two that differ, and text has none. An empty cell and the
    usual spellings of a missing or infinite value are NaN.
    """
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    if _NO_VALUE.fullmatch(cell):
        return {".": math.nan, ",": math.nan}
    if cell[:1] + cell[-1:] == "()" and cell[1:2].isdigit():  # As accountants write a negative.
        cell = f"-{cell[1:-1]}"
    number = _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST else None
    if number is None:
        suffixed = spice_number(cell) if spice else None
        return dict.fromkeys(".,", suffixed.magnitude) if suffixed else {}
    exponent = number["exponent"] or number["bare_exponent"]
    found = {}
    for mark, pattern in _WITH_MARK.items():
        parts = pattern.fullmatch(number["digits"])
        if not parts or not (parts["whole"] or parts["fraction"]) or (exponent and parts["by"]):
            continue
        if number["bare_exponent"] and not parts["fraction"]:
            continue  # "10-100" is a range
        whole = parts["whole"].replace(parts["by"], "") if parts["by"] else parts["whole"]
        found[mark] = float(f"{number['sign']}0{whole}.{parts['fraction'] or 0}e{exponent or 0}")
    return found
