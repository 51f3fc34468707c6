"""Conditions, candidates, fixed values and fidelities, through the command."""

import json
import sys
from pathlib import Path

import pytest

from ltppm_ask_tell import Study

VARIABLES = """name,lower,upper,values,when
cooling,,,none|fins,
fins,2,9,,cooling == \u2018fins\u2019
a,0,1,,
"""
MODEL = """
import sys, time
level, a = open("deck").read().split()
time.sleep(60 * (level == "coarse" and float(a) > 0.8))
print(float(a) + (level == sys.argv[1] == "coarse"), float(a) ** 0.5)
"""


def test_an_inactive_variable_is_empty_in_a_table_and_its_lower_bound_in_a_template(ltppm):
    ltppm.init("--max-evaluations", 6, variables=VARIABLES)
    Path("deck").write_text("cost = {{fins:.3f}}\nlife = {{a}}\n")
    ltppm("run", "--template", "deck", "--", "cat", "deck")
    rows = ltppm("log").rows
    assert {(row["fins"], row["cost"]) for row in rows if row["cooling"] == "none"} == {("", "2.0")}
    assert "skipped 6 points" in ltppm.on_table("add", ltppm("log").out).err
    asked = ltppm("ask", "--fixed", "fins=4", code=3)
    assert "budget is spent" in asked.err
    ltppm("budget", 9)
    rows = ltppm("ask", "--fixed", "fins=4", "a=0.5").rows
    assert [rows[0][name] for name in ("cooling", "fins", "a")] == ["fins", "4.0", "0.5"]


def test_a_part_number_stays_as_it_was_written(ltppm):
    Path("parts.csv").write_text("part;a;b\n0012;0,5;1\n'=A1;0,25;-2\n")
    ltppm.init("--candidates", "parts.csv")
    asked = ltppm("ask")
    assert sorted((row["part"], row["a"]) for row in asked.rows) == [
        ("'=A1", "0.25"),
        ("0012", "0.5"),
    ]
    ltppm.on_table("tell", asked.out.replace("\n", ",1,1\n").replace(",1,1", ",cost,life", 1))
    assert "no candidate is left" in ltppm("ask", code=3).err
    assert sorted(ltppm("log").column("part")) == ["'=A1", "0012"]


def test_a_candidate_with_a_missing_cell_is_refused_with_its_place(ltppm):
    Path("parts.csv").write_text("a,b\n0.5,1\n0.2,\n")
    Path("vars.csv").write_text("name,lower,upper\na,0,1\nb,0,1\n")
    reply = ltppm(
        "init", "--variables", "vars.csv", "--minimize", "f", "--candidates", "parts.csv", code=2
    )
    assert "parts.csv, line 3, column 2 ('b'): the value is missing" in reply.err
    assert not Path("s").exists()


def test_a_run_has_a_level_and_a_timeout_for_each_point(ltppm):
    levels = "--fidelity", "coarse=1/4", "fine=1", "--max-evaluations", 6
    ltppm.init(*levels, variables="name,lower,upper\na,0,1\n")
    Path("deck").write_text("{{fidelity}} {{a}}")
    options = "--template", "deck", "--timeout", "coarse=1,fine=30", "--workers", 3
    ltppm("run", *options, "--", sys.executable, "-S", "-c", MODEL, "{fidelity}")
    rows, (coarse, fine) = ltppm("log").rows, *ltppm.status("fidelities")
    for row in rows:
        is_coarse, a = row["fidelity"] == "coarse", float(row["a"])
        assert row["status"] == ("timeout" if is_coarse and a > 0.8 else "ok")
        assert row["status"] != "ok" or float(row["cost"]) == a + is_coarse
    assert coarse["spent"] == sum(row["fidelity"] == "coarse" for row in rows) / 4 > 0
    assert 5 < coarse["spent"] + fine["spent"] <= 6
    assert set(ltppm("front").column("fidelity")) == {"fine"}
    assert "coarse=1.0,fine=30.0" in ltppm("run", "--again").err
    assert (
        "names the level 'rough'" in ltppm("run", "--timeout", "rough=1", "--", "true", code=2).err
    )


def test_levels_outlive_a_retraction_a_lost_checkpoint_and_a_carry(ltppm):
    ltppm.init("--fidelity", "coarse=0.1", "fine=1", "--max-evaluations", 12)
    study = Study("s")
    for _ in range(7):
        for id_, d in study.ask(6).items():
            study.tell(
                id_, {"cost": d["a"] + (d["fidelity"] == "fine"), "life": d["a"] - d["b"] ** 2}
            )
    pending = study.ask(3)
    study.retract([0, study.front()[0]["id"]])
    seen = ltppm("front").out, ltppm("pending").out, ltppm.status("fidelities")
    assert [design["fidelity"] for design in study.pending().values()][:2] == ["coarse", "fine"]
    assert seen[2][0][0]["correlation"] == {"cost": pytest.approx(1), "life": pytest.approx(1)}
    assert "correlated with the truth by 1.00" in ltppm("status").out
    carried = study.carry("t")
    assert json.dumps(carried.status()["fidelities"]) == json.dumps(seen[2][0])
    assert carried.pending().items() >= pending.items()
    Path("s").write_bytes(b"")
    assert (ltppm("front").out, ltppm("pending").out, ltppm.status("fidelities")) == seen
    refusal = ltppm.on_table("add", "a,b,cost,life,fidelity\n0,0,0,9,rough\n", code=2).err
    assert "rough is not one of coarse, fine" in refusal
    ltppm.on_table("add", "a,b,cost,life,fidelity\n0,0,0,9,coarse\n")
    assert ltppm("front").out == seen[0]


def test_levels_that_do_not_ascend_are_refused_by_name(ltppm):
    Path("vars.csv").write_text("name,lower,upper\na,0,1\n")
    words = "--variables", "vars.csv", "--minimize", "f", "--fidelity", "fine=1"
    assert (
        "'coarse' costs 0.1, and follows 'fine'" in ltppm("init", *words, "coarse=0.1", code=2).err
    )
    assert "the cost of 'free' must be above 0" in ltppm("init", *words, "free=0", code=2).err
