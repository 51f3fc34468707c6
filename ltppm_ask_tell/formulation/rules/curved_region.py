"""The region of any rules and conditions. Its points are searched for, and then checked."""

import zlib
from functools import cached_property

import numpy as np

from ..._typing import Bools, Floats, Ints, Words
from ...solvers.polytopes.polytope import PROMISED
from ..region import Region
from .clauses import Compiler
from .linear_region import LinearRegion
from .projection import SETTLED, Coordinates, Projection
from .rules import BrokenRule, in_words

ROUGH_STEPS, ROUGHLY, NEAR = 8, 1e-6, 2e-3  # For models. The last two are in a curve's scale.
EXACT_STEPS = 12
# A point that no projection mends is varied so many times a round, and the least broken goes on.
N_VARIANTS, N_ROUNDS, N_SOLVED = 32, 12, 2
N_STARTS, N_SEARCHES = 512, 4  # For the first point: drawn, and searched from.
OVERSAMPLING, MOST_SAMPLED = 256, 500_000  # Draws for each point that is wanted; values in all.
LINEAR_OVERSAMPLING = 4  # Each of those draws costs a millisecond.


class CurvedRegion(Region):
    """The `linear` rules hold too."""

    def __init__(self, compiled: Compiler, space: Coordinates, linear: LinearRegion | None) -> None:
        self._compiled, self._logic, self._linear = compiled, compiled.logic(), linear
        self._box, self._projection = space.bare_box, Projection(self._logic, space, linear)
        is_free = space.lower[space.free] < space.upper[space.free]
        self.columns = np.flatnonzero(np.isin(space.free, compiled.all_variables) & is_free)
        if linear is not None:
            self.columns = np.union1d(self.columns, linear.columns)

    def __len__(self) -> int:
        return self._logic.size + self._box.size + (len(self._linear) if self._linear else 0)

    def require_room(self) -> None:
        if self._linear is not None:
            self._linear.require_room()
        _ = self._last_resort

    def require_met(self, name: str, rows: Floats) -> None:
        if self._linear is not None:
            self._linear.require_met(name, rows)
        distances, _ = self._logic.judge(self._projection.points(rows), PROMISED)
        for row, root in np.argwhere(distances > 0)[:1].tolist():
            rule, compiled = self._logic.owners[root], self._compiled
            problem = f"{name} row {row} breaks {in_words([compiled.texts[rule]])}"
            raise BrokenRule(problem, compiled.variables[rule].item(0))

    def tolerates(self, rows: Floats) -> Bools:
        distances, _ = self._logic.judge(self._projection.points(rows), PROMISED)
        is_met = np.asarray((distances <= 0).all(axis=1))
        return is_met if self._linear is None else is_met & self._linear.tolerates(rows)

    def allows(self, rows: Floats) -> Bools:
        allowed: Bools = self._violations(rows) == 0
        return allowed

    def inactive(self, unit_x: Floats) -> Bools:
        return self._projection.inactive(self._rows(unit_x))

    def settle(self, rows: Floats) -> None:
        """Put the inactive variables at rest, and nothing else."""
        self._projection.rest(rows)

    def repair(
        self, rows: Floats, movable: Bools | None = None, *, at_any_cost: bool = True
    ) -> Ints:
        before = rows.copy()
        self._projection.rest(rows)
        if len(broken := np.flatnonzero(~self.allows(rows))):
            own = self._mended(rows[broken], movable)
            is_left = ~self.allows(own)
            for k in np.flatnonzero(is_left) if at_any_cost else ():
                own[k] = self._searched(rows[broken[k]])
                if not self.allows(own[[k]])[0]:
                    own[k, self.columns] = self._last_resort[self.columns]
            rows[broken] = own
        return np.flatnonzero((rows != before).any(axis=1))

    def nearly(self, unit_x: Floats, box: tuple[Floats, Floats] | None = None) -> Floats:
        own, projection = unit_x.reshape(-1, unit_x.shape[-1]).clip(0, 1), self._projection
        before = self._rows(own) if box is None else self._box.from_unit(own)
        projection.rest(rows := before.copy())
        if len(self._logic.roots) or self._linear is not None:
            branch = projection.branch(rows, _generator(rows))
            if box is not None:
                limits = [self._box.from_unit(side) for side in box]
                low, high = (side.clip(*limits) for side in branch[:2])
                branch, rows = branch._replace(low=low, high=high), rows.clip(low, high)
            projection.descend(rows, branch, ROUGH_STEPS, ROUGHLY)
            if box is None and projection.is_whole[self.columns].any():
                self._round(rows, 0.5)
                branch = branch.holding(rows, projection.is_whole)
                projection.descend(rows, branch, ROUGH_STEPS, ROUGHLY)
            projection.rest(rows)
        own = np.where(rows == before, own, self._box.to_unit(rows))
        return own.reshape(unit_x.shape).clip(0, 1)

    def are_near(self, unit_x: Floats) -> Bools:
        logic, x = self._logic, self._projection.points(self._rows(unit_x))
        return np.asarray((logic.distances(x, slack=NEAR)[:, logic.roots] <= 0).all(axis=1))

    def spread(
        self, rows: Floats, rng: np.random.Generator, stream: Words, *, at_any_cost: bool = True
    ) -> None:
        """By rejection, and where that finds too few, by repair."""
        drawn = self._drawn(len(rows), rng, stream)
        if len(lacking := np.flatnonzero(~self.allows(drawn))):
            most = LINEAR_OVERSAMPLING if self._linear else OVERSAMPLING
            count = min(most * len(lacking), MOST_SAMPLED // (self._box.size + self._logic.size))
            more = self._drawn(count, rng, stream)
            more = more[self.allows(more)][: len(lacking)]
            drawn[lacking[: len(more)]] = more
        self.repair(drawn, at_any_cost=at_any_cost)
        rows[:, self.columns] = drawn[:, self.columns]

    def draw_uniformly(self, rows: Floats, seed: int) -> None:
        rng, stream = np.random.default_rng(seed), np.array([seed], np.uint64)
        drawn = self._drawn(len(rows), rng, stream, is_for_statistics=True)
        found = drawn[self.allows(drawn)]
        for _ in range(0 if self._linear or not len(found) else OVERSAMPLING):
            if len(found) >= len(rows):
                break
            more = self._drawn(len(rows), rng, stream)
            found = np.vstack([found, more[self.allows(more)]])
        if len(found) < N_STARTS:  # As under an equality.
            self.repair(drawn, at_any_cost=False)
            found = np.vstack([drawn[self.allows(drawn)], self._last_resort])
        rows[:, self.columns] = np.resize(found[:, self.columns], (len(rows), len(self.columns)))

    def centre(self, row: Floats) -> None:
        if self._linear is not None:
            self._linear.centre(row)
        self.repair(row[None])

    def linearised(self, x: Floats, variables: Ints, most: int) -> tuple[Floats, Floats, Floats]:
        """Of the branch that it is on."""
        box, branch = self._box, self._projection.branch(row := x[None].copy())
        is_moving = np.isin(np.arange(box.size), variables)
        normals, room = self._projection.tangents(x[None], branch.curves[0], is_moving)
        parts = [(normals[:, variables], room)]
        is_moving[box.choices] = False
        for sign, own, usual in ((-1, branch.low[0], box.lower), (1, branch.high[0], box.upper)):
            bound = np.flatnonzero((own != usual) & is_moving)
            under = sign * box.move(row[0], own)[bound]
            parts.append((sign * 1.0 * (bound[:, None] == variables), under))
        bends = np.zeros(len(variables))
        if self._linear is not None:
            normals, room, bends = self._linear.linearised(x, variables, most)
            parts.append((normals, room))
        normals, room = np.vstack([p[0] for p in parts]), np.concatenate([p[1] for p in parts])
        kept = np.sort(room.argsort(kind="stable")[:most])
        return normals[kept], room[kept].clip(0), bends

    @cached_property
    def _last_resort(self) -> Floats:
        """One point that meets the rules. Raises ValueError if none is found."""
        rng, logic = np.random.default_rng(0), self._logic
        most = N_VARIANTS if self._linear else MOST_SAMPLED // (self._box.size + logic.size)
        tried = self._drawn(min(N_STARTS, max(most, N_SEARCHES)), rng, np.zeros(1, np.uint64))
        if not self.allows(tried).any():
            tried = np.vstack([tried, self._projected(tried.copy(), None, rng)])
        for row in tried[self._violations(tried).argsort(kind="stable")[:N_SEARCHES]]:
            if self.allows(found := self._searched(row)[None])[0]:
                point: Floats = found[0]
                return point
            tried = np.vstack([tried, found])
        is_broken = logic.judge(self._projection.points(tried))[0] > 0
        suspects = is_broken.all(axis=0) if is_broken.all(axis=0).any() else is_broken.any(axis=0)
        texts = [self._compiled.texts[k] for k in logic.owners[suspects]] or self._compiled.texts
        others = ", together with the linear rules" * (self._linear is not None)
        raise ValueError(
            f"no values within the bounds were found that meet {in_words(texts)}{others}"
        )

    def _violations(self, rows: Floats) -> Floats:
        """0 for the rows that it allows."""
        distances, inactive = self._logic.judge(self._projection.points(rows))
        total: Floats = distances.clip(0, 1e6).sum(axis=1)
        total += ~self._projection.are_at_rest(rows, inactive)
        return total if self._linear is None else total + ~self._linear.allows(rows)

    def _mended(self, rows: Floats, movable: Bools | None) -> Floats:
        """Each apart from the others, so that its answer does not depend on them."""
        if np.isin(
            self._box.choices, self.columns
        ).any():  # Among categories the choice is by chance.
            for k, row in enumerate(rows):
                self._projection.branch(rows[k : k + 1], _generator(row))
        return self._projected(rows, movable, None)

    def _projected(
        self, rows: Floats, movable: Bools | None, rng: np.random.Generator | None
    ) -> Floats:
        projection, branch = self._projection, self._projection.branch(rows, rng)
        if movable is not None:
            branch = branch.holding(rows, ~movable)
        projection.descend(rows, branch, EXACT_STEPS, SETTLED)
        if projection.is_whole[self.columns].any():
            self._round(rows, 0.5 if rng is None else rng.random(rows.shape))
            branch = branch.holding(rows, projection.is_whole)
            projection.descend(rows, branch, EXACT_STEPS, SETTLED)
        projection.rest(rows)
        return rows

    def _round(self, rows: Floats, thresholds: Floats | float) -> None:
        self._projection.round(rows, thresholds)
        if self._linear is not None and self._linear.polytope.is_whole.any():
            self._linear.repair(rows, at_any_cost=False)

    def _searched(self, row: Floats) -> Floats:
        """The least broken of ever wider variants of it, each projected."""
        rng, box, projection = _generator(row), self._box, self._projection
        best, least, variants = row, np.inf, row[None].copy()
        for turn in range(N_ROUNDS + 1):
            violations = self._violations(variants := self._projected(variants, None, rng))
            for k in violations.argsort(kind="stable")[: N_SOLVED * bool(violations.all())]:
                own = variants[k : k + 1]
                projection.solve(own, projection.branch(own).holding(own, projection.is_whole))
                violations[k] = self._violations(own)[0]
                if not violations[k]:
                    break
            k = np.lexsort((np.abs(box.move(row, variants)).sum(axis=1), violations))[0]
            if violations[k] <= least:
                best, least = variants[k], violations[k]
            if not least:
                break
            shape, reach = (N_VARIANTS, box.size), (turn + 1) / N_ROUNDS
            is_moved = rng.random(shape) < np.maximum(1.5 / max(len(self.columns), 1), reach**2)
            is_moved &= np.isin(np.arange(box.size), self.columns)
            steps = reach * box.unit * rng.uniform(-1, 1, shape)
            steps[:, box.choices] = (box.unit * rng.uniform(-1, 1, shape))[:, box.choices]
            whole = steps[:, box.integers]
            steps[:, box.integers] = np.sign(whole) * np.ceil(np.abs(whole))
            variants = box.clip(best + steps * is_moved)
        found: Floats = best
        return found

    def _drawn(
        self, count: int, rng: np.random.Generator, stream: Words, is_for_statistics: bool = False
    ) -> Floats:
        """A Latin hypercube, within the linear rules alone."""
        box = self._box
        strata = rng.permuted(np.tile(np.arange(count), (box.size, 1)), axis=1).T
        shares = (strata + rng.random(strata.shape)) / count
        rows, whole = box.from_unit(shares), box.integers
        rows[:, whole] = box.lower[whole] + np.floor(shares[:, whole] * (box.unit[whole] + 1))
        if self._linear is not None and is_for_statistics:
            self._linear.draw_uniformly(rows, 0)
        elif self._linear is not None:
            self._linear.spread(rows, rng, stream, at_any_cost=False)
        self._projection.rest(rows := box.clip(rows))
        return rows

    def _rows(self, unit_x: Floats) -> Floats:
        rows = self._box.clip(self._box.from_unit(unit_x))
        rows[:, self._box.integers] = np.rint(rows[:, self._box.integers])
        return rows


def _generator(values: Floats) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(values.tobytes()))
