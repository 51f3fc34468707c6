import numpy as np
import pytest
from scipy import stats

from ltppm_ask_tell.formulation.space import Space
from ltppm_ask_tell.kernels.whole import make_whole
from tests.support import stream

# An integer, a category and a real number, each from 0 to 8.
SPACE = Space(0, [8, 8, 8], [True, False, False], [False, True, False])
BASE = np.array([3.0, 3.0, 3.0])


def landings(move, length, named=True, base=BASE):
    words, steps = stream(), np.tile(np.divide(move, 8), (4000, 1))
    for step in steps:
        make_whole(
            base,
            step,
            length,
            named,
            SPACE.box.rows,
            SPACE.box.integers,
            SPACE.box.choices,
            words,
            np.empty(1),
        )
    return base + 8 * steps


@pytest.mark.parametrize("start", [3.0, 3.4])
def test_an_integer_is_rounded_without_bias(start):
    x = landings([2.6, 0, 2.6], 0.5, base=np.array([start, 3, 3]))
    assert set(x[:, 0].round(9)) == {4, 5}
    assert x[:, 0].mean() == pytest.approx(start + 1.3, abs=0.03)
    np.testing.assert_allclose(x[:, 1:], np.tile([3, 4.3], (len(x), 1)))


@pytest.mark.parametrize("sign", [1, -1])
def test_equal_moves_often_stay_equal_whichever_way_they_point(sign):
    space, words, n_equal = Space(0, np.full(20, 8), True), stream(), 0
    signs = np.tile([1, sign], 10)
    for step in np.tile(signs / 8, (1000, 1)):
        arrays = space.box.rows, space.box.integers, space.box.choices, words
        make_whole(np.full(20, 4.0), step, 1.5, True, *arrays, np.empty(20))
        n_equal += np.ptp(step * signs) == 0
    assert n_equal == pytest.approx(500, abs=60)


def test_an_integer_that_moves_alone_does_move():
    assert set(landings([-0.1, 0, 0], 1.0)[:, 0]) == {2}


def test_a_named_category_is_taken_whole_or_not_at_all():
    x = landings([0, 4, 1], 0.25)[:, 1]
    assert set(x) == {3, 7}
    assert (x == 7).mean() == pytest.approx(0.25, abs=0.03)


def test_otherwise_every_other_category_is_as_likely():
    counts = np.bincount(landings([0, 1, 0], 1.0, named=False)[:, 1].astype(int))
    assert counts[3] == 0
    assert stats.chisquare(np.delete(counts, 3)).pvalue > 1e-4
