"""The caller's derivatives: right, partial, missing, wrong and misshapen."""

import logging
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import sparse

from benchmarks import problems
from ltppm_ask_tell import LTPPM, Batch, minimize
from tests.support import assert_legal, optimizer_for, snapshot

pytestmark = pytest.mark.filterwarnings("error:results keep contradicting")

D = 60
CENTRES = np.random.default_rng(0).uniform(0.1, 0.9, (2, D))
CURVATURES = np.random.default_rng(1).uniform(1, 3, D) / D
# The least sum of the objectives. On finite differences, 200 evaluations end over 20% above it.
BEST = CURVATURES @ (CENTRES[0] - CENTRES[1]) ** 2 / 2


def bowls(x):
    return (x[..., None, :] - CENTRES) ** 2 @ CURVATURES


def slopes(x):
    return 2 * (x - CENTRES) * CURVATURES


def new(budget=200, seed=0, **options):
    options = {"lower": np.zeros(D), "upper": np.ones(D), "jacobian": True} | options
    return LTPPM(n_objectives=2, max_evaluations=budget, seed=seed, **options)


def solve(opt, jacobian=slopes, evaluate=bowls):
    """Returns how many Jacobians were asked for."""
    count = 0
    while not opt.done:
        batch = opt.ask()
        assert_legal(opt, batch.x)
        count += batch.needs_jac.sum()
        f, g = np.hsplit(evaluate(batch.x), [opt.n_objectives])
        opt.tell(batch, f, g, jac=[jacobian(x) for x in batch.x[batch.needs_jac]])
    return count


def excess(x):
    return bowls(x).sum(axis=1).min() / BEST - 1


def flagged_batch(opt):
    while not (batch := opt.ask(4)).needs_jac.any():
        opt.tell(batch, bowls(batch.x))
    return batch


def test_a_few_jacobians_do_what_probes_cannot():
    opt, plain = new(), new(jacobian=False, surrogate=False)
    assert 0 < solve(opt) <= 20
    assert solve(plain) == 0
    assert excess(opt.result().x) < 0.002 < 0.2 < excess(plain.result().x)
    assert opt.result().f.min(axis=0).max() < 0.01 * BEST


def test_they_serve_hundreds_of_constraints():
    problem = problems.make("reservoir,d=52")
    opt = optimizer_for(problem, 300, jacobian=True)
    solve(opt, problem.jacobian, lambda x: np.hstack(problem.outputs(x)))
    assert problems.share(problem, opt.result().x) > 0.97


def test_they_are_in_the_callers_units_and_signs():
    units, factors = np.geomspace(1e-5, 1e5, D), np.array([1e6, -1e-4])
    opt = new(lower=3 * units, upper=4 * units, maximize=[False, True])
    solve(
        opt,
        lambda x: factors[:, None] * slopes(x / units - 3) / units,
        lambda x: factors * bowls(x / units - 3),
    )
    assert excess(opt.result().x / units - 3) < 0.002


def test_they_are_by_the_variable_even_on_a_log_scale():
    opt = new(lower=np.ones(D), upper=np.full(D, np.e**9), log_scale=True)
    solve(opt, lambda x: slopes(np.log(x) / 9) / (9 * x), lambda x: bowls(np.log(x) / 9))
    assert excess(np.log(opt.result().x) / 9) < 0.002


def test_fixed_integer_and_categorical_variables():
    kinds, scale = np.arange(D) % 20, np.ones(D)
    scale[kinds < 5], scale[kinds == 5] = 100, 3
    lower, upper = np.zeros(D), scale.copy()
    lower[kinds == 6] = upper[kinds == 6] = CENTRES.mean(axis=0)[kinds == 6]
    opt = new(400, lower=lower, upper=upper, integer=kinds < 5, categorical=kinds == 5)
    nonsense = np.where(np.isin(kinds, [5, 6]), -1e9, 1)  # These columns must be ignored.
    solve(opt, lambda x: slopes(x / scale) / scale * nonsense, lambda x: bowls(x / scale))
    assert excess(opt.result().x / scale) < 0.05


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, np.ndarray.tolist])
def test_other_containers_give_the_same_run(kind):
    runs = new(), new()
    solve(runs[0]), solve(runs[1], lambda x: kind(slopes(x)))
    np.testing.assert_array_equal(runs[0].result().x, runs[1].result().x)


def without(index):
    def jacobian(x):
        matrix = slopes(x)
        matrix[index] = np.nan
        return matrix

    return jacobian


@pytest.mark.parametrize(
    ("jacobian", "budget"),
    [
        (without(np.s_[:, :6]), 400),
        (without(np.s_[1]), 1200),
        (without(np.s_[:]), 1500),
        (lambda x: None, 1500),
        (lambda x: slopes(x) if hash(x.sum()) % 2 else None, 400),
        (lambda x: np.where(np.arange(D) == 3, np.inf, slopes(x)), 300),
    ],
    ids=["columns", "a row", "all NaN", "never", "half fail", "infinite"],
)
def test_what_is_missing_gets_probed(jacobian, budget):
    opt = new(budget)
    assert solve(opt, jacobian) < budget / 8
    assert excess(opt.result().x) < 0.005


@pytest.mark.parametrize(
    ("wrong", "names"),
    [
        (lambda x: slopes(x) * [[1], [-1]], ["objective 1"]),
        (lambda x: slopes(x) * [[0.5], [1]], ["objective 0"]),
        (lambda x: slopes(x) * [[1], [0]], ["objective 1"]),
        (lambda x: slopes(x).T.reshape(2, D), ["objective 0", "objective 1"]),
    ],
    ids=["sign", "factor", "zero", "transposed"],
)
def test_wrong_derivatives_get_one_warning_and_then_probes(wrong, names):
    opt = new(2500)
    with pytest.warns(RuntimeWarning, match="keep contradicting") as caught:
        solve(opt, wrong)
    text = " ".join(str(warning.message) for warning in caught)
    assert [text.count(f"objective {k}") for k in (0, 1)] == [
        f"objective {k}" in names for k in (0, 1)
    ]
    assert caught[0].filename == __file__
    assert excess(opt.result().x) < 0.005


def test_a_wrong_constraint_is_named_and_still_met():
    opt = new(1500, n_constraints=1)
    with pytest.warns(RuntimeWarning, match=r"derivatives of constraint 0 \("):
        solve(
            opt,
            lambda x: np.vstack([slopes(x), -np.ones(D)]),
            lambda x: np.column_stack([bowls(x), x.sum(axis=1) - 0.3 * D]),
        )
    assert opt.result().feasible.all()


def test_a_warning_that_is_raised_loses_no_result():
    opt = new(1500)
    with pytest.raises(RuntimeWarning):
        solve(opt, lambda x: -slopes(x))
    assert (opt.n_pending, opt.n_evaluations) == (0, opt.n_asked)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("flaw", ["noise", "rounding", "kinks"])
def test_right_derivatives_of_a_rough_simulator_get_no_warning(flaw, seed):
    rng = np.random.default_rng(seed)
    cases = {
        "noise": (slopes, lambda x: bowls(x) * rng.normal(1, 1e-3, (len(x), 2))),
        "rounding": (slopes, lambda x: bowls(x).round(5)),
        "kinks": (
            lambda x: np.sign(x - CENTRES) * CURVATURES,
            lambda x: np.abs(x[:, None] - CENTRES) @ CURVATURES,
        ),
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert solve(new(800, seed), *cases[flaw]) > 10
    assert not caught


def unruly_run(seed):
    opt, rng, flying = new(600, seed), np.random.default_rng(seed), []
    while not opt.done:
        batch = opt.ask(12 - len(flying))
        flying += zip(batch.ids, batch.x, batch.needs_jac, strict=True)
        point_id, x, needs_jac = flying.pop(rng.integers(len(flying)))
        if (fate := rng.random()) < 0.05:
            opt.cancel(point_id)
        else:
            f = bowls(x) * (np.nan if fate < 0.1 else 1)
            opt.tell(point_id, f, jac=slopes(x) if needs_jac else None)
    return excess(opt.result().x)


def test_an_unruly_caller():
    assert np.median([unruly_run(seed) for seed in range(11)]) < 0.002


@pytest.mark.parametrize(
    ("jac", "error", "message"),
    [
        (np.zeros((1, D, 2)), ValueError, rf"shape \(1, 2, {D}\).*looks transposed"),
        (np.zeros((4, 2, D)), ValueError, rf"shape \(1, 2, {D}\).*got \(4, 2, {D}\)"),
        ([np.zeros((2, D - 1))], ValueError, rf"jac\[0\] must have shape \(2, {D}\)"),
        ([None, None], ValueError, "1 in all, got 2"),
        ([sparse.eye(D)], ValueError, r"jac\[0\] must have shape"),
        (np.zeros((1, 2, D), complex), TypeError, "jac"),
        ("text", TypeError, "jac"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_shape_is_refused_and_changes_nothing(jac, error, message):
    opt = new()
    batch = flagged_batch(opt)
    before = snapshot(opt)
    with pytest.raises(error, match=message):
        opt.tell(batch, bowls(batch.x), jac=jac)
    assert snapshot(opt) == before


def test_derivatives_that_were_not_announced_are_refused():
    opt = new(jacobian=False)
    batch = opt.ask(1)
    with pytest.raises(ValueError, match="lacks jacobian=True"):
        opt.tell(batch, bowls(batch.x), jac=slopes(batch.x[0]))
    with pytest.raises(TypeError, match="jacobian must be True or False"):
        new(jacobian=slopes)


def test_the_papers_strategy_asks_for_none():
    assert solve(new(strategy="paper")) == 0


def test_a_batch_made_by_hand_needs_none():
    assert Batch(np.zeros((2, 3)), np.arange(2)).needs_jac.tolist() == [False, False]


def test_a_saved_run_keeps_its_flags_and_goes_on_bit_for_bit(tmp_path):
    opt = new()
    for _ in range(12):
        batch = flagged_batch(opt)
        opt.save(tmp_path / "run")
        copies = [LTPPM.load(tmp_path / "run"), pickle.loads(pickle.dumps(opt))]
        for each in (*copies, opt):
            assert each.pending.needs_jac.tolist() == batch.needs_jac.tolist()
            each.tell(batch, bowls(batch.x), jac=[slopes(x) for x in batch.x[batch.needs_jac]])
        if opt.n_evaluations > 100:
            break
    for each in (*copies, opt):
        solve(each)
    assert snapshot(copies[0]) == snapshot(copies[1]) == snapshot(opt)


def test_a_failed_evaluation_drops_its_derivatives():
    runs = new(), new()
    for opt, matrix in zip(runs, (None, np.ones((2, D))), strict=True):
        batch = flagged_batch(opt)
        opt.tell(batch, np.full((4, 2), np.nan), jac=[matrix])
    assert snapshot(runs[0]) == snapshot(runs[1])


def together(x, needs_jac):
    return bowls(x), slopes(x) if needs_jac else None


def together_in_batches(x, needs_jac):
    return bowls(x), [slopes(point) for point in x[needs_jac]]


def with_constraint(x, needs_jac):
    return bowls(x), x.sum() - D, np.vstack([slopes(x), np.ones(D)])


def run_minimize(fun, budget=300, **options):
    return minimize(fun, np.zeros(D), np.ones(D), 2, max_evaluations=budget, seed=0, **options)


@pytest.mark.parametrize(
    ("fun", "options"),
    [
        (bowls, {"jac": slopes}),
        (bowls, {"jac": slopes, "vectorized": True}),
        (together, {"jac": True}),
        (together_in_batches, {"jac": True, "vectorized": True}),
        (with_constraint, {"jac": True, "n_constraints": 1}),
    ],
)
def test_minimize(fun, options):
    assert excess(run_minimize(fun, **options).x) < 0.005


def test_minimize_on_executors():
    """The order of the results is left to chance. Without derivatives the excess is over 1."""
    processes = ProcessPoolExecutor(2, mp_context=get_context("fork"))
    for pool in (processes, ThreadPoolExecutor(2)):
        with pool:
            assert excess(run_minimize(together, 200, jac=True, executor=pool).x) < 0.2


def test_minimize_reports_a_failing_jac_once_and_loses_no_result(caplog):
    seen = []
    with caplog.at_level(logging.WARNING):
        found = run_minimize(bowls, 1500, jac=lambda x: 1 / 0, callback=seen.append)
    assert [record.message.count("ZeroDivisionError") for record in caplog.records] == [1]
    assert seen[-1].n_failed == 0
    assert excess(found.x) < 0.005


def test_minimize_stops_at_a_wrong_shape_and_keeps_the_result(tmp_path):
    calls = []

    def fun(x):
        calls.append(x)
        return bowls(x)

    with pytest.raises(ValueError, match="looks transposed"):
        run_minimize(fun, jac=lambda x: slopes(x).T, checkpoint=tmp_path / "run")
    assert LTPPM.load(tmp_path / "run").n_evaluations == len(calls)
    assert excess(run_minimize(fun, jac=slopes, checkpoint=tmp_path / "run").x) < 0.002
    assert len(calls) == 300


def test_minimize_asks_again_for_what_was_flagged_when_it_stopped(tmp_path):
    flags = []

    def interrupted(x, needs_jac):
        if needs_jac:
            raise KeyboardInterrupt
        return bowls(x), None

    with pytest.raises(KeyboardInterrupt):
        run_minimize(interrupted, jac=True, checkpoint=tmp_path / "run")
    noting = lambda x, needs_jac: (flags.append(needs_jac), together(x, needs_jac))[1]  # noqa: E731
    run_minimize(noting, jac=True, checkpoint=tmp_path / "run")
    assert flags[0] is True


def test_minimize_explains_a_function_that_returns_no_place_for_them():
    with pytest.raises(RuntimeError, match=r"with jac=True, fun must return \(f, J\)"):
        run_minimize(lambda x, needs_jac: bowls(x), jac=True)
    with pytest.raises(TypeError, match="jac must be callable"):
        run_minimize(bowls, jac="2-point")
