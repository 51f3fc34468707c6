"""Integers and categories, in places that the models' searches propose."""

from collections.abc import Callable

import numpy as np

from ..._typing import Floats
from ...kernels.box import UNIT
from ...data.store import Store

N_VARIANTS, N_ROUNDS = 12, 6


def rounded(places: Floats, store: Store, thresholds: Floats | float = 0.5) -> Floats:
    """In the box, on whole values, and about within the rules."""
    places = places.clip(0, 1)
    if len(store.integers):
        counts = store.box[UNIT, store.integers]
        values = np.floor(places[..., store.integers] * counts + thresholds + 1e-9)
        places[..., store.integers] = np.minimum(values / counts, 1.0)
    return places if store.region is None else store.region.nearly(places)


def best_nearby(
    places: Floats, store: Store, rng: np.random.Generator, cost: Callable[[Floats], Floats]
) -> Floats:
    """Each place's best rounding of several, improved by changing a few whole variables.

    `cost` takes places (variants, n, D), and gives (variants, n).
    """
    whole, rows = store.integers, np.arange(len(places))
    shape, counts = (N_VARIANTS, len(places), len(whole)), store.box[UNIT, whole]
    thresholds = rng.random(shape)
    thresholds[::2] = thresholds[::2, :, :1]  # Equal sizes often have to stay equal.
    variants = rounded(np.tile(places, (N_VARIANTS, 1, 1)), store, thresholds)
    for _ in range(N_ROUNDS):
        places = variants[cost(variants).argmin(axis=0), rows]
        variants = np.tile(places, (N_VARIANTS, 1, 1))
        moves = np.sign(rng.random(shape) - 0.5) / counts
        is_choice = np.isin(whole, store.choices)
        moves[..., is_choice] = (1.1 * rng.random(shape) - 0.05 - places[:, whole])[..., is_choice]
        variants[1:, :, whole] += (moves * (rng.random(shape) < 1.5 / len(whole)))[1:]
        variants = rounded(variants, store)
    return places
