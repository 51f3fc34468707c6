"""Kernel densities (eq. 3) and densest-first truncation, on scaled objectives of shape (M, n).

With `width` > 0 the kernel is a Gaussian of that width. With `width` 0 it is 1/d⁶, where an
objective in which the neighbour is better counts at SHIFT, so that laggards look crowded.
"""

import numpy as np

from .._typing import Bools, Floats, Singles
from .jit import kernel

SHIFT = 0.55
SOFTENING = 1e-9
_f32 = np.float32


@kernel
def rescaled(objectives: Floats, ideal: Floats, unit: Floats, limit: float) -> Floats:
    """Objectives (M, n) in units above the ideal; logarithmic beyond one, where outliers lie."""
    scaled = np.empty(objectives.shape)
    for k in range(len(objectives)):
        for j in range(objectives.shape[1]):
            height = (min(max(objectives[k, j], -limit), limit) - ideal[k]) / unit[k]
            scaled[k, j] = 1.0 + 0.3 * np.log(height) if height > 1.0 else max(height, -1e6)
    return scaled


@kernel
def _exp2(power: np.float32) -> np.float32:
    """2**power for power <= 0, to single precision; libm's would stop vectorisation."""
    power = power if power > _f32(-100) else _f32(-100)
    whole = np.int32(power - _f32(0.5))
    r = (power - _f32(whole)) * _f32(0.6931471805599453)
    tail = _f32(1 / 24) + r * (_f32(1 / 120) + r * _f32(1 / 720))
    series = _f32(1) + r * (_f32(1) + r * (_f32(1 / 2) + r * (_f32(1 / 6) + r * tail)))
    return _f32(series * np.int32((whole + np.int32(127)) << np.int32(23)).view(np.float32))


@kernel
def _crowding(scaled: Singles, i: int, width: float, toward: float, out: Singles) -> None:
    """What point i adds to each density (`toward` 1), or each point adds to i's (`toward` -1)."""
    n_objectives, count = scaled.shape
    worse = _f32(1.0 if width > 0.0 or toward > 0.0 else SHIFT)
    better = _f32(1.0 if width > 0.0 or toward < 0.0 else SHIFT)
    for j in range(count):
        out[j] = SOFTENING
    for k in range(n_objectives):
        value, row = scaled[k, i], scaled[k]
        for j in range(count):
            gap = value - row[j]
            gap *= worse if gap > _f32(0) else better
            out[j] += gap * gap
    if width > 0.0:
        rate = _f32(-0.5 * 1.4426950408889634 / (width * width))
        for j in range(count):
            out[j] = _exp2(rate * out[j])
    else:
        for j in range(count):
            squared = out[j] if out[j] < _f32(1e6) else _f32(1e6)
            out[j] = _f32(1) / (squared * squared * squared)
        out[i] = 1.0  # A floor in place of the singular self term.


@kernel
def densities(scaled: Singles, width: float) -> Floats:
    count = scaled.shape[1]
    density = np.zeros(count)
    share = np.empty(count, np.float32)
    for i in range(count):
        _crowding(scaled, i, width, 1.0, share)
        for j in range(count):
            density[j] += share[j]
    return density


@kernel
def truncate(scaled: Singles, width: float, density: Floats, protected: Bools, size: int) -> Bools:
    """Drop the densest point until `size` remain, updating `density`. Returns who is left.

    Fewer than `size` + 1 points may be `protected`.
    """
    count = len(density)
    alive = np.ones(count, np.bool_)
    trusted = np.empty(count)  # Subtraction is accurate while a density stays above this.
    share = np.empty(count, np.float32)
    own = np.empty(count, np.float32)
    # Positive floats order like their bits, and an integer maximum vectorises.
    bits = density.view(np.int64)
    eligible = np.empty(count, np.int64)
    for j in range(count):
        eligible[j] = 0 if protected[j] else -1
        trusted[j] = 1e-10 * density[j]
    for _ in range(count - size):
        top = 0
        for j in range(count):
            top = max(top, bits[j] & eligible[j])
        densest = 0
        for j in range(count):  # The newest of equals goes.
            densest = max(densest, j if bits[j] & eligible[j] == top else 0)
        alive[densest] = False
        eligible[densest] = 0
        _crowding(scaled, densest, width, 1.0, share)
        share[densest] = 0.0
        cancelled = 0
        for j in range(count):
            density[j] -= share[j]
            cancelled += density[j] <= trusted[j] + 1e-5 * share[j]
        if cancelled == 0:
            continue
        for i in range(count):  # A near twin has left, and took the digits with it.
            if density[i] > trusted[i] + 1e-5 * share[i]:
                continue
            _crowding(scaled, i, width, -1.0, own)
            total = 0.0
            for j in range(count):
                total += float(own[j]) if alive[j] else 0.0
            density[i] = total if alive[i] else 1e300
            trusted[i] = 1e-10 * density[i]
    return alive
