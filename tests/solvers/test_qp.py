"""The subproblem's solvers against SciPy's."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from ltppm_ask_tell.models.quasi_newton import bfgs
from ltppm_ask_tell.solvers import qp
from ltppm_ask_tell.solvers.qp import bounds, dense, elastic, interior

SOME_ROWS = st.integers(1, 12)


@st.composite
def qps(draw, rows=SOME_ROWS):
    """Convex, with a point that meets every row."""
    size, n_rows, n_pairs = draw(st.integers(1, 12)), draw(rows), draw(st.integers(0, 3))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    root, moves = rng.normal(size=(size + 2, size)), rng.normal(size=(n_pairs, size))
    curvature = draw(st.sampled_from([1e-3, 1.0]))
    hessian = bfgs(curvature * rng.uniform(0.1, 3, size), moves, curvature * moves @ root.T @ root)
    low, high = -rng.uniform(0, 1, size), rng.uniform(0.01, 1, size)
    normals = rng.normal(size=(n_rows, size))
    rhs = normals @ rng.uniform(low, high) + rng.uniform(0.001, 0.3, n_rows)
    return qp.QP(rng.normal(size=size), hessian, low, high, normals, rhs)


def scipys_value(p):
    matrix = p.hessian.dense()
    found = optimize.minimize(
        lambda d: (p.gradient @ d + d @ matrix @ d / 2, p.gradient + matrix @ d),
        np.zeros(len(p.low)),
        jac=True,
        method="SLSQP",
        bounds=optimize.Bounds(p.low, p.high),
        constraints=[optimize.LinearConstraint(p.rows, ub=p.rhs)] if len(p.rhs) else [],
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    return found.fun


def assert_optimal(p, step):
    assert ((step >= p.low - 1e-9) & (step <= p.high + 1e-9)).all()
    assert (p.rows @ step <= p.rhs + 1e-6).all()
    assert p.value(step) == pytest.approx(scipys_value(p), abs=1e-5, rel=1e-4)


@given(qps(rows=st.just(0)))
def test_bounds_alone(p):
    assert_optimal(p, bounds.solve(p))


@pytest.mark.parametrize("solve", [interior.solve, dense.solve, qp.solve])
@given(qps())
def test_rows_and_their_multipliers(solve, p):
    step, multipliers = solve(p)
    assert_optimal(p, step)
    slope = p.gradient + p.hessian @ step + multipliers @ p.rows
    inside = (step > p.low + 1e-4) & (step < p.high - 1e-4)
    np.testing.assert_allclose(slope[inside], 0, atol=1e-3)
    np.testing.assert_allclose(multipliers * (p.rhs - p.rows @ step), 0, atol=1e-5)


@given(qps(), st.integers(0, 99))
def test_a_wrong_guess_at_the_solution_changes_nothing(p, seed):
    rng = np.random.default_rng(seed)
    step = np.choose(rng.integers(3, size=len(p.low)), [p.low, p.high, 0 * p.low])
    assert_optimal(p, qp.solve(p, near=(step, rng.integers(2, size=len(p.rhs))))[0])


@given(qps(), st.integers(0, 99))
def test_units_do_not_matter(p, seed):
    factors = 10 ** np.random.default_rng(seed).uniform(-9, 9, len(p.rhs) + 1)
    size, factors = factors[0], factors[1:]
    hessian = p.hessian.rescaled(1.0, 1 / size)
    other = qp.QP(
        size * p.gradient, hessian, p.low, p.high, factors[:, None] * p.rows, factors * p.rhs
    )
    np.testing.assert_allclose(qp.solve(other)[0], qp.solve(p)[0], atol=1e-6)


@pytest.mark.parametrize("small", [0, 250], ids=["interior", "dense"])
@given(qps())
def test_rows_that_conflict_are_missed_by_as_little_as_can_be(small, p):
    p = replace(p, rhs=p.rhs - 2 * np.abs(p.rows).sum(axis=1) - 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(elastic, "SMALL", small)
        patch.setattr(elastic, "MANY_ROWS", 100)
        step = qp.solve(p)[0]
    lengths = np.linalg.norm(p.rows * (p.high - p.low), axis=1)
    least = optimize.linprog(
        np.append(0 * step, 1),
        np.column_stack([p.rows, -lengths]),
        p.rhs,
        bounds=[*zip(p.low, p.high, strict=True), (0, None)],
    )
    assert ((p.rows @ step - p.rhs) / lengths).max() == pytest.approx(least.fun, rel=0.01)


def test_a_firm_row_holds_while_another_gives_way():
    ones = np.ones(1)
    rows, rhs = np.array([[1.0], [-1.0]]), np.array([0.2, -0.8])
    p = qp.QP(0 * ones, qp.Hessian.separable(ones), -ones, ones, rows, rhs)
    assert qp.solve(p)[0] == pytest.approx(0.5)
    assert qp.solve(p, n_firm=1)[0] == pytest.approx(0.2)


def test_few_rows_need_no_square_matrix():
    size = 100_000
    target, ones = np.random.default_rng(0).uniform(-0.5, 0.5, size), np.ones(size)
    rhs = np.array([-0.1 * size])
    p = qp.QP(-target, qp.Hessian.separable(ones), -ones, ones, ones[None], rhs)
    np.testing.assert_allclose(qp.solve(p)[0], target - target.mean() - 0.1, atol=1e-6)


def test_numbers_that_are_not_finite_are_a_solver_error():
    ones = np.ones(2)
    p = qp.QP(ones * np.nan, qp.Hessian.separable(ones), -ones, ones, ones[None], ones[:1])
    with pytest.raises(qp.SolverError):
        qp.solve(p)


@pytest.mark.parametrize("most_guesses", [0, dense.MOST_GUESSES])
@pytest.mark.parametrize("seed", range(4))
def test_a_step_within_a_box_is_that_of_bounded_least_squares(seed, most_guesses, monkeypatch):
    monkeypatch.setattr(dense, "MOST_GUESSES", most_guesses)
    rng = np.random.default_rng(seed)
    rows, wanted = rng.random((40, 30)) * rng.lognormal(0, 2, 30), 10 * rng.standard_normal(40)
    low, high = -rng.random(30) * (rng.random(30) < 0.7), rng.random(30)
    step, is_free = qp.within_box(rows.T @ rows, -wanted @ rows, low, high, np.zeros(30))
    expected = optimize.lsq_linear(rows, wanted, (low, high), "bvls", tol=1e-14)
    np.testing.assert_allclose(step, expected.x, atol=1e-5)
    np.testing.assert_array_equal(is_free, expected.active_mask == 0)
