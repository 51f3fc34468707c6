"""A counter-based generator (SplitMix64) whose Gaussian loop LLVM can vectorise.

A `stream` is a uint64 array of length 1 that holds the counter.
"""

import math

import numpy as np

from .._typing import Floats, Singles, Words
from .jit import helper

STRIDE = np.uint64(0x9E3779B97F4A7C15)
_f32 = np.float32


@helper
def mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@helper
def next_word(stream: Words) -> np.uint64:
    stream[0] += STRIDE
    return mix(stream[0])


@helper
def to_unit(word: np.uint64) -> float:
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@helper
def uniform(stream: Words) -> float:
    """Uniform in [0, 1)."""
    return to_unit(next_word(stream))


@helper
def below(stream: Words, limit: int) -> int:
    return int(uniform(stream) * limit)


@helper
def sign(stream: Words) -> float:
    return 1.0 if uniform(stream) < 0.5 else -1.0


@helper
def log_uniform(stream: Words, low: float, high: float) -> float:
    return low * math.exp(uniform(stream) * math.log(high / low))


@helper
def normal(stream: Words) -> float:
    radius = math.sqrt(-2.0 * math.log(1.0 - uniform(stream)))
    return radius * math.cos(2.0 * math.pi * uniform(stream))


@helper
def weighted(stream: Words, cumulative: Floats) -> int:
    """An index drawn in proportion to the weights whose running sum is given (eq. 5)."""
    target = uniform(stream) * cumulative[-1]
    low, count = 0, len(cumulative)
    while count > 1:  # No branch on the data, which a processor could not predict.
        half = count >> 1
        low += half * (cumulative[np.uint64(low + half - 1)] <= target)
        count -= half
    return low


@helper
def fill_uniform(stream: Words, out: Floats) -> None:
    start = next_word(stream)
    for j in range(len(out)):
        out[j] = to_unit(mix(start))
        start += STRIDE


@helper
def _log(value: np.float32) -> np.float32:
    """Natural logarithm to single precision; libm's would stop vectorisation."""
    bits = _f32(value).view(np.int32)
    exponent = np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23)
    mantissa = np.int32(bits - (exponent << np.int32(23))).view(np.float32)  # in [1/√2, √2)
    s = (mantissa - _f32(1)) / (mantissa + _f32(1))
    s2 = s * s
    series = _f32(2) + s2 * (_f32(2 / 3) + s2 * (_f32(2 / 5) + s2 * _f32(2 / 7)))
    return _f32(s * series + _f32(np.int32(exponent)) * _f32(0.6931471805599453))


@helper
def fill_normal(stream: Words, out: Singles) -> None:
    """Standard normals by Box-Muller. The length of `out` must be even."""
    start = next_word(stream)
    half = len(out) // 2
    cosines, sines = out[:half], out[half:]
    for j in range(half):
        word = mix(start)
        start += STRIDE
        cosines[j], sines[j] = _f32(np.int32(word >> np.uint64(33))), _f32(np.int32(word))
    for j in range(half):  # Apart from the 64-bit words, twice as many fit in a vector.
        level = (cosines[j] + _f32(0.5)) * _f32(2.0**-31)
        radius = np.sqrt(max(_f32(-2) * _log(level), _f32(0)))
        # Half the angle lies within ±π/2, where short Taylor series reach single precision.
        a = sines[j] * _f32(math.pi * 2.0**-32)
        a2 = a * a
        s = _f32(1 / 362880) + a2 * _f32(-1 / 39916800)
        s = a * (
            _f32(1) + a2 * (_f32(-1 / 6) + a2 * (_f32(1 / 120) + a2 * (_f32(-1 / 5040) + a2 * s)))
        )
        c = _f32(1 / 40320) + a2 * _f32(-1 / 3628800)
        c = _f32(1) + a2 * (_f32(-1 / 2) + a2 * (_f32(1 / 24) + a2 * (_f32(-1 / 720) + a2 * c)))
        cosines[j] = radius * (c * c - s * s)
        sines[j] = radius * _f32(2) * s * c
