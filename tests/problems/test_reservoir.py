import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, minimize

from ltppm_ask_tell.problems._reservoir import IDEAL, NADIR, WEEKS, Reservoir


def optimum(problem, weight):
    """The releases that minimise a weighted sum: the feasible ones nearest to a blended demand."""
    target = np.array([weight, 1 - weight]) @ problem.demands
    unreleased = 4 + problem.inflow.cumsum()
    return minimize(
        lambda x: (np.square(x - target).sum() / 2, x - target),
        target,
        jac=True,
        method="SLSQP",
        bounds=Bounds(problem.lower, problem.upper),
        constraints=LinearConstraint(np.tri(WEEKS), unreleased - 10, unreleased),
        tol=1e-10,
    ).x


def test_the_stated_front_is_the_one_that_scipy_finds():
    problem = Reservoir()
    f, g = problem(np.array([optimum(problem, weight) for weight in np.linspace(0, 1, 11)]))
    assert g.max() == pytest.approx(0, abs=1e-6)
    np.testing.assert_allclose([f.min(axis=0), f.max(axis=0)], [IDEAL, NADIR], atol=2e-3)
    # Chords between neighbours lie just above a convex front.
    along = np.linspace(0, 10, 60)
    chords = np.column_stack([np.interp(along, np.arange(11), column) for column in f.T])
    assert problem.share(chords) == pytest.approx(1, abs=0.005)
