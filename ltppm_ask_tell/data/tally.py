"""An archive's densities and dominance resistance, kept up to date as points come singly."""

from typing import Protocol

import numpy as np

from .. import kernels
from .._typing import Floats, Ints
from ..kernels.box import DENSITY, DOUBT, RIVALS
from .state import Array, Saved

# The default strategy's scale moves a little with every new end of the front. Its sums are made
# again only once that adds up to this share.
_DRIFT = 0.01


class Members(Protocol):
    """What a tally reads and sets of its archive."""

    capacity: int
    n_objectives: int
    width: float
    tolerance: float
    slots: Ints
    outputs: Floats
    sparseness: Floats
    ideal: Floats
    scale: Floats

    def set_outliers_aside(self, columns: Floats) -> None: ...


class Tally(Saved):
    """Sums depend on their order, so they are saved: a run must resume bit for bit.

    While it is in use, the archive's arrays are the first places of arrays here, with one to spare.

    Attributes:
        frame: The ideal and the scale that the sums were made in.
    """

    FIELDS = {
        "sums": Array(np.float64, (3, "members")),
        "frame": Array(np.float64, (2, "objectives")),
    }
    _is_attached = False

    def __init__(self, n_objectives: int) -> None:
        self.sums: Floats = np.empty((3, 0))
        self.frame: Floats = np.empty((2, n_objectives))

    def offer(self, archive: Members, slot: int, row: Floats) -> bool:
        """Filter one finite row of outputs into a feasible archive. If it stays, it is the last."""
        if not self._is_attached:
            self._attach(archive)
        steps, arrays, count = kernels.incremental, self._arrays, len(archive.slots)
        if steps.loses(row, count, self._columns, self._marks):
            return False
        scales = self.frame, archive.ideal, archive.scale
        count, change = steps.append(row, slot, count, self._marks, *scales, *arrays)
        if change > 1:
            archive.set_outliers_aside(self._columns[:, :count])
            drift = np.abs(self.frame - [archive.ideal, archive.scale]).sum(axis=0)
            change = (drift > _DRIFT * archive.scale).any()
        if change:
            self._sum_afresh(archive, count)
        dropped = steps.settle(count, archive.capacity, self._sparseness, *arrays)
        if count - (dropped >= 0) != len(archive.slots):
            self._show(archive, count - (dropped >= 0))
        return bool(dropped != count - 1)

    def _attach(self, archive: Members) -> None:
        count, n_outputs = archive.outputs.shape
        size, n_objectives = max(archive.capacity, count) + 1, archive.n_objectives
        self._slots, self._marks = np.zeros((2, size), np.int64)
        self._outputs, self._sparseness = np.zeros((size, n_outputs)), np.zeros(size)
        self._columns, self._sums = np.zeros((n_objectives, size)), np.zeros((3, size))
        self._scaled = np.zeros((n_objectives, size), np.float32)
        self._room = np.zeros((3, size), np.float32)
        self._slots[:count], self._outputs[:count] = archive.slots, archive.outputs
        self._columns[:, :count] = archive.outputs[:, :n_objectives].T
        self._sparseness[:count] = archive.sparseness
        rules = np.array([archive.width, archive.tolerance, 0.0 if archive.width else _DRIFT])
        members = self._slots, self._outputs.reshape(-1), self._columns, self._scaled
        self._arrays = rules, *members, self._sums, self._room
        if self.sums.shape[1] == count:
            self._sums[:, :count] = self.sums
            self._scale(count)
        else:
            self._sum_afresh(archive, count)
        self._show(archive, count)
        self._is_attached = True

    def _show(self, archive: Members, count: int) -> None:
        archive.slots, archive.outputs = self._slots[:count], self._outputs[:count]
        archive.sparseness, self.sums = self._sparseness[:count], self._sums[:, :count]

    def _scale(self, count: int) -> None:
        scaled = np.empty((len(self._columns), count))
        kernels.scaling.rescale(self._columns, self.frame[0], self.frame[1], scaled)
        self._scaled[:, :count] = scaled

    def _sum_afresh(self, archive: Members, count: int) -> None:
        self.frame[:] = archive.ideal, archive.scale
        self._scale(count)
        scaled, sums = self._scaled[:, :count].copy(), self._sums[:, :count]
        sums[DENSITY], sums[DOUBT] = kernels.sparseness.densities(scaled, archive.width), 0.0
        sums[RIVALS] = 0.0 if archive.width else kernels.dominance.rivals(scaled, archive.tolerance)
