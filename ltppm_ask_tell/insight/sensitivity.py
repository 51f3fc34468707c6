"""Each variable's total Sobol index over the box, on a surface; and how far to trust that."""

import numpy as np

from .._typing import Floats
from ..kernels.box import UNIT
from ..particles.store import Store
from .surface import Surface

MOST_PREDICTIONS, N_SAMPLES = 50_000, (64, 4096)
N_FOR_FIT = 512
ISOLATED = 0.8  # A row counts by its distance to the nearest other, up to this quantile.


def uniform_places(store: Store, count: int, seed: int) -> Floats:
    from scipy.stats import qmc

    places: Floats = qmc.LatinHypercube(store.n_variables, seed=seed).random(count)
    steps = store.box[UNIT, store.integers]
    places[:, store.integers] = np.floor(places[:, store.integers] * (steps + 1)) / steps
    return places


def total_indices(store: Store, surface: Surface) -> Floats:
    """(K, D) by Jansen's (1999) estimator."""
    count = int(np.clip(MOST_PREDICTIONS // store.n_variables, *N_SAMPLES))
    places, others = (uniform_places(store, count, seed) for seed in (0, 1))
    values = surface(places)
    variances = surface(uniform_places(store, N_SAMPLES[1], 2)).var(axis=0)
    indices = np.empty((values.shape[1], store.n_variables))
    for j in range(store.n_variables):
        changed = places.copy()
        changed[:, j] = others[:, j]
        indices[:, j] = np.square(surface(changed) - values).mean(axis=0) / 2
    shares: Floats = (indices / (variances[:, None] + 1e-300)).clip(0, 1)
    return shares


def explained(store: Store, surface: Surface) -> Floats:
    """(K,) the share of each output's variance that the surface gets right.

    A search's results crowd near its front, and a good fit there says little about the box. So this
    is the lesser of two: by forecasts of the results, the isolated ones above all; and by the
    models' own doubt at uniform points.
    """
    from scipy.spatial.distance import cdist

    distances = cdist(surface.places, surface.places, "sqeuclidean")
    gaps = np.partition(distances, 1, axis=1)[:, 1]
    weights = np.minimum(gaps, np.quantile(gaps, ISOLATED)) + 1e-300
    mean = np.average(surface.values, axis=0, weights=weights)
    missed = weights @ surface.misses() ** 2 / (weights @ (surface.values - mean) ** 2 + 1e-300)
    places = uniform_places(store, N_FOR_FIT, 3)
    doubt = np.square(surface.deviations(places)).mean(axis=0)
    doubted = doubt / (surface(places).var(axis=0) + doubt + 1e-300)
    shares: Floats = np.nan_to_num(1 - np.maximum(missed, doubted)).clip(0, 1)
    return shares
