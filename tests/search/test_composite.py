"""Optimizing formulas of responses, through `LTPPM` and `minimize`."""

import json
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from benchmarks.problems import make, share
from ltppm_ask_tell import LTPPM, Study, minimize
from ltppm_ask_tell.models.features import FeatureMap
from ltppm_ask_tell.models.local import Kernel, LocalModel, Neighbourhood
from tests.search.support import box_of

T = np.linspace(0, 4, 25)
TRUTH = np.array([2.0, 0.7, 1.0])


def decay(x):
    return x[..., :1] * np.exp(-x[..., 1:2] * T) + x[..., 2:3]


def slopes_of_decay(x):
    return np.column_stack([np.exp(-x[1] * T), -x[0] * T * np.exp(-x[1] * T), np.ones(len(T))])


FIT = {"n_responses": len(T), "formulas": ["sum((y - seen)**2)"], "data": {"seen": decay(TRUTH)}}


def fitter(budget, seed=0, **changes):
    return LTPPM(0.1, [5, 3, 4], 1, max_evaluations=budget, seed=seed, **FIT | changes)


def spend(opt, simulate=decay, n=1):
    while not opt.done:
        batch = opt.ask(n)
        jac = [slopes_of_decay(x) for x in batch.x[batch.needs_jac]] if opt.jacobian else None
        opt.tell(batch, simulate(batch.x), jac=jac)
    return opt.result()


def test_the_local_model_has_a_quadratics_values_and_slopes():
    rng = np.random.default_rng(0)
    forms, points = rng.normal(size=(2, 3, 3)), rng.random((16, 3))

    def responses(x):
        return np.einsum("ni,kij,nj->nk", x, forms, x)

    centre = points[0], responses(points[:1])[0]
    feature_map = FeatureMap(box_of(np.ones(3)), by_ratio=False)
    others = points[1:-1], responses(points[1:-1])
    around = Neighbourhood(feature_map, centre, others, np.zeros(2, bool))
    model, x = LocalModel(around, Kernel(300.0)), points[-1]
    np.testing.assert_allclose(model(x[None]), responses(x[None]), atol=1e-3)
    np.testing.assert_allclose(model.slopes(x).T, (forms + forms.mT) @ x, atol=1e-2)
    np.testing.assert_allclose(model.curvature(x, np.eye(2)[0]), forms[0] + forms[0].T, atol=0.05)


@pytest.mark.parametrize(
    ("budget", "n", "changes"),
    [(30, 1, {}), (80, 8, {}), (160, 4, {"surrogate": False}), (90, 4, {"jacobian": True})],
    ids=["singly", "in batches", "on stencils", "on derivatives"],
)
@pytest.mark.long
def test_a_curve_is_fitted_far_sooner_than_by_its_sum(budget, n, changes):
    def least(without):
        runs = (fitter(budget, seed, without=without, **changes) for seed in range(3))
        return np.median([spend(opt, n=n).f[0, 0] for opt in runs])

    assert least([]) < 1e-7 < 1e-5 < least(["formulas"])


@pytest.mark.parametrize("name", ["peak,d=24", "dose,d=45"])
def test_a_front_comes_from_a_few_evaluations_a_variable(name):
    problem, shares = make(name), []
    for seed in range(2):
        budget = {"max_evaluations": 4 * problem.n_variables, "seed": seed}
        found = spend(
            LTPPM(problem.lower, problem.upper, 2, **budget, **problem.posed), problem.simulate, 8
        )
        np.testing.assert_array_equal(found.y.round(9), problem.simulate(found.x).round(9))
        np.testing.assert_allclose(found.f, problem(found.x), atol=1e-12)
        shares.append(share(problem, found.x))
    assert np.mean(shares) > 0.95


def test_constraints_rules_whole_variables_and_maxima_together():
    """The most of a + 2b + c under a² + b² <= 2, c whole, and a + c <= 3.7."""
    rule, formulas = LinearConstraint([1, 0, 1], ub=3.7), ["y[0]", "y[1:] - [2, 9]"]
    settings = {"integer": [False, False, True], "linear": rule, "maximize": True}
    opt = LTPPM(
        0, [2, 2, 5], 1, n_responses=3, formulas=formulas, max_evaluations=50, seed=0, **settings
    )
    found = spend(
        opt, lambda x: np.column_stack([x @ [1, 2, 1], x[:, 0] ** 2 + x[:, 1] ** 2, x[:, 2]])
    )
    assert opt.n_constraints == 2 and found.feasible.all()
    assert found.f[0, 0] == pytest.approx(3 + np.sqrt(10), abs=1e-3)


def test_noise_and_crashes():
    rng = np.random.default_rng(0)

    def simulate(x):
        y = decay(x) + rng.normal(0, 0.01, (len(x), len(T)))
        return np.where((x[:, :1] > 4) | (rng.random((len(x), 1)) < 0.1), np.nan, y)

    found = spend(fitter(80, noisy=True), simulate, 4)
    np.testing.assert_allclose(found.x[0], TRUTH, atol=0.05)
    np.testing.assert_allclose(found.y, decay(found.x), atol=0.05)
    assert found.f_error[0, 0] > 0


@pytest.mark.parametrize("changes", [{}, {"surrogate": False}, {"jacobian": True}], ids=str)
def test_a_run_resumes_bit_for_bit_with_points_in_flight(changes, tmp_path):
    def step(opt):
        asked, pending = opt.ask(5), opt.pending
        told = slice(None, None, -2)
        flagged = pending.x[told][pending.needs_jac[told]]
        jac = list(map(slopes_of_decay, flagged)) if opt.jacobian else None
        opt.tell(pending.ids[told], decay(pending.x[told]), jac=jac)
        return asked.x.tobytes()

    opt, twin = (fitter(None, **changes) for _ in range(2))
    for _ in range(20):
        twin.save(tmp_path / "run")
        twin = pickle.loads(pickle.dumps(LTPPM.load(tmp_path / "run")))
        assert step(twin) == step(opt)
    assert opt._run.strategy.formulas.search.n_sent > 0
    np.testing.assert_array_equal(twin.result().y, opt.result().y)


def test_wrong_responses_change_nothing_and_added_ones_count(strategy):
    opt = fitter(9, strategy=strategy)
    batch = opt.ask(2)
    with pytest.raises(ValueError, match=r"y must have shape \(2, 25\)"):
        opt.tell(batch, np.ones((2, 1)))
    with pytest.raises(ValueError, match="no g"):
        opt.tell(batch, decay(batch.x), np.ones((2, 1)))
    opt.add(TRUTH, decay(TRUTH))
    opt.tell(batch, decay(batch.x))
    np.testing.assert_array_equal(opt.result().y, decay(TRUTH)[None])


def test_minimize_logs_the_responses_of_a_formula_that_fails_and_resumes(tmp_path, caplog):
    files = {"checkpoint": tmp_path / "run", "log": tmp_path / "log", "seed": 0}
    posed = FIT | {"formulas": ["sum((y - seen)**2) + 0*log(x[0] - 1.5)"]}
    for budget in (12, 40):
        found = minimize(decay, 0.1, [5, 3, 4], 1, max_evaluations=budget, **files, **posed)
    np.testing.assert_allclose(found.x[0], TRUTH, atol=1e-3)
    records = list(map(json.loads, (tmp_path / "log").read_text().splitlines()))
    failed = [each for each in records if each["x"][0] < 1.5]
    assert len(records) == 40 and failed and "'formulas[0]' gave no finite" in caplog.text
    for each in failed:
        assert each["f"] == [None] and "'formulas[0]'" in each["error"]
        assert each["y"] == decay(np.array(each["x"])).tolist()
    with pytest.raises(ValueError, match="formulas or their data differ"):
        minimize(decay, 0.1, [5, 3, 4], 1, max_evaluations=50, **files, **FIT)

    study = Study.open(tmp_path / "run")
    study.budget(42)
    study.run(lambda x1, x2, x3: {"y": decay(np.array([x1, x2, x3]))})
    assert study.front()[0]["y"] == pytest.approx(decay(TRUTH), abs=1e-3)
