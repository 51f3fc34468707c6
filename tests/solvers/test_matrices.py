import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell.solvers import bfgs
from ltppm_ask_tell.solvers.matrices import Cholesky, product, upper_gram

sizes = st.sampled_from([1, 2, 7, 8, 9, 50, 193, 270])


@given(sizes, sizes, sizes, st.booleans(), st.booleans())
def test_products_are_numpys_in_any_layout(n, depth, m, transposed, backwards):
    rng = np.random.default_rng(n + m)
    a = rng.standard_normal((depth, n)).T if transposed else rng.standard_normal((n, depth))
    b = rng.standard_normal((depth, 2 * m))[:: -1 if backwards else 1, ::2]
    np.testing.assert_allclose(product(a, b), a @ b, atol=1e-11)
    np.testing.assert_allclose(np.triu(upper_gram(a)), np.triu(a @ a.T), atol=1e-11)


@given(sizes, st.integers(1, 20))
def test_a_factor_solves_as_numpys_does(n, k):
    rng = np.random.default_rng(n + k)
    rows, columns = rng.standard_normal((n, 5)), rng.standard_normal((n, k))
    matrix = rows @ rows.T + np.eye(n)
    lower, factor = np.linalg.cholesky(matrix), Cholesky(np.triu(matrix))
    np.testing.assert_allclose(factor.diagonal, lower.diagonal())
    np.testing.assert_allclose(lower @ factor.whiten(columns), columns, atol=1e-10)
    np.testing.assert_allclose(matrix @ factor.solve(columns), columns, atol=1e-10)
    np.testing.assert_allclose(factor.inverse_root() @ lower, np.eye(n), atol=1e-10)


@pytest.mark.parametrize("pivot", [-1.0, 0.0, np.nan, np.inf])
@pytest.mark.parametrize("place", [0, 9, 19])
def test_a_matrix_that_is_not_positive_definite_is_refused(pivot, place):
    matrix = np.eye(20)
    matrix[place, place] = pivot
    with pytest.raises(np.linalg.LinAlgError):
        Cholesky(matrix)


def test_quasi_newton_steps_find_a_minimum_on_a_bound():
    hessian = np.array([[30.0, 5, 0], [5, 2, 0], [0, 0, 1]])

    def cost(x):
        return (x - [1, -1, 5]) @ hessian @ (x - [1, -1, 5]) / 2, hessian @ (x - [1, -1, 5])

    found = bfgs.descend(cost, np.zeros(3), (np.full(3, -2.0), np.full(3, 2.0)), 60, 1e-6)
    np.testing.assert_allclose(found, [1, -1, 2], atol=1e-4)
