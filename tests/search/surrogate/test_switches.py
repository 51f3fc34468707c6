"""Constraints that only say pass or fail, and categories that look poor from afar."""

import numpy as np
import pytest

from benchmarks.problems import evaluate, make, masks, n_constraints, share
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.search.failure_labels import pass_fail
from ltppm_ask_tell.search.surrogate.categories import RESULTS_PER_VARIABLE, least_known
from tests.search.support import box_of


def solved(problem, seed, at_once):
    box = problem.lower, problem.upper, problem.n_objectives
    sizes = {"n_constraints": n_constraints(problem), "max_evaluations": problem.budget}
    optimizer = LTPPM(*box, seed=seed, **sizes, **masks(problem))
    while not optimizer.done:
        optimizer.tell(batch := optimizer.ask(at_once), *evaluate(problem, batch.x))
    return optimizer.result()


@pytest.mark.parametrize(
    ("values", "levels", "is_found"),
    [
        ([0, 1, 1, 0], [0, 0, 0, 0], True),
        ([-5, 3, np.nan, 3], [0, 0, 1, 1], True),
        ([0, 1, 1, 0], [0, 1, 1, 2], False),  # A formula of the levels.
        ([0, 0, 0, 0.3], [0, 0, 0, 0], False),  # The first of a violation's many values.
        ([0, 2, 2, 1], [0, 0, 0, 0], False),
        ([1, 2, 2, 1], [0, 0, 0, 0], False),
        ([np.nan] * 4, [0, 0, 0, 0], False),
    ],
)
def test_a_pass_fail_constraint_is_known_by_its_values(values, levels, is_found):
    constraints = np.column_stack([np.linspace(-1, 1, 4), values])
    assert pass_fail(constraints, np.c_[levels]).tolist() == [1] * is_found


def test_the_front_on_a_pass_fail_limit_is_found():
    problems = [make("gate", seed) for seed in range(3)]
    assert np.median([share(each, solved(each, 0, 8).x) for each in problems]) > 0.93


def test_the_least_known_category_has_a_turn_of_limited_length():
    box, rng = box_of([1, 2], [False, True]), np.random.default_rng(0)
    known = np.array([[0.5, 0.0], [0.5, 1.0]] * 20 + [[0.5, 0.5]])
    assert least_known(box, rng, known) == (1, 0.5)
    assert least_known(box, rng, known.repeat(RESULTS_PER_VARIABLE * box.size, axis=0)) is None


@pytest.mark.parametrize("seed", [0, 1])
def test_the_kind_that_looks_worst_from_afar_is_found(seed):
    problem = make("kinds", seed)
    assert solved(problem, seed, 2).f.min() < problem.step / 10
