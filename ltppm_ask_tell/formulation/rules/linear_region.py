"""The region of linear rules, whose points are found exactly."""

import numpy as np

from ... import kernels
from ..._typing import Bools, Floats, Ints, Words
from ...kernels.box import LOWER, PER_UNIT, UNIT, UPPER
from ...solvers.polytopes.linear import RuleError
from ...solvers.polytopes.polytope import PROMISED, Polytope
from ...solvers.polytopes.repair import MET, Repair
from ..region import Region

# Gibbs sampling makes so many passes over the variables, or fewer if that is over so many steps.
GIBBS_PASSES, MOST_GIBBS_STEPS = 300, 20_000
# A draw's time grows with the variables. Beyond so many in all, further points mix earlier ones.
MOST_DRAWN, FEWEST_DRAWS = 20_000, 6
# A uniform sample starts from so many draws, and more for each variable, and takes so many steps.
FEWEST_STARTS, STARTS_PER_VARIABLE, METROPOLIS_STEPS = 128, 8, 100


class LinearRegion(Region):
    def __init__(self, polytope: Polytope, columns: Ints, box: Floats) -> None:
        self.polytope, self.columns, self._box = polytope, columns, box[:, columns]
        self._repair, self._logs = Repair(polytope), polytope.is_logged.nonzero()[0]

    def __len__(self) -> int:
        return len(self.polytope)

    def require_room(self) -> None:
        _ = self._repair.last_resort

    def require_met(self, name: str, rows: Floats) -> None:
        worst, which = self.polytope.excesses(self._values(rows))
        for row in (worst > PROMISED).nonzero()[0][:1]:
            low, high, _ = self.polytope.sides[rule := which[row]]
            value = (self.polytope.matrix @ self._values(rows[[row]])[0])[rule]
            problem = f"{name} row {row} breaks {{}}, by {max(low - value, value - high):.6g}"
            raise RuleError(problem, [int(self.polytope.numbers[rule])])

    def tolerates(self, rows: Floats) -> Bools:
        tolerated: Bools = self.polytope.excesses(self._values(rows))[0] <= PROMISED
        return tolerated

    def allows(self, rows: Floats) -> Bools:
        allowed: Bools = self.polytope.excesses(self._values(rows))[0] <= MET
        return allowed

    def repair(
        self, rows: Floats, movable: Bools | None = None, *, at_any_cost: bool = True
    ) -> Ints:
        values = self._values(rows)
        if len(broken := self.polytope.excesses(values)[0].nonzero()[0]):
            weights = self._weights(before := values[broken])
            weights *= 1.0 if movable is None else movable[self.columns]
            after = self._repair.exactly(before, weights, at_any_cost=at_any_cost)
            is_moved = (after != before).any(axis=1)
            self._write(rows, broken := broken[is_moved], after[is_moved], before[is_moved])
        return broken

    def nearly(self, unit_x: Floats, box: tuple[Floats, Floats] | None = None) -> Floats:
        own = unit_x.reshape(-1, unit_x.shape[-1]).copy()
        values = self._from_unit(own)
        limits = None if box is None else np.stack([self._from_unit(side) for side in box])
        inside = values.clip(self.polytope.lower, self.polytope.upper)
        values = self._repair.roughly(values, self._weights(inside), limits)
        own[:, self.columns] = (self._rows(values) - self._box[LOWER]) * self._box[PER_UNIT]
        return own.reshape(unit_x.shape).clip(0, 1)

    def within(self, rows: Floats, low: Floats, high: Floats) -> None:
        """Move them to the rules without passing these rows, as if no variable were whole."""
        before = self._powers(rows[:, self.columns])
        limits = np.stack([self._powers(side[:, self.columns]) for side in (low, high)])
        after = self._repair.roughly(before, self._weights(before), limits)
        self._write(rows, np.arange(len(rows)), after, before)

    def spread(
        self, rows: Floats, rng: np.random.Generator, stream: Words, *, at_any_cost: bool = True
    ) -> None:
        polytope, size = self.polytope, len(self.columns)
        n_drawn = min(len(rows), max(MOST_DRAWN // size, FEWEST_DRAWS))
        draws = [self._repair.centres.draw(rng) for _ in range(n_drawn)]
        values = np.array(draws).reshape(-1, size)
        if n_drawn < len(rows):
            mixtures = rng.dirichlet(np.full(n_drawn, 1 / n_drawn), len(rows) - n_drawn)
            values = np.vstack([values, mixtures @ values])
        values = self._repair.exactly(values, self._weights(values), at_any_cost=at_any_cost)
        kernels.rules.wander(
            values,
            polytope.lower,
            polytope.upper,
            polytope.is_whole,
            polytope.is_logged,
            polytope.by_rows,
            polytope.by_columns,
            polytope.sides,
            stream,
            min(GIBBS_PASSES * size, MOST_GIBBS_STEPS),
            np.empty(len(polytope)),
        )
        rows[:, self.columns] = self._rows(values)

    def draw_uniformly(self, rows: Floats, seed: int) -> None:
        """Metropolis steps follow the differences of other rows (ter Braak, 2006), which keeps to
        the equalities and to whole values.
        """
        rng, size, polytope = np.random.default_rng(seed), len(self.columns), self.polytope
        starts = rows[: FEWEST_STARTS + STARTS_PER_VARIABLE * size].copy()
        stream = np.array([seed], np.uint64)
        for first in range(0, len(starts), FEWEST_DRAWS):  # So few at once that none is a mixture.
            self.spread(starts[first : first + FEWEST_DRAWS], rng, stream, at_any_cost=False)
        self.repair(starts[:FEWEST_DRAWS])
        own = np.resize(starts[self.tolerates(starts)][:, self.columns], (len(rows), size))
        length = 1.0 if polytope.is_whole.any() else 1 / size
        for step in range(METROPOLIS_STEPS):
            moves = own[rng.permutation(len(own))] - own[rng.permutation(len(own))]
            moves *= length if step % 2 else np.sqrt(length)
            rows[:, self.columns] = tried = own + moves
            is_inside = ((tried >= self._box[LOWER]) & (tried <= self._box[UPPER])).all(axis=1)
            is_inside &= self.tolerates(rows)
            rows[:, self.columns] = np.where(is_inside[:, None], tried, own)
            self.repair(rows, at_any_cost=False)  # Or rounding would grow with every step.
            own = rows[:, self.columns]

    def centre(self, row: Floats) -> None:
        middle = self._repair.centres.middle[None]
        row[self.columns] = self._rows(self._repair.exactly(middle, self._weights(middle)))[0]

    def linearised(self, x: Floats, variables: Ints, most: int) -> tuple[Floats, Floats, Floats]:
        polytope, values = self.polytope, self._values(x[None])[0]
        is_moving = np.isin(self.columns, variables)
        stretched = polytope.matrix.multiply(np.sqrt(self._weights(values)) * is_moving).tocsr()
        lengths = np.sqrt(stretched.multiply(stretched).sum(axis=1))
        levels = polytope.matrix @ values
        room = np.append(polytope.sides[:, 1] - levels, levels - polytope.sides[:, 0]).clip(0)
        room = np.where(np.tile(lengths, 2) > 0, room / np.tile(lengths, 2), np.inf)
        kept = np.sort(room.argsort(kind="stable")[: min(np.isfinite(room).sum(), most)])
        rules, signs = kept % len(polytope), np.where(kept < len(polytope), 1.0, -1.0)
        rows = np.zeros((len(kept), len(variables)))
        unit_x = variables.searchsorted(self.columns[is_moving])
        rows[:, unit_x] = (
            stretched[rules][:, is_moving.nonzero()[0]].toarray()
            * (signs / lengths[rules])[:, None]
        )
        bends = np.zeros(len(variables))
        bends[unit_x] = (self._box[UNIT] * polytope.is_logged)[is_moving]
        return rows, room[kept], bends

    def _weights(self, values: Floats) -> Floats:
        """So that distances are in shares of each range, as searches measure them."""
        ranges = np.broadcast_to(self._box[UPPER] - self._box[LOWER], values.shape).copy()
        ranges[..., self._logs] *= values[..., self._logs]
        squares: Floats = ranges**2
        return squares

    def _values(self, rows: Floats) -> Floats:
        values: Floats = rows.take(self.columns, axis=1)
        if len(logs := self._logs):
            polytope, powers = self.polytope, np.exp(values[:, logs])
            powers = np.where(polytope.is_whole[logs], np.rint(powers), powers)
            values[:, logs] = powers.clip(polytope.lower[logs], polytope.upper[logs])
        return values

    def _from_unit(self, unit_x: Floats) -> Floats:
        return self._powers(self._box[LOWER] + unit_x[:, self.columns] * self._box[UNIT])

    def _powers(self, values: Floats) -> Floats:
        values[:, self._logs] = np.exp(values[:, self._logs].clip(*self._box[:UNIT, self._logs]))
        return values

    def _rows(self, values: Floats) -> Floats:
        rows = values.copy()
        rows[:, self._logs] = np.log(values[:, self._logs]).clip(*self._box[:UNIT, self._logs])
        return rows

    def _write(self, rows: Floats, which: Ints, after: Floats, before: Floats) -> None:
        """What has not moved keeps its every digit."""
        cells = np.ix_(which, self.columns)
        rows[cells] = np.where(after == before, rows[cells], self._rows(after))
