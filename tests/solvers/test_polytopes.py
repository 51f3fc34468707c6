"""Repairs on the simplex, where the answers are known."""

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import LinearConstraint

from ltppm_ask_tell.solvers.polytopes.linear import read_linear
from ltppm_ask_tell.solvers.polytopes.polytope import Polytope
from ltppm_ask_tell.solvers.polytopes.repair import Repair
from tests.support import seeds

SIZE = 5


def simplex(total=1, *, is_whole=False):
    linear = read_linear(LinearConstraint(np.ones(SIZE), total, total), SIZE)
    bounds = np.zeros(SIZE), np.full(SIZE, float(total))
    return Polytope(linear, *bounds, np.full(SIZE, is_whole), np.zeros(SIZE, bool))


@given(seeds)
def test_a_repair_is_the_projection_onto_the_simplex(seed):
    point = np.random.default_rng(seed).random(SIZE)
    shift = ((np.sort(point)[::-1].cumsum() - 1) / np.arange(1, SIZE + 1)).max()
    expected = (point - shift).clip(0)
    values = Repair(simplex()).exactly(point[None], np.ones((1, SIZE)))
    np.testing.assert_allclose(values[0], expected, atol=1e-6)
    assert values.sum() == pytest.approx(1, abs=1e-12)


@given(seeds)
def test_whole_numbers_stay_whole_and_reach_their_total(seed):
    values = np.random.default_rng(seed).integers(0, 13, (4, SIZE)).astype(float)
    values = Repair(simplex(12, is_whole=True)).exactly(values, np.ones(values.shape))
    assert values.sum(axis=1).tolist() == [12] * 4
    assert ((values % 1 == 0) & (values >= 0)).all()
