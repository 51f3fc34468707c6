"""The objectives that a new point is to improve on."""

import numpy as np

from ..._typing import Bools, Floats
from ...data.archive import Archive
from ...formulation.slices import Slice
from ...models.regression import Models
from .sample import Sample


def reached(archive: Archive, models: Models, sample: Sample, within: Slice | None) -> Floats:
    """The feasible results'. Under fixed values, what those would give with these values, since
    a point on a bad day never improves the overall front.
    """
    if within is not None:
        return _within(models, sample, within)
    if sample.is_noisy:
        return feasible(models, sample, sample.worked)
    members = archive.objectives[: len(archive) * archive.feasible]
    worst = sample.objectives[sample.worked].max(axis=0) if sample.has_penalties else np.inf
    return members[(members <= worst).all(axis=1)]


def feasible(models: Models, sample: Sample, rows: Bools) -> Floats:
    """The objectives of those of the sample's `rows` that the models take to be feasible."""
    rows = rows & (np.arange(len(rows)) >= sample.n_priors)
    m, outputs = models.n_objectives, models.denoised(sample.outputs)[rows]
    return models.objective_warps.undo(outputs[(outputs[:, m:] <= 0).all(axis=1), :m])[0]


def _within(models: Models, sample: Sample, within: Slice) -> Floats:
    m, moved = models.n_objectives, models.at(within.put(sample.unit_x[sample.worked])).mean
    objectives = models.objective_warps.undo(moved[:, :m])[0]
    if m > 1:
        return objectives[(moved[:, m:] <= 0).all(axis=1)]
    # These values may never come again, so a point must be good, and not only instructive.
    own = feasible(models, sample, sample.worked & within.has(sample.unit_x))
    return np.vstack([np.median(objectives, axis=0), own])
