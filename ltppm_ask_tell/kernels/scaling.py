"""The scale on which objectives are compared. They come as (M, n), of which `count` are used."""

import numpy as np

from .._typing import Bools, Floats
from .box import BULK, HUGE, OUTLYING
from .jit import exact_helper, exact_kernel, helper, kernel


@exact_helper
def bounded(value: float) -> float:
    value = value if value > -HUGE else -HUGE
    return value if value < HUGE else HUGE


@helper
def height(value: float, ideal: float, scale: float) -> float:
    """In units above the ideal."""
    above = (bounded(value) - ideal) / (scale if scale > 1e-150 else 1.0)
    return above if above > -1e6 else -1e6


@helper
def compressed(above: float) -> float:
    """Logarithmic beyond one, where outliers lie."""
    return 1.0 + 0.3 * np.log(above) if above > 1.0 else above


@kernel
def rescale(objectives: Floats, ideal: Floats, scale: Floats, scaled: Floats) -> None:
    for k in range(len(scaled)):
        row, out, origin, unit, n_beyond = objectives[k], scaled[k], ideal[k], scale[k], 0
        for j in range(len(out)):
            out[j] = height(row[j], origin, unit)
            n_beyond += out[j] > 1.0
        j = 0
        while n_beyond:  # Or a logarithm would be taken of every one.
            if out[j] > 1.0:
                out[j] = compressed(out[j])
                n_beyond -= 1
            j += 1


@exact_helper
def measure(columns: Floats, rivals: Floats, count: int, ideal: Floats, scale: Floats) -> bool:
    """Set the `ideal`, and the `scale` to the extent of the points that have no `rivals`.

    Returns whether a few points lie so far out that the scale is not the bulk's.
    """
    n_counted = 0
    for j in range(count):
        n_counted += rivals[j] == 0.0
    has_outliers = False
    for k in range(len(ideal)):
        row, least, low, high = columns[k], np.inf, np.inf, -np.inf
        for j in range(count):
            least = row[j] if row[j] < least else least
            if rivals[j] == 0.0 or n_counted == 0:
                low = row[j] if row[j] < low else low
                high = row[j] if row[j] > high else high
        ideal[k] = origin = bounded(least)
        spread = bounded(high) - bounded(low)
        scale[k] = extent = spread if spread > 0.0 else scale[k]
        n_near = 0
        for j in range(count):
            n_near += OUTLYING * (bounded(row[j]) - origin) < extent
        has_outliers |= n_near > BULK * (count - 1)
    return has_outliers


@exact_kernel
def measured(columns: Floats, rivals: Floats, ideal: Floats, scale: Floats) -> bool:
    return measure(columns, rivals, len(rivals), ideal, scale)


@exact_kernel
def protect(scaled: Floats, most: int, total: Floats, protected: Bools) -> None:
    """Mark each objective's best point, up to `most`; among near ties, the best in the others."""
    n_objectives, count = scaled.shape
    for j in range(count):
        total[j] = scaled[0, j]
    for k in range(1, n_objectives):
        for j in range(count):
            total[j] += scaled[k, j]
    for k in range(n_objectives if n_objectives < most else most):
        best, least = 0, np.inf
        for j in range(count):
            cost = scaled[k, j] + 1e-6 * total[j]
            if cost < least:
                best, least = j, cost
        protected[best] = True
