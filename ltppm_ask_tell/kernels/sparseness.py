"""Kernel densities (eq. 3) and densest-first truncation, on scaled objectives of shape (M, n).

With `width` > 0 the kernel is a Gaussian of that width. With `width` 0 it is 1/d⁶, where an
objective in which the neighbour is better counts at SHIFT, so that laggards look crowded.
"""

import numpy as np

from .._typing import Bools, Floats, Ints, Singles
from .jit import helper, kernel

SHIFT = 0.55
SOFTENING = 1e-9
_f32 = np.float32


@helper
def _exp2(power: np.float32) -> np.float32:
    """2**power for power <= 0, to single precision; libm's would stop vectorisation."""
    power = power if power > _f32(-100) else _f32(-100)
    whole = np.int32(power - _f32(0.5))
    r = (power - _f32(whole)) * _f32(0.6931471805599453)
    tail = _f32(1 / 24) + r * (_f32(1 / 120) + r * _f32(1 / 720))
    series = _f32(1) + r * (_f32(1) + r * (_f32(1 / 2) + r * (_f32(1 / 6) + r * tail)))
    return _f32(series * np.int32((whole + np.int32(127)) << np.int32(23)).view(np.float32))


@helper
def _plus_square(total: np.float32, lag: np.float32, shift: np.float32) -> np.float32:
    lag = lag if lag > shift * lag else shift * lag
    return total + lag * lag


@helper
def crowding(
    scaled: Singles, i: int, count: int, width: float, toward: float, out: Singles
) -> None:
    """What point i adds to each density (`toward` 1), or each point adds to i's (`toward` -1)."""
    way, shift = _f32(toward), _f32(1.0 if width > 0.0 else SHIFT)
    last = len(scaled) - 1
    for k in range(0, last + 1, 3):  # Three objectives a pass. One that is not there counts for 0.
        a, b, c = scaled[k], scaled[k + 1 if k < last else k], scaled[k + 2 if k + 1 < last else k]
        way_b, way_c = way * _f32(k < last), way * _f32(k + 1 < last)
        own_a, own_b, own_c = way * a[i], way_b * b[i], way_c * c[i]
        for j in range(count):
            total = out[j] if k else _f32(SOFTENING)
            total = _plus_square(total, own_a - way * a[j], shift)
            total = _plus_square(total, own_b - way_b * b[j], shift)
            out[j] = _plus_square(total, own_c - way_c * c[j], shift)
    if width > 0.0:
        rate = _f32(-0.5 * 1.4426950408889634 / (width * width))
        for j in range(count):
            out[j] = _exp2(rate * out[j])
    else:
        for j in range(count):
            squared = out[j] if out[j] < _f32(1e6) else _f32(1e6)
            out[j] = _f32(1) / (squared * squared * squared)
        out[i] = 1.0  # A floor in place of the singular self term.


def densities(scaled: Singles, width: float) -> Floats:
    density = np.zeros(scaled.shape[1])
    _densities(scaled, width, np.empty(len(density), np.float32), density)
    return density


@kernel
def _densities(scaled: Singles, width: float, share: Singles, density: Floats) -> None:
    for i in range(len(density)):
        crowding(scaled, i, len(density), width, 1.0, share)
        for j in range(len(density)):
            density[j] += share[j]


def truncate(scaled: Singles, width: float, density: Floats, protected: Bools, size: int) -> Bools:
    """Drop the densest point until `size` remain, updating `density`. Returns who is left.

    Fewer than `size` + 1 points may be `protected`.
    """
    count = len(density)
    alive = np.empty(count, np.bool_)
    if count <= size:
        alive.fill(True)
        return alive
    room = np.empty(count), np.empty(count, np.int64), np.empty((2, count), np.float32)
    # Positive floats order like their bits, and an integer maximum vectorises.
    _truncate(scaled, width, density, density.view(np.int64), protected, size, *room, alive)
    return alive


@kernel
def _truncate(
    scaled: Singles,
    width: float,
    density: Floats,
    bits: Ints,
    protected: Bools,
    size: int,
    trusted: Floats,
    eligible: Ints,
    room: Singles,
    alive: Bools,
) -> None:
    """Subtraction is accurate while a density stays above `trusted`."""
    count, share, own = len(density), room[0], room[1]
    for j in range(count):
        alive[j] = True
        eligible[j] = 0 if protected[j] else -1
        trusted[j] = 1e-10 * density[j]
    places = 1
    while places < count:
        places += places + 1
    for _ in range(count - size):
        top = 0
        for j in range(count):  # The last bits give way to the place: the newest of equals goes.
            key = (bits[j] & ~places | j) & eligible[j]
            top = key if key > top else top
        densest = top & places
        alive[densest] = False
        eligible[densest] = 0
        crowding(scaled, densest, count, width, 1.0, share)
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
            crowding(scaled, i, count, width, -1.0, own)
            total = 0.0
            for j in range(count):
                total += np.float64(own[j]) if alive[j] else 0.0
            density[i] = total if alive[i] else 1e300
            trusted[i] = 1e-10 * density[i]
