import numpy as np
import pytest

from ltppm_ask_tell.formulation.outputs import Outputs
from ltppm_ask_tell.formulation.settings import Settings
from ltppm_ask_tell.search.differences.gradients import FIRST_STEP, Gradients
from ltppm_ask_tell.search.differences.steps import DifferenceSteps
from tests.search.support import box_of, first_turn, measure

SIZE = 20


def steps_after(actual, predicted, move=0.0, *, feasible=True, lost=()):
    box, turn, x = box_of(np.ones(SIZE)), first_turn(), np.full(SIZE, 0.5)
    gradients = Gradients(box, Outputs(), Settings())
    found, _ = measure(box, lambda x: np.array([x @ x]), x, FIRST_STEP, lost=lost)
    gradients.landscape.learn(found)
    steps, move = DifferenceSteps(SIZE, FIRST_STEP, turn.rng), np.full(SIZE, move)
    steps.learn(found, move)
    steps.adapt(gradients, turn, move, np.array([actual]), np.array([predicted]), feasible=feasible)
    return steps.sizes


def test_wide_steps_stay_while_they_pay():
    np.testing.assert_allclose(steps_after(0.3, 0.4), FIRST_STEP)


@pytest.mark.parametrize(
    ("actual", "predicted", "feasible"), [(0.01, 0.01, True), (0.3, 100, True), (0.3, 0.4, False)]
)
def test_they_shrink_after_a_small_a_surprising_or_an_infeasible_gain(actual, predicted, feasible):
    np.testing.assert_allclose(steps_after(actual, predicted, feasible=feasible), FIRST_STEP / 10)


def test_they_stay_above_the_move():
    np.testing.assert_allclose(steps_after(0.01, 0.01, move=0.04), 0.1)


def test_a_variable_whose_probes_failed_halves_its_step():
    assert steps_after(0.01, 0.01, lost=[3])[3] == FIRST_STEP / 2
