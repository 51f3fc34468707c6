import numpy as np
from hypothesis import given

from ltppm_ask_tell.solvers.bfgs import descend
from tests.support import seeds


@given(seeds)
def test_it_reaches_the_least_of_a_coupled_quadratic(seed):
    rng = np.random.default_rng(seed)
    root, least = rng.normal(size=(8, 4)), rng.uniform(-1, 1, 4)

    def cost(x):
        residuals = root @ (x - least)
        return residuals @ residuals / 2, residuals @ root

    found = descend(cost, np.zeros(4), (np.full(4, -9.0), np.full(4, 9.0)), 100, 1e-9)
    np.testing.assert_allclose(found, least, atol=1e-6)


def test_it_stops_at_the_bounds_and_within_its_calls():
    centre, calls = np.array([-3, 0.25, 4]), []

    def cost(x):
        calls.append(x)
        return (x - centre) @ (x - centre), 2 * (x - centre)

    found = descend(cost, np.full(3, 0.5), (np.zeros(3), np.ones(3)), 20, 1e-9)
    np.testing.assert_allclose(found, [0, 0.25, 1], atol=1e-6)
    assert len(calls) <= 21
    assert 0 <= np.min(calls) <= np.max(calls) <= 1
