"""Studies that earlier releases saved. See tests/fixtures/make_studies.py."""

import shutil
from pathlib import Path

import pytest

from ltppm_ask_tell import Real, Study
from tests.support import ROOT


def unpack(name):
    shutil.copytree(ROOT / "tests/fixtures" / name, Path(), dirs_exist_ok=True)


def assert_reads_as_it_did(ltppm, commands=("front", "log", "pending")):
    for command in commands:
        assert ltppm(command).out == Path(f"{command}.csv").read_text(encoding="utf-8")


def test_a_study_with_awkward_names_reads_the_same_and_resumes(ltppm):
    unpack("../cli/saved_study")
    assert_reads_as_it_did(ltppm)
    ltppm("run", "--", "echo", "7 7 -1")
    assert ltppm("log").column("cost", float).count(123.5) == 1
    assert ltppm.status("evaluations", "pending") == [38, 2]


@pytest.mark.parametrize("name", ["study-v1", "study-v2"])
def test_a_study_opens_whole_and_resumes_what_kills_left(ltppm, name):
    unpack(name)
    first = ltppm.files()
    assert_reads_as_it_did(ltppm)
    assert ltppm.files() == first
    ltppm("budget", 41)
    assert_reads_as_it_did(ltppm)
    ltppm("run", "--", "echo", "7 7 -1")
    views = [ltppm(command).out for command in ("front", "log", "pending")]
    assert ltppm("log").column("cost", float).count(123.5) == 1
    assert ltppm.status("evaluations", "failed", "pending") == [39, 3, 2]
    for checkpoint in (first["s"], b""):
        Path("s").write_bytes(checkpoint)
        assert [ltppm(command).out for command in ("front", "log", "pending")] == views
        assert ltppm.status("evaluations", "failed", "max_evaluations") == [39, 3, 41]


def test_what_version_1_took_for_a_name_or_ignored_keeps_its_meaning(ltppm):
    unpack("study-v1")
    study = Study.open("s")
    study.tell(32, {"cost": 0, "life": 1e6, "gain>=20": -1})
    assert [row["id"] for row in study.front()] == [32]
    assert (study.variables["r"], study.variables["t"]) == (Real(1, 100), Real(0, 1))
    assert study.carry("t", {"r": Real(1, 100, log=True)}).front() == study.front()


def test_a_flipped_bit_in_a_version_1_checkpoint_loses_no_result(ltppm):
    unpack("study-v1")
    data = bytearray(Path("s").read_bytes())
    data[-100] ^= 1
    Path("s").write_bytes(data)
    assert_reads_as_it_did(ltppm, ["front", "log"])
    assert ltppm("ask", "-n", 1).column("id") == ["35"]
