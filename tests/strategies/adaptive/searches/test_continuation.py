import numpy as np
from ltppm_ask_tell.search.local.position import Held

from ltppm_ask_tell.search.local.continuation import Continuation
from ltppm_ask_tell.search.local.sqp import SQP
from tests.strategies.adaptive.support import context_of, settle

SIZE = 50


def outputs(x):
    """On the Pareto set, the others are half of the first variable."""
    return np.array([x[0], 1 - x[0]]) + 500 * np.mean((x[1:] - x[0] / 2) ** 2)


def on_the_set(place):
    return np.append(place, np.full(SIZE - 1, place / 2))


def holding():
    context, _ = context_of(SIZE)
    context.landscape.position = Held(SIZE, np.array([0]))
    return context


def predicted_from(context, path, place):
    sqp = SQP(context, x := on_the_set(place), outputs(x), np.full(2, 0.5))
    sqp.merit.anchor(sqp.y, sqp.merit.weights, np.ones(2))
    settle(scouts := path.scout(context, sqp), outputs)
    return settle(path.predict(context, sqp, scouts), outputs)[0]


def test_the_tangent_from_a_short_step_allows_a_long_one():
    context, path = holding(), Continuation(on_the_set(0.2))
    first = predicted_from(context, path, 0.2)[0]
    assert 0 < abs(first - 0.2) < 0.07
    path.measure(context, on_the_set(first))
    second = predicted_from(context, path, first)
    assert abs(second[0] - first) > 0.2
    np.testing.assert_allclose(second, on_the_set(second[0]))
