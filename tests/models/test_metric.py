"""The dense metrics, against the Hessian of a known quadratic."""

import numpy as np
import pytest
from scipy.stats import ortho_group

from ltppm_ask_tell.models.covariance import Covariance
from ltppm_ask_tell.models.metric import Metric
from ltppm_ask_tell.search.evolution import rank_weights

SIZE = 6
CURVATURES, AXES = np.logspace(0, 4, SIZE), ortho_group.rvs(SIZE, random_state=0)
HESSIAN = AXES * CURVATURES @ AXES.T


def test_conjugate_moves_give_the_hessian():
    metric = Metric(SIZE)
    for move in AXES.T[::-1]:
        metric.update(move, HESSIAN @ move)
    np.testing.assert_allclose(metric.hessian().dense(), HESSIAN, rtol=1e-5)


def test_unexplored_directions_have_the_least_curvature_seen():
    metric = Metric(SIZE)
    for move in AXES.T[[5, 2]]:
        metric.update(move, HESSIAN @ move)
    found = np.diag(AXES.T @ metric.hessian().dense() @ AXES)
    np.testing.assert_allclose(found, CURVATURES[[2, 2, 2, 2, 2, 5]], rtol=1e-6)


def test_a_pair_that_curves_downwards_is_ignored():
    metric = Metric(SIZE)
    metric.update(AXES[0], -AXES[0])
    assert not metric.is_known


def test_a_measured_hessian_is_trusted_only_beyond_its_negative_curvature():
    metric = Metric(SIZE)
    metric.measure(AXES * np.append(-10.0, CURVATURES[1:]) @ AXES.T)
    found = np.diag(AXES.T @ metric.hessian().dense() @ AXES)
    np.testing.assert_allclose(found[2:], CURVATURES[2:], rtol=1e-6)
    assert 0 < found[0] == pytest.approx(found[1])
    assert found[1] < CURVATURES[1]


def test_selection_shapes_a_covariance_like_the_inverse_hessian():
    rng, covariance = np.random.default_rng(0), Covariance(SIZE)
    for _ in range(150):
        steps = covariance.shaped(rng.standard_normal((18, SIZE)))
        ranking = np.argsort(np.einsum("ij,jk,ik->i", steps, HESSIAN, steps))
        covariance.update(steps[ranking], rank_weights(np.arange(18)))
    ratios = np.linalg.eigvals(covariance.matrix @ HESSIAN).real
    assert ratios.max() / ratios.min() < 20  # From 10,000.
