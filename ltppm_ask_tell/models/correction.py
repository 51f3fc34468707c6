"""From a rough level's outputs to the true ones (Kennedy and O'Hagan, 2000).

The truth is the rough value, plus an offset, plus a multiple of the rough value. Both are Gaussian
processes over the variables, so an error may be a sum or a ratio, and may differ across the box.
"""

from itertools import product

import numpy as np

from .._typing import Floats

# Kernels to choose from: the varying part's variance, its length, and the nugget.
KERNELS = list(product((0.003, 0.05, 1.0), (0.3, 1.0, 3.0), (1e-5, 2e-3)))
USUAL = (0.05, 1.0, 2e-3)  # It is favoured, by so many nats for each decade of a difference.
PREFERENCE = 0.7
MOST_JUDGING = 48  # Outputs, for a kernel that they share.
POOLED = 1.5  # Beside an output's own pairs, the others' variance counts as so many more.
FARTHEST = 30.0  # In scales. Beyond that an error grows no further.


class Correction:
    """From pairs of results at `features` (n, F). Each objective has a kernel of its own.

    Args:
        rough, true: (n, O) finite values.
        frame: (2, O) each output's origin and scale.
    """

    def __init__(
        self, features: Floats, rough: Floats, true: Floats, frame: Floats, n_objectives: int
    ) -> None:
        self._features, self._frame = features, frame
        self._heights, self._errors = self._scaled(rough), ((true - rough) / frame[1]).T
        columns, self._parts = np.arange(rough.shape[1]), []
        for own in filter(len, [*columns[:n_objectives, None], columns[n_objectives:]]):
            judging = own[:: len(own) // MOST_JUDGING + 1]
            kernel = max(KERNELS, key=lambda each: self._evidence(each, judging))
            inverses = np.linalg.inv(self._covariances(kernel, own))
            weights = np.einsum("oij,oj->oi", inverses, self._errors[own])
            squares = np.einsum("oi,oi->o", weights, self._errors[own])
            usual = np.median(squares) * (squares > 0) / len(features)
            variances = (squares + POOLED * usual) / (len(features) + POOLED)
            self._parts.append((own, kernel, inverses, weights, variances))

    def __call__(self, features: Floats, rough: Floats, n_doubted: int) -> tuple[Floats, Floats]:
        """The true values, and the standard deviations of the first so many outputs."""
        means, deviations, heights = rough.copy(), np.zeros(rough.shape), self._scaled(rough)
        for own, kernel, inverses, weights, variances in self._parts:
            alike, z, known = self._alike(kernel, features), heights[own], self._heights[own]
            errors = weights @ alike.T + z * ((weights * known) @ alike.T)
            means[:, own] += errors.T * self._frame[1, own]
            for k in np.flatnonzero(own < n_doubted).tolist():
                across = alike * (1 + z[k][:, None] * known[k])
                explained = np.einsum("ij,ij->i", across @ inverses[k], across)
                left = (1 + kernel[0] + kernel[2]) * (1 + z[k] ** 2) - explained
                deviations[:, own[k]] = np.sqrt(variances[k] * left.clip(0))
        return means, (deviations * self._frame[1])[:, :n_doubted]

    def _scaled(self, rough: Floats) -> Floats:
        heights: Floats = (rough - self._frame[0]) / self._frame[1]
        return heights.clip(-FARTHEST, FARTHEST).T

    def _alike(self, kernel: tuple[float, ...], features: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        squares = cdist(features, self._features, "sqeuclidean") / features.shape[1]
        alike: Floats = 1 + kernel[0] * np.exp(-squares / (2 * kernel[1] ** 2))
        return alike

    def _covariances(self, kernel: tuple[float, ...], columns: np.ndarray) -> Floats:
        alike, z = self._alike(kernel, self._features), self._heights[columns]
        covariances: Floats = 1 + z[:, :, None] * z[:, None]
        return covariances * (alike + kernel[2] * np.eye(len(alike)))

    def _evidence(self, kernel: tuple[float, ...], columns: np.ndarray) -> float:
        """The log likelihood, with each output's size at its best, and the kernel's prior."""
        errors = self._errors[columns := columns[self._errors[columns].any(axis=1)]]
        covariances = self._covariances(kernel, columns)
        squares = (np.linalg.solve(covariances, errors[..., None])[..., 0] * errors).sum(axis=1)
        fits = len(self._features) * np.log(squares + 1e-300) + np.linalg.slogdet(covariances)[1]
        return float(
            -fits.sum() / 2 - PREFERENCE * np.abs(np.log10(np.divide(kernel, USUAL))).sum()
        )
