"""From any values to near ones that meet the rules, by the cheapest means that works."""

from functools import cached_property

import numpy as np

from ... import kernels
from ..._typing import Bools, Floats
from . import programs
from .centres import Centres
from .linear import RuleError
from .polytope import Polytope

# A projection may look at each term so many times, or more often where terms are few.
PASSES, LEAST_WORK = 60, 100_000
ROUGH = 0.5  # Of that work, for points that only models will see.
WHOLE_STEPS = 60  # And one for each variable.
MET = 1e-10  # Of a rule's size. Rounding may leave so much, where the rules leave no room.


class Repair:
    """Works on values (n, K). The same values always get the same answer."""

    def __init__(self, polytope: Polytope) -> None:
        self.polytope = polytope
        self._work = max(PASSES * len(polytope.by_rows[1]), LEAST_WORK)

    @cached_property
    def centres(self) -> Centres:
        return Centres(self.polytope)

    @cached_property
    def last_resort(self) -> Floats:
        """One point that meets the rules.

        Raises:
            RuleError: There is none.
        """
        polytope = self.polytope
        found = self._polished(programs.any_point(polytope))
        worst, which = polytope.excesses(found[None])
        if worst[0] > MET:
            rows = programs.conflicting(polytope) or [int(polytope.numbers[which[0]])]
            raise RuleError("the rules conflict by a hair: no values were found that meet {}", rows)
        return found

    def exactly(self, values: Floats, weights: Floats, *, at_any_cost: bool = True) -> Floats:
        """A variable moves in proportion to its weight. One of none moves only if it must.

        Unless it is `at_any_cost`, no program is solved, and a point may be left unmended.
        """
        polytope = self.polytope
        found = self._projected(values, weights, self._work)
        if (unmet := self._unmet(found)).any():
            own = np.where(weights > 0, weights, self._usual_weights(values))[unmet]
            found[unmet] = self._projected(self._drawn_in(found[unmet]), own, self._work)
        if polytope.is_whole.any():
            found = self._made_whole(found, weights, self._work)
        for row in self._unmet(found).nonzero()[0] if at_any_cost else ():
            near = programs.nearest(polytope, found[row])
            near = None if near is None else self._polished(near)
            found[row] = self.last_resort if near is None or self._unmet(near[None])[0] else near
        return found

    def roughly(self, values: Floats, weights: Floats, box: Floats | None = None) -> Floats:
        """With a `box` (2, n, K) to stay in, whole variables are taken as real."""
        work = int(ROUGH * self._work)
        found = self._projected(values, weights, work, box)
        is_relaxed = box is not None or not self.polytope.is_whole.any()
        return found if is_relaxed else self._made_whole(found, weights, work)

    def _unmet(self, values: Floats) -> Bools:
        unmet: Bools = self.polytope.excesses(values)[0] > MET
        return unmet

    def _usual_weights(self, values: Floats) -> Floats:
        return np.tile((self.polytope.upper - self.polytope.lower) ** 2, (len(values), 1))

    def _polished(self, values: Floats) -> Floats:
        """From a solver's tolerance to ours."""
        weights = self._usual_weights(values[None]) * ~self.polytope.is_whole
        polished: Floats = self._projected(values[None], weights, 20 * self._work)[0]
        return polished

    def _projected(
        self, values: Floats, weights: Floats, work: int, box: Floats | None = None
    ) -> Floats:
        polytope, found = self.polytope, np.array(values, order="C")
        if box is None:
            box = np.stack([polytope.lower, polytope.upper])[:, None].repeat(len(values), axis=1)
        room = np.empty(values.shape[1]), np.empty(len(polytope)), np.empty(len(polytope), np.bool_)
        rules = polytope.by_rows, polytope.by_columns, polytope.sides
        low, high, weights = map(np.ascontiguousarray, (*box, weights))
        kernels.rules.project(found, weights, low, high, *rules, work, *room)
        return found

    def _drawn_in(self, values: Floats) -> Floats:
        """Towards the centre, until every inequality that has room there is met."""
        polytope, middle = self.polytope, self.centres.middle
        here, there = (polytope.matrix @ values.T).T, polytope.matrix @ middle
        low, high, sizes = polytope.sides.T
        excess = np.maximum(low - here, here - high).clip(0)
        room = np.where(here > high, high - there, there - low)
        shares = np.where(room > 1e-5 * sizes, excess / (excess + room), 0.0)
        lengths = (1.01 * shares.max(axis=1, keepdims=True)).clip(0, 1)
        drawn: Floats = values + lengths * (middle - values)
        return drawn

    def _made_whole(self, relaxed: Floats, weights: Floats, work: int) -> Floats:
        polytope, is_whole = self.polytope, self.polytope.is_whole
        found = np.where(is_whole, np.floor(relaxed + 0.5 + 1e-6), relaxed)
        starts, _, a = polytope.by_rows
        units = np.maximum.reduceat(np.abs(a), starts[:-1])
        units[np.isinf(polytope.grains)] = np.inf
        rules = polytope.by_rows, polytope.by_columns, polytope.sides, units
        n_steps, room = WHOLE_STEPS + len(is_whole), np.empty(len(polytope))
        for row in self._unmet(found).nonzero()[0]:
            stream = relaxed[row].view(np.uint64).sum(keepdims=True)
            low, high = np.where(weights[row] > 0, [polytope.lower, polytope.upper], found[row])
            kernels.rules.step_whole(
                found[row], relaxed[row], low, high, *rules, stream, n_steps, room
            )
        return found if is_whole.all() else self._projected(found, weights * ~is_whole, work)
