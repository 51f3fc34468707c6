"""From a deck to a result: templates, trying, retries, units and SPICE's numbers."""

import sys
from pathlib import Path

import pytest

from ltppm_ask_tell import Study


def by_id(*outputs):
    cases = "".join(f"{k}) echo '{output}';; " for k, output in enumerate(outputs))
    return ["--", "sh", "-c", f"echo life = 1; case {{id}} in {cases} esac"]


@pytest.mark.parametrize("named", ["model.py", "decks/model.py", "{here}/decks/model.py"])
def test_the_command_gets_the_copy_however_it_names_the_template(ltppm, named):
    ltppm.init("--max-evaluations", 2)
    Path("decks").mkdir()
    Path("decks/model.py").write_text("open('out.txt', 'w').write('{{a}} {{b}}')")
    options = ["--template", "decks/model.py", "--results", "out.txt"]
    ltppm("run", *options, "--", sys.executable, "-S", named)
    assert ltppm("log").column("life") == ltppm("log").column("b")


def test_an_unknown_name_costs_no_budget(ltppm):
    ltppm.init("--max-evaluations", 2)
    Path("deck").write_text("{{a}} {{c}}")
    before = ltppm.files()
    assert "no variable 'c'" in ltppm("run", "--template", "deck", "--", "cat", "deck", code=2).err
    Path("deck").write_text("{{a:.1f}} {{b}}")
    assert "loses 'a'" in ltppm("run", "--template", "deck", "--", "cat", "deck", code=2).err
    assert "No such file" in ltppm("run", "--template", "none", "--", "cat", code=2).err
    assert ltppm.files() == before


def test_try_shows_each_step_keeps_its_folder_and_changes_nothing(ltppm):
    ltppm.init("--max-evaluations", 2, "--constraint", "life >= 1")
    Path("deck").write_text("cost = {{a}} kg\nlife = {{b}}\n")
    simulator = ["--template", "deck", "--", "cat", "deck"]
    shown = ltppm("try", "--set", "b=-2", *simulator).out
    for step in (
        "a = 0.5",
        "s.runs/try:\n  deck",
        "cat deck",
        "cost = 0.5000000001234568 kg",
        "misses life >= 1",
    ):
        assert step in shown
    ltppm("run", *simulator)
    before, logged = ltppm.files(), ltppm("log").rows[1]
    assert (
        f"life = {logged['b']} (the log has {logged['b']})"
        in ltppm("try", "--id", 1, *simulator).out
    )
    assert logged["b"] in Path("s.runs/try-1/deck").read_text()
    assert "exit code 1" in ltppm("try", "--", "false", code=1).err
    assert "outside its bounds" in ltppm("try", "--set", "b=9", *simulator, code=2).err
    assert "never handed out" in ltppm("try", "--id", 2, *simulator, code=2).err
    assert ltppm.files() == before


def test_retries_cost_no_budget_and_a_steady_failure_counts_once(ltppm):
    ltppm.init("--max-evaluations", 3)
    script = 'echo {id} >> "$0/calls"; [ {id} != 1 ] && [ "${PWD##*.}" = 3 ] && echo 1 1'
    ltppm("run", "--retries", 2, "--", "sh", "-c", script, "{here}")
    assert ltppm("log").column("status") == ["ok", "crashed", "ok"]
    assert Path("calls").read_text().split() == list("000111222")


def test_units_are_converted_or_refused_by_name(ltppm):
    ltppm.init("--max-evaluations", 6)
    printed = ["980 ps", "1.2 ns", "3us", "2 V", "7", "0"]
    reply = ltppm("run", *by_id(*(f"cost = {each}" for each in printed)))
    assert ltppm("log").column("cost") == ["980.0", "1200.0", "3000000.0", "NaN", "NaN", "0.0"]
    assert "'cost': 2 came in 'V', but its results are in 'ps'" in reply.err
    assert "7 came without a unit" in reply.err
    Path("s").write_bytes(b"")
    assert ltppm.status("units") == [{"cost": "ps"}]


def test_a_declared_unit_holds_for_limits_bare_numbers_and_rows_of_units(ltppm):
    ltppm.init("--max-evaluations", 2, "--unit", "cost=ns", "--constraint", "cost <= 1")
    ltppm("run", *by_id("cost = 980 ps", "cost = 1.2"))
    ltppm.on_table("add", "a,b,cost,life\nmm,-,[us],-\n0,0,0.5,9\n")
    assert ltppm("log").column("cost", float) == [0.98, 1.2, 500]
    assert ltppm("front").column("cost", float) == [0.98]


def test_remarks_after_a_value_are_not_units(ltppm):
    ltppm.init("--max-evaluations", 5)
    printed = ["1 converged", "2 (stalled)", "3 at= 5", "4 in 12 steps", "5"]
    ltppm("run", *by_id(*(f"cost = {each}" for each in printed)))
    assert ltppm("log").column("cost", float) == [1, 2, 3, 4, 5]


def test_spices_numbers_are_read_where_the_study_or_the_flag_says_so(ltppm):
    ltppm.init("--max-evaluations", 5)
    simulator = by_id(*(f"cost = {each}" for each in ("4.7k", "10meg", "3u", "1M", "2m")))
    assert "give --spice" in ltppm("try", "--", "echo", "cost = 2m\nlife = 1", code=1).err
    ltppm("run", "--spice", *simulator)
    assert ltppm("log").column("cost", float) == [4700, 1e7, 3e-6, 1e-3, 2e-3]
    Path("s").unlink()
    variables = "name,lower,upper,values\na,1n,10uF\nb,,,470|4.7k\n"
    ltppm.init("--spice", "--constraint", "life >= 1meg", variables=variables)
    ltppm.on_table("add", "a,b,cost,life\n1u,4.7k,1,2meg\n")
    assert Study.open("s").front() == [
        {"id": 0, "cost": 1, "life": 2e6, "feasible": True, "a": 1e-6, "b": 4700}
    ]
