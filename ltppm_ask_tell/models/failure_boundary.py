"""The edge of the region where the simulator fails, as the zero set of a logit."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .._typing import Bools, Floats, Ints
from ..data.state import Array, Saved
from . import logistic

# Of the prior on the weights. The nearer that results come to an edge, the sharper it must be.
SCALES = (3.0, 20.0, 150.0, 1000.0, 8000.0)
FEW_FEATURES, MOST_FEATURES = (1, 2, 4), 400  # Often one or two variables alone are to blame.
MOST_CURVED = 60  # Features, for an edge with bumps or a curvature in each.
N_BUMPS, BUMP_WIDTHS = 60, (0.25, 0.6)  # The widths are shares of the points' spread.
FLAT, ROUND, ELLIPTIC = range(3)
FIRST_CHANCE = 0.02


class FailureBoundary(Saved):
    """The logit is linear in some features, in their squares as `shape` has them, and in bumps."""

    FIELDS = {
        "used": Array(np.int64, ("used",)),
        "centres": Array(np.float64, ("bumps", "used")),
        "weights": Array(np.float64, ("weights",)),
        **dict.fromkeys(("width", "scale", "chance"), float),
        "shape": int,
    }

    def __init__(self, used: Ints, shape: int, centres: Floats | None = None, width: float = 1.0):
        self.used, self.shape, self.width = used, shape, width
        self.centres: Floats = np.empty((0, len(used))) if centres is None else centres
        n_squares = (0, 1, len(used))[shape]
        self.weights: Floats = np.zeros(1 + len(used) + n_squares + len(self.centres))
        self.scale, self.chance = min(SCALES), FIRST_CHANCE

    def logits(self, features: Floats) -> Floats:
        return self._basis(features) @ self.weights

    def slopes(self, features: Floats) -> Floats:
        x, size, n_bumps = features[:, self.used], len(self.used), len(self.centres)
        own, squares, heights = np.split(self.weights[1:], [size, len(self.weights) - 1 - n_bumps])
        if self.shape != FLAT:
            own = own + 2 * x * squares / (size**0.5 if self.shape == ROUND else 1)
        if n_bumps:
            pulls = self._bumps(x) * heights / self.width**2
            own = own + pulls @ self.centres - pulls.sum(axis=1, keepdims=True) * x
        slopes = np.zeros(features.shape)
        slopes[:, self.used] = own
        return slopes

    def refit(self, features: Floats, failed: Bools) -> None:
        with suppress(np.linalg.LinAlgError):
            found = logistic.fit(
                self._basis(features), failed, self.scale, self.weights, self.chance
            )
            self.weights, self.chance = found.weights, found.chance

    def fit(self, features: Floats, failed: Bools) -> float:
        """At ever larger scales, while the evidence grows. Returns that."""
        basis, evidence = self._basis(features), -np.inf
        with suppress(np.linalg.LinAlgError):
            for scale in SCALES:
                found = logistic.fit(basis, failed, scale, self.weights, self.chance)
                if not found.evidence > evidence:
                    break
                (self.weights, self.chance, evidence), self.scale = found, scale
        return evidence

    def _bumps(self, x: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        bumps: Floats = np.exp(-cdist(x, self.centres, "sqeuclidean") / (2 * self.width**2))
        return bumps

    def _basis(self, features: Floats) -> Floats:
        parts = [np.ones((len(features), 1)), x := features[:, self.used]]
        if self.shape:
            squares = x**2 - 1 / 3
            is_round = self.shape == ROUND
            parts.append(
                squares.sum(axis=1, keepdims=True) / x.shape[1] ** 0.5 if is_round else squares
            )
        return np.hstack([*parts, self._bumps(x)] if len(self.centres) else parts)


def likeliest(
    features: Floats, failed: Bools, rng: np.random.Generator
) -> tuple[FailureBoundary, float]:
    """Of edges of several forms, and by how many nats it beats chance alone."""
    scored = [
        (boundary.fit(features, failed) - cost, boundary)
        for boundary, cost in _forms(features, failed, rng)
    ]
    evidence, boundary = max(scored, key=lambda pair: pair[0])
    return boundary, evidence - logistic.evidence_of_chance(failed)


def _forms(
    features: Floats, failed: Bools, rng: np.random.Generator
) -> Iterator[tuple[FailureBoundary, float]]:
    """Each with the nats that picking its features has cost."""
    size, centred = features.shape[1], features - features.mean(axis=0)
    signs = failed - failed.mean()
    ties = (
        np.abs(signs @ each) / (each.std(axis=0) + 1e-12) for each in (centred, np.abs(centred))
    )
    ranked = np.argsort(-np.maximum(*ties), kind="stable")
    for count in FEW_FEATURES:
        if count < size:
            cost = np.log((size - np.arange(count)) / np.arange(1, count + 1)).sum()
            yield FailureBoundary(np.sort(ranked[:count]), ELLIPTIC), cost
    if size <= MOST_FEATURES:
        yield from ((FailureBoundary(np.arange(size), shape), 0.0) for shape in (FLAT, ROUND))
    if size <= MOST_CURVED:
        yield FailureBoundary(np.arange(size), ELLIPTIC), 0.0
        halves = [rng.permutation(side.nonzero()[0])[: N_BUMPS // 2] for side in (failed, ~failed)]
        centres, spread = features[np.concatenate(halves)], np.sqrt(features.var(axis=0).sum())
        for width in BUMP_WIDTHS:
            yield FailureBoundary(np.arange(size), ROUND, centres, width * spread + 1e-9), 0.0
