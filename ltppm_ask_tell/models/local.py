"""A model of many responses round one centre, with one factorisation for all of them.

It is a Gaussian process whose kernel is a Taylor series: a linear part, a quadratic part, and for
the rest a nugget that grows with the cube of the distance. So every result counts, and far ones
count little.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._typing import Bools, Floats
from ..solvers.matrices import Cholesky, product, upper_gram
from .features import FeatureMap

QUADRATIC, CUBIC = 4.0, 1 / 6
STRAIGHT = 1e4  # With a longer length scale, the quadratic part is left out.
JITTERS = (1e-13, 1e-11, 1e-8)  # Of each row's own variance.
N_SCORED = 64  # Responses.
WILD = 5.0  # A result that differs by so many times the usual slope counts as farther off.
N_POWERS = 4


class Kernel(NamedTuple):
    """Both are shares of a range: where curvature matters, and the move that noise hides."""

    length: float
    noise: float = 0.0


class Neighbourhood:
    """Results (n, D) and (n, K) as seen from the centre's, which is not among them.

    Attributes:
        reaches: How far each is, or seems from its responses. The farthest come first.
        logged: (K,) the responses whose changes are logarithms of ratios, as a power law needs.
    """

    def __init__(
        self,
        feature_map: FeatureMap,
        centre: tuple[Floats, Floats],
        others: tuple[Floats, Floats],
        logged: Bools,
    ) -> None:
        self.feature_map, (self.centre, self.base), (unit_x, y) = feature_map, centre, others
        self._origin = feature_map(self.centre[None])
        moves, changes = self.moves_to(unit_x), y - self.base
        ratios = y[:, logged] / self.base[logged]
        self.logged = logged.copy()
        self.logged[logged] = is_one_sided = ((ratios > 0) & (ratios < np.inf)).all(axis=0)
        changes[:, self.logged] = np.log(ratios[:, is_one_sided])
        distances = np.linalg.norm(moves, axis=1)
        self._sample = slice(None, None, y.shape[1] // N_SCORED + 1)
        rates = np.abs(changes[:, self._sample]) / distances[:, None]
        usual = np.median(rates[distances.argsort(kind="stable")[: 2 * len(self.centre)]], axis=0)
        excess = np.sqrt(np.square(rates[:, usual > 0] / usual[usual > 0]).sum(axis=1))
        excess = np.minimum(excess / np.sqrt(max((usual > 0).sum(), 1)), 1e20)
        reaches = distances * np.maximum(excess / WILD, 1.0)
        order = np.argsort(-distances, kind="stable")
        self.moves, self.changes, self.reaches = moves[order], changes[order], reaches[order]
        self.gram = upper_gram(self.moves)

    def moves_to(self, unit_x: Floats) -> Floats:
        return (self.feature_map(unit_x) - self._origin) / 2

    def factor(self, kernel: Kernel) -> tuple[Cholesky, Floats]:
        """Of the correlations; and the deviations, which span many decades.

        Raises:
            LinAlgError: It is singular.
        """
        length, noise = kernel
        covariance = self.gram + noise**2  # The centre's noise is in every change.
        if length < STRAIGHT:
            covariance += QUADRATIC / length**2 * self.gram**2
        diagonal = covariance.diagonal() + noise**2 + CUBIC * self.reaches**6 / length**4
        deviations = np.sqrt(diagonal)
        covariance /= deviations
        covariance /= deviations[:, None]
        for jitter in JITTERS:
            np.fill_diagonal(attempt := covariance.copy(), 1 + jitter)
            with suppress(np.linalg.LinAlgError):
                return Cholesky(attempt), deviations
        raise np.linalg.LinAlgError("the covariance is singular")

    def likelihoods(self, kernel: Kernel, columns: slice = slice(None)) -> Floats:
        """By response, the logarithm of the nearer half's, given the rest. NaN for a constant."""
        changes = self.changes[:, columns]
        try:
            factor, deviations = self.factor(kernel)
        except np.linalg.LinAlgError:
            return np.full(changes.shape[1], -np.inf)
        near = slice(len(deviations) // 2, None)
        errors = factor.whiten(changes / deviations[:, None])[near]
        sizes = np.where(changes.any(axis=0), np.square(errors).mean(axis=0) + 1e-300, np.nan)
        scores: Floats = -len(errors) / 2 * np.log(sizes)
        slopes = changes[near] + np.log(np.abs(self.base[columns]))  # Of undoing the logarithm.
        scores -= np.where(self.logged[columns], slopes.sum(axis=0), 0.0)
        scores -= np.log(factor.diagonal * deviations)[near].sum()
        return scores

    def likelihood(self, kernel: Kernel) -> float:
        """The mean for a sample of the responses."""
        scores = self.likelihoods(kernel, self._sample)
        return float(np.nansum(scores) / max(int((~np.isnan(scores)).sum()), 1))


class LocalModel:
    """`told` are the centre's responses. Raises LinAlgError as `Neighbourhood.factor` does."""

    def __init__(self, around: Neighbourhood, kernel: Kernel) -> None:
        self._around, self.kernel, self.told = around, kernel, around.base
        self._factor, self._deviations = around.factor(kernel)
        self._weights = self._solve(around.changes)
        self._smoothing = kernel.noise**2 * self._weights.sum(axis=0)
        self._linear = product(around.moves.T, self._weights)
        self._bend = QUADRATIC / kernel.length**2 * (kernel.length < STRAIGHT)

    def __call__(self, unit_x: Floats) -> Floats:
        moves = self._around.moves_to(unit_x)
        changes = self._smoothing + product(moves, self._linear)
        if self._bend:
            changes += product(
                self._bend * product(moves, self._around.moves.T) ** 2, self._weights
            )
        y: Floats = self.told + changes
        logged = self._around.logged
        y[:, logged] = self.told[logged] * np.exp(changes[:, logged])
        return y

    def slopes(self, unit_point: Floats) -> Floats:
        """(D, K)."""
        known, slopes = self._around.moves, self._linear
        if self._bend and (along := known @ self._around.moves_to(unit_point[None])[0]).any():
            slopes = slopes + product(known.T * (2 * self._bend * along), self._weights)
        by_shares: Floats = slopes[: len(unit_point)] * self.stretch(unit_point)[:, None]
        return by_shares * self._rates(unit_point)

    def curvature(self, unit_point: Floats, multiples: Floats) -> Floats | None:
        """(D, D) of the sum of these multiples of the responses, if they curve."""
        if not self._bend:
            return None
        known = self._around.moves[:, : len(unit_point)] * self.stretch(unit_point)
        pulls = self._weights @ (multiples * self._rates(unit_point))
        return product(known.T * (2 * self._bend * pulls), known)

    def stretch(self, unit_point: Floats) -> Floats:
        """The length of a share of each range, as the model measures it."""
        return self._around.feature_map.stretch(unit_point) * np.ones(len(unit_point))

    def least_sure(
        self, rng: np.random.Generator, count: int, movable: Bools
    ) -> tuple[Floats, Floats]:
        """Orthogonal directions (k, D), and the share of each slope's variance that is left."""
        known = self._around.moves[:, movable.nonzero()[0]]
        axes = np.linalg.qr(rng.standard_normal((known.shape[1], count)))[0]
        for power in range(N_POWERS, -1, -1):
            left = axes - product(known.T, self._solve(product(known, axes)))
            axes = np.linalg.qr(left + 1e-12 * axes)[0] if power else axes
        directions = np.zeros((axes.shape[1], len(movable)))
        directions[:, movable] = axes.T
        return directions, np.einsum("ij,ij->j", axes, left)

    def doubt_after_a_probe(self, distance: float) -> float:
        """About that share, in the direction of a result so far from the centre."""
        length, noise = self.kernel
        return QUADRATIC * (distance / length) ** 2 + 2 * (noise / distance) ** 2 + 1e-9

    def _rates(self, unit_point: Floats) -> Floats:
        """Of the responses, by their modelled changes."""
        if not (logged := self._around.logged).any():
            return np.ones(len(logged))
        return np.where(logged, self(unit_point[None])[0], 1.0)

    def _solve(self, columns: Floats) -> Floats:
        scales = self._deviations[:, None]
        return self._factor.solve(columns / scales) / scales


class TangentModel:
    """The same from known `slopes` (D, K) at the centre."""

    def __init__(self, centre: tuple[Floats, Floats], slopes: Floats) -> None:
        (self._centre, self.told), self._slopes = centre, slopes

    def __call__(self, unit_x: Floats) -> Floats:
        return self.told + product(unit_x - self._centre, self._slopes)

    def slopes(self, unit_point: Floats) -> Floats:
        return self._slopes

    def curvature(self, unit_point: Floats, multiples: Floats) -> None:
        return None

    def stretch(self, unit_point: Floats) -> Floats:
        return np.ones(len(unit_point))
