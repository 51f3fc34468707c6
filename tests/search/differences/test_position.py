import numpy as np
import pytest

from ltppm_ask_tell.search.differences.landscape import Landscape
from ltppm_ask_tell.search.differences.position import Free, Held
from tests.search.support import box_of, measure

SIZE = 40


def one_sets_the_place(x):
    distance = np.mean((np.delete(x, 7) - 0.3) ** 2)
    return np.array([x[7] + distance, 1 - x[7] + distance])


def policy_for(function):
    landscape = Landscape(SIZE, 2, ())
    landscape.learn(measure(box_of(np.ones(SIZE)), function, np.full(SIZE, 0.5), 0.1)[0])
    return landscape.position


def test_a_variable_that_sets_the_place_on_the_front_is_held():
    policy = policy_for(one_sets_the_place)
    assert (type(policy), policy.held.tolist()) == (Held, [7])
    assert policy.moving.sum() == SIZE - 1


def test_none_is_held_where_many_trade():
    policy = policy_for(lambda x: one_sets_the_place(x) + np.array([1, -1]) * x.mean())
    assert (type(policy), policy.moving.all()) == (Free, True)


@pytest.mark.parametrize(
    ("limit", "held"),
    [(lambda x: 0.9 - x[7], []), (lambda x: 0.1 - x[7], [7]), (lambda x: 0.9 - x.mean(), [7])],
    ids=["violated", "met", "on all variables"],
)
def test_it_is_free_if_a_violated_constraint_turns_on_it(limit, held):
    assert policy_for(lambda x: np.append(one_sets_the_place(x), limit(x))).held.tolist() == held
