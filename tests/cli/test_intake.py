"""What comes in is counted, converted and kept as it was meant, or refused."""

import json
import re
from pathlib import Path

import pytest

from ltppm_ask_tell import Real, Study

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
