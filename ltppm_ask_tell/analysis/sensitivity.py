"""Each variable's total Sobol index over the allowed designs; and how far to trust that."""

from dataclasses import replace

import numpy as np

from .._typing import Floats
from ..formulation.box import Box
from .surface import Surface

MOST_PREDICTIONS, N_SAMPLES = 50_000, (64, 4096)
N_FOR_FIT = 512
ISOLATED = 0.8  # A row counts by its distance to the nearest other, up to this quantile.


def uniform_points(box: Box) -> Floats:
    """Over the designs that the rules allow."""
    from scipy.stats import qmc

    unit_x: Floats = qmc.LatinHypercube(box.size, seed=0).random(2 * N_SAMPLES[1])
    steps = box.unit[box.integers]
    unit_x[:, box.integers] = np.floor(unit_x[:, box.integers] * (steps + 1)) / steps
    if box.region is None:
        return unit_x
    rows = _rows(box, unit_x)
    box.region.draw_uniformly(rows, seed=0)
    return _unit_x(box, rows)


def total_indices(box: Box, surface: Surface, sample: Floats) -> Floats:
    """(K, D) by Jansen's (1999) estimator, from a uniform `sample` of points.

    Each variable in turn is drawn afresh, and the others follow it only as far as the rules demand.
    """
    count = int(np.clip(MOST_PREDICTIONS // box.size, *N_SAMPLES))
    unit_x, others = sample[:count], sample[-count:]
    values, variances = surface(unit_x), surface(sample).var(axis=0)
    latent = uniform_points(replace(box, region=None))[:count]
    indices = np.empty((values.shape[1], box.size))
    for j in range(box.size):
        changed, is_allowed = unit_x.copy(), np.ones(count, np.bool_)
        changed[:, j] = others[:, j]
        if box.region is not None and j in box.region.columns:
            # A variable that this one makes active is drawn afresh too.
            rows = _rows(box, np.where(box.region.inactive(unit_x), latent, changed))
            box.region.repair(rows, np.arange(box.size) != j, at_any_cost=False)
            changed, is_allowed = _unit_x(box, rows), box.region.tolerates(rows)
        squares = np.square(surface(changed) - values)
        indices[:, j] = squares.mean(axis=0, where=is_allowed[:, None]) / 2
    shares: Floats = (indices / (variances[:, None] + 1e-300)).clip(0, 1)
    return shares


def explained(box: Box, surface: Surface, sample: Floats) -> Floats:
    """(K,) the share of each output's variance that the surface gets right.

    A search's results crowd near its front, and a good fit there says little about the box. So this
    is the lesser of two: by forecasts of the results, the isolated ones above all; and by the
    models' own doubt at the uniform `sample`.
    """
    from scipy.spatial.distance import cdist

    distances = cdist(surface.unit_x, surface.unit_x, "sqeuclidean")
    gaps = np.partition(distances, 1, axis=1)[:, 1]
    weights = np.minimum(gaps, np.quantile(gaps, ISOLATED)) + 1e-300
    mean = np.average(surface.values, axis=0, weights=weights)
    missed = weights @ surface.misses() ** 2 / (weights @ (surface.values - mean) ** 2 + 1e-300)
    unit_x = sample[:N_FOR_FIT]
    doubt = np.square(surface.deviations(unit_x)).mean(axis=0)
    doubted = doubt / (surface(unit_x).var(axis=0) + doubt + 1e-300)
    shares: Floats = np.nan_to_num(1 - np.maximum(missed, doubted)).clip(0, 1)
    return shares


def _rows(box: Box, unit_x: Floats) -> Floats:
    rows: Floats = box.lower + unit_x * box.unit
    rows[:, box.integers] = np.rint(rows[:, box.integers])
    return rows


def _unit_x(box: Box, rows: Floats) -> Floats:
    unit_x: Floats = (rows - box.lower) * box.per_unit
    return unit_x.clip(0, 1)
