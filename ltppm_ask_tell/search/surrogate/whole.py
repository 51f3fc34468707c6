"""Integers and categories, in points that the models' searches propose."""

from collections.abc import Callable

import numpy as np

from ..._typing import Floats
from ...formulation.box import Box

N_VARIANTS, N_ROUNDS = 12, 6


def rounded(unit_x: Floats, box: Box, thresholds: Floats | float = 0.5) -> Floats:
    """In the box, on whole values, and about within the rules."""
    unit_x = unit_x.clip(0, 1)
    if len(box.integers):
        counts = box.unit[box.integers]
        values = np.floor(unit_x[..., box.integers] * counts + thresholds + 1e-9)
        unit_x[..., box.integers] = np.minimum(values / counts, 1.0)
    return unit_x if box.region is None else box.region.nearly(unit_x)


def best_nearby(
    unit_x: Floats, box: Box, rng: np.random.Generator, cost: Callable[[Floats], Floats]
) -> Floats:
    """Each place's best rounding of several, improved by changing a few whole variables.

    `cost` takes points (variants, n, D), and gives (variants, n).
    """
    whole, rows = box.integers, np.arange(len(unit_x))
    shape, counts = (N_VARIANTS, len(unit_x), len(whole)), box.unit[whole]
    thresholds = rng.random(shape)
    thresholds[::2] = thresholds[::2, :, :1]  # Equal sizes often have to stay equal.
    variants = rounded(np.tile(unit_x, (N_VARIANTS, 1, 1)), box, thresholds)
    for _ in range(N_ROUNDS):
        unit_x = variants[cost(variants).argmin(axis=0), rows]
        variants = np.tile(unit_x, (N_VARIANTS, 1, 1))
        moves = np.sign(rng.random(shape) - 0.5) / counts
        is_choice = np.isin(whole, box.choices)
        moves[..., is_choice] = (1.1 * rng.random(shape) - 0.05 - unit_x[:, whole])[..., is_choice]
        variants[1:, :, whole] += (moves * (rng.random(shape) < 1.5 / len(whole)))[1:]
        variants = rounded(variants, box)
    return unit_x
