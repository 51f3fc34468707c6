"""The recent gain rests on what this search found, whatever the objectives' offsets and units."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen

from ltppm_ask_tell import Real, Study, minimize
from ltppm_ask_tell.analysis.gain import recent_gain

FALLING = 1 / np.arange(1.0, 201)
ACROSS = np.resize(np.linspace(0, 1, 5), 200)
COURSES = {
    "one objective": (FALLING[:, None], 1),
    "one point": (np.column_stack([FALLING, FALLING**2]), 1),
    "flat in one": (np.column_stack([ACROSS, 1 - ACROSS, FALLING[4::5].repeat(5)]), 5),
    "constant in one": (np.column_stack([FALLING, np.zeros(200)]), 1),
}
OFFSETS = st.sampled_from([0, 1, -7, 1e4, -1e6])


@pytest.mark.parametrize("course", COURSES)
@given(offset=OFFSETS, unit=st.sampled_from([1e-12, 1e-3, 1, 1e9]), which=st.integers(0, 2))
def test_no_offset_or_unit_changes_the_gain(course, offset, unit, which):
    f, n_best = COURSES[course]
    moved, k = f.copy(), which % f.shape[1]
    moved[:, k] = (f[:, k] + offset) * unit
    share = recent_gain(f, f[-n_best:], 2).share
    assert share > 0.1
    assert recent_gain(moved, moved[-n_best:], 2).share == pytest.approx(share, abs=1e-4)


@given(OFFSETS)
def test_one_objectives_gain_is_its_fall_against_the_best_quarter_of_the_values(offset):
    f = offset + np.append(np.arange(100.0, 1, -1), [1] * 100 + [0])[:, None]
    assert recent_gain(f, f[-1:], 1) == (pytest.approx(1 / (1.1 * 26), rel=1e-4), 100)


@pytest.mark.parametrize(("offset", "unit"), [(1e4, 1), (-1e4, 1e-6)])
def test_rosenbrocks_valley_is_followed_to_its_end(offset, unit, caplog):
    options = {"until_gain": 0.01, "max_evaluations": 20_000, "seed": 1}
    found = minimize(lambda x: [(offset + rosen(x)) * unit], -2, [2] * 4, 1, **options)
    assert rosen(found.x[0]) < 1e-4 and "stops early" in caplog.text


def bowl(x):
    return {"f": np.square(x - 1.4).sum()}


def create(path, upper, **options):
    return Study.create(path / "s", {"x": Real(0, upper, size=1)}, minimize="f", seed=1, **options)


def best_of(study):
    study.run(bowl, until_gain=0.01)
    return study.status()["objectives"][0]["best"]


def test_a_converged_study_searches_again_in_wider_bounds(tmp_path):
    study = create(tmp_path, 1)
    assert best_of(study) == pytest.approx(0.16)
    assert study.status()["recent_gain"]["share"] < 0.01
    wider = study.carry(tmp_path / "wider", {"x": Real(0, 2, size=1)})
    assert wider.status()["recent_gain"] is None
    (tmp_path / "wider").write_bytes(b"")  # The history alone says what was carried.
    assert best_of(Study.open(tmp_path / "wider")) < 1e-8


def test_added_rows_are_no_sign_of_convergence(tmp_path):
    study, rows = create(tmp_path, 2), [{"x": x} | bowl(x) for x in np.linspace([1], [0], 400)]
    study.add(rows[:300])
    assert study.status()["recent_gain"] is None
    assert best_of(study) < 1e-8 and study.status()["recent_gain"]["share"] < 0.01
    study.add(rows[300:])
    assert study.status()["recent_gain"] is None


def test_starts_are_no_sign_of_convergence(tmp_path):
    starts = np.linspace([1], [0], 100)
    assert best_of(create(tmp_path, 2, x0=[{"x": x} for x in starts])) < 1e-8
    found = minimize(lambda x: [bowl(x)["f"]], 0, [2], 1, x0=starts, until_gain=0.01, seed=1)
    assert found.f.item() < 1e-8


def test_a_resumed_front_is_no_sign_of_convergence(tmp_path):
    calls = []

    def line(x):
        calls.append(x)
        return x[0], -x[0]

    options = {"checkpoint": tmp_path / "run", "strategy": "paper", "seed": 1}
    assert len(minimize(line, 0, [1], 2, max_evaluations=300, **options).f) >= 80
    minimize(line, 0, [1], 2, max_evaluations=3000, until_gain=0.09, **options)
    assert 380 <= len(calls) < 3000
