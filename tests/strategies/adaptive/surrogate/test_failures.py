"""Learning where the simulator fails."""

import pickle

import numpy as np
import pytest

from benchmarks.problems import make, share
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.models.failure_boundary import ELLIPTIC, FLAT, ROUND, Edge, likeliest
from ltppm_ask_tell.search.failure_labels import labelled
from tests.support import optimizer_for, overlapping_step, run


@pytest.mark.parametrize("surrogate", [None, False])
@pytest.mark.parametrize(
    ("name", "budget"), [("cliff", 700), ("crater", 900), ("cliff,d=20", 2000)]
)
def test_a_front_on_the_edge_is_found_and_most_runs_work(name, budget, surrogate):
    problem = make(name, seed=11)
    run(opt := optimizer_for(problem, budget, surrogate=surrogate), problem)
    assert share(problem, opt.result().x) > 0.95
    assert opt.n_failed < 0.4 * budget


def test_the_models_find_it_on_a_small_budget():
    problem = make("cliff,d=3", seed=11)
    run(opt := optimizer_for(problem, 80), problem, 2)
    assert share(problem, opt.result().x) > 0.9


def test_the_table_opens_for_a_late_failure_and_closes_when_they_have_ceased():
    opt = LTPPM(0, np.ones(4), 2, max_evaluations=100, surrogate=False, seed=1)
    run(opt)
    assert not opt._strategy.evaluations.is_open
    opt.max_evaluations = 900
    opt.tell(opt.ask(1), [np.nan, np.nan])
    assert len(opt._strategy.evaluations) == 1
    run(opt)
    assert not opt._strategy.evaluations.is_open


def test_one_variable_to_blame_is_found_among_more_than_there_are_results():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, (200, 1000))
    assert likeliest(x, x[:, 7] < -0.5, rng)[0].used.tolist() == [7]


@pytest.mark.parametrize("trouble", ["random", "outage"])
def test_failures_that_have_no_place_build_no_wall(trouble):
    problem, rng, has_edge = make("distances,d=8,m=2", 1), np.random.default_rng(0), []
    opt = optimizer_for(problem, 1200)

    def evaluate(x):
        has_edge.append(opt._strategy.context.failures.edge is not None)
        chance = 0.25 if trouble == "random" else 200 < opt.n_evaluations < 350
        return np.where(rng.random((len(x), 1)) < chance, np.nan, problem(x))

    run(opt, evaluate)
    assert opt.n_failed > 100
    assert np.mean(has_edge) < 0.05
    assert share(problem, opt.result().x) > 0.99


def test_a_run_resumes_bit_for_bit_on_an_edge():
    problem = make("crater", seed=1)
    opt = optimizer_for(problem, 2000)
    for _ in range(60):
        twin = pickle.loads(pickle.dumps(opt))
        assert overlapping_step(opt, problem) == overlapping_step(twin, problem)
    assert opt._strategy.context.failures.edge is not None


def test_an_oblique_edge_is_told_from_the_failures_by_chance_around_it():
    rng = np.random.default_rng(0)
    x, normal = rng.uniform(-1, 1, (800, 8)), rng.standard_normal(8)
    edge, lead = likeliest(x, (x @ normal > 0.5) | (rng.random(800) < 0.2), rng)
    assert lead > 100
    assert edge.chance == pytest.approx(0.2, abs=0.05)
    assert ((edge.logits(x) > 0) == (x @ normal > 0.5)).mean() > 0.97


@pytest.mark.parametrize("shape", [FLAT, ROUND, ELLIPTIC])
def test_an_edges_slopes_are_those_of_its_logit(shape):
    rng = np.random.default_rng(0)
    edge, x = Edge(np.array([0, 2, 3]), shape, rng.random((5, 3)), 0.7), rng.random((1, 4))
    edge.weights = rng.standard_normal(len(edge.weights))
    differences = (edge.logits(x + 1e-6 * np.eye(4)) - edge.logits(x - 1e-6 * np.eye(4))) / 2e-6
    np.testing.assert_allclose(edge.slopes(x)[0], differences, atol=1e-7)


def test_penalties_are_failures_and_explained_gaps_and_most_of_an_outage_are_left_out():
    fine, gap = [[k % 7, -1.0] for k in range(40)], [np.nan, np.nan]
    rows = [*fine, gap, [1e10, -1], [np.nan, 2], *fine, *[gap] * 100, *fine[:1]]
    is_used, failed = labelled(np.array(rows), 1)
    assert (is_used & failed).nonzero()[0].tolist() == [40, 41, *range(90, 181, 10)]
    assert (~is_used & ~failed).nonzero()[0].tolist() == [42]
    is_used, failed = labelled(np.array([*fine * 5, *[gap] * 100, *fine]), 1)
    assert not (is_used & failed).any()
