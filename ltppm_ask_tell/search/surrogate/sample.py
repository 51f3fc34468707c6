"""The results that the models are fitted to."""

import numpy as np

from ..._typing import Bools, Floats
from ...data.archive import bounded
from ...data.penalties import are_penalties
from ...data.replicates import Replicates, design_keys
from ..context import Context

MEMBERS_SHARE = 1 / 3  # Of the rows, for archive members that are older than the rest.


class Sample:
    """The latest results, after some of the archive's members. Replicates are one row.

    Attributes:
        places: (n, D) shares of each range.
        outputs: (n, O), NaN where there is no value.
        worked: The rows that have every output.
    """

    def __init__(self, context: Context) -> None:
        store, archive = context.store, context.archive
        size = context.evaluations.n_modelled(is_noisy=context.noise.is_present)
        points, outputs = context.evaluations.read(size)
        members, m = archive.best(), archive.n_objectives
        # Not by their bits, since a study's table has the digits of its history.
        present = set(_keys(context, points, outputs[:, :m]))
        own = _keys(context, store.points[archive.slots[members]], archive.outputs[members, :m])
        is_older = [key not in present for key in own]
        older = context.rng.permutation(members.compress(is_older))[: int(MEMBERS_SHARE * size)]
        first = max(len(points) + len(older) - size, 0)
        points = np.vstack([store.points[archive.slots[older]], points[first:]])
        places = context.place(points).clip(0, 1)
        outputs = bounded(np.vstack([archive.outputs[older], outputs[first:]]))
        self.replicates = Replicates(places, outputs)
        self.places, outputs = places[self.replicates.rows], self.replicates.means.copy()

        self.has_penalties = (is_penalty := are_penalties(outputs, m)).any()
        outputs[is_penalty] = np.nan
        self.worked: Bools = np.isnan(outputs).sum(axis=1) == 0
        outputs[~self.worked, :m] = np.nan
        _deepen_floors(outputs[:, m:])
        self.outputs: Floats = outputs
        self.n_objectives = m

    @property
    def objectives(self) -> Floats:
        return self.outputs[:, : self.n_objectives]


def _keys(context: Context, points: Floats, objectives: Floats) -> list[tuple[bytes, bytes]]:
    return list(zip(design_keys(context.place(points)), map(bytes, objectives), strict=True))


def _deepen_floors(constraints: Floats) -> None:
    """A constraint told as its violation is 0 wherever it is met, which no model can be under."""
    for k in (np.fmin.reduce(constraints, axis=0, initial=np.inf) == 0).nonzero()[0]:
        column = constraints[:, k]
        if np.count_nonzero(column == 0) > 1:
            column[column == 0] = (
                -np.quantile(column[column > 0], 0.25) if (column > 0).any() else -1.0
            )
