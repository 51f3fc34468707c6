"""A change of mind, through the command."""

import sys
from pathlib import Path

import pytest

from ltppm_ask_tell import Study


def test_a_sheet_from_the_bench_keeps_its_labels_and_its_actual_values(ltppm):
    ltppm.init("--noisy", "life", "--unit", "life=h")
    ltppm("ask", "-n", 2)
    sheet = "id;a;cost;life;life_error (min);Sample\n0;0,25;1;2;30;007\n1;0,5;2;3;;'=A1\n"
    assert "--actual" in ltppm.on_table("tell", sheet, code=2).err
    Path("sheet.csv").write_text(sheet)
    ltppm("tell", "sheet.csv", "--actual")
    rows = [(row["a"], row["life_error"], row["Sample"]) for row in Study("s").log()]
    assert rows == [(0.25, pytest.approx(0.5), "007"), (0.5, None, "=A1")]
    assert ltppm("log").column("Sample") == ltppm("front").column("Sample") == ["007", "'=A1"]
    assert ltppm("repeat", 0, "-n", 2).column("a") == ["0.25"] * 2


def test_a_program_may_print_its_error_by_name_and_never_as_a_bare_number(ltppm):
    ltppm.init("--noisy", "--max-evaluations", 1)
    printing = sys.executable, "-S", "-c"
    ltppm("run", "--", *printing, "print('cost = 1\\nlife = 2\\nlife_error = 0.5')")
    ltppm("budget", 2)
    ltppm("run", "--", *printing, "print(3, 4)")
    assert ltppm("log").column("life_error") == ["0.5", ""]
    assert "found '1 2 3 4'" in ltppm("try", "--", *printing, "print(1, 2, 3, 4)", code=1).err


def test_carry_takes_variables_objectives_formulas_and_targets(ltppm):
    ltppm.init("--max-evaluations", 12)
    Study("s").run(lambda a, b: {"cost": a + b, "life": a - b})
    Path("new.csv").write_text("name,lower,upper\nrho,1,2\n")
    changes = "--variables", "new.csv", "--formula", "mass = cost*rho", "--minimize", "mass"
    assert "--was" in ltppm("carry", "t", *changes, code=2).err
    ltppm("carry", "t", *changes, "--was", "rho=1.5", "--target", "life=9")
    status = Study("t").status()
    assert status["objectives"][0]["name"] == "mass" and status["targets"]["met_by"] == 0
    assert all(row["mass"] == row["cost"] * 1.5 for row in Study("t").log())
    (row,) = ltppm.on_table("predict", "a,b\n0.5,0.25\n").rows
    assert float(row["cost"]) == pytest.approx(0.75, abs=1e-4) and row["feasible"] == "1.0"
