"""The surrogate as users meet it."""

import copy
import logging
import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

from benchmarks.problems import evaluate, make, share
from ltppm_ask_tell import LTPPM, Real, Study, minimize
from ltppm_ask_tell.cli import main
from ltppm_ask_tell.models.regression import Regression
from ltppm_ask_tell.search.local.valleys import ValleySearch
from tests.support import (
    assert_legal,
    distances,
    n_repeats,
    optimizer_for,
    overlapping_step,
    run,
    tell,
)


@pytest.fixture
def fits(monkeypatch):
    """The number of rows in each fit."""
    sizes, fit = [], Regression.fit

    def counted(self, places, *others, **options):
        sizes.append(len(places))
        return fit(self, places, *others, **options)

    monkeypatch.setattr(Regression, "fit", counted)
    return sizes


def share_of(name, budget, at_once, **options):
    problem = make(name)
    opt = optimizer_for(problem, budget, **options)
    asked = run(opt, lambda x: np.hstack(evaluate(problem, x)), at_once)
    assert_legal(opt, asked)
    assert n_repeats(asked) == 0
    return share(problem, opt.result().x)


@pytest.mark.parametrize(
    ("name", "budget", "at_once", "least"),
    [
        ("osy", 40, 2, 0.9),
        ("zdt1,d=8", 50, 10, 0.9),
        ("reservoir,d=52", 160, 8, 0.9),
        ("cantilever,d=50", 600, 120, 0.75),
        ("knapsack,d=60", 150, 8, 0.75),
        ("choices,d=8", 100, 10, 0.9),
    ],
)
def test_a_front_comes_from_few_simulations(name, budget, at_once, least):
    modelled, plain = (
        np.median([share_of(name, budget, at_once, seed=seed, surrogate=wish) for seed in range(3)])
        for wish in (None, False)
    )
    assert modelled > least > plain


@pytest.mark.parametrize("size", [5, 45])
def test_every_kind_of_variable_with_failures_and_disorder_resumes_bit_for_bit(size, tmp_path):
    def outputs(x):
        places = (x - 1) / 19
        found = np.column_stack([distances(places), places[:, 3] - 0.6, places[:, 4] ** 2 - 0.7])
        found[places[:, 4] > 0.8, :2] = np.nan
        found[places[:, 3] > 0.9] = np.inf
        return found

    kinds = np.arange(size)
    masks = {"integer": kinds == 0, "categorical": kinds == 1, "log_scale": kinds == 2}
    opt = LTPPM(1, np.full(size, 20), 2, n_constraints=2, seed=0, **masks)
    for _ in range(3 + size // 10):
        overlapping_step(opt, outputs)
    opt.ask(1)  # So that a stage may be half out.
    opt.cancel(opt.pending_ids[:2])
    opt.save(tmp_path / "run")
    others = LTPPM.load(tmp_path / "run"), copy.deepcopy(opt)
    for _ in range(3):
        asked = overlapping_step(opt, outputs)
        assert [overlapping_step(other, outputs) for other in others] == [asked] * 2
        assert_legal(opt, opt.pending.x)
    np.testing.assert_array_equal(others[0].result().x, opt.result().x)
    assert opt.n_failed > 0
    assert opt.result().feasible.all()


def test_points_asked_singly_keep_away_from_those_pending():
    opt = LTPPM(0, np.ones(3), 2, seed=0)
    for _ in range(3):
        tell(opt, (batch := opt.ask(6)).ids, distances(batch.x))
    first = np.sort([distances(opt.ask(1).x)[0, 0] for _ in range(6)])
    assert np.diff(np.sqrt(first)).min() > 0.01


def test_a_warm_start_takes_the_place_of_the_first_design():
    known = np.random.default_rng(0).random((20, 4))
    opt = LTPPM(0, np.ones(4), 2, max_evaluations=5, seed=0)
    opt.add(known, distances(known))
    assert np.median(run(opt, n=1).std(axis=1)) < 0.03  # The Pareto set is the diagonal.


@pytest.mark.parametrize("failure", [np.nan, 1e10])
def test_a_failing_region_does_not_spoil_the_models(failure):
    opt = LTPPM(0, np.ones(4), 2, max_evaluations=48, seed=0)
    asked = run(opt, lambda x: np.where(x[:, :1] > 0.6, failure, distances(x)), 4)
    assert np.median(opt.result().x.std(axis=1)) < 0.05
    assert (asked[16:, 0] > 0.6).mean() < 0.5


def test_a_constraint_told_as_its_violation_alone_is_met():
    opt = LTPPM(0, np.ones(45), 1, n_constraints=1, max_evaluations=160, seed=0)
    run(opt, lambda x: np.column_stack([x.mean(axis=1), (0.5 - x[:, :20].mean(axis=1)).clip(0)]))
    assert opt.result().feasible.all()
    assert opt.result().f[0, 0] < 0.26  # The least is 0.222.


@pytest.mark.parametrize("size", [2, 45])
@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_and_constant_outputs_end_no_run(size, scale):
    opt = LTPPM(0, np.ones(size), 3, n_constraints=1, max_evaluations=24 + size, seed=0)
    asked = run(opt, lambda x: np.column_stack([scale * distances(x), np.full((len(x), 2), -1.0)]))
    assert_legal(opt, asked)
    assert n_repeats(asked) == 0


def test_a_singular_fit_costs_one_proposal(monkeypatch, fits):
    calls, fit = [], Regression.fit

    def singular_once(*arguments, **options):
        calls.append(1)
        if len(calls) == 2:
            raise np.linalg.LinAlgError("singular")
        return fit(*arguments, **options)

    monkeypatch.setattr(Regression, "fit", singular_once)
    assert len(run(LTPPM(0, np.ones(2), 2, max_evaluations=12, seed=0), n=1)) == 12
    assert fits == [5, 7, 8, 9, 10, 11]


@pytest.mark.parametrize(
    ("size", "options", "is_used"),
    [
        (3, {}, True),
        (3, {"max_evaluations": 19_999}, True),
        (3, {"max_evaluations": 20_000}, False),
        (3, {"max_evaluations": 20_000, "surrogate": True}, True),
        (3, {"surrogate": False}, False),
        (3, {"jacobian": True}, False),
        (3, {"strategy": "paper"}, False),
        (250, {"max_evaluations": 24_999}, True),
        (250, {"max_evaluations": 25_000}, False),
        (601, {}, False),
    ],
)
def test_the_budget_and_the_sizes_decide(size, options, is_used, fits):
    opt = LTPPM(0, np.ones(size), 2, seed=0, **options)
    for count in (size + 3, 8, 2):
        tell(opt, (batch := opt.ask(count)).ids, distances(batch.x))
    assert bool(fits) == is_used
    assert opt.surrogate is options.get("surrogate")


@pytest.mark.parametrize("wish", [None, True])
def test_after_the_handover_models_go_on_only_if_asked_and_stop_growing(wish, fits):
    opt = LTPPM(0, np.ones(2), 2, max_evaluations=500, surrogate=wish, seed=0)
    while opt.n_evaluations < 250:
        assert opt.__getstate__()["strategy.gradients.landscape.n_stencils"] == 0
        tell(opt, (batch := opt.ask(10)).ids, distances(batch.x))
    n_leading = len(fits)
    run(opt, n=10)
    assert (len(fits) > n_leading) == bool(wish)
    assert 190 < max(fits) <= 200  # A near copy is merged with its design.
    assert opt.__getstate__()["strategy.gradients.landscape.n_stencils"] > 0


def test_a_run_resumes_bit_for_bit_at_every_step_across_the_handover(tmp_path):
    def outputs(x):
        return np.column_stack([distances(x), x[:, 0] - 0.6])

    def resumed():
        opt.save(tmp_path / "run")
        return pickle.loads(pickle.dumps(LTPPM.load(tmp_path / "run")))

    opt = LTPPM(0, np.ones(3), 2, n_constraints=1, max_evaluations=600, seed=0)
    while opt.n_asked < 220:
        overlapping_step(opt, outputs)
    early = resumed()
    while opt.n_asked < 340:
        twins = early, resumed()
        asked = overlapping_step(opt, outputs)
        assert [overlapping_step(twin, outputs) for twin in twins] == [asked] * 2
    assert any(isinstance(each, ValleySearch) for each in opt._run.strategy.scheduler.searches)


def test_a_huge_batch_costs_one_fit(fits):
    opt = LTPPM(0, np.ones(45), 2, seed=0)
    tell(opt, (batch := opt.ask(50)).ids, distances(batch.x))
    x = opt.ask(5000).x
    assert len(x) == 5000
    assert n_repeats(x[:1000]) == 0, "the models' share"
    assert fits == [50]


def test_a_larger_budget_goes_the_same_way_and_further():
    short, long = (run(LTPPM(0, np.ones(3), 2, max_evaluations=n, seed=0)) for n in (24, 40))
    np.testing.assert_array_equal(short, long[:24])


def test_other_threads_neither_change_a_run_nor_lose_their_blas_threads():
    def points(_):
        return run(LTPPM(0, np.ones(120), 2, max_evaluations=160, seed=0), n=80).tobytes()

    with threadpoolctl.threadpool_limits(1):
        alone = points(0)
    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        libraries = threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers
        runs, seen = [pool.submit(points, k) for k in range(2)], set()
        while not seen or not all(each.done() for each in runs):
            seen |= {library.num_threads for library in libraries}
            time.sleep(1e-4)
        assert [each.result() for each in runs] == [alone] * 2
        assert seen | {library.num_threads for library in libraries} == {2}


def test_a_study_opened_for_each_step_makes_the_same_search(tmp_path):
    def designs(path, reopen):
        variables = {"a": Real(0, 1), "b": Real(1, 9)}
        study, seen = Study.create(path, variables, minimize=["f", "g"], seed=0), []
        for _ in range(10):
            asked = (Study.open(path) if reopen else study).ask(2)
            id_, design = max(asked.items())
            result = {"f": design["a"], "g": design["b"] / (1 + design["a"])}
            (Study.open(path) if reopen else study).tell(id_, result)
            seen.append(asked)
        return seen

    assert designs(tmp_path / "one", False) == designs(tmp_path / "other", True)


def test_the_setting_is_refused_by_name_or_passed_on(tmp_path, fits):
    with pytest.raises(TypeError, match="surrogate must be True, False or None, got 'yes'"):
        LTPPM(0, 1, 2, surrogate="yes")
    with pytest.raises(ValueError, match="surrogate=True needs the adaptive strategy"):
        LTPPM(0, 1, 2, surrogate=True, strategy="paper")
    minimize(lambda x: distances(x[None])[0], 0, [1, 1], 2, max_evaluations=30, surrogate=False)
    assert not fits
    (tmp_path / "variables.csv").write_text("name,lower,upper\na,0,1\n")
    for flag, wish in (("--surrogate", True), ("--no-surrogate", False)):
        path, table = str(tmp_path / str(wish)), str(tmp_path / "variables.csv")
        assert main(["init", path, "--variables", table, "--minimize", "f", flag]) == 0
        assert LTPPM.load(path).surrogate is wish


@pytest.mark.parametrize(("budget", "n_warnings"), [(39, 1), (40, 0)])
def test_too_few_rounds_are_pointed_out_once(budget, n_warnings, caplog):
    with ThreadPoolExecutor(8) as pool, caplog.at_level(logging.WARNING):
        options = {"max_evaluations": budget, "executor": pool, "surrogate": False}
        minimize(lambda x: distances(x[None])[0], 0, [1, 1], 2, **options)
    assert caplog.text.count("8 workers spend a budget of") == n_warnings
