"""The particles and their filter: feasibility, then dominance, then densest first."""

import numpy as np

from .. import kernels
from .._typing import Bools, Floats, Ints
from ..kernels.box import BULK, OUTLYING
from ..kernels.box import HUGE as HUGE
from .state import Array, Saved
from .tally import Tally

_RESISTANCE_TOLERANCE = 0.01
# A stray single point, such as a budget's last, is not worth compiling the tally's kernels for.
_OFFERS_BEFORE_TALLY = 10
# A large archive takes a small batch one by one, which is then the cheaper way.
_ALWAYS_AT_ONCE, _MEMBERS_PER_OFFER = 500, 25


def bounded(values: Floats) -> Floats:
    return np.minimum(np.maximum(values, -HUGE), HUGE)


def _nearest(columns: Floats, targets: Floats) -> Bools:
    """Of objectives (M, n). No unit is needed, since every best compromise is among them."""
    shortfalls = np.fmax(columns - targets[:, None], 0.0)
    distinct, kinds = np.unique(shortfalls, axis=1, return_inverse=True)
    is_best: Bools = kernels.dominance.non_dominated(np.ascontiguousarray(distinct), 0)
    return is_best[kinds.ravel()]


class Archive(Saved):
    """At most `capacity` particles, with every objective minimised.

    Once a feasible point is known, all members are feasible and none dominates another. Until
    then they are the least violating points, in order.

    With a `width`, density is the paper's: a Gaussian on range-normalised objectives. With
    width 0 it is the scale-free kernel, and dominance-resistant points (Ikeda and others, 2001)
    neither set the scale nor hold a place that another point wants.

    With `targets`, which are NaN for an objective that has none, the members are those that meet
    them or, until one does, those whose shortfalls are not dominated.
    """

    FIELDS = {
        "slots": Array(np.int64, ("members",), below="slots"),
        "outputs": Array(np.float64, ("members", "outputs")),
        "sparseness": Array(np.float64, ("members",)),
        "ideal": Array(np.float64, ("objectives",)),
        "scale": Array(np.float64, ("objectives",)),
        "extent": Array(np.float64, ("constraints",)),
        "feasible": bool,
        "n_offers": int,
        "tally": Tally,
    }

    def __init__(
        self,
        capacity: int,
        n_objectives: int,
        n_constraints: int,
        width: float,
        targets: Floats | None = None,
    ) -> None:
        self.capacity, self.targets = capacity, targets
        self.n_objectives = n_objectives
        self.width = width
        self.tolerance = 0.0 if width else _RESISTANCE_TOLERANCE
        self._n_constraints = n_constraints
        self.clear()

    def clear(self) -> None:
        n_objectives, n_constraints, width = self.n_objectives, self._n_constraints, self.width
        self.slots: Ints = np.empty(0, np.int64)
        self.outputs: Floats = np.empty((0, n_objectives + n_constraints))
        self.sparseness: Floats = np.empty(0)
        self.ideal: Floats = np.zeros(n_objectives)
        self.scale: Floats = np.zeros(n_objectives)  # 0 until an objective has shown a spread.
        self.extent: Floats = np.full(n_constraints, 1.0 if width else 0.0)
        self.feasible = False
        self.n_offers = 0
        self.tally: Tally | None = None

    def __len__(self) -> int:
        return len(self.slots)

    @property
    def objectives(self) -> Floats:
        return self.outputs[:, : self.n_objectives]

    def scaled(self, columns: Floats | None = None) -> Floats:
        """Objectives (M, n), by default the members', scaled so that the front runs 0 to 1."""
        columns = np.ascontiguousarray(self.objectives.T if columns is None else columns)
        scaled = np.empty(columns.shape)
        kernels.scaling.rescale(columns, self.ideal, self.scale, scaled)
        return scaled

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

    def offer(self, slot: int, row: Floats) -> int:
        """Filter one finite candidate in. Returns its place among the members, or -1."""
        if self.tally is None:
            self.n_offers += 1
            is_due = self.n_offers > _OFFERS_BEFORE_TALLY and self.targets is None
            if not (is_due and self.feasible and self.scale.all()):
                origin = self._admit_at_once(np.array([slot]), row[None])
                return int(origin.argmax()) if origin.max() == 0 else -1
            self.tally = Tally(self.n_objectives)
        return len(self.slots) - 1 if self.tally.offer(self, slot, row) else -1

    def admit(self, slots: Ints, outputs: Floats) -> Ints:
        """Filter finite candidates in. Returns each member's row in them, negative if older."""
        if not len(slots) * _MEMBERS_PER_OFFER < len(self) - _ALWAYS_AT_ONCE:
            self.n_offers = 0 if len(slots) > 1 else self.n_offers
            return self._admit_at_once(slots, outputs)
        for k, row in enumerate(outputs):
            self.offer(-1 - k, row)
        origin = -1 - self.slots
        self.slots[origin >= 0] = slots[origin[origin >= 0]]
        return origin

    def set_outliers_aside(self, columns: Floats) -> None:
        """Take the scale from the bulk of the points (M, n), where a few lie far out.

        Only a small minority can be set aside so. A tighter rule feeds on itself: the scale
        shrinks, the far points thin out, and the front collapses to an edge.
        """
        rank = int(BULK * (columns.shape[1] - 1))
        bulk = bounded(np.partition(columns, rank, axis=1)[:, rank]) - self.ideal
        self.scale = np.where((bulk > 0) & (OUTLYING * bulk < self.scale), 2 * bulk, self.scale)

    def _admit_at_once(self, slots: Ints, outputs: Floats) -> Ints:
        origin = np.arange(-len(self), len(slots))
        chunk = max(self.capacity, 512)  # The filter is quadratic in what it is given at once.
        members = origin[: len(self)]
        for start in range(0, len(slots), chunk):
            new = slice(start, start + chunk)
            merged = np.concatenate((self.outputs, outputs[new]))
            if (kept := self._filter(merged)) is not None:
                members = np.concatenate((members, origin[-len(slots) :][new])).take(kept)
                self.slots = np.concatenate((self.slots, slots[new])).take(kept)
                self.outputs, self.tally = merged.take(kept, axis=0), None
        return members

    def _filter(self, outputs: Floats) -> Ints | None:
        """The rows to keep, or None if they are just the members."""
        n_settled, rows = len(self) if self.feasible else 0, None
        if outputs.shape[1] > self.n_objectives:
            rows = np.logical_and.reduce(outputs[:, self.n_objectives :] <= 0, axis=1).nonzero()[0]
            if not len(rows):
                return self._least_violating(outputs)
            outputs = outputs[rows, : self.n_objectives]
        columns = np.ascontiguousarray(outputs.T)
        alive = kernels.dominance.non_dominated(columns, n_settled).nonzero()[0]
        if alive[-1] < n_settled:
            return None
        if self.targets is not None:
            alive = alive[_nearest(columns.take(alive, axis=1), self.targets)]
        if np.count_nonzero(self.scale) < self.n_objectives:
            self._rescale(columns)
        self.feasible = True
        kept = alive.take(self._thin(columns.take(alive, axis=1)))
        return kept if rows is None else rows.take(kept)

    def _least_violating(self, outputs: Floats) -> Ints:
        if not self.width:
            sizes = np.abs(outputs[len(self) :, self.n_objectives :]).max(axis=0)
            self.extent = np.maximum(self.extent, bounded(sizes))
        kept = np.argsort(self.violation(outputs), kind="stable")[: self.capacity]
        self._rescale(outputs[kept, : self.n_objectives].T)
        self.sparseness = 1.0 / np.arange(1, len(kept) + 1) ** 2
        return kept

    def _rescale(self, columns: Floats) -> None:
        self.ideal = bounded(columns.min(axis=1))
        spread = bounded(columns.max(axis=1)) - self.ideal
        self.scale = np.where(spread > 0, spread, self.scale)

    def _thin(self, columns: Floats) -> Ints:
        """Choose among non-dominated points (M, n), and set their sparseness."""
        count, kept = columns.shape[1], None
        protected, rivals = np.zeros(count, np.bool_), np.zeros(count)
        if not self.width:
            singles = self.scaled(columns).astype(np.float32)
            rivals = kernels.dominance.rivals(singles, self.tolerance)
        if kernels.scaling.measured(columns, rivals, self.ideal, self.scale) and not self.width:
            self.set_outliers_aside(columns)
        scaled = self.scaled(columns)
        if not self.width:
            kernels.scaling.protect(scaled, self.capacity, np.empty(count), protected)
        if (some_resist := np.count_nonzero(rivals)) and count > self.capacity:
            dropped = ((rivals > 0) > protected).nonzero()[0][: count - self.capacity]
            is_gone = np.zeros(count, np.bool_)
            is_gone[dropped] = True
            kept = (~is_gone).nonzero()[0]
            scaled, protected = scaled.take(kept, axis=1), protected.take(kept)
        singles = scaled.astype(np.float32)
        density = kernels.sparseness.densities(singles, self.width)
        alive = kernels.sparseness.truncate(singles, self.width, density, protected, self.capacity)
        left = alive.nonzero()[0]
        self.sparseness = 1.0 / density.take(left)  # eq. 4
        kept = left if kept is None else kept.take(left)
        if some_resist and len(resistant := rivals.take(kept).nonzero()[0]):
            self.sparseness[resistant] = self.sparseness.min()
        return kept
