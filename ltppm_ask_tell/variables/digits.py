"""Values short enough for a solver's input field, and formats long enough for a variable.

CalculiX reads 20 characters, and drops the rest. The optimizer's floats can take 24. Only the
longer ones are rounded, and they keep 13 digits.
"""

import math
import re
from typing import Any

import numpy as np

from .._typing import Floats
from .domains import Choice, Domain, Real

MOST_CHARACTERS = 20
_MOST_ROUNDING = 1e-3  # Of a continuous variable's range, and of each of its bounds.


def shortened(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """A copy of these points. A value stays long if no short one lies within its bounds."""
    x, sizes = x.copy(), np.abs(x)
    rows, columns = np.nonzero(((sizes < 0.1) & (sizes > 0)) | (sizes >= 1e16))
    triples = (each.tolist() for each in (x[rows, columns], lower[columns], upper[columns]))
    x[rows, columns] = list(map(_shortened, *triples))
    return x


def _shortened(value: float, lower: float, upper: float) -> float:
    if len(repr(value)) <= MOST_CHARACTERS:
        return value
    for decimals in range(15, 11, -1):
        mantissa, exponent = f"{value:.{decimals}e}".split("e")
        for step in (0, -1, 1):  # The nearest may be just outside.
            short = float(f"{int(mantissa.replace('.', '')) + step}e{int(exponent) - decimals}")
            if lower <= short <= upper:
                if len(repr(short)) <= MOST_CHARACTERS:
                    return short
                break
    return value


def loss_in(form: str, domain: Domain) -> str | None:
    """How one of Python's formats would give a simulator another design than the one logged."""
    form = re.sub(r"^[ _*.](?=[<>=^])|^0(?==)", "", form).replace("=", "")  # Harmless padding.
    if isinstance(domain, Choice):
        values = list(domain.values)
        words = [str(v).lower() if v is True or v is False else v for v in values]
        if len({format(word, form).strip() for word in words}) < len(values):
            return "two of its values would be written alike"
        return _first_changed(form, [v for v in values if type(v) in (int, float)], 1e-12)
    first, last = domain.axis()[:2]
    if not isinstance(domain, Real) or domain.step or first == last:
        # If neighbours at both ends of a grid keep their digits, so does all between them.
        ends = [min(first + k, last) for k in range(3)] + [max(last - k, first) for k in range(3)]
        return _first_changed(form, list(map(domain.value, ends)), 1e-12)
    if loss := _first_changed(form, [first, last], _MOST_ROUNDING):
        return loss
    # Significant digits are coarsest in the highest decade, and by ratio at its start.
    decade = 10.0 ** (math.ceil(math.log10(max(-first, last))) - 1)
    for size in (first, max(first, decade)) if domain.log else (decade,):
        span = size * math.log(last / first) if domain.log else last - first
        if (place := _last_place(form, size)) / 2 > _MOST_ROUNDING * span:
            return f"it rounds to steps of {place:g}, too coarse for {first:g} to {last:g}"
    return None


def _first_changed(form: str, values: list[Any], tolerance: float) -> str | None:
    for value in values:
        text = format(value, form).strip()
        is_number = re.fullmatch(r"[-+]?[0-9.]+([eE][-+][0-9]+)?", text)
        if not (is_number and math.isclose(float(text), value, rel_tol=tolerance)):
            return f"{value!r} would be written as {text}"
    return None


def _last_place(form: str, size: float) -> float:
    """What one more in the last digit is worth, for a number of this size."""
    precision, kind = re.findall(r"(?:\.([0-9]+))?([a-zA-Z]?)$", form.lower().replace("z", ""))[0]
    if not (precision or kind):
        return 0.0
    digits = int(precision or 6)
    if kind == "f":
        return 10.0**-digits
    decimals = digits if kind == "e" else max(digits, 1) - 1
    return 10.0 ** (math.floor(math.log10(size)) - decimals)
