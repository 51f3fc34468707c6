import numpy as np
from hypothesis import given

from ltppm_ask_tell.models.linear import LinearConstraints
from tests.support import seeds


@given(seeds)
def test_an_update_meets_the_secant_condition_and_keeps_zeros(seed):
    rng = np.random.default_rng(seed)
    slopes = rng.normal(size=(3, 5)) * (1 - np.eye(3, 5))
    before, after, move = rng.random(3), rng.normal(size=3), rng.normal(size=5)
    model = LinearConstraints(np.zeros(5), before, np.arange(5), slopes)
    model.update(move, move, after)
    np.testing.assert_allclose(model.jacobian @ move, after - before, atol=1e-9)
    np.testing.assert_array_equal(model.jacobian == 0, slopes == 0)


def test_it_moves_only_to_a_less_violating_point():
    model = LinearConstraints(np.zeros(1), np.array([4.0]), np.arange(1), np.array([[2.0]]))
    assert model.update(np.ones(1), np.ones(1), np.array([6.0])) == 3
    assert model.x == 0
    assert model.update(-np.ones(1), -np.ones(1), np.array([2.0])) == 1
    assert model.x == -1
