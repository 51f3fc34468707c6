import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from ltppm_ask_tell.kernels import model
from ltppm_ask_tell.space import Space
from ltppm_ask_tell.store import Store
from tests.support import stream

SIZE = 12
LOW, HIGH = np.full(SIZE, -0.4), np.full(SIZE, 0.7)


def solve(slope, curvature, room, weights):
    step = np.empty(SIZE)
    model.model_step(slope, curvature, LOW, HIGH, np.array(room, float), weights, step)
    return step


def changes(slope, curvature, step):
    return (step * (slope + 0.5 * step * curvature)).sum(axis=1)


@given(st.integers(0, 999))
def test_a_free_step_is_newtons_or_downhill_to_the_limit(seed):
    rng = np.random.default_rng(seed)
    slope, curvature, weights = (
        rng.normal(size=(3, SIZE)),
        rng.normal(1, 2, (3, SIZE)),
        rng.random(3),
    )
    s, c = weights @ slope, weights @ curvature
    expected = np.where(c > 0, (-s / c).clip(LOW, HIGH), np.where(s > 0, LOW, HIGH))
    np.testing.assert_allclose(solve(slope, curvature, [], weights), expected, rtol=1e-9)


@pytest.mark.parametrize("objective_curvature", [0.0, 2.0])
@pytest.mark.parametrize("seed", range(5))
def test_a_constrained_step_matches_a_general_solver(seed, objective_curvature):
    slope = np.random.default_rng(seed).normal(size=(2, SIZE))
    curvature = np.outer([objective_curvature, 0.0], np.ones(SIZE))
    weights = np.array([1.0, 0.0])
    room = changes(slope, curvature, solve(slope, curvature, [np.inf], weights))[1] - 0.5
    found = changes(slope, curvature, solve(slope, curvature, [room], weights))
    best = optimize.minimize(
        lambda step: changes(slope, curvature, step)[0],
        np.zeros(SIZE),
        bounds=optimize.Bounds(LOW, HIGH),
        constraints={"type": "ineq", "fun": lambda step: room - slope[1] @ step},
    )
    np.testing.assert_allclose(found, [best.fun, room], atol=1e-4)
    assert weights[1] > 0


def test_a_constraint_out_of_reach_is_lowered_as_far_as_it_goes():
    slope = np.random.default_rng(0).normal(size=(2, SIZE))
    step = solve(slope, np.zeros((2, SIZE)), [-100], np.array([1.0, 0.0]))
    np.testing.assert_array_equal(step, np.where(slope[1] > 0, LOW, HIGH))


def test_trials_move_one_group_or_all_as_in_numpy():
    rng = np.random.default_rng(0)
    space = Space(np.zeros(SIZE), 10, None)
    store = Store(space.box(True), space.integers, stream())
    base, directions, groups = (
        np.full(SIZE, 5.0),
        rng.normal(0, 0.3, (3, SIZE)),
        np.arange(SIZE) % 3,
    )
    rows, plan = np.array([0, 1, 1]), np.array([[0, 1, 0], [1, -0.5, 0.2], [2, 2, 1]], float)
    slots, out, prints = store.reserve(3), np.empty((3, SIZE)), np.empty(3, np.int64)
    model.along_trends(
        base, directions, directions[2], groups, rows, plan, *store.workspace(), slots, out, prints
    )
    moves = plan[:, 1:2] * directions[rows] + plan[:, 2:] * directions[2]
    moves *= (plan[:, :1] == 0) | (plan[:, :1] == groups)
    np.testing.assert_allclose(out, (base + 10 * moves).clip(0, 10), atol=1e-12)
