"""Reading what real programs print: patterns, marks of failure, input on stdin, and `--again`."""

from pathlib import Path

import pytest

from tests.cli.test_decks import by_id


def test_a_filled_template_on_stdin_a_pattern_and_a_mark_of_failure(ltppm):
    ltppm.init("--max-evaluations", 3)
    Path("dialogue").write_text("Total cost is {{a}}\nlife = {{b}}\n")
    script = "cat; [ {id} != 1 ] || echo 'step 9: no convergence' >&2"
    options = ["--stdin", "dialogue", "--read", r"cost=cost is (\S+)", "--fail-if", "no conv"]
    shown = ltppm("try", "--set", "a=0.25", *options, "--", "sh", "-c", script).out
    assert "Matched:\n  cost: 0.25, in line 1: Total cost is 0.25" in shown
    ltppm("run", *options, "--", "sh", "-c", script)
    log = ltppm("log", "--errors")
    assert log.column("status") == ["ok", "failed", "ok"]
    assert log.column("cost")[::2] == log.column("a")[::2]
    assert log.column("error") == ["", "stderr.txt has 'step 9: no convergence'", ""]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--read", "mass=(.)"], "the study's outputs are 'cost', 'life'"),
        (["--read", "cost"], "NAME=REGEX"),
        (["--read", "cost=(.)", "--read", "cost=(..)"], "twice"),
        (["--fail-if", "error|"], "every simulation would fail"),
        (["--stdin", "none"], "there is none at none"),
        (["--queue", "short"], "need a scheduler"),
        (["--scheduler", "slurm", "--memory", "8"], "such as 500M or 8G"),
        (["--scheduler", "slurm", "--queue", "a\nb"], "without spaces or quotes"),
        (["--scheduler", "slurm", "--dask", "x"], "not both"),
        (["--again"], "no earlier command"),
    ],
)
def test_wrong_options_cost_no_budget(ltppm, options, message):
    ltppm.init("--max-evaluations", 2)
    before = ltppm.files()
    assert message in ltppm("run", *options, "--", "true", code=2).err
    assert ltppm.files() == before
    assert not Path("s.command").exists()


def test_a_command_that_only_submits_is_stopped_before_it_costs_anything(ltppm):
    ltppm.init("--max-evaluations", 2)
    assert "Give --scheduler slurm" in ltppm("run", "--", "sbatch", "job.sh", code=1).err
    waiting = ["--timeout", 9, "--", "bsub", "-K", "job.sh"]
    assert "time in the queue. Use bsub -K without" in ltppm("run", *waiting, code=1).err
    assert ltppm.status("evaluations", "pending") == [0, 0]


def test_again_prints_and_repeats_the_last_command_from_anywhere(ltppm, monkeypatch):
    ltppm.init("--max-evaluations", 2)
    Path("deck").write_text("c {{a}} g\nlife = {{b}}\n")
    options = ["--template", "deck", "--read", r"cost=^c (\S+)", "--unit", "cost=g"]
    ltppm("try", *options, "--", "cat", "deck")
    assert "or --again" in ltppm("run", code=2).err
    ltppm("run", "--again", "--fail-if", "(", code=2)
    ltppm("try", "--", "no-such-program", code=1)
    assert "cost: 0.5" in ltppm("try", "--again", "--read", r"life=life = (\S+)").out
    ltppm("try", *options, "--", "cat", "deck")
    said = ltppm("run", "--again", "--keep").err
    assert r"ltppm run s --template=deck '--read=cost=^c (\S+)' --unit=cost=g --keep -- cat" in said
    ltppm("try", "--again", "--id", 1)
    ltppm("budget", 3)
    Path("below").mkdir()
    Path("below/s").symlink_to("../s")
    monkeypatch.chdir("below")
    assert "--keep" in ltppm("run", "--again").err
    assert ltppm("log").column("cost") == ltppm("log").column("a")
    Path("s.command").write_text('{"version": 1, "options": []}')
    assert "give the command in full" in ltppm("run", "--again", code=2).err


def test_text_that_may_change_a_value_makes_it_unreadable(ltppm):
    ltppm.init("--max-evaluations", 5, "--unit", "cost=ohm")
    printed = ["4.7 Kohm", "120 130 260", "3 widgets", "5 dB/m", "2 ohm ok"]
    ltppm("run", *by_id(*(f"cost = {each}" for each in printed)))
    log = ltppm("log", "--errors")
    assert log.column("cost") == ["4700.0", "NaN", "NaN", "NaN", "2.0"]
    assert "followed by '130 260'" in log.column("error")[1]
    assert "came in 'widgets'" in log.column("error")[2]


@pytest.mark.parametrize(
    ("options", "printed", "logged"),
    [
        (
            ["--unit", "cost=m"],
            ["1 # in m", "2 # in mm", "3 # see the point"],
            ["1.0", "NaN", "3.0"],
        ),
        ([], ["1 at tip, m", "2 at tip, mm", "3"], ["1.0", "NaN", "3.0"]),
        ([], ["1 (tip) [m]", "2 (tip) [mm]", "3 (tip) [m]"], ["1.0", "NaN", "3.0"]),
        (
            ["--unit", "cost=MPa"],
            ["1 MPa von Mises", "2 MPa per bar", "3 MPa m"],
            ["1.0", "NaN", "NaN"],
        ),
        # What earlier releases kept of "1 N m" and of "1 (target 9)", and then those.
        ([], ["1 N", "2 N m", "3000 N mm"], ["1.0", "2.0", "3.0"]),
        ([], ["1 target", "2 (target 9)", "3"], ["1.0", "2.0", "3.0"]),
    ],
)
def test_words_near_a_unit(ltppm, options, printed, logged):
    ltppm.init("--max-evaluations", 3, *options)
    ltppm("run", *by_id(*(f"cost = {each}" for each in printed)))
    assert ltppm("log").column("cost") == logged


@pytest.mark.parametrize(
    "outcome",
    [
        '{"exit_code": 0, "timed_out": false, "output": "stdout.txt"}',
        '{"exit_code": -999, "timed_out": false, "output": "stdout.txt"}',
        '{"exit_code": 1e999, "timed_out": false, "output": "stdout.txt"}',
        '{"exit_code": 0, "timed_out": false, "output": "\\u0000"}',
        "[" * 100_000,
    ],
    ids=range(5),
)
def test_no_folder_blocks_a_resume(ltppm, outcome):
    ltppm.init("--max-evaluations", 2)
    ltppm("run", *by_id("cost = 5 dB/m", "cost = 6 dB/m"))
    ltppm("retract", 1)
    Path("s.runs/1").mkdir()
    Path("s.runs/1/stdout.txt").write_text("cost = 5 dB/km\nlife = 1\n")
    Path("s.runs/1/outcome.json").write_text(outcome)
    ltppm("run", *by_id("", "cost = 7 dB/m"))
    assert ltppm("log").column("cost", float) == [5, 7]


def test_plain_values_fit_in_20_characters_and_are_the_designs(ltppm):
    ltppm.init("--max-evaluations", 30, variables="name,lower,upper\na,2e-5,15e-5\nb,-1e-3,0\n")
    Path("deck").write_text("{{a}}\n{{b}}\n")
    reads_20 = ["--template", "deck", "--", "cut", "-c", "-20", "deck"]
    ltppm("try", *reads_20)
    assert min(map(len, Path("s.runs/try/deck").read_text().split())) > 17
    assert "warning" not in ltppm("run", *reads_20).err
    log = ltppm("log")
    assert (log.column("cost"), log.column("life")) == (log.column("a"), log.column("b"))
    long = ltppm("try", "--set", "a=8.512345678901233e-05", *reads_20)
    assert "write {{a:.12e}}" in long.err


def test_codes_reach_the_deck_as_written_and_come_back_from_a_spreadsheet(ltppm):
    ltppm.init(variables="name,type,values\nfoil,categorical,0012|2412\n")
    assert set(ltppm("ask", "-n", 2).column("foil")) == {"0012", "2412"}
    ltppm.on_table("add", "foil,cost,life\n12,1,1\n")
    assert ltppm("front").column("foil") == ["0012"]
