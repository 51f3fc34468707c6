"""Shares against closed forms: under rules, and with values far from the others."""

import numpy as np
import pytest
from scipy.stats import kstest

from ltppm_ask_tell import Choice, Integer, Real, Study
from ltppm_ask_tell.analysis.sensitivity import uniform_points
from tests.study.test_insight import spent


def shares_of(path, variables, f, **options):
    study = spent(path, variables, lambda **x: {"f": f(**x)}, 80, minimize="f", **options)
    return study.importance()["f"]


@pytest.mark.parametrize(
    ("low", "high", "offset", "unit"), [(0, 1, 0, 1), (0, 50, 1e4, 1e-6), (-0.5, 2, -3, 1e6)]
)
def test_under_an_equality_only_the_allowed_designs_count(tmp_path, low, high, offset, unit):
    def f(a, b, c):
        return unit * (offset + 10 * a + 9 * b + 2 * c)

    variables = {"a": Real(low, high), "b": Real(low, high), "c": Real(0, 1)}
    share = (1 - 2 * low) ** 2 / ((1 - 2 * low) ** 2 + 4)
    found = shares_of(tmp_path, variables, f, rules="a + b = 1")
    assert found == pytest.approx({"a": share, "b": share, "c": 1 - share}, abs=0.04)


def test_an_inequality_narrows_a_variables_effect(tmp_path):
    variables = {"a": Real(0, 10), "n": Integer(0, 100), "c": Real(0, 1)}
    found = shares_of(tmp_path, variables, lambda a, n, c: a + n + c, rules=["a <= 1", "n <= 1"])
    assert found == pytest.approx({"a": 0.2, "n": 0.6, "c": 0.2}, abs=0.04)


@pytest.mark.parametrize(
    ("size", "rule", "law"),
    [
        (2, "sum(x) = 1", (1, 1)),
        (3, "sum(x) = 2", (2, 1)),
        (12, "sum(x) = 1", (1, 11)),
        (5, "x[:-1] <= x[1:]", (1, 5)),
    ],
)
def test_the_sample_is_uniform_within_the_rules(tmp_path, size, rule, law):
    study = Study.create(tmp_path / "s", {"x": Real(0, 1, size=size)}, minimize="f", rules=rule)
    with study._storage.reading() as state:
        assert kstest(uniform_points(state.space.box)[:, 0], "beta", law).statistic < 0.04


def test_a_dear_materials_cost_is_a_value_like_any_other(tmp_path):
    costs = {"steel": 1, "aluminium": 3, "titanium": 40}

    def simulate(metal, t):
        return {"f": costs[metal], "h": t + 1 / costs[metal]}

    found = spent(tmp_path, {"metal": Choice([*costs]), "t": Real(1, 2)}, simulate, 80).importance()
    assert found["f"] == pytest.approx({"metal": 1, "t": 0}, abs=0.04)
    share = np.var([1, 1 / 3, 1 / 40]) / (np.var([1, 1 / 3, 1 / 40]) + 1 / 12)
    assert found["h"] == pytest.approx({"metal": share, "t": 1 - share}, abs=0.04)


@pytest.mark.parametrize("edge", [0.6, 0.85, 0.97])
def test_with_penalties_the_shares_are_those_of_the_values_told_or_unknown(tmp_path, edge):
    def simulate(a, b):
        return {"f": 1e10 if a > edge else b - a}

    study = spent(tmp_path, dict.fromkeys("ab", Real(0, 1)), simulate, 80, minimize="f")
    assert any(row["f"] == 1e10 for row in study.log())
    assert study.importance()["f"] in ({}, pytest.approx({"a": 1, "b": 0}, abs=0.1))


def test_an_output_that_is_text_is_left_out(tmp_path, caplog):
    variables = {"a": Real(0, 1)}
    study = Study.create(tmp_path / "s", variables, minimize="f", record=["state", "lost"])
    study.add([{"a": a, "f": 2 * a, "state": "converged"} for a in np.linspace(0, 1, 20)])
    found = study.importance()
    assert list(found) == list(found.fit) == ["f", "lost"]
    assert "'lost' (0%)" in caplog.text and "state" not in caplog.text
    assert study.importance("state") == {}
    assert "'state', which is text" in caplog.text
