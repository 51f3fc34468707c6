import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from ltppm_ask_tell.models.quasi_newton import bfgs


@given(st.integers(2, 9), st.integers(0, 6), st.integers(0, 2**32))
def test_the_updates_equal_scipys(size, n_pairs, seed):
    rng = np.random.default_rng(seed)
    root, moves = rng.normal(size=(size + 3, size)), rng.normal(size=(n_pairs, size))
    diagonal, changes = rng.uniform(0.1, 9, size), moves @ root.T @ root
    # SciPy 1.13 starts only from a multiple of the identity, so it gets scaled variables.
    expected, scales = optimize.BFGS(init_scale=1.0), np.sqrt(diagonal)
    expected.initialize(size, "hess")
    for move, change in zip(moves, changes, strict=True):
        expected.update(move * scales, change / scales)
    hessian, matrix = (
        bfgs(diagonal, moves, changes),
        expected.get_matrix() * np.outer(scales, scales),
    )
    np.testing.assert_allclose(hessian.dense(), matrix, atol=1e-8)
    np.testing.assert_allclose(hessian @ diagonal, matrix @ diagonal, atol=1e-7)


def test_a_pair_that_curves_downwards_is_left_out():
    moves = np.eye(2)
    hessian = bfgs(np.ones(2), moves, moves * [-1, 5])
    np.testing.assert_allclose(hessian.dense(), np.diag([1, 5]))
