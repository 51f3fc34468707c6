import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell.search.local import jumps
from ltppm_ask_tell.solvers import qp
from tests.search.support import box_of, measure
from tests.support import seeds


def step_among_choices(effects, limit):
    """From all zeros, for outputs that add up `effects` (variables, choices, outputs)."""
    size, n_choices, n_outputs = effects.shape
    box, zeros = box_of(np.full(size, n_choices - 1), categorical=True), np.zeros(size)

    def function(x):
        return effects[np.arange(size), np.rint(x).astype(int)].sum(axis=0)

    model = measure(box, function, zeros, 0.35)[1]
    hessian = qp.Hessian.separable(np.ones(size))
    graded = qp.QP(zeros, hessian, zeros, zeros, model.jacobian[1:], -model.base[1:])
    choice, rng = jumps.Choice(model, np.ones(1), limit, zeros == 0), np.random.default_rng(0)
    move, change, _ = jumps.solve(graded, choice, np.zeros(n_outputs - 1), rng)
    reached = function(move * (n_choices - 1))
    np.testing.assert_allclose(model.base[1:] + change, reached[1:], atol=1e-12)
    points = np.array(list(itertools.product(range(n_choices), repeat=size)))
    return reached, np.array([function(x) for x in points if np.count_nonzero(x) <= limit])


@given(seeds, st.integers(1, 4))
def test_free_jumps_reach_the_best_of_all_combinations(seed, limit):
    reached, every = step_among_choices(np.random.default_rng(seed).random((4, 4, 1)), limit)
    assert reached[0] == pytest.approx(every.min())


def test_constrained_jumps_come_near_the_best_of_all_combinations():
    ranks = []
    for seed in range(20):
        effects = np.random.default_rng(seed).random((6, 3, 2)) - [0, 0.4]
        reached, every = step_among_choices(effects, 6)
        feasible = every[every[:, 1] <= 0, 0]
        ranks.append((feasible < reached[0] - 1e-9).sum() if reached[1] <= 0 else np.inf)
    assert np.median(ranks) <= 5  # Of 729 combinations.
