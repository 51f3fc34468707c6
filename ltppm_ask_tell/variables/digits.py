"""Values short enough for a solver's input field. CalculiX reads 20 characters, and drops the rest.

The optimizer's floats can take 24. Only the longer ones are rounded, and they keep 13 digits.
"""

import numpy as np

from .._typing import Floats

MOST_CHARACTERS = 20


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
