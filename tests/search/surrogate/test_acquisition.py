"""What is made of the models: the gain in hypervolume, and descents."""

import moocore
import numpy as np
import pytest
from scipy.optimize import minimize

from ltppm_ask_tell.models.regression import Regression
from ltppm_ask_tell.search.surrogate import descent, improvement
from tests.search.support import box_of, no_failures


@pytest.mark.parametrize("m", [2, 3])
def test_gains_are_in_proportion_to_the_exact_ones(m, monkeypatch):
    monkeypatch.setattr(improvement, "N_RAYS", 20_000)
    rng = np.random.default_rng(0)
    points = np.vstack([np.eye(m), rng.dirichlet(np.ones(m), 12)])
    reached, offered = points[: m + 4], np.vstack([points[m + 4 :], np.full(m, 1.01)])
    found = improvement.Front(reached, reached, rng).gains(offered[:, None], np.ones(1))

    corner = np.full(m, 1 + improvement.MARGIN)
    before = moocore.hypervolume(reached, ref=corner)
    exact = np.array([moocore.hypervolume([*reached, row], ref=corner) - before for row in offered])
    assert found[-1] == 0
    np.testing.assert_allclose(found / found.max(), exact / exact.max(), atol=0.05)


def test_a_descent_and_its_projection_solve_the_problem_on_the_models():
    rng, size = np.random.default_rng(0), 50
    centre, rows = rng.random(size), rng.normal(size=(10, size))

    def objective(places):
        return ((places - centre) ** 2).sum(axis=-1)

    def constraints(places):
        return (places - 0.5) @ rows.T + 0.3

    places = rng.random((150, size))
    outputs = np.column_stack([objective(places), constraints(places)])
    failures = no_failures(box := box_of(np.ones(size)))
    models = Regression(box).fit(places, outputs, 1)
    start, norms = rng.random((3, size)), np.linalg.norm(rows, axis=1)
    bounds = np.zeros(start.shape), np.ones(start.shape)
    found, _ = descent.descend(
        box,
        failures,
        models,
        lambda f: (f[:, 0], np.ones(f.shape)),
        start,
        bounds,
        norms,
        np.full(3, 0.5),
    )
    found = descent.project(box, failures, models, found, bounds, norms, np.ones(3))

    limits = {"type": "ineq", "fun": lambda place: -constraints(place)}
    best = minimize(objective, start[0], bounds=[(0, 1)] * size, constraints=limits).fun
    assert best > 0.1
    assert constraints(found).max() < 1e-6
    np.testing.assert_allclose(objective(found), best, 0.01)
