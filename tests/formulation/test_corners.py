"""Rules that leave one point, and rules that need an integer program for each."""

import ctypes

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

from ltppm_ask_tell import LTPPM, Integer, Real, Study
from ltppm_ask_tell.cli import main

TERMS = st.tuples(
    st.sampled_from([1, -1, 0.1, 3, -7.3]),
    st.sampled_from([0, 0.1, -5, 273.15, 1e6]),
    st.sampled_from([1, 0.3, 1e-3, 1e4, 0]),
)


@given(st.lists(TERMS, min_size=1, max_size=12), st.booleans(), st.booleans())
def test_a_rule_that_only_a_corner_meets_gives_that_corner(terms, is_top, is_equality):
    a, lower, span = np.array(terms).T
    span[0] = span[0] or 1
    corner = np.where((a > 0) == is_top, lower + span, lower)
    sides = [a @ corner] * 2
    if not is_equality:
        sides[is_top] = np.inf if is_top else -np.inf
    opt = LTPPM(lower, lower + span, 2, linear=LinearConstraint(a, *sides), seed=1)
    x = opt.ask(3).x
    assert len(x) and (np.abs(a * (x - corner)) <= 1e-9 * np.abs(a) @ (abs(corner) + span)).all()


@pytest.mark.parametrize(
    "rules", [["sum(x) = 3"], ["sum(x) >= 3"], ["x[0] + x[1] = 2", "x >= x[0]"]]
)
def test_a_study_runs_on_the_one_point(tmp_path, rules):
    variables = {"x": Real(0, 1, size=3), "y": Real(0, 1)}
    options = {"minimize": "f", "rules": rules, "max_evaluations": 40, "seed": 1}
    study = Study.create(tmp_path / "s", variables, **options)
    study.run(lambda x, y: {"f": x.sum() + y})
    np.testing.assert_allclose([row["x"] for row in study.log()], np.ones((40, 3)), rtol=1e-9)


def test_the_solver_prints_nothing_into_a_table(tmp_path, capfd):
    variables = dict.fromkeys(["n0", "n1"], Integer(0, 10)) | dict.fromkeys(
        ["x0", "x1"], Real(0, 1)
    )
    rules = ["12*n0+5*n1+5*x0+12*x1=39.7", "5*n0+n1+5*x0+x1=16.6"]
    Study.create(tmp_path / "s", variables, minimize="f", rules=rules, seed=1)
    assert main(["ask", str(tmp_path / "s"), "-n", "8"]) == 0
    ctypes.CDLL(None).fflush(None)  # C's buffer is not Python's.
    header, *rows = capfd.readouterr().out.splitlines()
    assert header == "id,n0,n1,x0,x1"
    assert np.loadtxt(rows, delimiter=",") @ [0, 5, 1, 5, 1] == pytest.approx([16.6] * 8)
