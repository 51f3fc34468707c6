import numpy as np
import pytest

from ltppm_ask_tell.search.differences.estimates import CLEAR, FINE, Differences
from ltppm_ask_tell.search.differences.stencil import ONE_SIDED_REACH, forward_stencil
from tests.search.support import box_of

SIZE = 40
X = np.full(SIZE, 0.4)
ENOUGH = CLEAR / ONE_SIDED_REACH  # What the bundle asks of a forward stencil.


def stencil_of(seed, step):
    rng = np.random.default_rng(seed)
    return forward_stencil(box_of(np.ones(SIZE)), rng, X, step, np.arange(SIZE), 1, 2)


def best_signal(stencil, function):
    for i, (j, value) in enumerate(zip(stencil.variables, stencil.values, strict=True)):
        if value != X[j]:
            stencil.outputs[i] = function(np.where(np.arange(SIZE) == j, value, X))
    box = box_of(np.ones(SIZE))
    return Differences(stencil, box, np.array([np.nan])).signal_to_noise.max()


@pytest.mark.parametrize("seed", range(3))
def test_variables_without_effect_are_not_taken_for_rounding(seed):
    stencil = stencil_of(seed, FINE)
    nudged = stencil.variables[-1]  # Its replicate shifts the base, so all other changes tie.
    assert best_signal(stencil, lambda x: x[nudged]) > ENOUGH


def test_an_output_with_few_digits_is_no_clear_signal():
    slopes = np.linspace(1, 2, SIZE)
    assert best_signal(stencil_of(0, 0.1), lambda x: np.round(x @ slopes, 2)) < ENOUGH
    assert best_signal(stencil_of(0, 0.1), lambda x: np.round(x @ slopes, 9)) > ENOUGH
