import json
from pathlib import Path

import pytest

from ltppm_ask_tell import Real, Study

VARIABLES = "name,lower,upper,size\nt,1,2,3\nt[2],3,4,\nb,0,1,\n"


@pytest.fixture
def ltppm(ltppm):
    ltppm.init(
        "--constraint", "s <= 9", "--size", "s=3", "--max-evaluations", 4, variables=VARIABLES
    )
    return ltppm


def stresses(ltppm):
    return [json.loads(line)["s"] for line in ltppm("log", "--format", "jsonl").out.splitlines()]


def test_a_template_takes_one_element_or_all(ltppm):
    assert Study.open("s").variables["t"] == Real([1, 1, 3], [2, 2, 4])
    Path("deck").write_text("cost = {{t[2]}}\nlife = {{b}}\ns = {{t}}\nshort: {{t:.3f}}\n")
    shown = ltppm("try", "--set", "t[0]=1.25", "--template", "deck", "--", "cat", "deck").out
    assert "short: 1.250 1.500 3.500" in shown
    ltppm("run", "--again")
    log = ltppm("log")
    assert log.column("cost") == log.column("t[2]") == log.column("s[2]")
    assert ltppm("pick", "--where", "t >= 1").rows[0]["s[0]"] in log.column("t[0]")
    assert "has s < 3: s is" in ltppm("pick", "--where", "s < 3", code=2).err


@pytest.mark.parametrize(
    ("printout", "options"),
    [
        ("s = 1 2 3", []),
        ("s = 9 9 9\nstep = 2  s: 1, 2, 3 converged", ["--read", r"s=s: (.*)"]),
        ("step = 2  s: 1, 2, 3 converged", []),
        ("s = 1,0 2,0 3,0", []),
        ("s = 1,2,3", []),
        ("v 1,0\nv 2,0\nv 3,0", ["--read", r"s=v (\S+)"]),
        ("w 2\nv 1 9 3", ["--read", r"s[1]=w (\S+)", "--read", "s=v (.*)"]),
        ("s = [1.\n 2. 3.]", []),
        ("s =\n 1\n 2\n 3\n\n 4", []),
        ("s[2] = 3\ns[0] = 1\ns[1] = 2", []),
        ("bar 7 has 1\nbar 8 has 2\nbar 9 has 3", ["--read", r"s=has (\S+)"]),
        ("bar vm\n7 1\n8 2\n9 3\nend", ["--read", "s=column:vm"]),
        ('{"r": {"vm": [1, 2, 3]}}', ["--read", "s=json:r.vm"]),
    ],
)
def test_what_fills_an_array(ltppm, printout, options):
    ltppm("budget", 1)
    ltppm("run", *options, "--", "echo", f"cost = 1\n{printout}\nlife = 2")
    assert stresses(ltppm) == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("printout", "options", "message"),
    [
        ("cost = 1\nlife = 1\ns = 1 2", [], "'s': expected 3 values, got 2"),
        ("cost = 1\nlife = 1\ns = 1 2 3\n4 5 6", [], "'s': expected 3 values, got 6"),
        ("cost = 1\nlife = 1\ns = 1 2 3 x 10^3", [], "may change its value"),
        ("cost = 1\nlife = 1\ns = 1 **** 3", [], "may change its value"),
        ("cost = 1\nlife = 1\ns[0] = 1\ns[1] = 1\ns[2] = 1\ns[3] = 99", [], "3 values, got 4"),
        ("cost = 1\nlife = 1\ns[1] = 1\ns[2] = 1\ns[3] = 1", [], "count from 0"),
        ("cost = 1\nlife = 1", [], "no line that gives 's'"),
        ("cost = 1\nlife = 1\nv1\nv2\nv3\nv4", ["--read", r"s=v(\d)"], "expected 3 values, got 4"),
        ('{"cost": 1, "life": 1, "s": [1, 2]}', [], "'s': expected 3 values, got 2"),
        ("cost,life,s[0],s[1]\n1,1,1,1", [], "'s': expected 3 values, got 2"),
        ("cost,life,s[0],s[1],s[2],s[3]\n1,1,1,1,1,1", [], "'s': expected 3 values, got 4"),
        ("cost = 1 2\nlife = 1\ns = 1 2 3", [], "--size cost=2"),
        ("cost = [1, 2]\nlife = 1\ns = 1 2 3", [], "--size cost=2"),
        ('{"cost": [1, 2], "life": 1, "s": [1, 2, 3]}', [], "--size cost=2"),
    ],
)
def test_a_wrong_length_is_refused_by_name(ltppm, printout, options, message):
    assert message in ltppm("try", *options, "--", "echo", printout, code=1).err


def test_spices_units_are_converted_in_an_array(ltppm):
    ltppm("run", "--spice", "--unit", "s=mV", "--", "echo", "cost = 1\nlife = 1\ns = 1mV 2mV 3V")
    assert stresses(ltppm)[0] == [1, 2, 3000]


def test_json_has_arrays_and_csv_their_elements_and_both_read_back(ltppm):
    first, second = map(json.loads, ltppm("ask", "-n", 2, "--format", "jsonl").out.splitlines())
    assert list(ltppm("pending").rows[0]) == ["id", "t[0]", "t[1]", "t[2]", "b"]
    ltppm.on_table("tell", json.dumps(first | {"cost": 1, "life": 1, "s": [1, 2, 3]}))
    ltppm.on_table("tell", "id,cost,life,s[0],s[1],s[2]\n-,-,-,mm,mm,mm\n1,2,2,4,5,6\n")
    ltppm.on_table("add", json.dumps(second | {"b": 0, "cost": 3, "life": 3, "s": [7, 8, 9]}))
    assert stresses(ltppm) == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    for form in ("csv", "jsonl"):
        assert "3 points already" in ltppm.on_table("add", ltppm("log", "--format", form).out).err
    ltppm("run", "--format", "jsonl", "--keep", "--unit", "s=mm", "--", "echo", "1 2 3 4 5")
    assert len(json.loads(Path("s.runs/3/input.jsonl").read_text())["t"]) == 3
    assert stresses(ltppm)[-1] == [3, 4, 5]
