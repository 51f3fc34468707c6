"""Noisy outputs: good designs, and honest numbers about them."""

import logging
import pickle

import numpy as np
import pytest

from benchmarks.problems import evaluate, honesty, make, share
from ltppm_ask_tell import LTPPM, CheckpointError, Result, minimize
from ltppm_ask_tell.analysis.noise.smoothing import local_variances
from ltppm_ask_tell.data.replicates import Replicates
from tests.support import assert_legal, distances, n_repeats, optimizer_for, run, snapshot, tell


def solved(name, budget, seed=1, **options):
    problem = make(name, seed)
    opt = optimizer_for(problem, budget, seed, **{"noisy": True} | options)
    return problem, opt, run(opt, lambda x: np.hstack(evaluate(problem, x)))


def scattered(x, level=0.01):
    """Noise that depends on nothing but the number of the call, so that twins can share it."""
    return distances(x) + level * np.random.default_rng(len(x)).standard_normal((len(x), 2))


@pytest.mark.parametrize(
    ("name", "budget", "least"),
    [
        ("distances,d=4,m=2,scatter=0.05", 200, 0.95),
        ("distances,d=4,m=2,scatter=0.05,uneven", 200, 0.93),
        ("distances,d=45,m=2,scatter=0.01", 500, 0.93),
    ],
)
@pytest.mark.long
def test_the_front_is_good_and_its_errors_cover_the_truth(name, budget, least):
    figures = []
    for seed in range(1, 4):
        problem, opt, asked = solved(name, budget, seed)
        found = opt.result()
        honest = honesty(problem, found)
        figures.append([share(problem, found.x), honest["optimism"], honest["coverage"]])
        assert np.median(found.f_error / problem.deviations(found.x)) < 0.6
        assert {*map(bytes, found.x)} <= {*map(bytes, asked)}
        assert n_repeats(found.x) == 0 < n_repeats(asked)
        assert (np.diff(found.f[:, 0]) >= 0).all()
    reached, optimism, coverage = np.median(figures, axis=0)
    assert reached > least and abs(optimism) < 0.25 and coverage > 0.85


def test_designs_called_feasible_under_noisy_limits_are():
    problem, opt, _ = solved("reservoir,d=52,scatter=0.01,limits", 600)
    found = opt.result()
    assert len(found) > 5 and found.feasible.all()
    assert honesty(problem, found)["false"] <= 0.1
    assert (found.g + 1.64 * found.g_error <= 0).all()


@pytest.mark.parametrize(
    "options", [{"surrogate": False}, {"strategy": "paper", "bandwidth": 0.01}], ids=str
)
def test_without_models_the_end_of_the_budget_confirms_the_front(options):
    problem, opt, asked = solved("distances,d=6,m=2,scatter=0.05", 3000, archive_size=50, **options)
    figures = honesty(problem, opt.result())
    assert abs(figures["optimism"]) < 0.25
    assert figures["coverage"] > 0.85
    assert {*map(bytes, asked[-300:])} <= {*map(bytes, asked[:-300])}


def test_without_the_flag_values_stay_as_told_and_the_search_copes_and_says_so_once(caplog):
    problem, told = make("distances,d=4,m=2,scatter=0.05", 1), []
    opt = optimizer_for(problem, 330, 1)
    with caplog.at_level(logging.WARNING):
        run(opt, lambda x: told.append(problem(x)) or told[-1])
    found = opt.result()
    assert {*map(bytes, found.f)} <= {*map(bytes, np.vstack(told))}
    assert not found.f_error.any()
    assert caplog.text.count("noisy=True") == 1
    assert opt._run.strategy.gradients.landscape.n_stencils == 0, "the models kept the lead"


@pytest.mark.parametrize(("level", "n_warnings"), [(0.01, 1), (1e-9, 0), (0, 0)])
def test_finite_differences_speak_of_noise_only_if_it_matters(level, n_warnings, caplog):
    opt, rng = (
        LTPPM(0, np.ones(6), 2, max_evaluations=600, surrogate=False, seed=1),
        np.random.default_rng(0),
    )
    with caplog.at_level(logging.WARNING):
        run(opt, lambda x: distances(x) + level * rng.standard_normal((len(x), 2)))
    assert caplog.text.count("noisy=True") == n_warnings


@pytest.mark.parametrize("flags", [[False, True], True], ids=["declared", "measured"])
def test_an_exact_output_stays_as_told_with_its_sign(flags):
    rng = np.random.default_rng(0)
    opt = LTPPM(0, np.ones(3), 2, maximize=[True, False], noisy=flags, max_evaluations=80, seed=1)
    run(opt, lambda x: distances(x) * [-1, 1] + [0, 0.01] * rng.standard_normal((len(x), 2)))
    found = opt.result()
    assert found.f[:, 0].tolist() == (-distances(found.x)[:, 0]).tolist()
    assert not found.f_error[:, 0].any() and (found.f_error[:, 1] > 0).all()


def test_errors_are_unknown_and_nothing_is_sure_until_a_design_is_repeated():
    opt = LTPPM(0, [1], 1, n_constraints=1, noisy=True, surrogate=False)
    assert opt.result().f_error.shape == (0, 1)
    opt.add([[0.1], [0.2]], [1, 2], [-1, -1])
    assert np.isnan(opt.result().f_error).all() and opt.result().feasible.tolist() == [False]
    opt.add([[0.1]] * 4, [1.1, 0.9, 1.2, 1.2], [-1.1, -0.9, -1, -1])
    assert opt.result().f.item() == pytest.approx(1.08)  # The mean of all five.
    assert opt.result().feasible.tolist() == [True]


def test_looking_changes_nothing_and_a_run_resumes_bit_for_bit(strategy):
    options = {"noisy": True, "strategy": strategy, "max_evaluations": 70, "archive_size": 20}
    opt, watched = (LTPPM(0.1, np.ones(3), 2, log_scale=True, seed=1, **options) for _ in range(2))
    while not opt.done:
        resumed = pickle.loads(pickle.dumps(watched))
        assert resumed.result().f.tolist() == watched.result().f.tolist()
        watched = resumed
        for each in (opt, watched):
            batch = each.ask(1 + each.n_asked % 7)
            tell(each, batch.ids, scattered(batch.x))
    assert watched.result().f.tolist() == opt.result().f.tolist()
    assert snapshot(watched)["evaluations.rows"] == snapshot(opt)["evaluations.rows"]


def test_failures_cancellations_whole_values_and_no_budget():
    opt, rng = (
        LTPPM(0, [9, 1, 3], 2, integer=[1, 0, 0], categorical=[0, 0, 1], noisy=True, seed=1),
        np.random.default_rng(0),
    )
    for _ in range(15):
        batch = opt.ask(10)
        assert_legal(opt, batch.x)
        opt.cancel(batch.ids[:1])
        f = distances(batch.x[1:] / opt.upper) + 0.01 * rng.standard_normal((9, 2))
        opt.tell(batch.ids[1:], np.where(rng.random((9, 1)) < 0.1, np.nan, f))
    found = opt.result()
    assert (np.abs(found.f - distances(found.x / opt.upper)) < 2 * found.f_error).mean() > 0.8


def test_the_flag_is_checked_and_belongs_to_a_checkpoint(tmp_path):
    with pytest.raises(ValueError, match=r"noisy must have shape \(3,\)"):
        LTPPM(0, [1], 2, n_constraints=1, noisy=[True, False])
    options = {"vectorized": True, "checkpoint": tmp_path / "run", "max_evaluations": 30}
    assert minimize(scattered, 0, [1, 1], 2, noisy=True, **options).f_error.all()
    with pytest.raises(CheckpointError, match=r"its noisy\[0\] is True"):
        minimize(scattered, 0, [1, 1], 2, **options)


def test_a_result_pickled_without_errors_has_zeros():
    fields = {
        "x": np.ones((2, 1)),
        "f": np.ones((2, 2)),
        "g": np.ones((2, 1)),
        "feasible": np.ones(2, bool),
    }
    found = Result.__new__(Result)
    found.__setstate__(fields)  # As pickle does.
    assert (found.f_error.tolist(), found.g_error.tolist()) == ([[0, 0]] * 2, [[0]] * 2)


def test_replicates_are_merged_in_the_order_of_their_last_results():
    places = np.array([[0.3], [0.6], [0.3 + 1e-11], [0.9], [0.3]])
    merged = Replicates(places, np.array([[1, 0.1], [5, 5], [2, 0.1], [7, np.nan], [6, np.nan]]))
    assert (merged.rows.tolist(), merged.first_rows.tolist()) == ([1, 3, 4], [1, 3, 0])
    np.testing.assert_equal(merged.means, [[5, 5], [7, np.nan], [3, 0.1]])
    assert merged.deviations().tolist() == [np.std([1, 2, 6], ddof=1), 0]


def test_a_variance_is_local_only_where_it_differs():
    rng = np.random.default_rng(0)
    places = rng.random((600, 2))
    true = np.column_stack([np.ones(600), 30 ** places[:, 0]])
    found, _ = local_variances(true * rng.standard_normal((600, 2)) ** 2, np.ones(600), [places])
    assert np.ptp(found[:, 0]) == 0
    assert np.abs(np.log(found / true)).mean() < 0.25


@pytest.mark.parametrize("at_once", [1, 30, 100])
def test_the_end_is_confirmed_whatever_the_batches(at_once):
    opt = LTPPM(0, np.ones(3), 2, noisy=True, max_evaluations=400, surrogate=False, seed=1)
    problem = make("distances,d=3,m=2,scatter=0.05", 1)
    assert 44 <= n_repeats(run(opt, problem, at_once)) <= 50


@pytest.mark.parametrize("budget", [10, 20])
def test_errors_on_a_tiny_budget_are_wide_or_unknown(budget):
    misses = []
    for seed in range(8):
        problem, opt, _ = solved("distances,d=3,m=2,scatter=0.05", budget, seed)
        found = opt.result()
        misses.append((np.abs(found.f - problem.inner(found.x)) > 2 * found.f_error).mean())
    assert np.mean(misses) < 0.2


def test_a_count_is_not_taken_for_exact_because_its_repeats_agree():
    opt = LTPPM(0, [1], 1, noisy=True, surrogate=False)
    opt.add([[0.1]] * 13, [3] * 13)
    assert np.isnan(opt.result().f_error).all()
    opt.add(np.linspace(0, 1, 200), np.random.default_rng(0).poisson(16, 200))
    assert opt.result().f_error.item() == pytest.approx(4, rel=0.3)


@pytest.mark.parametrize("place", range(10))
@pytest.mark.parametrize("maximize", [False, True])
def test_ten_added_results_of_one_design_give_their_mean_in_any_order(strategy, maximize, place):
    opt = LTPPM(0, np.ones(2), 1, noisy=True, maximize=maximize, strategy=strategy, seed=0)
    for k in range(10):
        opt.add([0.5, 0.5], [float(k != place)])
    assert opt.result().f.tolist() == [[pytest.approx(0.9)]]
    assert opt.result().f_error[0, 0] == pytest.approx(0.1, rel=0.2)
