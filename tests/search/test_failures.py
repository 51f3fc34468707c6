"""Learning where the simulator fails."""

import pickle

import numpy as np
import pytest

from benchmarks.problems import make, share
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.search.failure_labels import labelled
from tests.support import optimizer_for, overlapping_step, run


@pytest.mark.parametrize(
    ("name", "budget", "surrogate"),
    [("cliff", 700, False), ("crater", 900, None), ("cliff,d=20", 2000, False)],
)
@pytest.mark.long
def test_a_front_on_the_edge_is_found_and_most_runs_work(name, budget, surrogate):
    problem = make(name, seed=11)
    runs = [optimizer_for(problem, budget, seed, surrogate=surrogate) for seed in range(3)]
    for opt in runs:
        run(opt, problem)
    assert np.median([share(problem, opt.result().x) for opt in runs]) > 0.95
    assert np.median([opt.n_failed for opt in runs]) < 0.4 * budget


def test_the_models_find_it_on_a_small_budget():
    problem, shares = make("cliff,d=3", seed=11), []
    for seed in range(3):
        run(opt := optimizer_for(problem, 80, seed), problem, 2)
        shares.append(share(problem, opt.result().x))
    assert np.median(shares) > 0.9


def test_asked_singly_the_models_do_not_stay_beside_a_safe_and_poor_design():
    shares = []
    for seed in range(1, 7):
        problem = make("crater", seed)
        run(opt := optimizer_for(problem, 50, seed), problem, 1)
        shares.append(share(problem, opt.result().x))
    assert min(shares) > 0.5


def test_recording_resumes_for_a_late_failure_and_pauses_when_they_have_ceased():
    opt = LTPPM(0, np.ones(4), 2, max_evaluations=100, surrogate=False, seed=1)
    run(opt)
    table = opt._run.evaluations
    early = table.ids.tolist()
    assert 0 < len(early) < 100
    opt.max_evaluations = 900
    opt.tell(opt.ask(1), [np.nan, np.nan])
    assert table.ids.tolist() == [*early, 100]
    run(opt)
    assert table.ids[: len(early)].tolist() == early
    assert 100 < table.ids[-1] < 899


@pytest.mark.parametrize("trouble", ["random", "outage"])
def test_failures_that_have_no_place_build_no_wall(trouble):
    problem, rng, has_edge = make("distances,d=8,m=2", 1), np.random.default_rng(0), []
    opt = optimizer_for(problem, 1200)

    def evaluate(x):
        if trouble == "random" or not 200 < opt.n_evaluations < 450:  # Until it is seen to end.
            has_edge.append(opt._run.strategy.failures.boundary is not None)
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
    assert opt._run.strategy.failures.boundary is not None


def test_penalties_are_failures_and_explained_gaps_and_most_of_an_outage_are_left_out():
    fine, gap = [[k % 7, -1.0] for k in range(40)], [np.nan, np.nan]
    rows = [*fine, gap, [1e10, -1], [np.nan, 2], *fine, *[gap] * 100, *fine[:1]]
    is_used, failed = labelled(np.array(rows), 1)
    assert (is_used & failed).nonzero()[0].tolist() == [40, 41, *range(90, 181, 10)]
    assert (~is_used & ~failed).nonzero()[0].tolist() == [42]
    is_used, failed = labelled(np.array([*fine * 5, *[gap] * 100, *fine]), 1)
    assert not (is_used & failed).any()
