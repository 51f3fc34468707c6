"""What comes in is counted, converted and kept as it was meant, or refused."""

import json
import re
import shutil
from functools import partial
from pathlib import Path

import pint
import pytest

from ltppm_ask_tell import Real, Study
from tests.support import ROOT

CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
CODES = "\x1b[2J\x9b31m\x07"


def init(ltppm, variables, *options, code=0):
    Path("vars.csv").write_text(variables, encoding="utf-8")
    return ltppm("init", "--variables", "vars.csv", "--minimize", "f", *options, code=code)


@pytest.mark.parametrize("name", ["T[3]", "t[9]", "t[-1]", "t[03]", "t [3]", "t(3)", "t[1:3]"])
def test_a_row_that_nearly_names_an_element_is_refused(ltppm, name):
    reply = init(ltppm, f"name,lower,upper,size\nt,0,1,4\n{name},0,2,\n", code=2)
    assert "line 3" in reply.err
    assert f"has 't[0]' to 't[3]', and no '{name}'" in reply.err


def test_arrays_that_differ_in_case_have_their_own_elements(ltppm):
    init(ltppm, "name,lower,upper,size\nT[2],0,5,1\nt,0,1,2\nT,0,1,3\nt[0],0,2,\nu[7],0,1,\n")
    arrays = {"t": Real(0, [2, 1]), "T": Real(0, [1, 1, 5]), "u[7]": Real(0, 1)}
    assert Study.open("s").variables == arrays


def test_too_many_elements_are_refused_before_any_is_made(ltppm):
    names = [f"v{k}" for k in range(5000)]  # Half a billion elements would not fit in memory.
    table = "name,lower,upper,size\n" + "".join(f"{name},0,1,100000\n" for name in names)
    assert "500,000,000 variables in vars.csv are more" in init(ltppm, table, code=2).err
    with pytest.raises(ValueError, match="limit of 100,000"):
        Study.create("s", dict.fromkeys(names, Real(0, 1, size=100_000)), minimize="f")
    with pytest.raises(ValueError, match="100,001 variables"):
        Study.create("s", {"x": Real(0, 1), "t": Real(0, 1, size=100_000)}, minimize="f")
    with pytest.raises(ValueError, match="500,000,000 elements of outputs"):
        Study.create(
            "s", {"x": Real(0, 1)}, minimize="f", record=names, sizes=dict.fromkeys(names, 100_000)
        )


def test_equal_runs_all_count_and_a_file_counts_once(ltppm):
    init(ltppm, "name,lower,upper\nx,0,1\n", "--noisy")
    table = "x,f\n" + "0.5,1\n" * 9 + "0.5,0\n"
    assert "added 10 points" in ltppm.on_table("add", table).err
    assert "skipped 10 points" in ltppm.on_table("add", table).err
    (best,) = Study.open("s").front()
    assert (best["f"], best["f_error"]) == pytest.approx((0.9, 0.1), rel=0.35)
    assert "added 2 points" in ltppm.on_table("add", table + "0.5,1\n" * 2).err
    assert sorted(ltppm("log").column("f", float)) == [0] + [1] * 11


def test_a_recorded_seed_tells_noisy_runs_apart(tmp_path):
    study = Study.create(tmp_path / "s", {"x": Real(0, 1)}, minimize="f", record="seed", noisy=True)
    for seed in (1, 2, 2):
        study.add({"x": 0.5, "f": 1, "seed": seed})
    assert [row["seed"] for row in study.log()] == [1, 2]


def test_a_programs_escape_codes_stay_text(ltppm):
    ltppm.init("--max-evaluations", 2)
    script = f"printf '{CODES}' >&2; exit 1"
    failed = ltppm("run", "--give-up-after", 2, "--", "sh", "-c", script, code=1)
    assert r"Its stderr ends:" + "\n" + r"\x1b[2J" in failed.err
    assert not CONTROL.search(failed.err + ltppm("log", "--errors").out)
    assert not CONTROL.search(ltppm("log", f"--{CODES}", code=2).err)


def test_a_functions_escape_codes_stay_text(ltppm, caplog):
    def crash(a, b):
        raise OSError(CODES)

    simulators = iter([crash, lambda a, b: {"cost": a, "life": b}])
    ltppm.init("--max-evaluations", 2)
    study = Study.open("s")
    study.run(lambda a, b: next(simulators)(a, b))
    assert ltppm("log", "--errors").column("error")[0] == r"OSError: \x1b[2J\x9b31m\x07"
    lines = ltppm("log", "--errors", "--format", "jsonl").out
    assert json.loads(lines.splitlines()[0])["error"] == f"OSError: {CODES}"
    assert r"\x1b[2J" in caplog.text
    assert not CONTROL.search(lines + "".join(caplog.messages))

    broken = Study.create("broken", study.variables, minimize="cost", max_evaluations=2)
    with pytest.raises(RuntimeError, match=r"OSError: \\x1b\[2J"):
        broken.run(crash)


def logged(*names):
    return [[row[name] for name in names] for row in Study.open("s").log(flat=True)]


def test_an_array_has_one_unit(ltppm):
    init(ltppm, "name,lower,upper\nx,0,9\n", "--constraint", "v <= 200", "--size", "v=2")
    ltppm.on_table("add", "x,f,v[0],v[1]\n,,MPa,GPa\n1,1,150,1.5\n")
    assert logged("v[0]", "v[1]") == [[150, 1500]]
    assert ltppm.status("units", "feasible") == [{"v": "MPa"}, False]
    assert "'v[1]'" in ltppm.on_table("add", "x,f,v[0],v[1]\n,,MPa,mm\n2,1,1,1\n", code=2).err


def test_an_elements_declared_unit_is_its_arrays(tmp_path):
    create = partial(Study.create, tmp_path / "s", {"x": Real(0, 1)}, minimize="v", sizes={"v": 2})
    with pytest.raises(ValueError, match="'v' has one unit, and got MPa and GPa"):
        create(units={"v": "MPa", "v[1]": "GPa"})
    assert create(units={"v[1]": "GPa"}).status()["units"] == {"v": "GPa"}


def test_a_released_study_keeps_a_unit_for_each_element(ltppm):
    for path in (ROOT / "tests/cli/units_by_element").iterdir():
        shutil.copy(path, ".")
    ltppm.on_table("add", "x,f,v[0],v[1]\n,,GPa,MPa\n2,1,0.1,100\n")
    assert logged("v[0]", "v[1]") == [[150, 1.5], [100, 0.1]]
    assert ltppm.status("units") == [{"v[0]": "MPa", "v[1]": "GPa"}]


@pytest.mark.parametrize(
    "form",
    [
        "x,f,r\n{0},{0},{0}\n3,3,3\n",
        "x ({0}),f [{0}],r[{0}]\n3,3,3\n",
        "x;f;r\n3,0 {0};3 {0};3 {0}\n",
        '{{"x ({0})": 3, "f": "3 {0}", "r [{0}]": 3}}\n',
    ],
)
def test_added_variables_and_outputs_are_converted(ltppm, form):
    init(ltppm, "name,lower,upper\nx,0,50\n", "--record", "r")
    assert "first unit that came: x in mm" in ltppm.on_table("add", form.format("mm")).err
    ltppm.on_table("add", form.format("cm"))
    assert "'kg'" in ltppm.on_table("add", form.format("kg"), code=2).err
    assert logged("x", "f", "r") == [[3, 3, 3], [30, 30, 30]]


@pytest.mark.parametrize(
    "variables",
    [
        "name,lower,upper,unit\nx,1,50,mm\n",
        "name,lower (mm),upper (cm)\nx,1,5\n",
        "name,lower,upper\n,mm,m\nx,1,0.05\n",
        "name,lower,upper,Units\nx,0.1 cm,50,mm\n",
    ],
)
def test_a_variables_table_gives_units(ltppm, variables):
    Path("start.csv").write_text("x (cm)\n2\n")
    assert "warning" not in init(ltppm, variables, "--start", "start.csv").err
    assert Study.open("s").variables == {"x": Real(1, 50)}
    assert ltppm("ask", "-n", 1).column("x", float) == [20]
    for wrong in ("id,x,f\n,cm,g\n0,20,1\n", "id,x,f\n0,20 cm,1\n"):
        assert "asked with 20.0, not 20 cm" in ltppm.on_table("tell", wrong, code=2).err
    ltppm.on_table("tell", "id,x (cm),f\n0,2,1\n")
    Path("wider.csv").write_text("name,lower,upper,unit\nx,1,9,cm\n")
    assert "study has it in mm" in ltppm("carry", "t", "--variables", "wider.csv", code=2).err


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x,f (g),f (kg)\n1,1,1\n", "are both 'f'"),
        ("x,f (g)\n-,kg\n1,1\n", "kg here, and g above"),
        ("x,f (max)\n1,1\n", "no column named 'f'"),
        ("x,f(in)\n1,1\n", "no column named 'f'"),
        ("x,f\n1,4.7 k\n", "not a number"),
        ("x,f\n1,45 %\n", "not a number"),
    ],
)
def test_a_doubtful_unit_is_refused(ltppm, table, message):
    init(ltppm, "name,lower,upper\nx,0,50\n")
    assert message in ltppm.on_table("add", table, code=2).err


def test_quantities_are_converted_in_an_array_of_variables(tmp_path):
    cm = pint.UnitRegistry().cm
    study = Study.create(
        tmp_path / "s", {"t": Real(0, 50, size=2)}, minimize="f", units={"t": "mm"}
    )
    study.add({"t": [1, 2] * cm, "f": 1})
    assert study.front()[0]["t"].tolist() == [10, 20]


def test_text_is_recorded_from_tables_and_printed_as_text(ltppm):
    init(ltppm, "name,lower,upper\nx,0,9\n", "--record", "state")
    ltppm("ask", "-n", 2)
    ltppm.on_table("tell", 'id,f,state\n0,5,converged\n1,,"no, \x1b[0m"\n')
    ltppm.on_table("add", "x,f,state\n1,4,'=1+1\n2,6,7\n3,6,\n")
    ltppm.on_table("add", '{"x": 4, "f": 6, "state": "=é"}\n')
    states = ["converged", r"no, \x1b[0m", "'=1+1", "7.0", "NaN", "'=é"]
    assert ltppm("log").column("state") == states
    assert json.loads(ltppm("front", "--format", "jsonl").out)["state"] == "=1+1"
    assert "never computed" in ltppm.on_table("add", "x,f,state\n1,4,=A1\n", code=2).err
    assert "'done' is not a number" in ltppm.on_table("add", "x,f\n1,done\n", code=2).err


@pytest.mark.parametrize("noisy", [False, True])
def test_text_stays_with_its_result(tmp_path, noisy):
    path = tmp_path / "s"
    study = Study.create(
        path,
        {"x": Real(0, 1)},
        minimize=["f", "g"],
        record=["state", "modes"],
        sizes={"modes": 2},
        noisy=noisy,
    )
    study.ask(2)
    study.tell({0: {"f": 0, "g": 0, "state": "wrong"}, 1: {"f": 9, "g": 1, "state": "ok\udcff"}})
    study.retract(0)
    study.tell(0, {"f": 1, "g": 9, "state": " converged\n", "modes": ["bend", 2]})
    path.write_bytes(b"")  # So it is rebuilt from its history.
    study = Study.open(path)
    assert [row["state"] for row in study.log()] == [r"ok\udcff", "converged"]
    assert list(study.front(as_frame=True)["state"]) == ["converged", r"ok\udcff"]
    (chosen,) = study.pick(2, where="state = converged")
    assert (chosen["id"], chosen["modes"].tolist()) == (0, ["bend", 2])


@pytest.mark.parametrize("last", ["Total,3,8", "Average:,1.5,4"])
def test_a_spreadsheets_summary_is_no_design(ltppm, last):
    init(ltppm, "name,lower,upper\nx,0,9\n")
    reply = ltppm.on_table("add", f"run,x,f\na,1,3\nb,2,5\n{last}\n", code=2)
    assert "line 4, column 1: a row of totals or means" in reply.err
    ltppm.on_table("add", "kind,x,f\nmean,1,3\nmean,2,5\nmean,3,8\n")
    assert logged("x") == [[1], [2], [3]]


@pytest.mark.parametrize("table", ["```csv\nx,f\n1,2\n```\n", '```json\n{"x": 1, "f": 2}\n```\n'])
def test_a_table_may_stand_in_markdowns_fence(ltppm, table):
    init(ltppm, "name,lower,upper\nx,0,9\n")
    ltppm.on_table("add", table)
    assert logged("x", "f") == [[1, 2]]
