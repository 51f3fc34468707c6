"""What the search achieves with integers, warm starts, bounds, constraints and failures."""

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.indicators import igd
from tests.support import assert_legal, distances, n_repeats, run

pytestmark = pytest.mark.filterwarnings("error")

# The paper's steps are at least 1 long, in the caller's units, so the box is wide.
WIDTH = 100.0
_along = np.linspace(0, 0.5, 200)
FRONT = np.column_stack([_along**2, (0.5 - _along) ** 2])


def make(strategy, n_variables=6, **options):
    """For thousands of cheap evaluations."""
    options = {"max_evaluations": 6000, "archive_size": 40, "surrogate": False, "seed": 0} | options
    return LTPPM(0, np.full(n_variables, WIDTH), 2, strategy=strategy, **options)


def objectives(x):
    return distances(x / WIDTH)


def assert_found_the_front(opt):
    """The best single point scores 0.09."""
    assert len(opt.result()) >= 30
    assert igd(opt.result().f, FRONT) < 0.02


@pytest.mark.parametrize("n_variables", [1, 2, 6])
def test_a_plain_run_finds_the_front(strategy, n_variables):
    opt = make(strategy, n_variables, surrogate=None)
    run(opt, objectives)
    assert_found_the_front(opt)


def test_late_shuffled_lost_and_cancelled_results_still_find_the_front(strategy):
    opt, rng = make(strategy, surrogate=None), np.random.default_rng(0)
    never_told = opt.ask(50).ids
    while opt.n_evaluations < 5900:
        opt.ask(20)
        pending = opt.pending
        chosen = rng.permutation(np.arange(50, len(pending)))[: max(len(pending) // 8, 10)]
        f = objectives(pending.x[chosen])
        f[rng.random(len(f)) < 0.1] = np.nan
        opt.tell(pending.ids[chosen[1:]], f[1:])
        opt.cancel(pending.ids[chosen[0]])
    np.testing.assert_array_equal(opt.pending_ids[:50], never_told)
    assert_found_the_front(opt)


@pytest.mark.parametrize("integer", [True, [True, False] * 3], ids=["all", "half"])
def test_integer_variables_are_whole_and_still_converge(strategy, integer):
    opt = make(strategy, integer=integer)
    x = run(opt, objectives)
    assert_legal(opt, x)
    assert (x[:, ~opt.integer] % 1 != 0).any(axis=0).all()
    assert n_repeats(x) < (0.05 if opt.integer.all() else 0.01) * len(x)
    assert_found_the_front(opt)


@pytest.mark.parametrize("upper", [[1], [2, 3], [1, 1, 1, 1], [0, 0]], ids=str)
@pytest.mark.parametrize("n", [1, 50])
def test_a_small_space_is_used_up_and_does_not_hang(strategy, upper, n):
    opt = LTPPM(
        0, upper, 2, integer=True, max_evaluations=100, archive_size=5, strategy=strategy, seed=0
    )
    x = run(opt, n=n)
    assert_legal(opt, x)
    assert len(np.unique(x, axis=0)) == np.prod(np.add(upper, 1))


@pytest.mark.parametrize("how", ["x0", "add"])
def test_one_point_that_beats_all_others_grows_into_a_spread_front(strategy, how):
    start = np.full(20, WIDTH / 2)
    options = {"x0": start} if how == "x0" else {}
    opt = make(strategy, 20, max_evaluations=10_000, **options)
    if how == "add":
        opt.add(start, objectives(start[None]))
    run(opt, objectives)
    assert len(opt.result()) >= 30
    assert igd(opt.result().f, FRONT) < 0.045


def test_a_warm_start_beats_a_cold_one(strategy):
    cold, warm = (make(strategy, 200, max_evaluations=500) for _ in range(2))
    known = np.linspace(0.25, 0.75, 10)[:, None] * np.full(200, WIDTH)
    warm.add(known, objectives(known))
    assert n_repeats(np.concatenate([known, run(warm, objectives)])) == 0
    run(cold, objectives)
    assert igd(warm.result().f, FRONT) < 0.3 * igd(cold.result().f, FRONT)


ON_THE_BOUNDS = {
    "a corner": lambda x: np.column_stack([x.sum(axis=1), np.square(x + 1).sum(axis=1)]),
    "an edge": lambda x: np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1:].sum(axis=1)]),
}


@pytest.mark.parametrize("optimum", ON_THE_BOUNDS)
@pytest.mark.parametrize(("n_variables", "budget"), [(1, 5000), (3, 40_000), (50, 10_000)])
@pytest.mark.long
def test_few_repeats_with_the_optimum_on_the_bounds(strategy, optimum, n_variables, budget):
    opt = LTPPM(
        0,
        np.ones(n_variables),
        2,
        max_evaluations=budget,
        strategy=strategy,
        surrogate=False,
        seed=0,
    )
    assert n_repeats(run(opt, ON_THE_BOUNDS[optimum])) < 0.01 * budget


def test_a_run_carries_on_after_its_first_thousand_evaluations_fail(strategy):
    opt = make(strategy, max_evaluations=7000)
    failed = run(opt, lambda x: objectives(x) * (np.nan if opt.n_evaluations < 1000 else 1), n=40)
    assert opt.n_failed == 1000
    assert n_repeats(failed[:1000]) == 0
    assert_found_the_front(opt)


@pytest.mark.parametrize("region", ["away from the front", "across the front"])
@pytest.mark.long
def test_a_failing_region_is_mostly_avoided(strategy, region):
    def fails(x):
        if region == "across the front":
            return x[:, 0] > 0.4 * WIDTH
        return (np.abs(x[:, :3] / WIDTH - 0.5) > 0.35).any(axis=1)

    opt = make(strategy, max_evaluations=8000)
    x = run(opt, lambda x: np.where(fails(x)[:, None], np.nan, objectives(x)))
    assert fails(np.random.default_rng(0).uniform(0, WIDTH, (1000, 6))).mean() > 0.55
    assert fails(x[4000:]).mean() < 0.25
    assert len(opt.result()) >= 30


def test_a_small_feasible_region_is_found_from_outside(strategy):
    def evaluate(x):
        return np.column_stack([objectives(x), np.square(x / WIDTH - 0.7).mean(axis=1) - 0.003])

    opt = make(strategy, n_constraints=1)
    assert (evaluate(run(opt, evaluate)[:9])[:, 2] > 0).all()
    assert (evaluate(np.random.default_rng(0).uniform(0, WIDTH, (1000, 6)))[:, 2] > 0).all()
    assert opt.result().feasible.all()
    assert len(opt.result()) >= 20


def test_with_nothing_feasible_the_violation_is_minimised(strategy):
    def evaluate(x):
        return np.column_stack([objectives(x), 1 + np.square(x / WIDTH - 0.9).mean(axis=1)])

    opt = make(strategy, n_constraints=1)
    least = evaluate(run(opt, evaluate))[:, 2].min()
    assert not opt.result().feasible.any()
    assert (opt.result().g == least).all()
    assert least < 1.002


def test_an_end_that_a_limit_on_the_position_variable_sets_is_reached():
    def limited(x):
        return np.column_stack([x[:, 0], 1 - x[:, 0] + distances(x[:, 1:])[:, 0], 0.6 - x[:, 0]])

    for seed in range(4):
        opt = LTPPM(
            0, np.ones(10), 2, n_constraints=1, max_evaluations=1000, surrogate=False, seed=seed
        )
        run(opt, limited)
        assert opt.result().f[0, 0] == pytest.approx(0.6, abs=1e-4)
