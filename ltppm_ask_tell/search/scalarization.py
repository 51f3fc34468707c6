"""From several objectives and constraints to one number: weights, merit and violation."""

from collections.abc import Iterator

import numpy as np

from .._typing import Floats, Ints
from ..data.archive import HUGE, Archive
from ..data.state import Array, Saved
from ..models.quadratic import QuadraticModel
from .trials import log_uniform

LEAST_WEIGHT, MOST_TIE_WEIGHT = (
    0.002,
    0.03,
)  # At an end of the front the other objectives only break ties.
WEIGHT_SPREAD = 1.2  # Of nearby weights, in the logarithm.
# Dirichlet's concentration for weights that lean to the ends, since even ones crowd the knee.
OUTWARD = 0.7
N_DRAWN = 16
PENALTY_FACTOR = 2.0  # Times the multiplier. Above 1 it is exact (Nocedal and Wright, thm 17.3).
STIFFNESS = 2.0  # How fast the merit grows with one objective, so that a search slides little.
# In Chebyshev's distance, the sum's weight, and how far the utopian point is beyond the ideal.
AUGMENTATION, UTOPIA = 0.2, 0.05


def random_weights(m: int, rng: np.random.Generator, concentration: float = 1.0) -> Floats:
    """Even over the simplex, or with a higher `concentration` nearer its centre."""
    return rng.dirichlet(np.full(m, concentration))


def outward_weights(m: int, rng: np.random.Generator) -> Floats:
    return _normalised(random_weights(m, rng, OUTWARD) + LEAST_WEIGHT)


def end_weights(m: int, objective: int, rng: np.random.Generator) -> Floats:
    weights = np.full(m, log_uniform((LEAST_WEIGHT, MOST_TIE_WEIGHT), rng.random()))
    weights[objective] = 1.0
    return _normalised(weights)


def nearby_weights(weights: Floats, rng: np.random.Generator, spread: float = 1.0) -> Floats:
    return weights * rng.lognormal(0, spread * WEIGHT_SPREAD, len(weights))


def assorted_weights(own: Floats, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    """For the front's ends, then in turn for anywhere and for near `own`."""
    m = len(own)
    ends = rng.permutation(m)[: count // 3]
    for i, anywhere in enumerate(rng.dirichlet(np.ones(m), count)):
        if i < len(ends):
            yield end_weights(m, ends[i], rng)
        else:
            yield _normalised(nearby_weights(own, rng) if i % 2 else anywhere)


def spread_weights(tried: Floats, rng: np.random.Generator) -> Floats:
    """Equal ones, then each end's, and then of some random ones those farthest from the `tried`."""
    count, m = tried.shape
    if count <= m:
        return end_weights(m, count - 1, rng) if count else np.full(m, 1 / m)
    drawn = rng.dirichlet(np.ones(m), N_DRAWN)
    farthest: Floats = drawn[np.abs(drawn[:, None] - tried).max(axis=2).min(axis=1).argmax()]
    return farthest


def _normalised(weights: Floats) -> Floats:
    normalised: Floats = weights / weights.sum()
    return normalised


def chebyshev(f: Floats, weights: Floats, archive: Archive) -> Floats:
    """The augmented distance (Steuer and Choo, 1983), which reaches concave fronts too."""
    heights = weights * ((f - archive.ideal) / archive.unit + UTOPIA)
    distances: Floats = heights.max(axis=1) + AUGMENTATION * heights.sum(axis=1)
    return distances


def violation(g: Floats) -> Floats:
    """Each row's sum, with each constraint in units of its largest size among them."""
    total: Floats = (g.clip(0) / np.abs(g).max(axis=0, initial=1e-300)).sum(axis=1)
    return total


class Merit(Saved):
    """The l1 merit function (Nocedal and Wright, 2006, eq. 15.24), of a soft maximum of the
    objectives' rises since `start`. For small rises that is their sum under `scaled_weights`.
    """

    FIELDS = {
        **dict.fromkeys(("weights", "unit", "start"), Array(np.float64, ("objectives",))),
        "penalties": Array(np.float64, ("constraints",)),
        "is_feasible": bool,
    }

    def __init__(self, weights: Floats, y: Floats) -> None:
        self.penalties: Floats = np.zeros(len(y) - len(weights))
        self.anchor(y, weights, np.full(len(weights), HUGE))

    @property
    def scaled_weights(self) -> Floats:
        return self.weights / self.unit

    def reweigh(self, weights: Floats) -> None:
        self.weights = weights

    def anchor(self, y: Floats, weights: Floats, unit: Floats) -> None:
        """Measure from the outputs `y`."""
        self.weights, self.unit, self.start = weights, unit, y[: len(weights)]
        self.is_feasible = self.allows(y)

    def allows(self, y: Floats) -> bool:
        """Whether the outputs `y` meet every constraint."""
        return bool((y[len(self.weights) :] <= 0).all())

    def set_penalties(self, model: QuadraticModel, multipliers: Floats) -> None:
        """Above each constraint's multiplier; an inactive one's, above a typical multiplier."""
        if not len(multipliers):
            return
        m = len(self.weights)
        norms = np.maximum(model.norms[m:], 1e-100)
        pulls = multipliers * norms
        slope = max(float(np.linalg.norm(self.scaled_weights @ model.jacobian[:m])), 1e-50)
        typical = pulls[pulls > 0].mean() if pulls.any() else slope
        self.penalties = PENALTY_FACTOR * np.maximum(pulls, typical) / norms

    def rise(self, outputs: Floats, since: Floats) -> Floats:
        m = len(self.weights)
        return (outputs[..., :m] - since[:m]) / self.unit

    def __call__(self, outputs: Floats) -> Floats:
        rises = self.rise(outputs, self.start)
        if self.is_feasible:  # Otherwise no penalty could pay for a long way to feasibility.
            rises = np.expm1((STIFFNESS * rises).clip(-30, 300)) / STIFFNESS
        total: Floats = rises @ self.weights
        if len(self.penalties):
            total += outputs[..., len(self.weights) :].clip(0) @ self.penalties
        return total

    def better(self, outputs: Floats, rival: Floats) -> Ints:
        """The rows that beat `rival`, best first."""
        merits = self(np.concatenate([outputs, rival[None]]))
        rows: Ints = (merits < merits[-1]).nonzero()[0]
        return rows.take(merits[rows].argsort(kind="stable"))


class WeightedSum(Merit):
    """The same for rises of any size, so that a quasi-Newton matrix sees one function."""

    def anchor(self, y: Floats, weights: Floats, unit: Floats) -> None:
        super().anchor(y, weights, unit)
        self.is_feasible = False
