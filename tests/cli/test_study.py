import csv
import io
import resource
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ltppm_ask_tell import LTPPM

SAVED = Path(__file__).with_name("saved_study")
RESULTS = "id,cost,life\n0,1,10\n1,2,20\n"
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}


@pytest.fixture
def asked(ltppm):
    ltppm.init()
    return ltppm("ask", "-n", 4)


def test_concurrent_processes_lose_nothing_and_hand_nothing_out_twice(ltppm):
    ltppm.init("--max-evaluations", 30)

    def job(_):
        points = ltppm.spawn("ask", "-n", 5, **PIPES).communicate()[0]
        rows = list(csv.DictReader(io.StringIO(points)))
        results = "".join(f"{row['id']},{row['a']},{row['b']}\n" for row in rows)
        tell = ltppm.spawn("tell", "-", **PIPES)
        tell.communicate("id,cost,life\n" + results)
        assert tell.returncode == 0
        return [int(row["id"]) for row in rows]

    with ThreadPoolExecutor(6) as pool:
        handed_out = [id_ for ids in pool.map(job, range(6)) for id_ in ids]
    log = ltppm("log")
    assert sorted(handed_out) == sorted(log.column("id", int)) == list(range(30))
    assert log.column("cost") == log.column("a")
    assert ltppm.status("evaluations", "pending") == [30, 0]


def test_results_survive_a_save_that_fails(ltppm, asked):
    Path("results.csv").write_text(RESULTS)
    before = Path("s").read_bytes()

    def leave_room_for_the_history_alone():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    ltppm.on_table("tell", "id,cost,life\n3,9,0\n")  # compiles while the cache can be written
    Path("s").write_bytes(before)
    Path("s.history").unlink()
    tell = ltppm.spawn(
        "tell", "results.csv", stderr=subprocess.PIPE, preexec_fn=leave_room_for_the_history_alone
    )
    assert tell.communicate()[1].endswith("s: File too large\n")
    assert tell.returncode == 1
    assert Path("s").read_bytes() == before
    assert "recovered 2 evaluations" in ltppm("ask", "-n", 1).err
    assert ltppm("front").column("a") == asked.column("a")[:2]
    assert ltppm.status("evaluations", "pending") == [2, 3]


def test_a_restored_backup_regains_later_results(ltppm):
    ltppm.init()
    backup = Path("s").read_bytes()
    ltppm("ask", "-n", 2)
    ltppm.on_table("tell", RESULTS)
    front = ltppm("front").out
    Path("s").write_bytes(backup)
    ltppm("ask", "-n", 1)
    assert ltppm("front").out == front


@pytest.mark.parametrize("garbage", [b"\1" * 5, b"\0" * 200])
def test_a_half_written_record_is_written_over(ltppm, asked, garbage):
    ltppm.on_table("tell", RESULTS)
    with Path("s.history").open("ab") as history:
        history.write(garbage)
    ltppm.on_table("tell", "id,cost,life\n3,3,30\n")
    assert ltppm("log").column("life", float) == [10, 20, 30]


def test_a_damaged_record_is_left_out_and_reported(ltppm, asked):
    ltppm.on_table("tell", RESULTS)
    data = bytearray(Path("s.history").read_bytes())
    data[50] ^= 1
    Path("s.history").write_bytes(data)
    log = ltppm("log", code=1)
    assert log.column("id") == ["1"]
    assert "record 1 was left out" in log.err


def test_a_study_goes_on_without_its_history_but_not_with_anothers(ltppm, asked):
    ltppm.on_table("tell", RESULTS)
    foreign = (SAVED / "s.history").read_bytes()
    Path("s.history").write_bytes(foreign)
    assert "belongs to another study" in ltppm("ask", code=2).err
    Path("s.history").unlink()
    assert "lacks 2 evaluations" in ltppm.on_table("tell", "id,cost,life\n3,3,30\n").err
    assert ltppm("log").column("id") == ["3"]
    assert ltppm.status("front") == [3]


def test_a_checkpoint_from_python_is_a_study_and_stays_one(ltppm):
    LTPPM([0, 0], [1, 1], 2, seed=1).save("s")
    assert list(ltppm("ask", "-n", 2).rows[0]) == ["id", "x1", "x2"]
    ltppm.on_table("tell", "id,f1,f2\n0,1,2\n")
    optimizer = LTPPM.load("s")
    optimizer.tell(1, [2, 1])
    optimizer.save("s")
    assert ltppm("front").column("f1", float) == [1, 2]


def test_categories_from_python_are_printed_and_read_as_whole_numbers(ltppm):
    LTPPM([0, 0], [1, 4], 2, categorical=[False, True], seed=1).save("s")
    assert set(ltppm("ask", "-n", 9).column("x2")) <= set("01234")
    refusal = ltppm.on_table("add", "x1,x2,f1,f2\n0.5,1.5,1,1\n", code=2).err
    assert "table.csv" in refusal
    assert "x2" in refusal


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "newer release"), ({"claims": [[0, "ab", "../.."]]}, "damaged")],
)
def test_state_that_is_newer_or_damaged_is_refused(ltppm, asked, change, message):
    optimizer = LTPPM.load("s")
    optimizer.metadata["command"].update(change)
    optimizer.save("s")
    assert message in ltppm("ask", code=2).err


def test_a_study_saved_by_the_first_release_reads_the_same_and_resumes(ltppm):
    shutil.copytree(SAVED, Path(), dirs_exist_ok=True)
    for command in ("front", "log", "pending"):
        assert ltppm(command).out == Path(f"{command}.csv").read_text(encoding="utf-8")
    ltppm("run", "--", "echo", "7 7 -1")
    log = ltppm("log")
    assert log.column("cost", float).count(123.5) == 1  # what its killed run had left uncollected
    assert ltppm.status("evaluations", "pending") == [38, 2]
