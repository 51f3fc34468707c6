"""The results that the models are fitted to."""

import numpy as np

from ..._typing import Bools, Floats
from ...data.archive import bounded
from ...data.evaluations import Evaluations
from ...data.particles import ParticleArchive
from ...data.penalties import are_penalties
from ...data.replicates import Replicates, design_keys
from ...formulation.box import Box
from ..failures import Failures

MEMBERS_SHARE = 1 / 3  # Of the rows, for archive members that are older than the rest.


class Sample:
    """The latest results, after some of the archive's members. Replicates are one row.

    Attributes:
        unit_x: (n, D) shares of each range.
        outputs: (n, O), NaN where there is no value.
        worked: The rows that have every output, and broke no pass/fail constraint.
        n_priors: How many of the first rows are no results, but the table's priors.
        noise: (M,) the objectives' standard deviations among replicates.
    """

    def __init__(
        self,
        archive: ParticleArchive,
        table: Evaluations,
        failures: Failures,
        rng: np.random.Generator,
        *,
        is_noisy: bool,
    ) -> None:
        box, self.is_noisy = archive.box, is_noisy
        size = table.n_modelled(is_noisy=is_noisy)
        points, outputs = table.criteria(size)
        members, m = archive.best(), archive.n_objectives
        # Not by their bits, since a study's table has the digits of its history.
        present = set(_keys(box, points, outputs[:, :m]))
        own = _keys(box, archive.points(members), archive.outputs[members, :m])
        is_older = [key not in present for key in own]
        older = rng.permutation(members.compress(is_older))[: int(MEMBERS_SHARE * size)]
        first = max(len(points) + len(older) - size, 0)
        points = np.vstack([archive.points(older), points[first:]])
        unit_x = box.to_unit(points).clip(0, 1)
        outputs = bounded(np.vstack([archive.outputs[older], outputs[first:]]))
        is_rejected = failures.take_rejections(unit_x, outputs[:, m:])
        replicates = Replicates(unit_x, outputs)
        self.noise: Floats = np.nan_to_num(replicates.deviations()[:m])
        self.unit_x, outputs = unit_x[replicates.rows], replicates.means.copy()

        self.n_priors = 0
        if table.priors is not None:
            places, known = box.to_unit(table.priors[0]), set(design_keys(self.unit_x))
            is_new = np.array([key not in known for key in design_keys(places)], np.bool_)
            self.n_priors, self.unit_x = int(is_new.sum()), np.vstack([places[is_new], self.unit_x])
            outputs = np.vstack([bounded(table.priors[1][is_new]), outputs])

        self.has_penalties = (is_penalty := are_penalties(outputs, m)).any()
        outputs[is_penalty] = np.nan
        self.worked: Bools = np.isnan(outputs).sum(axis=1) == 0
        outputs[~self.worked, :m] = np.nan
        self.has_rejections = is_rejected.any()
        self.worked[self.n_priors :] &= ~is_rejected[replicates.rows]
        _deepen_floors(outputs[:, m:])
        self.outputs: Floats = outputs
        self.n_objectives = m

    @property
    def objectives(self) -> Floats:
        return self.outputs[:, : self.n_objectives]


def _keys(box: Box, points: Floats, objectives: Floats) -> list[tuple[bytes, bytes]]:
    return list(zip(design_keys(box.to_unit(points)), map(bytes, objectives), strict=True))


def _deepen_floors(constraints: Floats) -> None:
    """A constraint told as its violation is 0 wherever it is met, which no model can be under."""
    for k in (np.fmin.reduce(constraints, axis=0, initial=np.inf) == 0).nonzero()[0]:
        column = constraints[:, k]
        if np.count_nonzero(column == 0) > 1:
            column[column == 0] = (
                -np.quantile(column[column > 0], 0.25) if (column > 0).any() else -1.0
            )
