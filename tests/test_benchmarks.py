"""The benchmarks' problems have the fronts they claim, and the harness is fair."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.peers.evolutionary import pymoo_generations
from benchmarks.problems import classic, make, score
from benchmarks.problems.distortions import undistorted
from benchmarks.quality.runs import Run, perform
from benchmarks.quality.tables.ablations import ABLATIONS


def random_points(problem, n=200):
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, (n, problem.n_variables))


@pytest.mark.parametrize("name", ["distances,m=2", "distances,m=5", "rotated,m=3", "halfspace"])
def test_no_feasible_neighbour_beats_the_claimed_optimum(name):
    problem = make(f"{name},d=100", seed=1)
    rng = np.random.default_rng(1)
    for weights in rng.dirichlet(np.ones(problem.n_objectives), 5):
        best = problem.optimum(weights[None])
        near = best + 1e-4 * rng.standard_normal((200, 100))
        if name == "halfspace":
            assert problem.constraints(best) == pytest.approx(0, abs=1e-12)
            near = near[problem.constraints(near)[:, 0] <= 0]
        assert ((problem(near) - problem(best)) @ (weights * problem._scale)).min() > 0


@pytest.mark.parametrize("name", ["distances,m=3", "rotated,m=2", "kinked", "curved"])
def test_fronts_run_from_zero_to_one(name):
    front = make(f"{name},d=50").front()
    np.testing.assert_allclose(front.min(axis=0), 0, atol=1e-4)
    np.testing.assert_allclose(front.max(axis=0), 1, atol=1e-4)


def test_rotated_is_ill_conditioned_and_dense():
    root = make("rotated,d=50").root
    hessian = root @ root.T
    assert np.linalg.cond(hessian) == pytest.approx(1e4)
    assert np.abs(hessian).sum() > 3 * np.trace(hessian)


def test_kinked_front_agrees_with_linear_programming():
    problem = make("kinked,d=30")
    front, (first, second), eye = problem.front(), problem.centres, np.eye(30)
    # Unknowns: x, then bounds on |x - first| and on |x - second|.
    rows = np.kron([[1, -1, 0], [-1, -1, 0], [1, 0, -1], [-1, 0, -1]], eye)
    limits = np.concatenate([first, -first, second, -second])
    for weights in ([0.3, 0.7], [0.5, 0.5], [0.8, 0.2]):
        cost = np.append(np.zeros(30), problem.weights * np.c_[weights])
        best = problem(linprog(cost, rows, limits).x[:30])
        assert best @ weights == pytest.approx((front @ weights).min(), abs=1e-4)


def test_curved_set_is_curved_and_reaches_the_front():
    problem = make("curved,d=50")
    x = problem.optimum(np.linspace(0, 1, 1000))
    assert 0 <= x.min() <= x.max() <= 1
    assert score(problem, x) < 1e-3
    assert score(problem, np.linspace(x[0], x[-1], 1000)) > 0.1


def test_halfspace_starts_all_infeasible_and_scores_no_infeasible_point():
    problem = make("halfspace", seed=3)
    assert problem.constraints(random_points(problem, 2000)).min() > 0.5
    assert score(problem, problem.centres) == math.inf


def test_an_optimizer_with_the_same_seed_does_not_draw_the_optimum():
    problem = make("distances", seed=1)
    assert score(problem, np.random.default_rng(1).random((300, 1000))) > 0.5


@pytest.mark.parametrize("name", [*classic.UNCONSTRAINED, *classic.CONSTRAINED])
def test_no_random_point_lies_beyond_a_classic_front(name):
    problem = make(name)
    x, front = random_points(problem), problem.front()
    f = problem(x)
    if problem.n_constraints:
        f = f[problem.constraints(x).max(axis=1) <= 0]
    assert len(front) > 4000
    assert not (f[:, None] < front[::10] - 1e-6).all(axis=2).any()


@pytest.mark.parametrize(
    ("option", "spread"), [("noise=0.01", 0.01), ("digits=3", 0.001), ("times=2,plus=1e3", None)]
)
def test_distortions_change_what_is_seen_and_not_the_score(option, spread):
    clean, distorted = (make(f"lsmop1,d=50,scrambled{extra}", 4) for extra in ("", f",{option}"))
    x = random_points(clean)
    if spread:
        assert (distorted(x) / clean(x)).std() == pytest.approx(spread, rel=0.5)
    else:
        np.testing.assert_allclose(distorted(x), 2 * clean(x) + 1000)
    assert score(distorted, x) == score(clean, x)


def test_rescaled_variables_describe_the_same_box():
    clean, rescaled = make("lsmop1,d=50"), make("lsmop1,d=50,units,mixed")
    assert np.ptp(np.log10(rescaled.upper - rescaled.lower)) > 6
    inner, x = undistorted(rescaled, random_points(rescaled))
    np.testing.assert_allclose(inner(x), clean(random_points(clean)), rtol=1e-8)


@pytest.mark.parametrize(
    "name", ["lsmop10", "lsmop1,sideways", "halfspace,scrambled", "peak,factors", "knapsack,units"]
)
def test_unknown_names_are_refused(name):
    with pytest.raises(ValueError, match=name.split(",")[-1]):
        make(name)


@pytest.mark.parametrize("algorithm", ["adaptive", "paper", "nsga2", "nsga3"])
def test_a_run_spends_its_budget_and_improves(algorithm):
    first, last = (perform(Run(algorithm, "distances,d=10", 1, n, size=20)) for n in (20, 1010))
    assert last["igd"] < first["igd"]
    assert 1 <= last["points"] <= 20


def test_hashing_repeats_leaves_pymoos_run_as_it_is():
    def population(hashed):
        *_, last = pymoo_generations("nsga2", make("bnh"), 600, 20, seed=1, hashed=hashed)
        return last.pop.get("X")

    np.testing.assert_array_equal(population(True), population(False))


def test_an_ablation_changes_the_run():
    def igd(algorithm):
        return perform(Run(algorithm, "distances,d=10", 1, evaluations=300, size=20))["igd"]

    assert igd("without-surrogate") < igd("without-surrogate+sqp") != igd("adaptive")
    with pytest.raises(ValueError, match="other"):
        igd("without-other")


def test_every_mechanism_has_one_ablation():
    from ltppm_ask_tell.search.mechanisms import MECHANISMS

    assert ABLATIONS.keys() == MECHANISMS | {"surrogate"}


def test_a_run_that_stops_early_is_compared_with_the_whole():
    record = perform(Run("until-gain", "bnh", 1, evaluations=2000, size=20))
    assert 0 < record["spent"] < 1
    assert record["share_at_stop"] == pytest.approx(record["share"], abs=0.05)
