"""Where the simulator fails, learnt from the table, as one more constraint for every search."""

from functools import cached_property

import numpy as np

from .._typing import Bools, Floats
from .._wording import logger
from ..kernels.box import LOWER, PER_UNIT, UNIT, UPPER
from ..data.evaluations import Evaluations
from ..data.state import Saved
from ..data.store import Store
from . import mechanisms
from .trials import log_uniform
from ..models.features import View
from ..models.failure_boundary import Edge, likeliest
from .failure_labels import labelled

ROWS_PER_VARIABLE, N_ROWS = 50, (600, 2500)
# The edge is refitted, and its form chosen, when results have grown by these shares of the rows;
# in a long run, by these shares of all.
REFIT_SHARES, CHOICE_SHARES = (0.02, 0.005), (0.2, 0.08)
# An edge needs so many nats of evidence beyond that for failures at random, where these shares of
# the latest runs fail. When most do, there is little to lose by a false one.
CONVINCING, FAILING_LATELY, N_LATEST = (2.5, -4.0), (0.4, 0.8), 30
# Points are put inside the edge by `depth` times a factor in this range. `depth` adapts until the
# next share of them fail: many fewer, and the edge would not be found; more, and runs are wasted.
DEPTH_FACTORS, FAILING, DEPTHS, FULL_EVIDENCE = (0.2, 5.0), 0.3, (0.05, 1e3), 12
UNCHECKED = 0.03  # So many points go where they were headed, which tears down a false edge.
N_STEPS, LONGEST_STEP = 5, 0.3  # Of Newton's method, back to the edge; the root mean square move.


class Failures(Saved):
    """There is an `edge` only while the results show one.

    Attributes:
        depth: In logits.
        fitted_at, chosen_at, failed_at: How many results there were at the time.
    """

    FIELDS = {
        "edge": Edge,
        "depth": float,
        **dict.fromkeys(("fitted_at", "chosen_at", "failed_at"), int),
    }

    def __init__(self, store: Store, n_objectives: int) -> None:
        self._store, self._n_objectives = store, n_objectives
        self._n_rows = int(np.clip(ROWS_PER_VARIABLE * store.n_variables, *N_ROWS))
        self.edge: Edge | None = None
        self.depth, self.fitted_at, self.chosen_at, self.failed_at = 1.0, 0, 0, 0

    @cached_property
    def _view(self) -> View:
        return View(self._store, by_ratio=False)

    def note_failure(self, n_results: int) -> None:
        if "failure_model" in mechanisms.ENABLED:
            self.failed_at = n_results

    def are_recent(self, n_results: int) -> bool:
        return self.failed_at > max(n_results - self._n_rows, 0)

    def review(self, table: Evaluations, n_results: int) -> None:
        """Fit the edge again, if that is due."""
        sizes = np.array([min(len(table), self._n_rows), n_results])
        is_choosing = n_results - self.chosen_at >= max(sizes * CHOICE_SHARES)
        is_refitting = n_results - self.fitted_at >= max(sizes * REFIT_SHARES)
        if not self.are_recent(n_results):
            self.edge = None
        elif is_choosing or (is_refitting and self.edge is not None):
            self._fit(table, n_results, is_choosing)

    def _fit(self, table: Evaluations, n_results: int, is_choosing: bool) -> None:
        points, outputs = table.read(self._n_rows)
        is_used, failed = labelled(outputs, self._n_objectives)
        is_new = (np.arange(len(points)) >= len(points) - (n_results - self.fitted_at))[is_used]
        features, failed = self._view(self._places(points[is_used])), failed[is_used]
        self.fitted_at = n_results
        if self.edge is not None:
            self._adapt(self.edge, features[is_new], failed[is_new])
        if failed.all() or not failed.any():
            self.edge, self.chosen_at = None, n_results
        elif is_choosing:
            edge, lead = likeliest(features, failed, self._store.generator())
            needed = np.interp(failed[-N_LATEST:].mean(), FAILING_LATELY, CONVINCING)
            self.edge, self.chosen_at = edge if lead > needed else None, n_results
            text = "Failures: an edge in %d features, with %d bumps, beats chance by %.3g nats"
            logger.debug(text, len(edge.used), len(edge.centres), lead)
        elif self.edge is not None:
            self.edge.refit(features, failed)

    def _adapt(self, edge: Edge, features: Floats, failed: Bools) -> None:
        depths = -edge.logits(features) / self.depth
        if len(near := failed[(depths > 0) & (depths < 1.1 * DEPTH_FACTORS[1])]):
            excess = (near.mean() - edge.chance) / (1 - edge.chance) - FAILING
            factor = np.exp(2 * excess * min(len(near) / FULL_EVIDENCE, 1))
            self.depth = float(np.clip(self.depth * factor, *DEPTHS))

    def _draw_depths(self, count: int, rng: np.random.Generator) -> Floats:
        return self.depth * log_uniform(DEPTH_FACTORS, rng.random(count))

    def steer(self, points: Floats) -> None:
        """Bring proposed points that would fail back to assorted depths inside the edge."""
        rng, box = self._store.generator(), self._store.box
        depths = np.where(
            rng.random(len(points)) < UNCHECKED, -np.inf, self._draw_depths(len(points), rng)
        )
        places = self._places(points)
        moves = self.inside(places, depths) - places
        points[:] = np.where(moves, box[LOWER] + (places + moves) * box[UNIT], points)

    def inside(
        self, places: Floats, depths: Floats, box: tuple[Floats, Floats] | None = None
    ) -> Floats:
        """About the nearest places, within the `box`, that are so deep."""
        if (edge := self.edge) is None:
            return places
        low, high = box or (np.zeros(places.shape), np.ones(places.shape))
        places, rows = places.copy(), np.arange(len(places))
        for _ in range(N_STEPS):
            features = self._view(places[rows])
            excess = edge.logits(features) + depths[rows]
            if not (is_out := excess > 0.05 * depths[rows]).any():
                break
            rows, own = rows[is_out], places[rows[is_out]]
            slopes = self._view.pull_back(own, edge.slopes(features[is_out]))
            slopes *= np.where(slopes > 0, own > low[rows], own < high[rows])
            norms = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-100
            lengths = np.minimum(excess[is_out, None] / norms, LONGEST_STEP * np.sqrt(own.shape[1]))
            places[rows] = (own - lengths * slopes / norms).clip(low[rows], high[rows])
        return places

    def would_fail(self, places: Floats) -> Bools:
        if self.edge is None:
            return np.zeros(len(places), np.bool_)
        return self.edge.logits(self._view(places)) > 0

    def are_clear(self, points: Floats) -> bool:
        """Whether none of them would be steered."""
        if self.edge is None:
            return True
        logits = self.edge.logits(self._view(self._places(points)))
        return bool(logits.max() < -self.depth * DEPTH_FACTORS[1])

    def tangent(self, x: Floats) -> tuple[Floats, float] | None:
        """The unit normal towards the failures, and the room to the usual depth along it."""
        if self.edge is None:
            return None
        features = self._view(place := self._places(x[None]))
        slopes = self._view.pull_back(place, self.edge.slopes(features))[0]
        if not (norm := float(np.linalg.norm(slopes))) > 0:
            return None
        return slopes / norm, max(-self.edge.logits(features).item() - self.depth, 0.0) / norm

    def bounds_at(self, x: Floats, steps: Floats) -> Floats:
        """(2, D) how far each variable may go alone. The edge counts if the other way is free."""
        box = self._store.box
        if (tangent := self.tangent(x)) is None:
            return box[:UNIT]
        (normal, room), place = tangent, self._places(x)
        has_way_out = np.where(normal > 0, place, 1 - place) > steps / 2
        limits = x + box[UNIT] * room / np.where(normal != 0, normal, np.nan)
        whole = self._store.integers
        limits[whole] = x[whole] + np.trunc((limits - x)[whole])
        lower = np.where(has_way_out & (normal < 0), np.fmax(limits, box[LOWER]), box[LOWER])
        upper = np.where(has_way_out & (normal > 0), np.fmin(limits, box[UPPER]), box[UPPER])
        return np.stack([lower, upper])

    def _places(self, points: Floats) -> Floats:
        places: Floats = ((points - self._store.box[LOWER]) * self._store.box[PER_UNIT]).clip(0, 1)
        return places
