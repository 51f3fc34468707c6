"""No asked point breaks a rule, whichever search proposed it."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.stats import kstest

from benchmarks.problems import make, ruled, share
from ltppm_ask_tell import LTPPM, minimize
from ltppm_ask_tell.search.local.bundle import Bundle
from tests.support import assert_legal, distances, n_repeats, overlapping_step, run, tell


def ascending(size):
    return LinearConstraint(np.eye(size)[:-1] - np.eye(size)[1:], ub=0)


def assert_met(opt, x):
    """To 1e-9 of each rule's terms at the point, or of a thousandth of their range."""
    assert_legal(opt, x)
    rules, spans = opt.linear, (opt.upper - opt.lower) * ~opt.log_scale
    sizes = np.maximum(abs(rules.A) @ np.abs(x).T, 1e-3 * (abs(rules.A) @ spans)[:, None]).T
    assert (ruled.excesses(rules, x) <= 1e-9 * np.tile(sizes, 2)).all()


@st.composite
def polytopes(draw):
    """Rules of every kind round a hidden point, which some of them touch."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size, n_rules = draw(st.integers(2, 14)), draw(st.integers(1, 9))
    is_whole, is_log = (rng.random(size) < draw(st.sampled_from([0, 0.3, 1])) for _ in range(2))
    units = np.where(is_whole, 1, 10.0 ** rng.integers(-6, 7, size) ** draw(st.booleans()))
    lower = np.where(is_log, 1, rng.integers(-5, 5, size)) * units
    upper = lower + rng.choice([0, 1, 4, 9, 300], size, p=[0.05, 0.15, 0.3, 0.3, 0.2]) * units
    inside = lower + rng.uniform(-0.1, 1.1, size).clip(0, 1) * (upper - lower)
    inside = np.where(is_whole, np.rint(inside), inside)
    weights = rng.integers(-3, 4, (n_rules, size)) * (rng.random((n_rules, size)) < 0.6) / units
    weights *= rng.lognormal(size=weights.shape) ** draw(st.booleans())
    room = rng.choice([0, 1e-4, 0.1, 2, np.inf], (2, n_rules))
    room *= 1.0 if draw(st.booleans()) else np.array([[np.inf], [1]]) ** (room > 0)
    linear = LinearConstraint(weights, weights @ inside - room[0], weights @ inside + room[1])
    return {
        "lower": lower,
        "upper": upper,
        "integer": is_whole,
        "log_scale": is_log,
        "linear": linear,
    }


@settings(max_examples=20)
@given(polytopes(), st.sampled_from(["adaptive", "paper"]), st.integers(0, 1), st.integers(0, 99))
def test_no_asked_point_leaves_a_random_polytope(space, strategy, n_constraints, seed):
    def evaluate(x):
        places = (x - opt.lower) / np.maximum(opt.upper - opt.lower, 1e-300)
        return np.column_stack([distances(places), places[:, :n_constraints] - 0.6])

    sizes = {"n_objectives": 2, "n_constraints": n_constraints, "archive_size": 10}
    for budget, wish in ((24, None), (90, False)):
        options = {"max_evaluations": budget, "surrogate": wish, "strategy": strategy}
        opt = LTPPM(**space, **sizes, **options, seed=seed)
        assert_met(opt, run(opt, evaluate, 10))


@pytest.mark.parametrize("wish", [False, None], ids=["differences", "models"])
@pytest.mark.parametrize(("name", "budget"), [("ascending", 1500), ("mixture", 2000)])
@pytest.mark.long
def test_the_front_of_two_bowls_is_found_within_the_rules(name, budget, wish):
    problem = make(name, seed=11)
    opt = LTPPM(
        0,
        problem.upper,
        2,
        linear=problem.linear_rules,
        max_evaluations=budget,
        surrogate=wish,
        seed=1,
    )
    asked = run(opt, problem)
    assert_met(opt, asked)
    assert n_repeats(asked) == 0
    assert share(problem, opt.result().x) > 0.98


@pytest.mark.parametrize(("name", "budget"), [("ascending,d=5", 40), ("mixture,d=45", 200)])
def test_the_models_alone_find_it_too(name, budget):
    problem = make(name, seed=11)
    options, shares = {"linear": problem.linear_rules, "max_evaluations": budget}, []
    for seed in range(3):
        opt = LTPPM(0, problem.upper, 2, **options, seed=seed)
        assert_met(opt, run(opt, problem, 4))
        shares.append(share(problem, opt.result().x))
    assert np.median(shares) > 0.85


def test_an_order_holds_in_plain_floats(strategy):
    opt = LTPPM(
        0, np.ones(8), 2, linear=ascending(8), max_evaluations=4500, strategy=strategy, seed=1
    )
    assert (np.diff(run(opt, lambda x: distances(x * np.linspace(2, 1, 8)))) >= 0).all()


def test_whole_shares_of_a_total_reach_their_optimum():
    target = np.array([9, 1, 4, 0, 7, 3, 6, 2, 0, 8])
    total = LinearConstraint(np.ones(10), 40, 40)
    opt = LTPPM(0, np.full(10, 20), 1, integer=True, linear=total, max_evaluations=600, seed=1)
    asked = run(opt, lambda x: np.square(x - target).sum(axis=1, keepdims=True))
    assert (asked.sum(axis=1) == 40).all()
    assert n_repeats(asked) < 12  # Fingerprints can push one another out of their table.
    assert opt.result().x.tolist() == [target.tolist()]


def test_log_scaled_variables_converge_on_a_rule_in_their_values():
    costs = np.geomspace(1e-4, 1, 6)
    total = LinearConstraint(np.ones(6), ub=1)
    opt = LTPPM(1e-6, np.full(6, 10), 1, log_scale=True, linear=total, max_evaluations=900, seed=1)
    assert_met(opt, run(opt, lambda x: (costs / x).sum(axis=1, keepdims=True)))
    assert opt.result().f.item() == pytest.approx(np.sqrt(costs).sum() ** 2, rel=1e-3)


def test_the_bundle_keeps_to_them():
    problem = make("maxima,d=20", seed=1)
    rule = LinearConstraint(np.ones(20), ub=9.5)
    options, n_bundles = {"linear": rule, "max_evaluations": 4000, "surrogate": False}, 0
    for seed in range(4):
        opt = LTPPM(0, problem.upper, 2, **options, seed=seed)
        assert_met(opt, run(opt, problem))
        n_bundles += any(isinstance(each, Bundle) for each in opt._run.strategy.scheduler.searches)
    assert n_bundles > 0, "or nothing was tested"


def test_derivatives_are_used_and_checked_along_an_equality():
    problem = make("mixture,d=12", seed=1)

    def front(jac):
        options = {"linear": problem.linear_rules, "max_evaluations": 300, "seed": 1}
        return minimize(problem, 0, problem.upper, 2, jac=jac, **options).x

    assert share(problem, front(problem.jacobian)) > 0.98
    with pytest.warns(RuntimeWarning, match="derivatives"):
        front(lambda x: -problem.jacobian(x))


def test_restoration_probes_within_them():
    def evaluate(x):
        g = 0.9 - x[:, :1]
        return np.column_stack([np.where(g > 0, np.nan, distances(x)), g])

    total = LinearConstraint(np.ones(8), 1, 1)
    opt = LTPPM(
        0,
        np.ones(8),
        2,
        n_constraints=1,
        linear=total,
        max_evaluations=150,
        surrogate=False,
        seed=1,
    )
    assert_met(opt, run(opt, evaluate))
    assert opt.result().feasible.tolist()[:1] == [True]


def test_a_run_resumes_bit_for_bit_in_the_middle_of_a_stencil(strategy, tmp_path):
    rules = [ascending(12), LinearConstraint(sparse.csr_array(np.ones((1, 12))), 5, 5)]
    opt = LTPPM(0, np.ones(12), 2, linear=rules, max_evaluations=900, strategy=strategy, seed=0)
    for _ in range(12):
        opt.save(tmp_path / "run")
        twins = opt, LTPPM.load(tmp_path / "run"), pickle.loads(pickle.dumps(opt))
        assert len({overlapping_step(each) + overlapping_step(each) for each in twins}) == 1
    assert (twins[1].linear.A != opt.linear.A).nnz == 0


def test_rules_cost_no_budget_and_idle_ones_change_nothing():
    runs = [
        run(LTPPM(0, np.ones(5), 2, linear=linear, max_evaluations=100, seed=1))
        for linear in (None, [], LinearConstraint(np.ones(5), -1, 5))
    ]
    assert runs[0].tolist() == runs[1].tolist() == runs[2].tolist()


def test_rules_that_leave_one_point_ask_that(strategy):
    opt = LTPPM(
        0, [1, 1], 2, linear=LinearConstraint([1, 1], ub=0), max_evaluations=40, strategy=strategy
    )
    assert np.abs(run(opt)).max() < 1e-12


@pytest.fixture(params=[{"surrogate": True}, {"surrogate": False}, {"strategy": "paper"}], ids=str)
def first_points(request):
    return lambda *box, **space: LTPPM(*box, 2, seed=1, **space, **request.param).ask(200).x


def test_first_points_are_uniform_in_a_mixture(first_points):
    x = first_points(0, np.ones(60), linear=LinearConstraint(np.ones(60), 1, 1))
    assert kstest(x.ravel(), "beta", (1, 59)).statistic < 0.03
    assert x.min() > 0


def test_first_points_are_uniform_in_an_order(first_points):
    x = first_points(0, np.ones(25), linear=ascending(25))
    assert max(kstest(x[:, k], "beta", (k + 1, 25 - k)).statistic for k in (0, 12, 24)) < 0.13
    assert np.diff(x).min() > 0


def test_first_points_are_spread_by_ratio_on_a_log_scale(first_points):
    x = first_points(1e-3, np.full(3, 1e3), linear=ascending(3), log_scale=True)
    assert kstest((np.log10(x[:, 1]) + 3) / 6, "beta", (2, 2)).statistic < 0.13


def test_many_first_points_stay_off_the_boundary_in_many_variables():
    problem = make("sparse,d=300", seed=1)
    opt = LTPPM(0, problem.upper, 2, linear=problem.linear_rules, surrogate=False, seed=1)
    x = opt.ask(60).x
    assert ruled.excesses(opt.linear, x).max() < -1e-8
    assert x.std(axis=0).mean() > 0.15


def test_a_told_and_an_added_point_stay_as_they_are():
    near = [0.3, 0.7 + 1e-10]
    opt = LTPPM(0, [1, 1], 2, linear=LinearConstraint([1, 1], 1, 1), x0=near)
    batch = opt.ask(3)
    assert batch.x[0].tolist() == near
    assert opt.pending.x.tolist() == batch.x.tolist()
    tell(opt, batch.ids, distances(batch.x))
    assert {*map(tuple, opt.result().x)} <= {*map(tuple, batch.x)}


def test_mixed_equalities_that_can_be_met_are_never_refused():
    rng = np.random.default_rng(0)
    for a, b in rng.integers(1, 6, (25, 2)):
        total = a * rng.integers(4) + b * rng.integers(4) + 0.8
        rule = LinearConstraint([a, b, 1], total, total)
        opt = LTPPM(0, [40, 40, 1], 2, integer=[1, 1, 0], linear=rule, surrogate=False, seed=1)
        assert_met(opt, opt.ask(2).x)


def test_bounds_far_wider_than_the_rules_allow_change_neither_spread_nor_precision(first_points):
    x = first_points(0, np.full(4, 1e9), linear=LinearConstraint(np.ones(4), 1, 1))
    assert np.abs(x.sum(axis=1) - 1).max() < 1e-10
    assert kstest(x.ravel(), "beta", (1, 3)).statistic < 0.06


@pytest.mark.parametrize("seed", range(8))
def test_a_small_space_is_used_up_before_any_point_is_repeated(seed):
    two_of_seven = LinearConstraint(np.ones(7), 2, 2)
    opt = LTPPM(0, np.ones(7), 2, integer=True, linear=two_of_seven, seed=seed)
    x = np.vstack([opt.ask(n).x for n in (19, 1, 3)])  # There are 21 in all.
    assert n_repeats(x[:20]) == 0
    assert len(x) == 23
    assert_met(opt, x)
