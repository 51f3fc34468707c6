"""The results whose responses are known, and the model round one of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...data.archive import bounded
from ...data.evaluations import Evaluations, n_local
from ...data.particles import ParticleArchive
from ...data.state import Array, Saved
from ...formulation.box import Box
from ...models.features import FeatureMap
from ...models.local import Kernel, LocalModel, Neighbourhood

LENGTHS, LENGTH_FACTORS = (0.02, 1e6), (1 / 30, 1 / 2.5, 2.5, 100.0)
NOISE_FACTOR, FIRST_NOISE = 6.0, 0.01  # The latter is a share of the nearest result's distance.
# Nats for each response: that any change needs; and for each row, a far one and a logarithm.
CONVINCING, LEAP, SWAP = 0.5, 0.25, 0.1
TUNING_SHARE, ALWAYS_TUNED = 0.1, 30  # Of the rows that are new; and with so few rows.
SAME = 1e-12  # Of each range.


@dataclass(frozen=True)
class Results:
    """Those that have every response. `criteria` are NaN for a failure."""

    unit_x: Floats
    criteria: Floats
    responses: Floats

    @classmethod
    def latest(cls, archive: ParticleArchive, table: Evaluations) -> Self:
        """The table's, after the archive's older members."""
        points, criteria = table.criteria(most := 4 * n_local(archive.box.size))
        present, m = set(map(bytes, criteria[:, : archive.n_objectives])), archive.n_objectives
        older = [k for k in archive.best() if bytes(archive.outputs[k, :m]) not in present]
        members = np.array(older, np.int64)
        found = cls(
            archive.box.to_unit(np.vstack([archive.points(members), points])).clip(0, 1),
            bounded(np.vstack([archive.outputs[members], criteria])),
            bounded(np.vstack([archive.responses.of(members), table.responses(most)])),
        )
        is_known = ~np.isnan(found.responses.sum(axis=1))
        return found if is_known.all() else found.take(is_known.nonzero()[0])

    def take(self, rows: Ints) -> Self:
        return type(self)(self.unit_x[rows], self.criteria[rows], self.responses[rows])

    def __len__(self) -> int:
        return len(self.unit_x)

    def find(self, unit_point: Floats) -> int | None:
        gaps = np.abs(self.unit_x - unit_point).max(axis=1)
        return int(gaps.argmin()) if gaps.min(initial=1) < 1e3 * SAME else None

    def around(self, row: int, feature_map: FeatureMap, logged: Bools) -> Neighbourhood:
        """Raises LinAlgError if there is no other result."""
        bent = feature_map.bend(self.unit_x)
        distances = np.linalg.norm(bent - bent[row], axis=1)
        rows = distances.argsort(kind="stable")[(distances <= SAME).sum() :][
            : n_local(bent.shape[1])
        ]
        if not len(rows):
            raise np.linalg.LinAlgError("there is one result alone")
        centre = self.unit_x[row], self.responses[row]
        return Neighbourhood(feature_map, centre, (self.unit_x[rows], self.responses[rows]), logged)


class Tuning(Saved):
    """The local models' kernel, feature map and logarithms. They climb the likelihood in steps."""

    FIELDS = {
        **dict.fromkeys(("length", "noise"), float),
        "logged": Array(np.bool_, ("responses",)),
        "by_ratio": bool,
        "tuned_at": int,
    }

    def __init__(self, box: Box, n_responses: int) -> None:
        self._box, self.length, self.noise = box, float(np.sqrt(box.size)) / 2, 0.0
        self.logged: Bools = np.zeros(n_responses, np.bool_)
        self.by_ratio, self.tuned_at = False, 0

    @cached_property
    def _feature_maps(self) -> list[FeatureMap]:
        return [FeatureMap(self._box, by_ratio=flag) for flag in (False, True)]

    def model(self, results: Results, row: int, n_results: int) -> LocalModel:
        """Raises LinAlgError."""
        around = results.around(row, self._feature_maps[self.by_ratio], self.logged)
        n_rows = len(around.moves)
        interval = max(TUNING_SHARE * n_rows * (n_rows >= ALWAYS_TUNED), 1)
        if n_results - self.tuned_at >= interval and n_rows > self._box.size + 1:
            around, self.tuned_at = self._tune(results, row, around), n_results
        return LocalModel(around, Kernel(self.length, self.noise))

    def _tune(self, results: Results, row: int, around: Neighbourhood) -> Neighbourhood:
        kernel, n_rows = Kernel(self.length, self.noise), len(around.moves)
        swapped = results.around(row, around.feature_map, ~around.logged)
        leads = swapped.likelihoods(kernel) - around.likelihoods(kernel)
        if (are_better := leads > CONVINCING + SWAP * n_rows).any():
            self.logged = np.where(are_better, swapped.logged, around.logged)
            around = results.around(row, around.feature_map, self.logged)

        louder = max(NOISE_FACTOR * self.noise, FIRST_NOISE * float(around.reaches.min()))
        noises = sorted({0.0, self.noise / NOISE_FACTOR, louder} - {self.noise})
        lengths = np.unique(np.clip(self.length * np.array(LENGTH_FACTORS), *LENGTHS)).tolist()
        kernels = [Kernel(self.length, noise) for noise in noises]
        kernels += [Kernel(length, self.noise) for length in lengths]
        leaps = [
            abs(np.log(k.length / self.length)) > 1 or k.noise > self.noise == 0 for k in kernels
        ]
        scores = np.array([*map(around.likelihood, kernels)]) - LEAP * n_rows * np.array(leaps)
        bar = around.likelihood(kernel) + CONVINCING
        if self._feature_maps[1].is_distinct:
            other = results.around(row, self._feature_maps[not self.by_ratio], self.logged)
            if other.likelihood(kernel) > max(scores.max(), bar) + CONVINCING:
                self.by_ratio = not self.by_ratio
                return other
        if scores.max() > bar:
            self.length, self.noise = kernels[scores.argmax()]
        return around
