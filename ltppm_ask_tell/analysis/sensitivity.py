"""Each variable's total Sobol index over the allowed designs; and how far to trust that."""

import numpy as np

from .._typing import Floats
from ..kernels.box import LOWER, PER_UNIT, UNIT
from ..particles.store import Store
from .surface import Surface

MOST_PREDICTIONS, N_SAMPLES = 50_000, (64, 4096)
N_FOR_FIT = 512
ISOLATED = 0.8  # A row counts by its distance to the nearest other, up to this quantile.


def uniform_places(store: Store) -> Floats:
    """Over the designs that the rules allow."""
    from scipy.stats import qmc

    places: Floats = qmc.LatinHypercube(store.n_variables, seed=0).random(2 * N_SAMPLES[1])
    steps = store.box[UNIT, store.integers]
    places[:, store.integers] = np.floor(places[:, store.integers] * (steps + 1)) / steps
    if store.region is None:
        return places
    rows = _rows(store, places)
    store.region.draw_uniformly(rows, seed=0)
    return _places(store, rows)


def total_indices(store: Store, surface: Surface, sample: Floats) -> Floats:
    """(K, D) by Jansen's (1999) estimator, from a uniform `sample` of places.

    Each variable in turn is drawn afresh, and the others follow it only as far as the rules demand.
    """
    count = int(np.clip(MOST_PREDICTIONS // store.n_variables, *N_SAMPLES))
    places, others = sample[:count], sample[-count:]
    values, variances = surface(places), surface(sample).var(axis=0)
    indices = np.empty((values.shape[1], store.n_variables))
    for j in range(store.n_variables):
        changed, is_allowed = places.copy(), np.ones(count, np.bool_)
        changed[:, j] = others[:, j]
        if store.region is not None and j in store.region.columns:
            rows = _rows(store, changed)
            store.region.repair(rows, np.arange(store.n_variables) != j, at_any_cost=False)
            changed, is_allowed = _places(store, rows), store.region.tolerates(rows)
        squares = np.square(surface(changed) - values)
        indices[:, j] = squares.mean(axis=0, where=is_allowed[:, None]) / 2
    shares: Floats = (indices / (variances[:, None] + 1e-300)).clip(0, 1)
    return shares


def explained(store: Store, surface: Surface, sample: Floats) -> Floats:
    """(K,) the share of each output's variance that the surface gets right.

    A search's results crowd near its front, and a good fit there says little about the box. So this
    is the lesser of two: by forecasts of the results, the isolated ones above all; and by the
    models' own doubt at the uniform `sample`.
    """
    from scipy.spatial.distance import cdist

    distances = cdist(surface.places, surface.places, "sqeuclidean")
    gaps = np.partition(distances, 1, axis=1)[:, 1]
    weights = np.minimum(gaps, np.quantile(gaps, ISOLATED)) + 1e-300
    mean = np.average(surface.values, axis=0, weights=weights)
    missed = weights @ surface.misses() ** 2 / (weights @ (surface.values - mean) ** 2 + 1e-300)
    places = sample[:N_FOR_FIT]
    doubt = np.square(surface.deviations(places)).mean(axis=0)
    doubted = doubt / (surface(places).var(axis=0) + doubt + 1e-300)
    shares: Floats = np.nan_to_num(1 - np.maximum(missed, doubted)).clip(0, 1)
    return shares


def _rows(store: Store, places: Floats) -> Floats:
    rows: Floats = store.box[LOWER] + places * store.box[UNIT]
    rows[:, store.integers] = np.rint(rows[:, store.integers])
    return rows


def _places(store: Store, rows: Floats) -> Floats:
    places: Floats = (rows - store.box[LOWER]) * store.box[PER_UNIT]
    return places.clip(0, 1)
