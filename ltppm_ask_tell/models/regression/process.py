"""A Gaussian process (Rasmussen and Williams, 2006), with one factorisation for many outputs.

The covariance is a sum: a constant, a linear part, the variables' squares, all their products, a
Matérn part, and a nugget. Its overall size is left to each output.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ... import kernels
from ..._typing import Bools, Floats, Ints
from ...solvers.matrices import Cholesky, product, upper_gram
from ..features import FeatureMap

# A kernel's parameters are logarithms: of these variances, then of a weight for each variable.
LINEAR, SQUARES, PRODUCTS, SMOOTH, NUGGET, WEIGHTS = range(6)
CONSTANT = 2.0
STRAIGHT = 1e-10  # A curved part this small is left out, which makes predictions far cheaper.
_NO_SLOPES: Floats = np.empty((0, 0))


class Design:
    """The features of the points that have results, and the inner products that kernels share.

    Only the upper triangles of those are filled.
    """

    def __init__(self, feature_map: FeatureMap, unit_x: Floats) -> None:
        self.feature_map, self.features, self._n_variables = (
            feature_map,
            feature_map(unit_x),
            unit_x.shape[1],
        )

    @cached_property
    def linear(self) -> Floats:
        return upper_gram(self.features)

    @cached_property
    def squares(self) -> Floats:
        squares = self.features * self.features - 1 / 3
        return upper_gram(np.column_stack([squares, squares.sum(axis=1) / self._n_variables**0.5]))


class Inputs:
    """Points as a kernel needs them: `basis` for its straight part, `scaled` for the rest."""

    def __init__(self, features: Floats, sizes: Floats, scales: Floats) -> None:
        count, width = features.shape
        self.features, self.scaled = features, features * scales
        self.squares: Floats = np.einsum("ij,ij->i", self.scaled, self.scaled)
        self.basis: Floats = np.empty((count, 2 * width + 2))
        self.basis[:, :width], self.basis[:, width:-2] = features, features * features - 1 / 3
        # The squares' sum stands apart, since curvatures tend to be alike.
        self.basis[:, -2], self.basis[:, -1] = self.basis[:, width:-2].sum(axis=1), 1.0
        self.basis *= sizes


class Process:
    """A kernel at the points that have results.

    Raises:
        LinAlgError: The covariance is singular.
    """

    def __init__(self, design: Design, parameters: Floats, *, slopes: bool = False) -> None:
        """With `slopes`, it keeps `gram` and `derivatives`, for the likelihood's gradient."""
        width, size = design.features.shape[1], len(parameters) - WEIGHTS
        self.feature_map, self.variances = design.feature_map, np.exp(parameters[:WEIGHTS])
        self.scales = np.sqrt(np.exp(parameters[WEIGHTS:]) / size).take(self.feature_map.owners)
        linear, squares = np.sqrt(self.variances[:PRODUCTS] / size)
        self.basis_sizes = np.array([linear, squares, squares / size**0.5, CONSTANT])
        self.basis_sizes = self.basis_sizes.repeat([width, width, 1, 1])
        self.known = known = Inputs(design.features, self.basis_sizes, self.scales)
        self.is_curved = slopes or max(self.variances[PRODUCTS], self.variances[SMOOTH]) > STRAIGHT
        if slopes:
            self.gram = product(known.scaled, known.scaled.T)
            covariance, self.derivatives = self.curved(known, self.gram, slopes=True)
        else:
            covariance = self._upper_curved(design)
        sizes = linear**2, squares**2, CONSTANT**2, self.variances[NUGGET]
        kernels.covariance.add_straight(design.linear, design.squares, *sizes, covariance)
        self.factor = Cholesky(covariance)

    def _upper_curved(self, design: Design) -> Floats:
        values, known = np.zeros(design.linear.shape), self.known
        if self.is_curved:
            is_even = self.scales.min() == self.scales.max()
            gram = design.linear if is_even else upper_gram(known.scaled)
            factor, (_, _, products, smooth, _) = self.scales[0] ** 2, self.variances
            kernels.covariance.curve_upper(
                gram, factor if is_even else 1.0, known.squares, products, smooth, values
            )
        return values

    def inputs(self, unit_x: Floats) -> Inputs:
        return Inputs(self.feature_map(unit_x), self.basis_sizes, self.scales)

    def curved(self, at: Inputs, gram: Floats, *, slopes: bool) -> tuple[Floats, Floats]:
        """What `kernels.covariance.curve` makes of inner products with the known points."""
        values, derivatives = np.empty(gram.shape), np.empty(gram.shape) if slopes else _NO_SLOPES
        _, _, products, smooth, _ = self.variances
        kernels.covariance.curve(
            gram, at.squares, self.known.squares, products, smooth, values, derivatives
        )
        return values, derivatives

    def forecaster(self, n_latest: int) -> tuple[Floats, Floats]:
        """Rows that turn targets into the standardised errors with which each of the latest was
        forecast from those before it; and the logarithms of their deviations.
        """
        count = len(self.factor.diagonal)
        rows = self.factor.whiten(np.eye(count, n_latest, n_latest - count), transposed=True).T
        return rows, np.log(self.factor.diagonal[-n_latest:])

    def precisions(self) -> Floats:
        """The diagonal of the covariance's inverse."""
        root = self.factor.inverse_root()
        diagonal: Floats = np.einsum("ij,ij->j", root, root)
        return diagonal

    def straight_slopes(self, features: Floats, by_basis: Floats) -> Floats:
        """Slopes by feature, from coefficients of the basis."""
        width, by_basis = features.shape[1], by_basis * self.basis_sizes
        by_squares = by_basis[:, width:-2] + by_basis[:, -2:-1]
        slopes: Floats = by_basis[:, :width] + 2 * features * by_squares
        return slopes


class Posterior:
    """A process, given the targets (n, K) of the outputs in `columns`, at a sample's `rows`."""

    def __init__(
        self, process: Process, columns: Ints, targets: Floats, n_latest: int, rows: Ints
    ) -> None:
        self.rows = rows
        self.process, self.columns, self.means = process, columns, targets.mean(axis=0)
        errors = process.factor.whiten(targets - self.means)
        self.sizes: Floats = np.sqrt((errors[-n_latest:] ** 2).mean(axis=0))
        self.weights: Floats = process.factor.whiten(errors, transposed=True)
        self.coefficients: Floats = product(process.known.basis.T, self.weights)


class Prediction:
    """A posterior at some points."""

    def __init__(self, posterior: Posterior, unit_x: Floats, *, slopes: bool = False) -> None:
        self._posterior, self._unit_x = posterior, unit_x
        process = posterior.process
        self._at = at = process.inputs(unit_x)
        self.mean: Floats = product(at.basis, posterior.coefficients) + posterior.means
        if process.is_curved:
            self._gram = product(at.scaled, process.known.scaled.T)
            self._curved, self._derivatives = process.curved(at, self._gram, slopes=slopes)
            self.mean += product(self._curved, posterior.weights)

    def deviation(self, with_nugget: Bools) -> Floats:
        """Rasmussen and Williams, eq. 2.26."""
        process, at = self._posterior.process, self._at
        covariances = product(at.basis, process.known.basis.T)
        _, _, products, smooth, nugget = process.variances
        prior = np.einsum("ij,ij->i", at.basis, at.basis)
        if process.is_curved:
            covariances += self._curved
            prior += products * at.squares**2 + smooth
        explained = process.factor.whiten(covariances.T)
        left = np.maximum(prior - np.einsum("ij,ij->j", explained, explained), 0.0)
        deviation: Floats = np.sqrt(left[:, None] + nugget * with_nugget) * self._posterior.sizes
        return deviation

    def gradient(self, multiples: Floats) -> Floats:
        """At each point, of the sum of its row of `multiples` (n, K) of the outputs."""
        return self._slopes(slice(None), lambda columns: product(multiples, columns.T))

    def jacobian(self, row: int, outputs: Ints) -> Floats:
        """At one point, a gradient for each of these outputs."""
        return self._slopes(slice(row, row + 1), lambda columns: columns.T[outputs])

    def _slopes(self, rows: slice, combine: Callable[[Floats], Floats]) -> Floats:
        posterior, process, at = self._posterior, self._posterior.process, self._at
        slopes = process.straight_slopes(at.features[rows], combine(posterior.coefficients))
        if process.is_curved:
            pulls, derivatives = combine(posterior.weights), self._derivatives[rows]
            radial = np.einsum("ij,ij->i", pulls, derivatives)[:, None] * at.scaled[rows]
            along = process.variances[PRODUCTS] * self._gram[rows]
            along -= derivatives
            pulls *= along
            slopes += (radial + product(pulls, process.known.scaled)) * (2 * process.scales)
        return process.feature_map.pull_back(self._unit_x[rows], slopes)
