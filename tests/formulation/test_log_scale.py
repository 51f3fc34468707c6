"""Variables that are searched by ratio."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell import LTPPM, CheckpointError, minimize
from tests.support import assert_legal, distances, n_repeats, run

LOWER, UPPER = np.full(6, 1e-12), np.full(6, 1e6)


def by_decades(x):
    return distances((np.log10(x) + 12) / 18)


def test_the_first_points_cover_every_decade():
    x = LTPPM(LOWER, UPPER, 2, log_scale=True, seed=0).ask(300).x
    counts, _ = np.histogram(np.log10(x), np.arange(-12, 7))
    assert counts.min() > 60


def test_it_finds_a_front_that_a_linear_search_misses():
    best = {}
    for log_scale in (True, False):
        # The models would find the ratios for themselves, and fine differences resolve them.
        options = {"log_scale": log_scale, "surrogate": False, "without": ["valleys"], "seed": 0}
        opt = LTPPM(LOWER, UPPER, 2, max_evaluations=600, **options)
        assert_legal(opt, run(opt, by_decades))
        found = opt.result()
        np.testing.assert_array_equal(found.f, by_decades(found.x))
        best[log_scale] = found.f.sum(axis=1).min()
    assert best[True] < 0.126 < 0.135 < best[False]


def test_points_are_legal_with_every_kind_of_variable(strategy):
    lower, upper = [1e-3, 1, 1, 7, -1], [1e3, 10**6, 8, 7, 1]
    masks = {"log_scale": [True] * 4 + [False], "integer": [False, True, True, False, False]}
    opt = LTPPM(lower, upper, 2, max_evaluations=500, strategy=strategy, seed=0, **masks)
    x = run(opt, lambda x: distances(np.log10(x[:, :3]) / 6))
    assert_legal(opt, x)
    assert x[:, 1].min() < 100
    assert opt.log_scale.tolist() == masks["log_scale"]


def test_a_few_whole_values_are_not_repeated():
    opt = LTPPM([1, 1], [8, 8], 2, max_evaluations=50, log_scale=True, integer=True, seed=0)
    assert n_repeats(run(opt, lambda x: distances(x / 8))) == 0


@given(st.integers(1, 10**13 - 1), st.integers(-14, 14))
def test_a_value_of_13_digits_comes_back_exactly(digits, exponent):
    value = float(f"0.{digits}e{exponent}")
    opt = LTPPM([1e-30], [1e15], 2, log_scale=True, x0=[value])
    opt.add([value], [1, 2])
    assert opt.ask(1).x[0, 0] == opt.pending.x[0, 0] == opt.result().x[0, 0] == value


def test_the_bounds_come_back_exactly():
    bounds = [[1 / 3], [np.pi]]
    assert LTPPM(*bounds, 2, log_scale=True, x0=bounds).ask(2).x.tolist() == bounds


def test_it_is_saved(tmp_path):
    opt = LTPPM(LOWER, UPPER, 2, log_scale=True, seed=0)
    batch = opt.ask(5)
    opt.save(tmp_path / "run")
    for copy in (LTPPM.load(tmp_path / "run"), pickle.loads(pickle.dumps(opt))):
        assert copy.log_scale.all()
        np.testing.assert_array_equal(copy.pending.x, batch.x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lower": [1, 0]}, r"variable 1 has log_scale, but its bounds \[0.0, 5.0\] are not pos"),
        ({"categorical": [True, False]}, "variable 0 has log_scale, but it is categorical"),
        ({"log_scale": [True]}, "log_scale"),
    ],
)
def test_refusals(options, message):
    arguments = {"lower": [1, 1], "upper": [5, 5], "n_objectives": 2, "log_scale": True}
    with pytest.raises(ValueError, match=message):
        LTPPM(**arguments | options)


def test_minimize_takes_it_and_does_not_resume_without(tmp_path):
    options = {"max_evaluations": 600, "vectorized": True, "checkpoint": tmp_path / "run"}
    found = minimize(by_decades, LOWER, UPPER, 2, log_scale=True, seed=0, **options)
    assert found.f.sum(axis=1).min() < 0.126
    with pytest.raises(CheckpointError, match="log_scale"):
        minimize(by_decades, LOWER, UPPER, 2, **options)
