"""Formulas in a study and in the command, and the standard errors of a fit."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import curve_fit

from ltppm_ask_tell import Choice, Integer, Real, Study
from ltppm_ask_tell.cli import main
from ltppm_ask_tell.tables.measurements import read_data
from ltppm_ask_tell.tables.sources import Source

T = np.linspace(0, 4, 25)
SIGMA = 0.01 * (1 + T)
SEEN = 2 * np.exp(-0.7 * T) + 1 + SIGMA * np.random.default_rng(0).standard_normal(len(T))
VARIABLES = {"a": Real(0.1, 5), "k": Real(0.01, 10, log=True), "c": Real(-2, 3)}


def curve(t, a, k, c):
    return a * np.exp(-k * t) + c


def fitted(path, misfit, variables=VARIABLES, simulate=lambda **x: {"y": curve(T, **x)}):
    posed = {"formulas": {"r": "(y - seen)/sigma", "misfit": misfit}, "sizes": {"y": len(T)}}
    posed |= {"data": {"seen": SEEN, "sigma": SIGMA}, "max_evaluations": 60, "seed": 1}
    study = Study.create(path / "fit", variables, minimize="misfit", **posed)
    study.run(simulate)
    return study


@pytest.mark.parametrize("misfit", ["sum(r**2)", "sqrt(mean((y - seen)**2/sigma**2))"])
def test_a_fit_and_its_errors_are_scipys(tmp_path, misfit):
    best, covariance = curve_fit(curve, T, SEEN, [2, 0.7, 1], SIGMA)
    (row,) = (study := fitted(tmp_path, misfit)).front()
    assert [row[name] for name in "akc"] == pytest.approx(best, rel=1e-4)
    np.testing.assert_allclose(row["r"], (row["y"] - SEEN) / SIGMA)
    errors, expected = Study.open(study.path).standard_errors(), np.sqrt(covariance.diagonal())
    assert list(errors.values()) == pytest.approx(expected, rel=0.01)
    assert errors.correlation["k"]["c"] == pytest.approx(
        covariance[1, 2] / expected[1:].prod(), abs=0.01
    )


def test_errors_say_what_is_on_a_bound_and_what_cannot_be_told_apart(tmp_path, caplog):
    variables = VARIABLES | {"b": Real(0.5, 2), "c": Real(-2, 0.9)}
    study = fitted(tmp_path, "norm(r)", variables, lambda a, b, **x: {"y": curve(T, a * b, **x)})
    errors = study.standard_errors()
    assert errors["a"] == errors["b"] == np.inf and np.isnan(errors["c"]) and errors["k"] < 0.05
    assert "cannot tell these apart: 'a', 'b'" in caplog.text and "on a bound" in caplog.text


def beam(path, **changes):
    variables = {"t": Real(1, 9, size=3), "w": Choice([1, 2, 5]), "h": Real(0.1, 2, step=0.1)}
    posed = {
        "formulas": {"mass": "7.8*sum(t)", "cost": "mass*w + fee", "peak": "max(stress)"},
        "minimize": ["cost", "h"],
        "constraints": ["peak <= 20", "mass <= 100"],
        "sizes": {"stress": 3},
        "record": "note",
    }
    return Study.create(path / "beam", variables, max_evaluations=32, seed=0, **posed | changes)


def stresses(t, w, h):
    return {"stress": 30 / (t * w * h), "fee": 1 / h, "note": "ok"}


def test_formulas_are_outputs_and_a_limit_without_responses_is_a_rule(tmp_path):
    study = beam(tmp_path)
    while designs := study.ask(8):
        study.tell({id_: stresses(**design) for id_, design in designs.items()})
    assert study.status()["rules"] == ["mass <= 100"] and study.status()["failed"] == 0
    for row in study.log():
        assert row["mass"] == pytest.approx(7.8 * row["t"].sum()) and row["mass"] <= 100 + 1e-6
        assert row["cost"] == row["mass"] * row["w"] + row["fee"] and row["note"] == "ok"
        assert row["peak"] == row["stress"].max() and row["h"] == round(row["h"], 1)
    front = study.front()
    assert all(row["peak"] <= 20 and row["id"] is not None for row in front)
    assert list(study.front(as_frame=True)) == study.definition.front_columns

    study.retract(front[0]["id"])
    study.tell(front[0]["id"], {name: front[0][name] for name in ("stress", "fee")})
    study.path.write_bytes(b"")
    assert [row["cost"] for row in Study.open(study.path).front()] == [row["cost"] for row in front]
    looser = study.carry(
        tmp_path / "looser", {"h": Real(0.1, 3, step=0.1)}, constraints="peak <= 40"
    )
    assert min(row["cost"] for row in looser.front()) <= front[0]["cost"]
    looser.budget(36)
    looser.run(stresses)
    with pytest.raises(ValueError, match="sum of squares"):
        looser.standard_errors()


def test_a_formula_that_is_not_finite_fails_by_name_and_keeps_its_responses(tmp_path):
    formulas = {"loss": "log(y)"}
    study = Study.create(tmp_path / "s", {"n": Integer(1, 9)}, minimize="loss", formulas=formulas)
    study.tell(*study.ask(1), {"y": -2.0})
    (row,) = study.log(errors=True)
    assert (row["status"], row["y"]) == ("failed", -2.0) and "formula 'loss'" in row["error"]
    assert "formula 'loss'" in study.try_design(lambda n: {"y": 0.0})["error"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"formulas": {"cost": "peak + 1", "peak": "cost*stress[0]"}}, "circle: '.*' needs '"),
        ({"formulas": {"cost": "sum(stress*t[1:])"}}, "'cost' is refused at character 11"),
        ({"formulas": {"cost": "fee[2]"}}, "'fee' is not an array"),
        ({"formulas": {"t": "fee"}}, "'t' is used twice"),
        ({"data": {"stress": [1.0]}}, "name of an output, and of data"),
        ({"minimize": "t"}, "no single number"),
        ({"minimize": "mass", "constraints": []}, "no objective or limit depends"),
        ({"noisy": "h"}, "depend on the simulator"),
    ],
    ids=str,
)
def test_what_is_wrong_is_refused_at_creation(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        beam(tmp_path, **changes)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "content",
    [
        "v,i (mA)\n0.5,1.25\n0.6,2\n0.7,40\n",
        "\ufeffDiode 3, batch 7\r\n\r\nv;i [mA];\r\n0,5;1,25;\r\n0,6;2;\r\n0,7;40;\r\n",
        "v\ti\n-\tmA\n0.5\t1.25\n0.6\t2\n0.7\t40",
        "# v i\n 0.5  1.25\n 0.6  2\n 0.7  4e1\n".replace(" i", ' "i (mA)"'),
        ",label,v,i\n0,a,0.5,1.25 mA\n1,b,0.6,2 mA\n2,c,0.7,0.04 A\n",
        "| v | i (mA) |\n|---|---|\n| 0.5 | 1.25 |\n| 0.6 | 2 |\n| 0.7 | 40 |\n",
        '{"v": 0.5, "i (mA)": 1.25}\n{"v": 0.6, "i (mA)": 2}\n{"v": 0.7, "i (mA)": 40}\n',
    ],
)
def test_a_table_of_data_is_read_as_people_save_it(tmp_path, content):
    (tmp_path / "d").write_bytes(content.encode())
    arrays, units = read_data(Source(str(tmp_path / "d")), 100)
    assert {name: array.tolist() for name, array in arrays.items()} == {
        "v": [0.5, 0.6, 0.7],
        "i": [1.25, 2, 40],
    }
    assert units == {"i": "mA"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("v,i\n1,2\n2,\n3,4\n", r"line 3, column 2 \('i'\): data must be a finite"),
        ("v,i\n1,\n2,3\n3,4\n", r"line 2, column 2 \('i'\): data must be a finite"),
        ("v,i\n1,2\n2,high\n", "line 3, column 2.*not a number"),
        ("1,2\n3,4\n", "no column of numbers with its name"),
        ("v,v\n1,2\n", "both 'v'"),
        ("v\n" + "1\n" * 200, "limit of 100"),
    ],
)
def test_a_wrong_table_of_data_is_refused_with_its_place(tmp_path, content, message):
    (tmp_path / "d").write_text(content)
    with pytest.raises(ValueError, match=message):
        read_data(Source(str(tmp_path / "d")), 100)


def test_the_command_fits_a_programs_curve_in_the_datas_unit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("v.csv").write_text("name,lower,upper\na,0,5\nb,-3,3\n")
    Path("d.csv").write_text("t,seen (mV)\n0,1010\n1,2990\n2,4990\n3,7010\n")
    Path("sim.py").write_text("for t in range(4): print(f'y[{t}] =', {{a}}*t + {{b}}, 'V')")
    init = ["init", "s", "--variables", "v.csv", "--minimize", "misfit", "--size", "y=4"]
    formula = ["--formula", "misfit = norm(y - seen)", "--data", "d.csv"]
    assert main([*init, *formula, "--max-evaluations", "16", "--seed", "0"]) == 0
    assert "the simulator must give: y (4 values)" in capsys.readouterr().err
    assert main(["run", "s", "--template", "sim.py", "--", sys.executable, "-S", "sim.py"]) == 0
    assert main(["front", "s", "--format", "jsonl"]) == 0
    best = json.loads(capsys.readouterr().out)
    assert (best["a"], best["b"], best["misfit"]) == pytest.approx((2, 1, 20))
    assert main(["standard-errors", "s"]) == 0
    header, slope, _ = capsys.readouterr().out.splitlines()
    assert header.startswith("variable,standard_error,correlation with a")
    assert float(slope.split(",")[1]) == pytest.approx(np.sqrt(2e-4 / 5), rel=1e-3)


def test_a_bad_first_cell_of_data_is_refused_and_an_empty_column_is_passed_over(tmp_path):
    (path := tmp_path / "d.csv").write_text("t,seen,remark\n0,1.5,\n1,2.5,\n")
    assert read_data(Source(str(path)), 100)[0]["seen"].tolist() == [1.5, 2.5]
    path.write_text("t,seen\n0,#N/A\n1,2.5\n")
    with pytest.raises(ValueError, match=r"line 2, column 2 \('seen'\)"):
        read_data(Source(str(path)), 100)
