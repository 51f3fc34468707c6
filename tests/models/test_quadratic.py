import numpy as np
from hypothesis import given

from ltppm_ask_tell.models.quadratic import QuadraticModel, secant_curvature
from tests.support import seeds


@given(seeds)
def test_it_predicts_a_separable_quadratic_and_carries_only_the_slopes_that_held(seed):
    rng = np.random.default_rng(seed)
    (linear, square), (x, move) = rng.normal(size=(2, 2, 4)), rng.normal(size=(2, 4))

    def outputs(x):
        return linear @ x + square @ x**2 / 2

    model = QuadraticModel(x, outputs(x), np.arange(4), np.ones(4), (linear + square * x, square))
    np.testing.assert_allclose(model.predict(move), change := outputs(x + move) - outputs(x))
    slopes = model.jacobian_after(move, outputs(x) + change * [1, 2])
    np.testing.assert_allclose(slopes, [linear[0] + square[0] * (x + move), [np.nan] * 4])


def test_equal_moves_give_back_the_curvature_of_a_sphere():
    move = np.array([0.1, -0.1, 0.1])
    found = secant_curvature(np.zeros((2, 3)), move, np.outer([3, -5], move))
    np.testing.assert_allclose(found, [[3] * 3, [-5] * 3])
