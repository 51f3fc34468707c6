"""The particles and their filter: feasibility, then dominance, then densest first."""

import numpy as np

from .. import kernels
from .._typing import Bools, Floats, Ints
from .state import Array, Saved

# Squares and differences of clipped objectives stay finite. Results keep their exact values.
HUGE = 1e100
_STRAGGLER_TOLERANCE = 0.01


def _bounded(values: Floats) -> Floats:
    return np.minimum(np.maximum(values, -HUGE), HUGE)


class Archive(Saved):
    """At most `capacity` particles, with every objective minimised.

    Once a feasible point is known, all members are feasible and none dominates another. Until
    then they are the least violating points, in order.

    With a `width`, density is the paper's: a Gaussian on range-normalised objectives. With
    width 0 it is the scale-free kernel, and stragglers neither set the scale nor hold a place
    that another point wants.
    """

    FIELDS = {
        "slots": Array(np.int64, ("members",), below="slots"),
        "outputs": Array(np.float64, ("members", "outputs")),
        "sparseness": Array(np.float64, ("members",)),
        "ideal": Array(np.float64, ("objectives",)),
        "scale": Array(np.float64, ("objectives",)),
        "extent": Array(np.float64, ("constraints",)),
        "feasible": bool,
    }

    def __init__(self, capacity: int, n_objectives: int, n_constraints: int, width: float) -> None:
        self.capacity = capacity
        self.n_objectives = n_objectives
        self.width = width
        self.slots: Ints = np.empty(0, np.int64)
        self.outputs: Floats = np.empty((0, n_objectives + n_constraints))
        self.sparseness: Floats = np.empty(0)
        self.ideal: Floats = np.zeros(n_objectives)
        self.scale: Floats = np.zeros(n_objectives)  # 0 until an objective has shown a spread.
        self.extent: Floats = np.full(n_constraints, 1.0 if width else 0.0)
        self.feasible = False

    def __len__(self) -> int:
        return len(self.slots)

    @property
    def objectives(self) -> Floats:
        return self.outputs[:, : self.n_objectives]

    def scaled(self, columns: Floats | None = None) -> Floats:
        """Objectives (M, n), by default the members', scaled so that the front runs 0 to 1."""
        columns = np.ascontiguousarray(self.objectives.T if columns is None else columns)
        return kernels.sparseness.rescaled(columns, self.ideal, self.unit, HUGE)

    @property
    def unit(self) -> Floats:
        return np.where(self.scale > 1e-150, self.scale, 1.0)

    def violation(self, outputs: Floats) -> Floats:
        """The sum of each row's positive constraint values, each in units of its extent."""
        excess = outputs[..., self.n_objectives :].clip(0.0, HUGE)
        total: Floats = (excess / np.where(self.extent > 0, self.extent, 1.0)).sum(axis=-1)
        return total

    def best(self) -> Ints:
        """The members to report: all when feasible, else the least violating."""
        if self.feasible or not len(self):
            return np.arange(len(self))
        violations = self.violation(self.outputs)
        tied = np.flatnonzero(violations == violations[0])
        f = self.objectives[tied]
        # In NumPy, so that reading a result never loads Numba.
        return tied[[not ((f <= row).all(axis=1) & (f < row).any(axis=1)).any() for row in f]]

    def admit(self, slots: Ints, outputs: Floats) -> Ints:
        """Filter finite candidates in. Returns each member's row in them, negative if older."""
        origin = np.arange(-len(self), 0)
        chunk = max(self.capacity, 512)  # The filter is quadratic in what it is given at once.
        for start in range(0, len(slots), chunk):
            new = slice(start, start + chunk)
            merged = np.concatenate([self.outputs, outputs[new]])
            kept = self._filter(merged)
            origin = np.concatenate([origin, np.arange(start, start + len(slots[new]))])[kept]
            self.slots = np.concatenate([self.slots, slots[new]])[kept]
            self.outputs = merged.take(kept, axis=0)
        return origin

    def _filter(self, outputs: Floats) -> Ints:
        rows = np.arange(len(outputs))
        n_settled = len(self) if self.feasible else 0
        objectives = outputs[:, : self.n_objectives]
        if outputs.shape[1] > self.n_objectives:
            rows = rows[(outputs[:, self.n_objectives :] <= 0).all(axis=1)]
            if not len(rows):
                return self._least_violating(outputs)
            objectives = objectives[rows]
        columns = np.ascontiguousarray(objectives.T)
        alive = kernels.dominance.non_dominated(columns, n_settled)
        if n_settled and not alive[n_settled:].any():
            return rows[:n_settled]
        if not self.scale.all():
            self._rescale(columns)
        self.feasible = True
        kept: Ints = rows[alive][self._thin(columns.compress(alive, axis=1))]
        return kept

    def _least_violating(self, outputs: Floats) -> Ints:
        if not self.width:
            sizes = np.abs(outputs[len(self) :, self.n_objectives :]).max(axis=0)
            self.extent = np.maximum(self.extent, _bounded(sizes))
        kept = np.argsort(self.violation(outputs), kind="stable")[: self.capacity]
        self._rescale(outputs[kept, : self.n_objectives].T)
        self.sparseness = 1.0 / np.arange(1, len(kept) + 1) ** 2
        return kept

    def _rescale(self, columns: Floats) -> None:
        self.ideal = _bounded(columns.min(axis=1))
        spread = _bounded(columns.max(axis=1)) - self.ideal
        self.scale = np.where(spread > 0, spread, self.scale)

    def _thin(self, columns: Floats) -> Ints:
        """Choose among non-dominated points (M, n), and set their sparseness."""
        kept = np.arange(columns.shape[1])
        protected, straggling = np.zeros((2, len(kept)), np.bool_)
        if self.width:
            self._rescale(columns)
            scaled = self.scaled(columns)
        else:
            straggling = kernels.dominance.stragglers(
                self.scaled(columns).astype(np.float32), _STRAGGLER_TOLERANCE
            )
            self._rescale_without_outliers(columns, straggling)
            scaled = self.scaled(columns)
            # Each objective's best point stays; among near ties, the best in the others.
            protected[(scaled + 1e-6 * scaled.sum(axis=0)).argmin(axis=1)[: self.capacity]] = True
            excess = max(len(kept) - self.capacity, 0)
            if len(dropped := (straggling & ~protected).nonzero()[0][:excess]):
                kept = np.delete(kept, dropped)
        singles = scaled.take(kept, axis=1).astype(np.float32)
        density = kernels.sparseness.densities(singles, self.width)
        alive = kernels.sparseness.truncate(
            singles, self.width, density, protected[kept], self.capacity
        )
        kept = kept[alive]
        self.sparseness = 1.0 / density[alive]  # eq. 4
        if straggling.any():
            self.sparseness[straggling[kept]] = self.sparseness.min()
        return kept

    def _rescale_without_outliers(self, columns: Floats, straggling: Bools) -> None:
        """The scale is the extent of the points that do not straggle, unless a few lie far out.

        Only a small minority can be set aside so. A tighter rule feeds on itself: the scale
        shrinks, the far points thin out, and the front collapses to an edge.
        """
        self._rescale(columns if straggling.all() else columns.compress(~straggling, axis=1))
        rank = int(0.9 * (columns.shape[1] - 1))
        self.ideal = _bounded(columns.min(axis=1))
        bulk = _bounded(np.partition(columns, rank, axis=1)[:, rank]) - self.ideal
        self.scale = np.where((bulk > 0) & (50 * bulk < self.scale), 2 * bulk, self.scale)
