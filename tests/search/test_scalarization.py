import numpy as np
import pytest
from hypothesis import given

from ltppm_ask_tell.search import scalarization
from tests.search.support import box_of, measure
from tests.support import seeds


def merit_at(y, weights=(0.25, 0.75), unit=(2.0, 10.0)):
    merit = scalarization.Merit(np.array(weights), y := np.array(y, float))
    merit.anchor(y, merit.weights, np.array(unit))
    return merit


@given(seeds)
def test_assorted_weights_lie_on_the_simplex_and_reach_every_end(seed):
    rng = np.random.default_rng(seed)
    weights = np.array([*scalarization.assorted_weights(np.full(3, 1 / 3), 12, rng)])
    assert weights.min() > 0
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert weights.max(axis=0).min() > 0.9


def test_small_rises_count_by_weight_and_large_ones_more():
    merit = merit_at([1, 1])
    assert merit(np.array([1 + 2e-6, 1 - 1e-5])) == pytest.approx(0.25e-6 - 0.75e-6, rel=1e-4)
    assert merit(np.array([1 + 2 * 3, 1 - 10 * 1])) > 0  # The weighted sum is unchanged.


def test_better_rows_come_best_first_and_failed_ones_never():
    outputs = np.array([[1, 0.9], [np.nan] * 2, [1, 2], [1, 0.5]])
    assert merit_at([1, 1]).better(outputs, np.ones(2)).tolist() == [3, 0]


@pytest.mark.parametrize("factor", [1e-6, 1, 1e6])
def test_the_penalty_is_exact_in_any_units(factor):
    def outputs(x):
        return np.array([x[0], factor * (0.5 - x[0])])

    _, model = measure(box_of(np.ones(1)), outputs, np.array([0.5]), 0.1)
    merit = merit_at(model.base, [1.0], [1.0])
    merit.set_penalties(model, np.array([1 / factor]))
    places = np.linspace(0, 1, 21)
    assert places[merit(np.array([outputs([x]) for x in places])).argmin()] == 0.5


def test_violations_do_not_depend_on_units():
    g = np.array([[-1.0, 2], [4, -8], [-2, -1]])
    np.testing.assert_allclose(scalarization.violation(g * [1e9, 1e-9]), [0.25, 1, 0])
