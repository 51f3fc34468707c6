"""Seeded quality checks, small enough for CI. The full figures are in benchmarks/."""

import numpy as np
import pytest

from benchmarks.problems import evaluate, make, score
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.search.mechanisms import MECHANISMS
from tests.search.support import unmodelled
from tests.support import run


def new(problem, budget, seed, without=()):
    return unmodelled(problem, budget, seed, archive_size=100, without=without)


def median_igd(name, budget, without=()):
    scores = []
    for seed in range(3):
        problem = make(name, seed)
        opt = new(problem, budget, seed, without)
        while not opt.done:
            batch = opt.ask(50)
            opt.tell(batch, *evaluate(problem, batch.x))
        scores.append(score(problem, opt.result().x))
    return np.median(scores)


@pytest.mark.parametrize(
    ("name", "budget", "limit"),
    [
        ("lsmop1,d=200,scrambled", 15_000, 0.05),
        ("lsmop1,d=200,scrambled,mixed,units", 15_000, 0.05),
        ("lsmop1,d=200,scrambled,noise=0.001", 15_000, 0.06),
        ("lsmop1,d=200,scrambled,digits=6", 15_000, 0.05),
        ("lsmop3,d=200,scrambled", 30_000, 0.3),
        ("distances,d=200,m=2", 8000, 0.007),
        ("rotated,d=100,m=2", 12_000, 0.02),
        ("halfspace,d=200", 10_000, 0.01),
        ("dtlz4", 10_000, 0.07),
    ],
)
def test_the_front_is_found(name, budget, limit):
    assert median_igd(name, budget) < limit


@pytest.mark.parametrize(
    ("sources", "name", "budget", "limit"),
    [
        # The first uniform points score about 0.2 on the small problem and 20 on the large one.
        ({"one_variable", "evolution_strategy"}, "distances,d=8,m=2", 8000, 0.1),
        ({"chords", "one_variable"}, "distances,d=8,m=2", 8000, 0.01),
        (
            {"one_variable", "sqp", "holding", "continuation"},
            "lsmop1,d=200,scrambled",
            15_000,
            0.15,
        ),
    ],
)
def test_each_source_works_without_the_others(sources, name, budget, limit):
    assert median_igd(name, budget, MECHANISMS - sources) < limit


def test_a_large_problem_needs_measured_trends():
    assert median_igd("lsmop1,d=200,scrambled", 15_000, ["sqp"]) > 0.3


@pytest.mark.long
def test_terraces_need_the_evolution_strategy_even_on_a_small_budget():
    terraces = "distances,d=80,m=2,digits=1"
    evolved = median_igd(terraces, 20_000)
    assert evolved < 0.12 < median_igd(terraces, 20_000, ["evolution_strategy"])


@pytest.mark.parametrize("fate", ["fails", "is cancelled", "never comes", "comes late"])
@pytest.mark.long
def test_stencils_survive_when_every_twentieth_point(fate):
    problem = make("lsmop1,d=200,scrambled", 0)
    opt, late = new(problem, None, 0), []
    while opt.n_evaluations < 25_000:
        batch = opt.ask(40)
        f, lost = problem(batch.x), batch.ids % 20 == 0
        opt.tell(batch.ids[~lost], f[~lost])
        if fate == "fails":
            opt.tell(batch.ids[lost], f[lost] * np.nan)
        elif fate == "is cancelled":
            opt.cancel(batch.ids[lost])
        elif fate == "comes late":
            late.append((batch.ids[lost], f[lost]))
            if len(late) > 30:
                opt.tell(*late.pop(0))
    assert score(problem, opt.result().x) < 0.06


def test_pending_probes_share_one_stored_row():
    problem = make("lsmop1,d=500")
    opt = new(problem, 100_000, 0)
    batch = opt.ask(200)
    opt.tell(batch, problem(batch.x))
    probes = opt.ask(1200).x[1:1000]  # The first one looks for noise.
    assert ((probes != np.median(probes, axis=0)).sum(axis=1) == 1).all()
    assert len(opt.__getstate__()["store.points"]) < 350


def test_a_penalty_value_does_not_thin_out_the_front():
    def evaluate_with_penalty(x):
        f = np.column_stack([x[:, 0], 1 - x[:, 0] + np.square(x[:, 1:] - 0.3).sum(axis=1)])
        f[x[:, 0] < 0.2, 1] = 1e12
        return f

    options, gaps, heights = {"max_evaluations": 6000, "archive_size": 50}, [], []
    for seed in range(5):
        opt = LTPPM(np.zeros(10), 1, 2, **options, surrogate=False, seed=seed)
        run(opt, evaluate_with_penalty)
        f = opt.result().f
        f = f[f[:, 1] < 10]
        gaps.append(np.diff(f[:, 0], prepend=0.2, append=1).max())
        heights.append(f.sum(axis=1).max())
    assert max(gaps) < 0.06
    assert np.median(heights) < 1.01
