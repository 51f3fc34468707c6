"""The slopes and curvatures of outputs at one design, from results at any distance from it."""

import numpy as np

from .._typing import Floats

_N_FLOORS = 7
_JITTER = 1e-10
_RANK = 1e-7  # Directions in which no result lies, such as across an equality, get no slope.


class Taylor:
    """An expansion by generalised least squares, which is kriging with a polynomial kernel.

    The slopes are free. The terms of orders two to four are random, so few results will do. What
    is left grows with the distance, above a floor of noise that each output's restricted likelihood
    chooses. Near results then count the most, however wide the box is.

    Args:
        moves: (n, D) from the design to each result.
        changes: (n, K) in the outputs.

    Attributes:
        jacobian: (K, D)

    Raises:
        LinAlgError: The results are too few, or too extreme.
    """

    def __init__(self, moves: Floats, changes: Floats) -> None:
        from scipy.linalg import solve_triangular

        (count, size), width = moves.shape, changes.shape[1]
        if np.count_nonzero(moves.any(axis=1)) < size + 3:
            raise np.linalg.LinAlgError("too few results")
        # In units of the results' own spread, since ranges may differ widely in how much matters.
        spreads = np.where(moves.any(axis=0), np.abs(moves).max(axis=0), 1.0)
        distances = np.sort(np.linalg.norm(moves / spreads, axis=1))
        self._units, distances = spreads * distances[-1], distances[distances > 0] / distances[-1]
        self._moves = moves / self._units
        self._weights, slopes = np.zeros(changes.shape), np.zeros((size, width))
        self._floors, self._variances, least = np.zeros(width), np.zeros(width), np.inf
        covariance = _kernel(self._moves, self._moves)
        for floor in np.geomspace(max(distances[size], 1e-5), 3, _N_FLOORS):
            root, terms, lengths = self._whitened(covariance, floor)
            targets = solve_triangular(root, changes, lower=True)
            coefficients, _, rank, singular = np.linalg.lstsq(terms, targets, rcond=_RANK)
            residuals = targets - terms @ coefficients
            variances = np.square(residuals).sum(axis=0) / (count - rank)
            volume = np.log(np.concatenate([root.diagonal(), singular[:rank], lengths])).sum()
            costs = (count - rank) / 2 * np.log(variances + 1e-300) + volume
            better, least = costs < least, np.fmin(costs, least)
            slopes[:, better] = (coefficients / lengths[:, None])[1:, better]
            self._weights[:, better] = solve_triangular(root.T, residuals[:, better])
            self._floors[better], self._variances[better] = floor, variances[better]
        self.jacobian: Floats = slopes.T / self._units

    def hessian(self, factors: Floats) -> Floats:
        """(D, D) of the sum of so many (K,) of each output."""
        moves, weights = self._moves, self._weights @ factors
        halves = (moves.T * weights) @ moves + np.diag(moves.shape[1] * weights @ moves**2)
        hessian: Floats = 2 * halves / np.outer(self._units, self._units)
        return hessian

    def changes(self, move: Floats) -> Floats:
        """(K,) by terms of all orders."""
        bends = _kernel(move[None] / self._units, self._moves)[0] @ self._weights
        changes: Floats = self.jacobian @ move + bends
        return changes

    def deviation(self, move: Floats, output: int) -> float:
        """The standard error of that change (Rasmussen and Williams, 2006, eq. 2.42)."""
        from scipy.linalg import solve_triangular

        own, covariance = move[None] / self._units, _kernel(self._moves, self._moves)
        root, terms, lengths = self._whitened(covariance, self._floors[output])
        known = solve_triangular(root, _kernel(own, self._moves)[0], lower=True)
        unmatched = np.append(0, own) / lengths - known @ terms
        of_slopes = np.linalg.lstsq(terms.T, unmatched, rcond=_RANK)[0]
        if np.linalg.norm((unmatched - of_slopes @ terms) * lengths) > 0.01 * np.linalg.norm(own):
            return np.inf  # No result lies that way.
        of_bends = max(_kernel(own, own).item() - known @ known, 0) + np.square(own).sum() ** 4
        return float(np.sqrt(self._variances[output] * (of_bends + of_slopes @ of_slopes)))

    def _whitened(self, covariance: Floats, floor: float) -> tuple[Floats, Floats, Floats]:
        """The covariance's root; and the free terms over it, as unit columns and their lengths."""
        from scipy.linalg import solve_triangular

        left = np.square(self._moves).sum(axis=1) ** 4 + floor**8 + _JITTER * covariance.diagonal()
        root = np.linalg.cholesky(covariance + np.diag(left))
        terms = solve_triangular(root, np.insert(self._moves, 0, 1, axis=1), lower=True)
        lengths = np.linalg.norm(terms, axis=0) + 1e-300
        return root, terms / lengths, lengths


def _kernel(a: Floats, b: Floats) -> Floats:
    """Each variable's own square is likelier than a product of two."""
    products = a @ b.T
    kernel: Floats = products**2 * (1 + products * (1 + products)) + a.shape[1] * a**2 @ b.T**2
    return kernel
