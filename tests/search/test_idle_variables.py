"""The search finds the few variables that matter, and gives that up where many do."""

import copy

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from benchmarks.problems import make, share
from ltppm_ask_tell import LTPPM


def start(problem, budget, seed=0, **options):
    return LTPPM(problem.lower, problem.upper, 2, max_evaluations=budget, seed=seed, **options)


def run(optimizer, function, until=np.inf):
    asked = []
    while not optimizer.done and optimizer.n_evaluations < until:
        optimizer.tell(batch := optimizer.ask(4), function(batch.x))
        asked.append(batch.x)
    return np.vstack(asked)


def screening(optimizer):
    return optimizer._run.strategy.screening


def found(optimizer):
    return set(screening(optimizer).active.tolist())


@pytest.mark.parametrize(
    ("name", "budget"), [("hidden,d=1000", 100), ("hidden,d=100", 100), ("needles,d=1000", 300)]
)
def test_a_few_variables_among_many_reach_the_front(name, budget):
    run(optimizer := start(problem := make(name), budget), problem)
    assert found(optimizer) == set(problem.active)
    assert share(problem, optimizer.result().x) > 0.97


def test_units_do_not_matter():
    problem = make("hidden,d=200,mixed,units")
    run(optimizer := start(problem, 60), problem)
    assert found(optimizer) == set(make("hidden,d=200").active)


@pytest.mark.parametrize("name", ["distances,d=700,m=2", "rotated,d=1000,m=2"])
def test_it_costs_five_points_where_all_variables_matter(name):
    run(optimizer := start(problem := make(name), 40), problem)
    assert screening(optimizer).is_over
    assert screening(optimizer).n_told == 5


@pytest.mark.parametrize(
    "options",
    [
        {"without": ["screening"]},
        {"surrogate": False},
        {"max_evaluations": 100_000},
        {"linear": LinearConstraint(np.ones((1, 700)), ub=400)},
    ],
)
def test_some_runs_have_none(options):
    problem = make("hidden,d=700")
    run(optimizer := LTPPM(problem.lower, problem.upper, 2, seed=0, **options), problem, 16)
    assert screening(optimizer).is_over
    assert screening(optimizer).n_told == 0


def test_a_weak_variable_is_found_later():
    problem = make("hidden,d=200")
    weak = min(set(range(3)) - set(problem.active))

    def function(x):
        return problem.core(x[:, problem.active]) + 0.02 * x[:, [weak]]

    run(optimizer := start(problem, 200), function, 44)
    assert found(optimizer) == set(problem.active)
    run(optimizer, function)
    assert found(optimizer) == {weak, *problem.active}


def test_many_weak_variables_are_taken_back():
    problem = make("hidden,d=700")
    problem.ripple = 0.2
    run(optimizer := start(problem, 200), problem)
    assert found(optimizer) >= set(problem.active)
    assert screening(optimizer).is_over


@pytest.mark.parametrize("noisy", [False, True])
def test_noise_is_not_taken_for_variables(noisy):
    problem = make("hidden,d=200,scatter=0.01")
    run(optimizer := start(problem, 80, noisy=noisy), problem)
    assert found(optimizer) == set(make("hidden,d=200").active)


@pytest.mark.parametrize("failure", [np.nan, 1e10])
def test_results_may_fail_come_late_or_never(failure):
    problem, rng, out = make("hidden,d=200"), np.random.default_rng(0), []
    optimizer = start(problem, 400)
    while optimizer.n_evaluations < 160:
        out += [optimizer.ask(1) for _ in range(8 - len(out))]
        batch, luck = out.pop(rng.integers(4)), rng.random()
        if luck < 0.1:
            optimizer.cancel(batch.ids)
        elif luck > 0.13:
            optimizer.tell(batch, problem(batch.x) if luck > 0.25 else [[failure] * 2])
    assert set(problem.active) <= found(optimizer)
    assert len(found(optimizer)) <= 4


def test_whole_variables_and_those_of_a_constraint_are_found():
    index = np.arange(100)
    kinds = {"integer": index < 50, "categorical": (index >= 50) & (index < 60)}
    upper = np.where(index < 10, 1, 4)
    optimizer = LTPPM(0, upper, 1, n_constraints=1, max_evaluations=120, seed=0, **kinds)
    while not optimizer.done:
        x = (batch := optimizer.ask(4)).x
        f = x[:, 3] + (x[:, 20] - 3) ** 2 + np.choose(x[:, 55].astype(int), [2, 4, 0, 3, 1])
        optimizer.tell(batch, f[:, None], 3 - x[:, [80]])
    assert found(optimizer) == {3, 20, 55, 80}
    assert optimizer.result().f.tolist() == [[0.0]]


def test_a_run_resumes_bit_for_bit(tmp_path):
    problem = make("hidden,d=100")

    def function(x):
        return np.where(x[:, problem.active[:1]] > 0.8, np.nan, problem(x))

    whole, parts = run(start(problem, 96), function), []
    optimizer = start(problem, 96)
    while not optimizer.done:
        parts.append(run(optimizer, function, optimizer.n_evaluations + 8))
        optimizer.save(tmp_path / "run.npz")
        optimizer = copy.deepcopy(LTPPM.load(tmp_path / "run.npz"))
    assert found(optimizer) >= set(problem.active)
    np.testing.assert_array_equal(np.vstack(parts), whole)
