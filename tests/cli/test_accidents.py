import csv
import io
import resource
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ltppm_ask_tell import LTPPM, Study

SAVED = Path(__file__).with_name("saved_study")
RESULTS = "id,cost,life\n0,1,10\n1,2,20\n"
RECORD = 16 + 4 * 8
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}


@pytest.fixture
def asked(ltppm):
    ltppm.init()
    return ltppm("ask", "-n", 4)


def test_concurrent_processes_lose_nothing_and_hand_nothing_out_twice(ltppm):
    ltppm.init("--max-evaluations", 20)

    def job(_):
        points = ltppm.spawn("ask", "-n", 5, **PIPES).communicate()[0]
        rows = list(csv.DictReader(io.StringIO(points)))
        results = "".join(f"{row['id']},{row['a']},{row['b']}\n" for row in rows)
        tell = ltppm.spawn("tell", "-", **PIPES)
        tell.communicate("id,cost,life\n" + results)
        assert tell.returncode == 0
        return [int(row["id"]) for row in rows]

    with ThreadPoolExecutor(4) as pool:
        handed_out = [id_ for ids in pool.map(job, range(4)) for id_ in ids]
    log = ltppm("log")
    assert sorted(handed_out) == sorted(log.column("id", int)) == list(range(20))
    assert log.column("cost") == log.column("a")
    assert ltppm.status("evaluations", "pending") == [20, 0]


def tell_on_a_small_disk(ltppm, table, n_bytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, n_bytes))

    Path("results.csv").write_text(table)
    tell = ltppm.spawn("tell", "results.csv", stderr=subprocess.PIPE, preexec_fn=limit)
    message = tell.communicate()[1]
    assert tell.returncode == 1
    return message


def flip(name, position):
    data = bytearray(Path(name).read_bytes())
    data[position] ^= 1
    Path(name).write_bytes(data)


def test_results_survive_a_save_that_fails(ltppm, asked):
    ltppm.on_table("tell", "id,cost,life\n3,9,0\n")  # compiles while the cache can be written
    before = Path("s").read_bytes()
    assert tell_on_a_small_disk(ltppm, RESULTS, 5000).endswith("s: File too large\n")
    assert Path("s").read_bytes() == before
    assert "recovered 2 evaluations" in ltppm("ask", "-n", 1).err
    assert ltppm("front").column("a") == asked.column("a")[:2]
    assert ltppm.status("evaluations", "pending") == [3, 2]


def test_a_disk_that_fills_during_a_tell_takes_none_of_its_rows(ltppm):
    ltppm.init()
    ltppm("ask", "-n", 401)
    ltppm.on_table("tell", "id,cost,life\n400,9,0\n")
    before = ltppm.files()
    table = "id,cost,life\n" + "".join(f"{k},{k},{k}\n" for k in range(400))
    message = tell_on_a_small_disk(ltppm, table, len(before["s.history"]) + 169 * RECORD)
    assert message.endswith("s.history: File too large\n")
    assert ltppm.files() == before


def test_a_tell_that_was_killed_halfway_counts_for_nothing(ltppm, asked):
    before = Path("s").read_bytes()
    ltppm.on_table("tell", RESULTS)
    Path("s").write_bytes(before)
    Path("s.history").write_bytes(Path("s.history").read_bytes()[:-RECORD])
    assert ltppm("log").rows == []
    assert ltppm.status("evaluations", "pending") == [0, 4]


def test_the_next_writer_removes_what_killed_saves_left(ltppm, asked):
    leftover, foreign = Path(".s.0123456789ab.tmp"), Path(".s2.0123456789ab.tmp")
    leftover.touch(), foreign.touch()
    ltppm.on_table("tell", RESULTS)
    assert (leftover.exists(), foreign.exists()) == (False, True)


def test_an_older_copy_put_back_reuses_no_id_and_takes_late_results(ltppm):
    ltppm.init()
    backup = Path("s").read_bytes()
    asked = ltppm("ask", "-n", 40)
    Path("s").write_bytes(backup)
    assert ltppm("ask", "-n", 40).column("id", int) == list(range(40, 80))
    late = "".join(f"{row['id']},{row['a']},{row['b']}\n" for row in asked.rows)
    ltppm.on_table("tell", "id,cost,life\n" + late)
    assert ltppm("log").column("cost") == ltppm("log").column("a") == asked.column("a")


@pytest.mark.parametrize("position", [3, 9, 14, 200, 5000, -1])
def test_a_checkpoint_with_a_flipped_bit_is_rebuilt_from_the_history(ltppm, asked, position):
    ltppm.on_table("tell", RESULTS)
    ltppm("budget", 50)
    views = [("log",), ("front",), ("pending",)]
    before = [ltppm(*view).out for view in views]
    flip("s", position)
    damaged = Path("s").read_bytes()
    assert [ltppm(*view).out for view in views] == before
    assert ltppm.status("evaluations", "max_evaluations") == [2, 50]
    reply = ltppm("ask", "-n", 1)
    assert "rebuilt from its history" in reply.err
    assert reply.column("id") == ["4"]
    assert Path("s.damaged1").read_bytes() == damaged
    assert LTPPM.load("s").n_pending == 3


def test_a_lost_checkpoint_comes_back_from_an_empty_file(ltppm, asked):
    ltppm.on_table("tell", RESULTS)
    Path("s").unlink()
    assert "an empty file of that name" in ltppm("log", code=2).err
    Path("s").touch()
    assert ltppm("log").column("id") == ["0", "1"]


def test_a_checkpoint_from_another_branch_yields_to_the_history(ltppm, asked):
    fork = ltppm.files()
    ltppm.on_table("tell", "id,cost,life\n3,9,9\n")
    other = Path("s").read_bytes()
    for name, data in fork.items():
        Path(name).write_bytes(data)
    ltppm.on_table("tell", RESULTS)
    Path("s").write_bytes(other)
    assert ltppm("pending").column("id") == ["2", "3"]


def test_a_renamed_study_finds_its_history_and_a_copy_gets_its_own(ltppm, asked):
    ltppm.on_table("tell", RESULTS)
    Path("s").rename("t")
    assert len(list(Study.open("t").log())) == 2
    Study.open("t").tell(2, {"cost": 3, "life": 30})
    assert not Path("s.history").exists()
    shutil.copy("t", "s")
    ltppm.on_table("tell", "id,cost,life\n3,4,40\n")
    assert ltppm("log").column("id", int) == [0, 1, 2, 3]
    assert [row["id"] for row in Study.open("t").log()] == [0, 1, 2]


def test_a_study_moved_alone_says_what_to_move(ltppm, asked, monkeypatch):
    ltppm.on_table("tell", RESULTS)
    Path("new").mkdir()
    Path("s").rename("new/s")
    monkeypatch.chdir("new")
    assert "move s.history to" in ltppm("ask", code=2).err
    assert len(ltppm("front").rows) == 2
    Path("../s.history").rename("s.history")
    assert ltppm("ask", "-n", 1).err == ""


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


def test_every_reader_names_a_damaged_record_and_its_result_can_be_told_again(ltppm, asked):
    ltppm.on_table("tell", RESULTS)
    number = (Path("s.history").stat().st_size - 40) // RECORD - 1
    flip("s.history", -2 * RECORD + 15)
    log = ltppm("log", code=1)
    assert log.column("id") == ["1"]
    replies = [log, ltppm("front"), ltppm("status"), ltppm("plot", "--kind", "progress")]
    for reply in [*replies, ltppm.on_table("tell", RESULTS)]:
        assert f"record {number} was left out" in reply.err
    assert ltppm("log", code=1).column("cost", float) == [2, 1]


def test_a_flipped_bit_in_the_historys_header_is_mended(ltppm, asked):
    ltppm.on_table("tell", RESULTS)
    flip("s.history", 30)
    assert "header" in ltppm("ask", "-n", 1).err
    assert ltppm("log").err == ""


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
    [({"version": 3}, "newer release"), ({"claims": [[0, "ab", "../.."]]}, "damaged")],
)
def test_state_that_is_newer_or_damaged_is_refused(ltppm, asked, change, message):
    optimizer = LTPPM.load("s")
    optimizer.metadata["command"].update(change)
    optimizer.save("s")
    assert message in ltppm("ask", code=2).err
