"""Small seeded design problems, which fail if the model, the correction or the TPM is broken."""

import pickle
from functools import partial

import numpy as np
import pytest

from benchmarks.problems import evaluate, make, share
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.formulation.outputs import Outputs
from ltppm_ask_tell.formulation.settings import Settings
from ltppm_ask_tell.search.differences import gradients
from ltppm_ask_tell.solvers import qp
from tests.search.support import box_of, unmodelled
from tests.support import assert_legal, overlapping_step, run, snapshot


def outputs_of(problem):
    return lambda x: np.hstack(evaluate(problem, x))


def solved(problem, budget, seed=0, without=()):
    opt = unmodelled(problem, budget, seed, without=without)
    assert_legal(opt, run(opt, outputs_of(problem)))
    return opt


def median_share(name, budget, without=(), n_seeds=3):
    problems = enumerate(make(name, seed) for seed in range(n_seeds))
    return np.median([share(p, solved(p, budget, i, without).result().x) for i, p in problems])


@pytest.mark.parametrize(
    ("name", "budget", "least"),
    [
        ("reservoir,d=52", 1560, 0.98),
        ("reservoir,d=52,factors", 1560, 0.98),
        ("dispatch,d=72", 2160, 0.98),
        ("dispatch,d=72,factors,digits=6", 3000, 0.97),
        ("cantilever,d=20", 3000, 0.97),
        ("portfolio,d=20", 2000, 0.98),
        ("knapsack,d=60", 3000, 0.9),
        ("shape,d=30", 5000, 0.97),
        ("peak,d=24", 3000, 0.97),
        ("choices", 5000, 0.98),
    ],
)
def test_the_front_is_found(name, budget, least):
    assert median_share(name, budget) > least


def test_hundreds_of_constraints_need_the_model():
    assert median_share("dispatch,d=72", 2160, ["sqp"], n_seeds=7) < 0.5


def test_corrections_bring_steps_inside_constraints_that_the_model_misjudges():
    lacking = partial(median_share, "dispatch,d=72,digits=6", 2160)
    assert lacking(["restoration"]) > 0.97 > 0.9 > lacking(["restoration", "corrections"])


@pytest.mark.long
def test_turned_steps_see_through_ripples_and_terraces():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(12, 12)))[0]

    def ripples(x):
        z = (x - 1.3) @ rotation
        return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1, keepdims=True)

    def median_best(*without):
        options = {"max_evaluations": 20_000, "without": without}
        runs = [LTPPM(-5, np.full(12, 5), 1, seed=i, **options) for i in range(5)]
        return np.median([ripples(run(opt, ripples, n=100)).min() for opt in runs])

    assert median_best() < 0.6 * median_best("evolution_strategy")


def test_an_unruly_caller_reaches_the_front():
    problem, rng, flying = make("reservoir,d=52"), np.random.default_rng(0), []
    opt = unmodelled(problem, 4000)
    while not opt.done:
        batch = opt.ask(32 - len(flying))
        flying.extend(zip(batch.ids, batch.x, strict=True))
        point_id, x = flying.pop(rng.integers(len(flying)))
        f, g = evaluate(problem, x[None])
        opt.tell([point_id], f * (np.nan if rng.random() < 0.05 else 1), g)
    assert share(problem, opt.result().x) > 0.97


def test_a_solver_failure_costs_one_step(monkeypatch):
    calls, solve = [], qp.dense.solve

    def unreliable(posed, *start):
        calls.append(None)
        if len(calls) % 3 == 1:
            raise qp.SolverError("no luck")
        return solve(posed, *start)

    monkeypatch.setattr(qp.dense, "solve", unreliable)
    assert median_share("reservoir,d=52", 3000) > 0.98
    assert len(calls) > 30


def test_a_model_too_large_for_memory_covers_some_variables_at_a_time(monkeypatch):
    huge = gradients.Gradients(box_of(np.ones(50_000)), Outputs(2, 20_000), Settings())
    assert huge.largest_model * 20_002 <= gradients.MOST_SLOPES
    monkeypatch.setattr(gradients, "MOST_SLOPES", 106 * 30)
    problem = make("reservoir,d=52")
    opt = solved(problem, 5000)
    slopes = [v for k, v in opt.__getstate__().items() if k.endswith("model.jacobian")]
    assert slopes
    assert all(slope.size <= 106 * 30 for slope in slopes)
    assert share(problem, opt.result().x) > 0.9


@pytest.mark.parametrize("seed", range(10))
def test_a_small_region_in_a_sea_of_penalties_is_found(seed):
    assert solved(make("island", seed), 1000, seed).result().f.max() < 1e9


def test_a_small_region_is_found_when_the_penalty_is_a_constraint():
    def island(x):
        return np.column_stack([x[:, :2], (np.abs(x[:, 2:5] - 0.8) > 0.14).any(axis=1)])

    for seed in range(10):
        opt = LTPPM(
            0, np.ones(30), 2, n_constraints=1, max_evaluations=500, surrogate=False, seed=seed
        )
        run(opt, island)
        assert opt.result().feasible.all()


def test_a_count_that_is_flat_almost_everywhere_comes_to_zero():
    counts = [solved(make("tolerances", i), 5000, i).result().f[:, 0].min() for i in range(3)]
    assert np.median(counts) == 0


@pytest.mark.parametrize(
    ("name", "budget", "field"),
    [
        ("peak,d=24", 2000, "3.searches"),
        ("cantilever,d=20", 1500, "1.searches.0.sqp.model"),
        ("choices", 1500, "1.searches.0.sqp.model"),
        ("osy", 3100, "2.searches"),
    ],
)
def test_every_search_continues_bit_for_bit_from_a_copy(name, budget, field):
    problem = make(name)
    opt, copy, seen = unmodelled(problem, budget), unmodelled(problem, budget), False
    while not opt.done:
        seen |= opt.__getstate__().get(f"strategy.scheduler.teams.{field}", False)
        copy = pickle.loads(pickle.dumps(copy))
        outputs = outputs_of(problem)
        assert overlapping_step(copy, outputs) == overlapping_step(opt, outputs)
    assert seen
    assert snapshot(copy).keys() == snapshot(opt).keys()
