import pickle

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM, CheckpointError, minimize
from ltppm_ask_tell.formulation.space import Space
from tests.support import assert_legal, distances, run

pytestmark = pytest.mark.filterwarnings("error")

MASK = [False, True, False, True]


def quarters(x):
    return distances(x / 4)


@pytest.mark.parametrize(
    ("categorical", "error", "message"),
    [
        ([0, 1, 0], ValueError, r"variable 1 is categorical.*\[0.2, 0.8\] hold no whole number"),
        ([0, 0, 1], ValueError, r"variable 2 is categorical.*2\*\*52"),
        ([True], ValueError, r"categorical must have shape \(3,\).*got \(1,\)"),
        ([0, 2], TypeError, r"categorical must be True or False.*got \[0, 2\]"),
        (["cu", "al"], TypeError, "categorical must be True or False.*'cu'"),
    ],
)
def test_a_wrong_mask_is_refused(categorical, error, message):
    with pytest.raises(error, match=message):
        LTPPM([0, 0.2, 0], [1, 0.8, 1e16], 2, categorical=categorical)


@pytest.mark.parametrize(
    ("given", "expected"), [(None, [False] * 4), (True, [True] * 4), (MASK, MASK)]
)
def test_both_masks_stay_as_given(given, expected):
    opt = LTPPM(0, [4] * 4, 2, integer=[1, 1, 0, 0], categorical=given)
    assert opt.categorical.tolist() == expected
    assert opt.integer.tolist() == [True, True, False, False]
    with pytest.raises(AttributeError):
        opt.categorical = MASK


def test_indices_count_the_free_variables_only():
    space = Space([2, 0, 0, 0, 0], [2, 4, 4, 4, 4], [0, 0, 1, 1, 0], [1, 0, 0, 1, 1])
    assert (space.box.integers.tolist(), space.box.choices.tolist()) == ([1, 2, 3], [2, 3])
    assert Space([2], [2], None, True).box.choices.tolist() == []


def test_every_category_is_asked_and_nothing_between(strategy):
    opt = LTPPM(
        -0.5, [4.5] * 4, 2, categorical=MASK, max_evaluations=600, strategy=strategy, seed=0
    )
    assert (opt.lower.tolist(), opt.upper.tolist()) == ([-0.5, 0, -0.5, 0], [4.5, 4, 4.5, 4])
    x = run(opt, quarters)
    assert_legal(opt, x)
    assert set(x[:, 1]) == set(x[:, 3]) == {0, 1, 2, 3, 4}
    assert (x[:, [0, 2]] % 1 != 0).any(axis=0).all()


def test_given_points_must_hold_whole_categories():
    between = [0.5, 1, 0.5, 1.5]
    with pytest.raises(ValueError, match="x0 row 0, column 3: expected a whole number"):
        LTPPM(0, [4] * 4, 2, categorical=MASK, x0=between)
    with pytest.raises(ValueError, match="x row 0, column 3: expected a whole number"):
        LTPPM(0, [4] * 4, 2, categorical=MASK).add(between, [1, 1])


def test_the_papers_strategy_treats_categories_as_integers():
    options = {"strategy": "paper", "max_evaluations": 600, "archive_size": 10, "seed": 0}
    np.testing.assert_array_equal(
        run(LTPPM(0, [4] * 4, 2, categorical=MASK, **options), quarters),
        run(LTPPM(0, [4] * 4, 2, integer=MASK, **options), quarters),
    )


def test_files_and_pickles_keep_the_categories(strategy, tmp_path):
    opt = LTPPM(0, [4] * 4, 2, categorical=MASK, max_evaluations=24, strategy=strategy, seed=0)
    run(opt, quarters)
    opt.max_evaluations = 48
    opt.save(tmp_path / "run")
    copies = [LTPPM.load(tmp_path / "run"), pickle.loads(pickle.dumps(opt))]
    expected = run(opt, quarters)
    for copy in copies:
        assert (copy.categorical.tolist(), copy.integer.any()) == (MASK, False)
        np.testing.assert_array_equal(run(copy, quarters), expected)


def test_minimize_resumes_with_the_same_categories_only(tmp_path):
    def study(**options):
        return minimize(quarters, 0, [4] * 4, 2, vectorized=True, checkpoint=path, **options)

    path = tmp_path / "study"
    study(categorical=MASK, max_evaluations=20)
    with pytest.raises(CheckpointError, match=r"categorical\[1\] is True, but this call has False"):
        study(categorical=[0, 0, 0, 1], max_evaluations=40)
    assert (study(categorical=MASK, max_evaluations=40).x[:, MASK] % 1 == 0).all()
    assert LTPPM.load(path).n_evaluations == 40
