import json
from pathlib import Path

import pytest

SHARES = "name,lower,upper,size\nw,0,1,3\ngap,0,2,\n"


def test_rules_hold_from_init_through_try_ask_add_and_carry(ltppm):
    assert (
        "2 rules"
        in ltppm.init("--rule", "sum(w) = 1", "--rule", "2*gap <= w[0]", variables=SHARES).err
    )
    assert "sum(w) = 1, 2*gap <= w[0]" in ltppm("status").out
    for row in ltppm("ask", "-n", 30).rows:
        assert sum(float(row[f"w[{k}]"]) for k in range(3)) == pytest.approx(1, abs=1e-10)
        assert 2 * float(row["gap"]) <= float(row["w[0]"])
    simulator = "--", "echo", "cost = 1  life = 2"
    ltppm("try", *simulator)
    assert (
        "breaks the rule '2*gap <= w[0]'" in ltppm("try", "--set", "gap=1", *simulator, code=2).err
    )
    table = "w[0],w[1],w[2],gap,cost,life\n1,0,0,0.1,1,2\n0.5,0.4,0,0.1,1,3\n"
    refusal = ltppm.on_table("add", table, code=2).err
    assert "line 3" in refusal and "'sum(w) = 1', by 0.1" in refusal
    ltppm("add", "table.csv", "--skip-outside")
    assert "1 by the rules" in ltppm("carry", "t", "--rule", "w[0] <= 0.9").err


def test_a_wrong_rule_or_start_is_bad_input_and_a_limit_over_variables_a_warning(ltppm):
    Path("v.csv").write_text(SHARES)
    Path("start.csv").write_text("w[0],w[1],w[2],gap\n1,1,1,0\n")
    init = "init", "--variables", "v.csv", "--minimize", "cost"
    assert "gap*w[0] <= -1" in ltppm(*init, "--rule", "gap*w[0] <= -1", code=2).err
    assert (
        "start.csv, line 2"
        in ltppm(*init, "--rule", "sum(w) = 1", "--start", "start.csv", code=2).err
    )
    assert not Path("s").exists()
    assert "--rule" in ltppm(*init, "--constraint", "gap + w[0] <= 1").err


@pytest.mark.parametrize(("names", "noisy"), [((), ["cost", "life", "s"]), (("s",), ["s"])])
def test_the_front_has_a_column_for_each_standard_error(ltppm, names, noisy):
    ltppm.init("--constraint", "s <= 9", "--size", "s=2", "--no-surrogate", "--noisy", *names)
    assert ltppm.status("noisy") == [noisy]
    header, rows = (
        "a,b,cost,life,s[0],s[1]\n",
        [f"0.5,0,{k},{2 * k},{k / 10},{k / 5}\n" for k in (1, 2, 4)],
    )
    ltppm.on_table("add", header + rows[0])
    assert "with confidence" in ltppm("front").err
    ltppm.on_table("add", header + "".join(rows))
    (row,) = map(json.loads, ltppm("pick", "--format", "jsonl").out.splitlines())
    assert row["s"] == pytest.approx([0.7 / 3, 1.4 / 3]) and row["feasible"]
    assert row["s_error"][1] == pytest.approx(2 * row["s_error"][0]) and row["s_error"][0] > 0
    assert ("cost_error" in row) == ("cost" in noisy)
    assert "ignor" not in ltppm.on_table("add", ltppm("front").out).err
