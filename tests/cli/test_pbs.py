"""Batch jobs on stand-ins for PBS's commands, which print what OpenPBS documents."""

import os
from pathlib import Path

import pytest

from ltppm_ask_tell.running import jobs
from tests.cli.test_run import ECHO, assert_each_ran_once, shell

PBS = ["--scheduler", "pbs"]

# Job N runs at once, unless the file N has its attributes: then it only starts, or is queued.
QSUB = """
echo "$*" >> submitted
number=$(($(wc -l < submitted)))
cat > "$number.sh"
if [ -e "$number" ]; then
    grep -q 'job_state = Q' "$number" || for job in ../s.runs/*/; do touch "$job.job.started"; done
else
    echo '    job_state = R' > "$number"
    sh "$number.sh" > /dev/null 2>&1 &
fi
echo "$number.head.example.org"
"""
QSTAT = """
if [ -e outage ]; then
    echo 'qstat: cannot connect to server head (errno=15010)' >&2
    exit 255
fi
for id; do
    case $id in -*) continue; esac
    if [ ! -s "${id%%.*}" ]; then
        echo "qstat: Unknown Job Id $id" >&2; code=153
    elif [ "$1" != -x ] && grep -q 'job_state = F' "${id%%.*}"; then
        echo "qstat: $id Job has finished, use -x or -H to obtain historical job information" >&2
        code=35
    else
        printf 'Job Id: %s\\n    Job_Name = ltppm\\n%s\\n\\n' "$id" "$(cat "${id%%.*}")"
    fi
done
exit ${code:-0}
"""


@pytest.fixture(autouse=True)
def stand_ins(ltppm, monkeypatch):
    (folder := Path("pbs").resolve()).mkdir()
    for name, script in {"qsub": QSUB, "qstat": QSTAT, "qdel": 'echo "$@" >> deleted'}.items():
        (folder / name).write_text(f'#!/bin/sh\ncd "${{0%/*}}"\n{script}')
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    monkeypatch.setattr(jobs, "_SECONDS_BETWEEN_QUERIES", 0.05)
    monkeypatch.setattr(jobs, "_SECONDS_FOR_FILES_TO_SHOW", 0)


def submitted():
    return Path("pbs/submitted").read_text().splitlines()


def test_a_job_asks_for_its_cores_memory_and_time(ltppm):
    ltppm.init("--max-evaluations", 1)
    asked = ["--queue", "short", "--account", "lab", "--cores", 8, "--memory", "1.5G"]
    ltppm("run", *PBS, *asked, "--timeout", 3600, "--scheduler-option=-rn", *shell(ECHO))
    assert_each_ran_once(ltppm, 1)
    assert submitted() == [
        "-V -o /dev/null -e /dev/null -N ltppm-0 -q short -A lab "
        "-l select=1:ncpus=8:mem=1536mb -l walltime=01:06:00 -rn"
    ]


@pytest.mark.parametrize(
    ("exit_status", "status", "n_jobs"),
    [(-27, "crashed", 2), (-29, "timeout", 2), (271, "ok", 3), (None, "ok", 3)],
    ids=["out of memory", "out of time", "deleted", "forgotten"],
)
def test_a_job_is_repeated_only_if_its_design_is_not_to_blame(ltppm, exit_status, status, n_jobs):
    ltppm.init("--max-evaluations", 2)
    attributes = f"    job_state = F\n    Exit_status = {exit_status}\n"
    Path("pbs/1").write_text(attributes if exit_status else "")
    ltppm("run", *PBS, *shell(ECHO))
    assert ltppm("log").column("status") == [status, "ok"]
    assert len(submitted()) == n_jobs


def test_an_outage_ends_no_job(ltppm):
    ltppm.init("--max-evaluations", 1)
    Path("pbs/outage").touch()
    ltppm("run", *PBS, *shell("sleep 0.3" + ECHO))
    assert len(submitted()) == 1


def test_a_job_that_can_never_run_stops_the_run_and_is_deleted(ltppm):
    ltppm.init("--max-evaluations", 1)
    comment = "Can Never Run: Insufficient amount of resource: ncpus (R: 64 A: 4\n\t T: 4)"
    Path("pbs/1").write_text(f"    job_state = Q\n    comment = {comment}\n")
    assert "ncpus (R: 64 A: 4 T: 4)" in ltppm("run", *PBS, *shell(ECHO), code=1).err
    assert Path("pbs/deleted").read_text() == "1.head.example.org\n"
    assert ltppm.status("evaluations") == [0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([*PBS, "--scheduler-option=-Wblock=true"], "drop -Wblock=true"),
        ([*PBS, "--scheduler-option=-J1-4"], "drop -J1-4"),
        (["--scheduler", "slurm", "--scheduler-option=--array=0-3"], "drop --array=0-3"),
        (["--scheduler", "lsf"], "invalid choice"),
    ],
)
def test_what_would_not_be_one_watched_job_is_refused(ltppm, options, message):
    ltppm.init("--max-evaluations", 1)
    assert message in ltppm("run", *options, "--", "true", code=2).err
