import json
import math
import subprocess
import sys
from pathlib import Path

import moocore
import numpy as np
import pytest

from ltppm_ask_tell.problems import LSMOP
from ltppm_ask_tell.problems._lsmop_kernel import versine

# Computed with PlatEMO (Tian, Cheng, Zhang and Jin, 2017); the file says how.
CASES = json.loads((Path(__file__).parent / "lsmop_values.json").read_text())["cases"]
NUMBERS = range(1, 10)


@pytest.mark.parametrize("number", NUMBERS)
def test_matches_platemo(number):
    cases = [case for case in CASES if case["problem"] == f"LSMOP{number}"]
    assert len(cases) == 15
    for case in cases:
        problem = LSMOP(number, case["n_var"], case["n_obj"])
        i, k = np.arange(1, case["n_var"] + 1), case["point"]
        x = problem.lower + (problem.upper - problem.lower) * ((37 * i * k + 11 * k) % 101 / 100)
        np.testing.assert_allclose(problem(x), case["f"], rtol=1e-12)


def test_polynomial_cosine_is_as_good_as_libm():
    turns = np.concatenate([np.linspace(-0.5, 0.5, 4097), [0.25, 1e-9, 17.125, -1e6 - 0.375]])
    errors = [1 - versine(t) - math.cos(2 * math.pi * math.remainder(t, 1)) for t in turns]
    assert np.abs(errors).max() < 2e-15


@pytest.mark.parametrize("number", [1, 2, 4, 5, 8, 9])
def test_optimal_points_lie_on_the_front(number):
    problem = LSMOP(number, 100)
    rank = np.arange(1, 101) / 100
    position = np.random.default_rng(1).uniform(0, 0.25, (20, 2))
    x = 10 * position[:, :1] / (1 + (rank if number < 5 else np.cos(rank * np.pi / 2)))
    x[:, :2] = position
    gaps = np.linalg.norm(problem(x)[:, None] - problem.front(), axis=2).min(axis=1)
    assert gaps.max() < 0.03


@pytest.mark.parametrize(
    ("n_objectives", "lattice", "grid"),
    [(2, 10_000, 10_000), (3, 9870, 10_000), (5, 8855, 10_000), (10, 7007, 19_683)],
)
def test_fronts_have_their_shapes(n_objectives, lattice, grid):
    plane, sphere, patches = (LSMOP(number, 500, n_objectives).front() for number in (1, 5, 9))
    assert plane.shape == sphere.shape == (lattice, n_objectives)
    assert patches.shape == (grid, n_objectives)
    np.testing.assert_allclose(plane.sum(axis=1), 1, atol=1e-4)
    np.testing.assert_allclose(np.linalg.norm(sphere, axis=1), 1)
    assert moocore.is_nondominated(patches[::7]).all()


def test_disconnected_front_stays_small_with_many_objectives():
    assert LSMOP(9, 1000, 30).front().shape == (10_000, 30)


@pytest.mark.parametrize("n_objectives", [2, 3, 4, 7, 10])
def test_the_least_size_named_in_the_error_works(n_objectives):
    with pytest.raises(ValueError, match="n_variables must be at least") as refusal:
        LSMOP(1, 10, n_objectives)
    least = int(str(refusal.value).split()[5])
    with pytest.raises(ValueError, match=f"at least {least} "):
        LSMOP(1, least - 1, n_objectives)
    for number in NUMBERS:
        problem = LSMOP(number, least, n_objectives)
        assert np.isfinite(problem(problem.upper / 3)).all()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((0,), ValueError, "number must be at least 1"),
        ((10,), ValueError, "number must be at most 9"),
        (("1",), TypeError, "number must be a whole number"),
        ((1, 100.5), ValueError, "n_variables must be a whole number"),
        ((1, 100, 1), ValueError, "n_objectives must be at least 2"),
        ((1, 100, 10**12), ValueError, "n_variables must be"),
    ],
)
def test_bad_sizes_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        LSMOP(*arguments)


def test_any_layout_of_points_is_accepted_and_left_alone():
    problem = LSMOP(4, 60)
    x = np.random.default_rng(2).random((6, 60)).astype(np.float32)
    before = x.copy()
    expected = np.array([problem(row.tolist()) for row in x])
    np.testing.assert_array_equal(problem(np.asfortranarray(x)), expected)
    np.testing.assert_array_equal(problem(x[::2]), expected[::2])
    np.testing.assert_array_equal(x, before)
    assert problem(x[:0]).shape == (0, 3)


@pytest.mark.parametrize("shape", [(), (59,), (60, 2), (1, 1, 60)])
def test_wrong_shapes_are_refused(shape):
    with pytest.raises(ValueError, match=r"x must have shape \(n, 60\)"):
        LSMOP(1, 60)(np.zeros(shape))


@pytest.mark.parametrize("number", NUMBERS)
def test_nan_reaches_the_objectives(number):
    x = np.full(100, 0.5)
    x[45] = np.nan
    assert np.isnan(LSMOP(number, 100)(x)).any()


def test_building_a_problem_does_not_import_numba():
    code = (
        "import sys; from ltppm_ask_tell.problems import LSMOP, Scrambled; "
        "Scrambled(LSMOP(1)).front(); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
