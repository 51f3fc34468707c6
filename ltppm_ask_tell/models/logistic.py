"""Logistic regression in which any run may also fail by chance, wherever it is."""

from typing import NamedTuple

import numpy as np

from .._typing import Bools, Floats
from ..solvers.matrices import Cholesky, upper_gram

MOST_STEPS, MOST_HALVINGS, CONVERGED = 12, 12, 0.02
CHANCES = (1e-4, 0.9)


class Fit(NamedTuple):
    """`chance` is that of failing where the logit is low. `evidence` is Laplace's, in nats."""

    weights: Floats
    chance: float
    evidence: float


def evidence_of_chance(failed: Bools) -> float:
    """Were failures equally likely everywhere."""
    from scipy.special import betaln

    return float(betaln(1 + failed.sum(), 1 + (~failed).sum()))


def fit(basis: Floats, failed: Bools, scale: float, weights: Floats, chance: float) -> Fit:
    """Newton's method from `weights`, under a normal prior of that `scale`; and EM for `chance`.

    Raises:
        LinAlgError: The numbers are too extreme.
    """
    from scipy.special import expit

    def log_posterior(weights: Floats) -> float:
        logits = basis @ weights
        of_failures = np.log(chance + (1 - chance) * expit(logits[failed])).sum()
        of_successes = (np.log1p(-chance) - np.logaddexp(0, logits[~failed])).sum()
        return float(of_failures + of_successes - weights @ weights / (2 * scale**2))

    for _ in range(MOST_STEPS):
        inside = expit(basis @ weights)
        blamed = failed * inside / (chance + (1 - chance) * inside)
        chance = float(np.clip((failed - blamed).sum() / ((1 - blamed).sum() + 1), *CHANCES))
        # A failure that chance explains should not stiffen the fit either.
        curvatures = inside * (1 - inside) * np.where(failed, blamed, 1.0)
        near = basis[is_near := curvatures > 1e-4 / scale**2]
        weighted = near.T * np.sqrt(curvatures[is_near])
        factor = Cholesky(upper_gram(weighted) + np.eye(len(weights)) / scale**2)
        step = factor.solve(((blamed - inside) @ basis - weights / scale**2)[:, None])[:, 0]
        before = after = log_posterior(weights)
        for _ in range(MOST_HALVINGS):
            if (tried := log_posterior(weights + step)) > before:
                weights, after = weights + step, tried
                break
            step /= 2
        if after - before < CONVERGED:
            break
    occam = np.log(scale * factor.diagonal).sum() + np.log(failed.sum() + 1) / 2
    return Fit(weights, chance, after - float(occam))
