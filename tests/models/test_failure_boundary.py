import numpy as np
import pytest

from ltppm_ask_tell.models.failure_boundary import ELLIPTIC, FLAT, ROUND, FailureBoundary, likeliest


def test_one_variable_to_blame_is_found_among_more_than_there_are_results():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, (200, 1000))
    assert likeliest(x, x[:, 7] < -0.5, rng)[0].used.tolist() == [7]


def test_an_oblique_edge_is_told_from_the_failures_by_chance_around_it():
    rng = np.random.default_rng(0)
    x, normal = rng.uniform(-1, 1, (800, 8)), rng.standard_normal(8)
    edge, lead = likeliest(x, (x @ normal > 0.5) | (rng.random(800) < 0.2), rng)
    assert lead > 100
    assert edge.chance == pytest.approx(0.2, abs=0.05)
    assert ((edge.logits(x) > 0) == (x @ normal > 0.5)).mean() > 0.97


@pytest.mark.parametrize("shape", [FLAT, ROUND, ELLIPTIC])
def test_an_edges_slopes_are_those_of_its_logit(shape):
    rng = np.random.default_rng(0)
    edge, x = (
        FailureBoundary(np.array([0, 2, 3]), shape, rng.random((5, 3)), 0.7),
        rng.random((1, 4)),
    )
    edge.weights = rng.standard_normal(len(edge.weights))
    differences = (edge.logits(x + 1e-6 * np.eye(4)) - edge.logits(x - 1e-6 * np.eye(4))) / 2e-6
    np.testing.assert_allclose(edge.slopes(x)[0], differences, atol=1e-7)
