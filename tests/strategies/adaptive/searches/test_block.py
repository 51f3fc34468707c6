import numpy as np
import pytest

from ltppm_ask_tell.search.local.block import BlockNewton
from ltppm_ask_tell.search.scalarization import Merit
from tests.strategies.adaptive.support import context_of, settle

SIZE, FEW = 100, [4, 50, 77]
CONCENTRATED = np.where(np.isin(np.arange(SIZE), FEW), 1.0, 0.0)


def valley(x):
    a, b, c = x[FEW]
    return np.array([1e3 * (a - b) ** 2 + 1e3 * (b + c - 1) ** 2 + (a - 0.8) ** 2])


def test_one_step_goes_down_a_narrow_valley():
    (context, _), newton, x = context_of(SIZE, 1), BlockNewton(), np.full(SIZE, 0.5)
    merit = Merit(np.ones(1), y := valley(x))
    merit.anchor(y, merit.weights, np.full(1, 10.0))
    assert newton.choose(context, CONCENTRATED)
    probes = newton.probes(context, x, y)
    assert len(settle(probes, valley)) == newton.n_probes == 9
    steps = newton.steps(context, probes, y, merit, 8)
    best = settle(steps, valley)[steps.outputs.argmin()]
    np.testing.assert_allclose(best[FEW], [0.8, 0.8, 0.2], atol=0.05)
    assert (np.delete(best, FEW) == 0.5).all()


def test_there_is_no_block_where_the_reduction_is_spread_out():
    assert not BlockNewton().choose(context_of(SIZE, 1)[0], np.ones(SIZE))


@pytest.mark.parametrize(
    ("size", "n_objectives", "is_chosen"), [(200, 2, False), (1000, 2, True), (200, 1, True)]
)
def test_a_front_gets_a_block_only_where_that_is_cheap(size, n_objectives, is_chosen):
    predicted = np.where(np.arange(size) < 12, 1.0, 1e-3)
    assert BlockNewton().choose(context_of(size, n_objectives)[0], predicted) == is_chosen


def test_it_waits_ever_longer_while_it_does_not_pay():
    (context, _), newton, tried = context_of(SIZE, 1), BlockNewton(), []
    for iteration in range(30):
        if newton.choose(context, CONCENTRATED):
            newton.note(paid=False)
            tried.append(iteration)
    assert tried == [0, 1, 4, 11, 26]
