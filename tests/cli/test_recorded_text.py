"""Text that a simulator gives for a recorded output."""

import re
from pathlib import Path

import pytest

from ltppm_ask_tell import Real, Study
from ltppm_ask_tell.study.report.contents import contents_of
from ltppm_ask_tell.study.storage import Storage


def simulate(x):
    return {"f": x, "state": "converged"}


def test_a_functions_text_is_tried_logged_carried_and_reported(tmp_path):
    study = Study.create(
        tmp_path / "s", {"x": Real(0, 1)}, minimize="f", record="state", max_evaluations=3
    )
    assert study.try_design(simulate)["outputs"]["state"] == "converged"
    study.run(simulate)
    wider = study.carry(tmp_path / "wider", {"x": Real(0, 2)})
    for each in (Study.open(study.path), wider):
        assert [(row["status"], row["state"]) for row in each.log()] == [("ok", "converged")] * 3
        assert each.front()[0]["state"] == "converged"
    with Storage(wider.path).reading() as state:
        assert contents_of(state, tmp_path)["labels"] == {1: ["converged"]}


@pytest.mark.parametrize(
    ("printed", "read"),
    [
        ("cost,life,state\n1,2,not converged", None),
        ('{"cost": 1, "life": 2, "state": "not converged"}', None),
        ("cost = 1\nlife = 2\nstate: not converged", None),
        ("state = not converged, cost = 1, life = 2", None),
        ("cost = 1\nlife = 2\nIt has not converged x 10^3", "has (.*) x"),
        ('{"cost": 1, "life": 2, "run": {"end": "not converged"}}', "json:run.end"),
    ],
)
def test_a_programs_text_is_recorded(ltppm, printed, read):
    ltppm.init("--max-evaluations", 1, "--record", "state")
    ltppm("run", *(["--read", f"state={read}"] if read else []), "--", "echo", printed)
    (row,) = ltppm("log").rows
    assert (row["status"], row["life"], row["state"]) == ("ok", "2.0", "not converged")


def test_the_command_uses_no_private_part_of_a_study():
    folder = Path(__file__).parents[2] / "ltppm_ask_tell/cli"
    sources = "".join(path.read_text(encoding="utf-8") for path in folder.glob("*.py"))
    assert "study.front(" in sources
    assert re.findall(r"\b[Ss]tudy\._\w+", sources) == []
