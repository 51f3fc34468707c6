"""Problems that can strand a local search."""

import logging

import numpy as np
import pytest

from benchmarks.problems import evaluate, make, share
from ltppm_ask_tell import LTPPM, Real, Study, minimize
from tests.search.support import unmodelled
from tests.support import run


def solved(problem, budget, seed):
    opt = unmodelled(problem, budget, seed, x0=getattr(problem, "x0", None))
    run(opt, lambda x: np.hstack(evaluate(problem, x)))
    return opt.result()


def wavy_limits(seed, size=60, count=30):
    """Least mass under curved limits that are met only near one point."""
    rng = np.random.default_rng(seed)
    mass, slopes = rng.random(size), rng.normal(-0.3, 1, (size, count)) / np.sqrt(size)
    waves = rng.normal(0, 0.5, (size, count))

    def response(x):
        return np.exp(x @ slopes + 0.1 * np.sin(x @ waves))

    limits = response(rng.uniform(0.3, 0.8, size)) + 0.02
    return lambda x: np.column_stack([x @ mass, response(x) / limits - 1])


@pytest.mark.parametrize("seed", range(4))
def test_a_run_that_stops_early_has_a_feasible_result(seed):
    opt = LTPPM(0, np.ones(60), 1, n_constraints=30, surrogate=False, seed=seed)
    outputs = wavy_limits(seed)
    while opt.n_evaluations < 600:
        batch = opt.ask(8)
        opt.tell(batch, *np.hsplit(outputs(batch.x), [1]))
    assert opt.result().feasible.all()


@pytest.mark.parametrize("seed", range(4))
def test_one_objective_converges_far_below_its_first_scale(seed):
    assert solved(make("rosenbrock"), 3000, seed).f.min() < 1e-4


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["ball", "ordered"])
@pytest.mark.long
def test_a_narrow_working_region_is_searched(name, seed):
    problem = make(name, seed)
    assert share(problem, solved(problem, problem.budget, seed).x) > 0.97


@pytest.mark.parametrize("seed", range(3))
def test_kinks_of_dense_terms_in_both_objectives(seed):
    problem = make("maxima,d=30")
    assert share(problem, solved(problem, 6000, seed).x) > 0.85


def ordered(x):
    margins = -np.diff(x)
    return ([np.nan] * 2 if margins.max() > 0 else [x.sum(), (1 - x) @ (1 - x)]), margins


@pytest.mark.parametrize("wish", [None, False])
def test_margins_without_objectives_guide_minimize(wish):
    found = minimize(
        ordered, 0, np.ones(9), 2, n_constraints=8, max_evaluations=150, surrogate=wish, seed=0
    )
    assert len(found.x) > 0
    assert found.feasible.all()


def test_margins_without_objectives_guide_a_study_that_is_opened_anew(tmp_path):
    variables, margins = {f"x{k}": Real(0, 1) for k in range(9)}, [f"g{k}" for k in range(8)]
    limits = [f"{name} <= 0" for name in margins]
    Study.create(tmp_path / "s", variables, minimize=["a", "b"], constraints=limits, seed=0)
    for _ in range(20):
        study = Study.open(tmp_path / "s")
        for id_, design in study.ask(4).items():
            outputs = np.concatenate(ordered(np.array([*design.values()])))
            study.tell(id_, dict(zip(["a", "b", *margins], outputs, strict=True)))
    assert any(row["status"] == "ok" for row in study.log())


def test_the_search_says_what_it_is_doing(caplog):
    with caplog.at_level(logging.DEBUG, "ltppm_ask_tell"):
        solved(make("cantilever,d=20"), 1500, 0)
    for words in ("LocalSearch starts", "SQP iteration 2: reduction", "stalled", "Restoration: "):
        assert words in caplog.text
