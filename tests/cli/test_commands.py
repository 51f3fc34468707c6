import json
import subprocess
import sys
from pathlib import Path

import pytest

from ltppm_ask_tell import LTPPM, Study
from ltppm_ask_tell.cli import main

RESULTS = "id,cost,life\n0,1,10\n1,2,20\n2,3,5\n"
OBJECTIVES = ["--minimize", "cost", "--maximize", "life"]


def test_ask_tell_front_and_the_same_study_from_python(ltppm):
    ltppm.init()
    asked = ltppm("ask", "-n", 4)
    assert list(asked.rows[0]) == ["id", "a", "b"]
    assert asked.err == ""
    assert LTPPM.load("s").pending.x[:, 1].tolist() == asked.column("b", float)
    assert ltppm.on_table("tell", RESULTS).out == ""
    front = ltppm("front")
    assert front.column("life", float) == [10, 20]
    assert front.column("a") == asked.column("a")[:2]
    assert ltppm("pending").rows == asked.rows[3:]
    assert ltppm.status("evaluations", "pending", "front", "done") == [3, 1, 2, False]
    assert "life (best 20)" in ltppm("status").out
    optimizer = LTPPM.load("s")
    assert optimizer.metadata["objectives"] == ["cost", "life"]
    assert optimizer.result().f.tolist() == [[1, 10], [2, 20]]


def test_a_spent_budget_has_its_own_exit_code_and_can_be_raised(ltppm):
    ltppm.init("--max-evaluations", 3)
    assert len(ltppm("ask", "-n", 50).rows) == 3
    assert ltppm("ask", code=3).out == ""
    ltppm.on_table("tell", RESULTS)
    assert ltppm.status("done") == [True]
    assert "at least 3" in ltppm("budget", 2, code=2).err
    ltppm("budget", 5)
    assert ltppm("ask").column("id") == ["3", "4"]


def test_integers_constraints_starting_points_and_json_lines(ltppm):
    Path("start.csv").write_text("b,a\n3,0.1\n")
    variables = "name,lower,upper,type\na,0,1\nb,1,9,Integer\n"
    ltppm.init("--constraint", "stress", "--start", "start.csv", variables=variables)
    lines = ltppm("ask", "-n", 2, "--format", "jsonl").out.splitlines()
    assert lines[0] == '{"id": 0, "a": 0.1, "b": 3}'
    ltppm.on_table("tell", '{"id": 0, "cost": 1, "life": 9, "stress": 2}')
    assert ltppm("front").column("feasible") == ["false"]
    assert ltppm.status("feasible") == [False]
    ltppm.on_table("tell", '{"id": 1, "cost": 5, "life": 1, "stress": 0}')
    best = json.loads(ltppm("front", "--format", "jsonl").out)
    assert (best["cost"], best["feasible"], best["b"]) == (5, True, json.loads(lines[1])["b"])


def test_init_never_overwrites_and_sets_a_deleted_studys_history_aside(ltppm):
    ltppm.init()
    ltppm("ask", "-n", 3)
    ltppm.on_table("tell", RESULTS)
    before = ltppm.files()
    assert "never overwrites" in ltppm("init", "--variables", "vars.csv", *OBJECTIVES, code=2).err
    assert ltppm.files() == before
    Path("s").unlink()
    ltppm.init()
    assert Path("s.history.old1").read_bytes() == before["s.history"]
    assert ltppm("log").rows == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "has no variables"),
        pytest.param("a,0,1,\n" * 100_001, "the limit of 100,000 variables", id="too many"),
        ("a,2,1,", "line 2, column 2 ('lower'): 2.0 is above the upper bound"),
        ("a,0,inf,", "line 2, column 3 ('upper'): a bound must be a finite number"),
        ("a,0,1,\na,0,1,", "line 3, column 1 ('name'): the name 'a' is used twice"),
        ("cost,0,1,\nlife,0,1,", "no objective or limit depends on an output of the simulator"),
        ("id,0,1,", "the name 'id' is kept"),
        (",0,1,", "the name is empty"),
        (
            "a,0,1,\nb,1,2,\nTotal,1,3,",
            "line 4, column 1 ('name'): this looks like a row of totals",
        ),
        ("a\x1b[0m,0,1,", "not text"),
        ("a,0,1,text", "line 2, column 4 ('type'): expected real or integer"),
        ("a,0.2,0.8,int", "there is no integer from 0.2 to 0.8"),
    ],
)
def test_bad_variables_create_nothing(ltppm, rows, message):
    Path("vars.csv").write_text("name,lower,upper,type\n" + rows)
    assert message in ltppm("init", "--variables", "vars.csv", *OBJECTIVES, code=2).err
    assert list(Path().iterdir()) == [Path("vars.csv")]


def test_scales_steps_and_values_are_asked_and_read_back(ltppm):
    variables = (
        "name;lower;upper;scale;step;values;remark\n"
        "r;10;1e6;log;;;ohm\nt;0,5;2;;0,1;;mm\nc;;;;;4,7|1|2,2;nF\nmetal;;;;;cu|=al;\n"
    )
    assert "ignored the column 'remark'" in ltppm.init(variables=variables).err
    asked = ltppm("ask", "-n", 200)
    assert 60 < sum(r < 3000 for r in asked.column("r", float)) < 140
    assert set(asked.column("t", float)) == {k / 10 for k in range(5, 21)}
    assert set(asked.column("c", float)) == {1, 2.2, 4.7}
    assert set(asked.column("metal")) == {"cu", "'=al"}
    header, first, second = asked.out.splitlines()[:3]
    ltppm.on_table("tell", f"{header},cost,life\n{first},1,1\n")
    ltppm.on_table("add", f"{header},cost,life\n{second},2,2\n")
    assert ltppm("front").column("metal") == asked.column("metal")[:2]


def test_a_guessed_code_page_is_reported_and_can_be_given(ltppm):
    Path("vars.csv").write_bytes("name,lower,upper\nщит,0,1\n".encode("cp1251"))
    assert "--encoding" in ltppm("init", "--variables", "vars.csv", *OBJECTIVES).err
    Path("s").unlink()
    ltppm("init", "--variables", "vars.csv", "--encoding", "cp1251", *OBJECTIVES)
    assert ltppm("pending").out == "id,щит\n"


def test_names_stay_text_in_a_spreadsheet_and_read_back(ltppm):
    ltppm.init("--minimize", "=SUM(A1)", variables="name,lower,upper\n@a,0,1\nb;=1,0,1\n")
    assert ltppm("ask", "-n", 2).out.startswith('id,\'@a,"b;=1"\n')
    ltppm.on_table("tell", "id,cost,life,=SUM(A1)\n0,1,2,3\n")
    ltppm.on_table("tell", "id,cost,life,'=SUM(A1)\n1,2,2,1\n")
    assert ltppm("front").column("'=SUM(A1)", float) == [3, 1]


def test_failures_are_reported_and_a_later_result_is_kept(ltppm):
    ltppm.init()
    asked = ltppm("ask", "-n", 3)
    failures = "id,cost,life\n0,,1\n1,NaN,1\n2,1,#N/A\n"
    assert (
        "3 evaluations failed (no finite value): id 0, 1, 2" in ltppm.on_table("tell", failures).err
    )
    assert ltppm("front").rows == []
    ltppm.on_table("tell", "id,cost,life\n1,4,4\n")
    assert ltppm("front").column("a") == [asked.rows[1]["a"]]
    assert ltppm("log").column("status") == ["failed"] * 3 + ["added"]
    assert "skipped 3 results already told" in ltppm.on_table("tell", failures).err


def test_telling_twice_is_harmless_and_a_grown_file_tells_its_new_rows(ltppm):
    ltppm.init()
    ltppm("ask", "-n", 4)
    ltppm.on_table("tell", RESULTS)
    before = ltppm.files()
    assert "skipped 3 results already told" in ltppm.on_table("tell", RESULTS).err
    assert ltppm.files() == before
    ltppm.on_table("tell", RESULTS + "3.0,0,0\n3,0,0\n")
    assert ltppm("log").column("id", int) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,1,11", "column 3 ('life'): id 0 already has 10.0, and now gets 11.0"),
        ("3,9,1", "column 2 ('cost'): id 3 already has 1.0"),
        ("4,1,1", "column 1 ('id'): id 4 is not pending"),
        ("6,1,1", "column 1 ('id'): this study never handed out the id 6"),
        ("1.5,1,1", "column 1 ('id'): this study never handed out the id 1.5"),
        (",1,1", "column 1 ('id'): the id is missing"),
        ("5,1,x", "column 3 ('life'): 'x' is not a number"),
    ],
)
def test_one_bad_row_leaves_the_study_unchanged(ltppm, row, message):
    ltppm.init()
    ltppm("ask", "-n", 6)
    ltppm.on_table("tell", RESULTS)
    ltppm("cancel", 4)
    before = ltppm.files()
    reply = ltppm.on_table("tell", f"id,cost,life\n3,1,1\n{row}\n", code=2)
    assert f"table.csv, line 3, {message}" in reply.err
    assert ltppm.files() == before


def test_a_cut_off_result_is_retracted_and_the_front_is_rebuilt(ltppm):
    ltppm.init()
    ltppm("ask", "-n", 3)
    ltppm.on_table("tell", "id,life,cost\n0,1,100\n1,2.6,7")
    assert ltppm("front").column("cost", float) == [7]
    finished = "id,life,cost\n0,1,100\n1,2.6,730.5\n"
    assert "retract id 1" in ltppm.on_table("tell", finished, code=2).err
    assert "already pending: id 2" in ltppm("retract", 1, 2).err
    assert ltppm("front").column("cost", float) == [100]
    assert ltppm.status("evaluations", "pending") == [1, 2]
    ltppm.on_table("tell", finished)
    assert ltppm("log").column("cost", float) == [100, 730.5]
    assert LTPPM.load("s").result().f[:, 0].tolist() == [100, 730.5]
    ltppm("cancel", 2)
    assert "no result" in ltppm("retract", 0, 2, code=2).err


@pytest.mark.parametrize("digits", ["{!r}", "{:.3f}", "{:.2e}", "{:.0f}", "", "see notes"])
def test_variable_columns_must_agree_with_the_point_as_far_as_printed(ltppm, digits):
    ltppm.init()
    first, second = ltppm("ask", "-n", 2).column("b", float)
    ltppm.on_table("tell", f"id,b,cost,life\n0,{digits.format(first)},1,1\n")
    reply = ltppm.on_table("tell", f"id,b,cost,life\n1,{second + 0.002:.4f},1,1\n", code=2)
    assert "line 2, column 2 ('b'): id 1 was asked with" in reply.err
    assert ltppm.status("evaluations") == [1]


def test_limits_mean_what_they_say_and_tables_show_own_values(ltppm):
    limits = ["gain>=20", "offset = 0 +- 0.01", "cost <= 5"]
    ltppm.init("--constraint", *limits, "--record", "seconds")
    ltppm("ask", "-n", 5)
    rows = ["0,1,1,19,0,7", "1,1,1,21,-0.02,7", "2,6,9,21,0,7", "3,2,1,20.1,0.01,7", "4,3,2,25,0,"]
    ltppm.on_table("tell", "id,cost,life,gain,offset,seconds\n" + "\n".join(rows))
    header, first, second = ltppm("front").out.splitlines()
    assert header == "cost,life,gain,offset,seconds,feasible,a,b"
    assert first.startswith("2.0,1.0,20.1,0.01,7.0,true,")
    assert second.startswith("3.0,2.0,25.0,0.0,NaN,true,")


def test_carry_takes_results_into_new_bounds_and_limits(ltppm):
    ltppm.init("--constraint", "gain >= 20")
    table = "a,b,cost,life,gain\n0.5,1,1,1,21\n0.5,2,2,1,30\n0.5,-4,0,9,30\n"
    ltppm.on_table("add", table)
    Path("new.csv").write_text("name,lower,upper\nb,0,50\n")
    before = ltppm.files()
    reply = ltppm("carry", "t", "--variables", "new.csv", "--constraint", "gain >= 26")
    assert "kept 1 evaluation outside" in reply.err
    assert ltppm.files() == before
    assert [row["b"] for row in Study.open("t").front()] == [2]
    assert "already exists" in ltppm("carry", "t", code=2).err
    assert "no output 'slew'" in ltppm("carry", "u", "--constraint", "slew <= 1", code=2).err


def test_cancel_by_id_by_table_and_all(ltppm):
    ltppm.init("--max-evaluations", 5)
    ltppm("ask", "-n", 5)
    ltppm("cancel", code=2)
    ltppm("cancel", 0, 5, code=2)
    ltppm("cancel", 0, 1)
    assert "already told or cancelled: id 1" in ltppm.on_table("cancel", "id,a\n1,0\n3,0\n").err
    assert ltppm("pending").column("id", int) == [2, 4]
    ltppm("cancel", "--all")
    assert ltppm("ask", "-n", 9).column("id", int) == [5, 6, 7, 8, 9]


def test_add_costs_no_budget_and_takes_what_log_prints(ltppm):
    ltppm.init()
    table = "a,b,cost,life\n0.5,1,1,1\n0.25,2,2,2\n0,0,,\n"
    assert "skipped 1 failed evaluation: line 4" in ltppm.on_table("add", table).err
    assert ltppm.status("evaluations", "front") == [0, 2]
    assert "skipped 2 points already in" in ltppm.on_table("add", ltppm("log").out).err
    reply = ltppm.on_table("add", "a,b,cost,life\n0,0,0,9\n0,6,0,9\n", code=2)
    assert "line 3, column 2 ('b'): 6.0 is outside its bounds" in reply.err
    assert "--skip-outside" in reply.err
    assert ltppm("front").column("a", float) == [0.5, 0.25]
    assert "outside the bounds: line 3" in ltppm("add", "table.csv", "--skip-outside").err
    assert ltppm("front").column("a", float) == [0]


def test_wrong_paths_and_sizes_are_named(ltppm):
    assert "no study at s" in ltppm("ask", code=2).err
    ltppm.init()
    assert "nothing.csv: No such file" in ltppm("tell", "nothing.csv", code=2).err
    assert "the limit for this study is 1,000,000" in ltppm("ask", "-n", 10**12, code=2).err
    assert "at least 1" in ltppm("ask", "-n", 0, code=2).err


def test_plot_draws_the_front_and_the_progress(ltppm):
    ltppm.init()
    assert "nothing to draw" in ltppm("plot", code=2).err
    ltppm("ask", "-n", 3)
    ltppm.on_table("tell", RESULTS)
    ltppm("plot")
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")
    ltppm("plot", "--kind", "progress", "-o", "progress.svg")
    assert "highest life" in Path("progress.svg").read_text()
    assert "not a picture's name" in ltppm("plot", "-o", "s", code=2).err


def test_a_closed_pipe_says_where_the_points_are(ltppm):
    ltppm.init()
    process = ltppm.spawn("ask", "-n", 5, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process.stdout.close()
    assert process.stderr.read().splitlines() == [
        "ltppm: could not print ids 0 to 4. They are pending: see ltppm pending and ltppm cancel"
    ]
    assert process.wait() == 141


@pytest.mark.parametrize("command", ["init", "ask", "tell", "cancel", "add", "run", "plot"])
def test_help_has_examples(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"examples:\n  ltppm {command} study.ltppm" in capsys.readouterr().out


@pytest.mark.parametrize("arguments", [["--help"], ["status", "s"], ["front", "s"]])
def test_looking_does_not_load_numba(ltppm, arguments):
    ltppm.init()
    ltppm("ask", "-n", 3)
    ltppm.on_table("tell", RESULTS)
    line = [sys.executable, "-X", "importtime", "-m", "ltppm_ask_tell", *arguments]
    report = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    imported = {row.split("|")[-1].strip() for row in report.splitlines()}
    assert "ltppm_ask_tell.cli" in imported
    assert not imported & {"numba", "matplotlib"}
