"""A kernel's parameters for one output, by marginal likelihood under weak priors."""

import numpy as np

from ..._typing import Floats
from ...solvers import bfgs
from ...solvers.matrices import product
from .process import LINEAR, NUGGET, PRODUCTS, SMOOTH, SQUARES, WEIGHTS, Design, Process

# For each kind of parameter, in their order: the prior's mean and deviation, and the bounds.
PRIORS = np.array(
    [
        (0.0, 3.0, -12.0, 4.0),
        (-3.0, 4.0, -20.0, 4.0),
        (-3.0, 4.0, -20.0, 4.0),
        (-2.0, 4.0, -20.0, 4.0),
        (-16.0, 5.0, -23.0, 1.0),
        (-0.3, 1.5, -7.0, 6.0),
    ]
)
FLAT = 0.1  # Nats for each of a prior's deviations.


def _priors(parameters: Floats) -> Floats:
    return PRIORS[np.minimum(np.arange(len(parameters)), WEIGHTS)].T


def log_prior(parameters: Floats) -> float:
    means, deviations, _, _ = _priors(parameters)
    return -0.5 * float((((parameters - means) / deviations) ** 2).sum())


def tuned(design: Design, start: Floats, targets: Floats, n_steps: int) -> Floats:
    means, deviations, low, high = _priors(start)
    targets = (targets - targets.mean()) / max(targets.std(), 1e-300)

    def cost(scores: Floats) -> tuple[float, Floats]:
        try:
            value, slopes = misfit(design, means + deviations * scores, targets)
        except np.linalg.LinAlgError:
            return 1e9, np.zeros(len(scores))
        return value + float(scores @ scores) / 2, slopes * deviations + scores

    bounds = (low - means) / deviations, (high - means) / deviations
    found = bfgs.descend(cost, (start.clip(low, high) - means) / deviations, bounds, n_steps, FLAT)
    best: Floats = means + deviations * found
    return best


def misfit(design: Design, parameters: Floats, targets: Floats) -> tuple[float, Floats]:
    """The negative log likelihood, with the overall size at its best; and its gradient
    (Rasmussen and Williams, 2006, eq. 5.8 and 5.9).
    """
    process = Process(design, parameters, slopes=True)
    count, width = design.features.shape
    root = process.factor.inverse_root()
    inverse = product(root.T, root)
    weights = inverse @ targets
    size = max(float(weights @ targets) / count, 1e-300)
    value = count / 2 * np.log(size) + np.log(process.factor.diagonal).sum()

    # Each derivative is half the sum of this times the covariance's derivative.
    residual = inverse - weights[:, None] * (weights / size)
    gram, derivatives = process.gram, process.derivatives
    basis, scaled = process.known.basis, process.known.scaled
    by_column = np.einsum("ij,ij->j", basis, product(residual, basis))
    slopes = np.empty(len(parameters))
    slopes[LINEAR], slopes[SQUARES] = by_column[:width].sum(), by_column[width:-1].sum()
    along, across = process.variances[PRODUCTS] * residual * gram, residual * derivatives
    slopes[PRODUCTS] = np.einsum("ij,ij->", along, gram)
    slopes[NUGGET] = process.variances[NUGGET] * residual.trace()
    # Scaling the whole covariance changes nothing, which gives the last variance for free.
    slopes[SMOOTH] = -by_column.sum() - slopes[PRODUCTS] - slopes[NUGGET]
    pulls = across.sum(axis=1, keepdims=True) * scaled + product(along - across, scaled)
    slopes[WEIGHTS:] = 2 * np.bincount(
        design.feature_map.owners, np.einsum("ij,ij->j", pulls, scaled)
    )
    return float(value), slopes / 2
