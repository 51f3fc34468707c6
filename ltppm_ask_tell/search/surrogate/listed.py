"""Choosing among candidates: with the models in hand, a list is a finite set to rank."""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ...data.archive import Archive, bounded
from ...data.stock import Stock
from ...formulation.slices import Slice
from ...models.regression import Models
from ..failures import Failures
from .improvement import Candidates, Front
from .sample import Sample

# So many get a forecast: in a longer list, a random part and the neighbours of its best.
N_FORECAST, N_CENTRES, N_NEIGHBOURS = 3000, 12, 100
N_HOPED = 100


class Ranking(NamedTuple):
    models: Models
    sample: Sample
    failures: Failures
    rng: np.random.Generator
    targets: Floats | None

    def choose(
        self, stock: Stock, within: Slice | None, reached: Floats, pending: Floats, count: int
    ) -> Floats:
        """Up to so many, of the greatest expected gain."""
        models, rng, is_open = self.models, self.rng, stock.open(within)
        rows = rng.choice(is_open, min(max(N_FORECAST, count), len(is_open)), replace=False)
        hoped = self._front(stock.unit_x[rows])
        if len(rows) < len(is_open):
            centres = stock.unit_x[rng.permutation(rows[hoped.slots])[:N_CENTRES]]
            rows = np.union1d(rows, [_nearest(stock, each, is_open) for each in centres])
            hoped = self._front(stock.unit_x[rows])
        front = Front.of(reached, hoped, rng, is_fixed=within is not None)
        candidates = Candidates(models, self.sample, front, self.failures, rng)
        if len(pending):
            candidates.believe(pending, models.at(pending).mean)
        candidates.add(stock.unit_x[rows])
        chosen = candidates.choose(count)
        # Where no gain is in sight, the models' own front is the best guess.
        return np.vstack([chosen, stock.unit_x[rng.permutation(rows[hoped.slots])]])[:count]

    def _front(self, unit_x: Floats) -> Archive:
        m, outputs = self.models.n_objectives, self.models.at(unit_x).mean
        outputs[:, :m] = self.models.objective_warps.undo(outputs[:, :m])[0]
        outputs[np.isnan(outputs)] = np.inf
        archive = Archive(N_HOPED, m, outputs.shape[1] - m, 0.0, self.targets)
        archive.admit(np.arange(len(unit_x)), bounded(outputs))
        return archive


def _nearest(stock: Stock, unit_point: Floats, rows: Ints) -> Ints:
    return rows[np.argpartition(stock.distances(unit_point)[rows], N_NEIGHBOURS)[:N_NEIGHBOURS]]
