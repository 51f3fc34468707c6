"""Where the simulator fails, learnt from the table, as one more constraint for every search."""

from functools import cached_property

import numpy as np

from .._typing import Bools, Floats, Without
from .._wording import logger
from ..data.evaluations import Evaluations
from ..data.state import Saved
from ..data.store import Store
from ..models.failure_boundary import FailureBoundary, likeliest
from ..models.features import FeatureMap
from .failure_labels import labelled, pass_fail
from .trials import log_uniform

ROWS_PER_VARIABLE, N_ROWS = 50, (600, 2500)
# The edge is refitted, and its form chosen, when results have grown by these shares of the rows;
# in a long run, by these shares of all.
REFIT_SHARES, CHOICE_SHARES = (0.02, 0.005), (0.2, 0.08)
# An edge needs so many nats of evidence beyond that for failures at random, where these shares of
# the latest runs fail. When most do, there is little to lose by a false one.
CONVINCING, FAILING_LATELY, N_LATEST = (2.5, -4.0), (0.4, 0.8), 30
# Points are put inside the edge by `depth` times a factor in this range. `depth` adapts until the
# next share of them fail: many fewer, and the edge would not be found; more, and runs are wasted.
SHALLOWEST, DEEPEST = 0.2, 5.0
FAILING, DEPTHS, FULL_EVIDENCE = 0.3, (0.05, 1e3), 12
UNCHECKED = 0.03  # So many points go where they were headed, which tears down a false edge.
N_STEPS, LONGEST_STEP = 5, 0.3  # Of Newton's method, back to the edge; the root mean square move.
FEW_LEVELS = 12  # Of an integer, as opposed to one that stands for a real number.


class Failures(Saved):
    """There is an `boundary` only while the results show one.

    Attributes:
        depth: In logits.
        fitted_at, chosen_at, failed_at: How many results there were at the time.
    """

    FIELDS = {
        "boundary": FailureBoundary,
        "depth": float,
        **dict.fromkeys(("fitted_at", "chosen_at", "failed_at"), int),
    }

    def __init__(self, store: Store, table: Evaluations, without: Without) -> None:
        self._store, self._box, self._table = store, store.box, table
        self.is_heeded = "failure_model" not in without
        self._heeds_tests = self.is_heeded and "pass_fail" not in without
        self._n_rows = int(np.clip(ROWS_PER_VARIABLE * self._box.size, *N_ROWS))
        self.boundary: FailureBoundary | None = None
        self.depth, self.fitted_at, self.chosen_at, self.failed_at = 1.0, 0, 0, 0

    @cached_property
    def _feature_map(self) -> FeatureMap:
        return FeatureMap(self._box, by_ratio=False)

    def note_failure(self, n_results: int) -> None:
        self.failed_at = max(self.failed_at, n_results * self.is_heeded)

    def are_recent(self, n_results: int) -> bool:
        return self.failed_at > max(n_results - self._n_rows, 0)

    def take_rejections(self, unit_x: Floats, constraints: Floats) -> Bools:
        """The rows that broke a pass/fail constraint. The edge stands in for such constraints, so
        they are rewritten as always met.
        """
        if not self._heeds_tests:
            return np.zeros(len(unit_x), np.bool_)
        box = self._box
        coarse = np.union1d(box.choices, box.integers[box.unit[box.integers] < FEW_LEVELS])
        tests = pass_fail(constraints, np.rint(unit_x[:, coarse] * box.unit[coarse]))
        verdicts = constraints[:, tests]
        constraints[:, tests] = np.where(np.isnan(verdicts), np.nan, -1.0)
        return np.asarray((verdicts > 0).any(axis=1))

    def review(self, n_results: int) -> None:
        """Fit the edge again, if that is due."""
        if not self.are_recent(n_results):
            self.boundary = None
            return
        sizes = np.array([min(len(self._table), self._n_rows), n_results])
        is_choosing = n_results - self.chosen_at >= max(sizes * CHOICE_SHARES)
        is_refitting = n_results - self.fitted_at >= max(sizes * REFIT_SHARES)
        if is_choosing or (is_refitting and self.boundary is not None):
            self._fit(n_results, is_choosing)

    def _fit(self, n_results: int, is_choosing: bool) -> None:
        points, outputs = self._table.criteria(self._n_rows)
        unit_x, m = self._unit_x(points), self._table.outputs.n_objectives
        is_rejected = self.take_rejections(unit_x, outputs[:, m:])
        is_used, failed = (each | is_rejected for each in labelled(outputs, m))
        self.note_failure(n_results * bool(is_rejected.any()))
        is_new = (np.arange(len(points)) >= len(points) - (n_results - self.fitted_at))[is_used]
        features, failed = self._feature_map(unit_x[is_used]), failed[is_used]
        self.fitted_at = n_results
        if self.boundary is not None:
            self._adapt(self.boundary, features[is_new], failed[is_new])
        if failed.all() or not failed.any():
            self.boundary, self.chosen_at = None, n_results
        elif is_choosing:
            boundary, lead = likeliest(features, failed, self._store.generator())
            needed = np.interp(failed[-N_LATEST:].mean(), FAILING_LATELY, CONVINCING)
            self.boundary, self.chosen_at = boundary if lead > needed else None, n_results
            text = "Failures: an edge in %d features, with %d bumps, beats chance by %.3g nats"
            logger.debug(text, len(boundary.used), len(boundary.centres), lead)
        elif self.boundary is not None:
            self.boundary.refit(features, failed)

    def _adapt(self, boundary: FailureBoundary, features: Floats, failed: Bools) -> None:
        depths = -boundary.logits(features) / self.depth
        if len(near := failed[(depths > 0) & (depths < 1.1 * DEEPEST)]):
            excess = (near.mean() - boundary.chance) / (1 - boundary.chance) - FAILING
            factor = np.exp(2 * excess * min(len(near) / FULL_EVIDENCE, 1))
            self.depth = float(np.clip(self.depth * factor, *DEPTHS))

    def _draw_depths(self, count: int, rng: np.random.Generator) -> Floats:
        return self.depth * log_uniform((SHALLOWEST, DEEPEST), rng.random(count))

    def steer(self, points: Floats) -> None:
        """Bring proposed points that would fail back to assorted depths inside the edge."""
        rng = self._store.generator()
        depths = np.where(
            rng.random(len(points)) < UNCHECKED, -np.inf, self._draw_depths(len(points), rng)
        )
        unit_x = self._unit_x(points)
        moves = self.inside(unit_x, depths) - unit_x
        points[:] = np.where(moves, self._box.from_unit(unit_x + moves), points)

    def inside(
        self, unit_x: Floats, depths: Floats, box: tuple[Floats, Floats] | None = None
    ) -> Floats:
        """About the nearest points, within the `box`, that are so deep."""
        if (boundary := self.boundary) is None:
            return unit_x
        low, high = box or (np.zeros(unit_x.shape), np.ones(unit_x.shape))
        unit_x, rows = unit_x.copy(), np.arange(len(unit_x))
        for _ in range(N_STEPS):
            features = self._feature_map(unit_x[rows])
            excess = boundary.logits(features) + depths[rows]
            if not (is_out := excess > 0.05 * depths[rows]).any():
                break
            rows, own = rows[is_out], unit_x[rows[is_out]]
            slopes = self._feature_map.pull_back(own, boundary.slopes(features[is_out]))
            slopes *= np.where(slopes > 0, own > low[rows], own < high[rows])
            norms = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-100
            lengths = np.minimum(excess[is_out, None] / norms, LONGEST_STEP * np.sqrt(own.shape[1]))
            unit_x[rows] = (own - lengths * slopes / norms).clip(low[rows], high[rows])
        return unit_x

    def would_fail(self, unit_x: Floats) -> Bools:
        if self.boundary is None:
            return np.zeros(len(unit_x), np.bool_)
        return self.boundary.logits(self._feature_map(unit_x)) > 0

    def are_barred(self, unit_x: Floats) -> Bools:
        """Whether each would fail, or is far from meeting the rules."""
        region, would_fail = self._box.region, self.would_fail(unit_x)
        return would_fail if region is None else would_fail | ~region.are_near(unit_x)

    def allows(self, x: Floats, moves: Floats) -> bool:
        """Whether all these moves from `x` would be asked as they are: not repaired or steered."""
        region, points = self._box.region, x + moves * self._box.unit
        if region is not None and not region.allows(points).all():
            return False
        if self.boundary is None:
            return True
        logits = self.boundary.logits(self._feature_map(self._unit_x(points)))
        return bool(logits.max() < -self.depth * DEEPEST)

    def tangent(self, x: Floats) -> tuple[Floats, float] | None:
        """The unit normal towards the failures, and the room to the usual depth along it."""
        if self.boundary is None:
            return None
        features = self._feature_map(unit_point := self._unit_x(x[None]))
        slopes = self._feature_map.pull_back(unit_point, self.boundary.slopes(features))[0]
        if not (norm := float(np.linalg.norm(slopes))) > 0:
            return None
        return slopes / norm, max(-self.boundary.logits(features).item() - self.depth, 0.0) / norm

    def bounds_at(self, x: Floats, steps: Floats) -> Floats:
        """(2, D) how far each variable may go alone. The edge counts if the other way is free."""
        if (tangent := self.tangent(x)) is None:
            return np.stack([self._box.lower, self._box.upper])
        (normal, room), unit_point = tangent, self._unit_x(x)
        has_way_out = np.where(normal > 0, unit_point, 1 - unit_point) > steps / 2
        limits = x + self._box.unit * room / np.where(normal != 0, normal, np.nan)
        whole = self._box.integers
        limits[whole] = x[whole] + np.trunc((limits - x)[whole])
        lower = np.where(
            has_way_out & (normal < 0), np.fmax(limits, self._box.lower), self._box.lower
        )
        upper = np.where(
            has_way_out & (normal > 0), np.fmin(limits, self._box.upper), self._box.upper
        )
        return np.stack([lower, upper])

    def _unit_x(self, points: Floats) -> Floats:
        unit_x: Floats = self._box.to_unit(points).clip(0, 1)
        return unit_x
