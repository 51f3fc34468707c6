"""Batch jobs on a real Slurm. `.ci/slurm` starts one for these tests alone."""

import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.cli.test_run import ECHO, assert_each_ran_once, journal, shell

pytestmark = pytest.mark.skipif(
    not os.environ.get("LTPPM_SCRATCH_SLURM"), reason="needs the Slurm that .ci/slurm starts"
)

ENVIRONMENT = dict(os.environ)
SLURM = ["--scheduler", "slurm"]
BLOCKED = 'touch running; until [ -e "$0/go" ]; do sleep 0.1; done' + ECHO


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def slurm(*command):
    return subprocess.check_output(list(map(str, command)), text=True, env=ENVIRONMENT).strip()


def jobs(states="PD,R", fields="%i", cluster="near"):
    lines = slurm("squeue", "-M", cluster, "-h", "-t", states, "-o", fields).splitlines()
    return [line for line in lines if not line.startswith("CLUSTER:")]


def fill_the_node(seconds, *options):
    return slurm("sbatch", "--parsable", "-c4", "-o/dev/null", *options, f"--wrap=sleep {seconds}")


@pytest.fixture(autouse=True)
def submitted():
    """Counts the test's jobs, and leaves the queue empty."""
    before = len(jobs("all"))
    yield lambda: len(jobs("all")) - before
    slurm("scancel", "--me", "--quiet")
    slurm("scancel", "--me", "--quiet", "--clusters=far")
    wait_until(lambda: not jobs("PD,R,CG"))


def start_blocked(ltppm, budget, workers):
    ltppm.init("--max-evaluations", budget)
    process = ltppm.spawn("run", *SLURM, "--workers", workers, *shell(BLOCKED))
    wait_until(lambda: len(list(Path("s.runs").glob("*/.job-id.json"))) == workers)
    wait_until(Path("s.runs/0/running").exists)
    return process


def test_templates_resources_and_failures(ltppm, submitted):
    ltppm.init("--max-evaluations", 4)
    Path("deck").write_text("cost = {{a}}\nlife = {{b}}\n")
    script = "cat; echo cores $SLURM_CPUS_PER_TASK; case {id} in 1) exit 3;; 2) sleep 60;; esac"
    resources = ["--queue", "urgent", "--account", "lab", "--cores", 2, "--memory", "100M"]
    raw = "--scheduler-option=--comment=$(a b)"
    options = [*SLURM, *resources, raw, "--stdin", "deck", "--timeout", 2]
    assert "cores 2" in ltppm("try", *options, *shell(script)).out
    ltppm("run", "--again", "--workers", 4)
    rows = sorted(ltppm("log").rows, key=lambda row: row["id"])
    assert [row["status"] for row in rows] == ["ok", "crashed", "timeout", "ok"]
    assert rows[3]["cost"] == rows[3]["a"]
    assert jobs("all", "%P %a %m %k").count("urgent lab 100M $(a b)") == submitted() == 5


def test_a_folder_whose_name_a_shell_would_read(ltppm, monkeypatch, tmp_path):
    (folder := tmp_path / "my '$(touch x)' ${HOME} %j").mkdir()
    monkeypatch.chdir(folder)
    ltppm.init("--max-evaluations", 2)
    ltppm("run", *SLURM, "--workers", 2, *shell(ECHO))
    assert_each_ran_once(ltppm, 2)
    assert not list(tmp_path.rglob("x"))


def test_time_in_the_queue_is_no_part_of_a_timeout(ltppm):
    ltppm.init("--max-evaluations", 1)
    fill_the_node(6)
    ltppm("run", *SLURM, "--timeout", 2, *shell(ECHO))
    ltppm("budget", 2)
    fill_the_node(6)
    ltppm("run", "--timeout", 3, "--", "srun", *shell(ECHO)[1:])
    assert_each_ran_once(ltppm, 2)


def test_a_killed_run_is_reattached_to_and_nothing_is_submitted_twice(ltppm, submitted):
    process = start_blocked(ltppm, 8, 6)
    process.kill()
    process.wait()
    successor = ltppm.spawn("run", "--again", "--workers", 2)
    time.sleep(5)
    assert submitted() == 6
    Path("go").touch()
    assert successor.wait() == 0
    assert_each_ran_once(ltppm, 8)
    assert submitted() == 8


def test_a_run_without_the_scheduler_repeats_no_simulation_of_a_killed_one(ltppm):
    process = start_blocked(ltppm, 6, 6)
    wait_until(lambda: len(list(Path("s.runs").glob("*/running"))) == 4)
    process.kill()
    process.wait()
    successor = ltppm.spawn("run", "--workers", 6, *shell(ECHO))
    wait_until(lambda: len(journal()) == 2)
    Path("go").touch()
    assert successor.wait() == 0
    wait_until(lambda: not jobs())
    assert_each_ran_once(ltppm, 6)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_cancels_the_jobs(ltppm, number):
    process = start_blocked(ltppm, 6, 6)
    process.send_signal(number)
    assert process.wait() == 130
    assert not jobs()
    Path("go").touch()
    ltppm("run", "--again")
    assert_each_ran_once(ltppm, 6)


@pytest.mark.parametrize("accident", ["pre-empted", "requeued", "node lost"])
def test_a_job_that_is_cut_short_runs_again_and_is_no_failure(ltppm, accident):
    process = start_blocked(ltppm, 1, 1)
    (job,) = jobs()
    if accident == "pre-empted":
        fill_the_node(1, "-purgent")
    elif accident == "requeued":
        slurm("scontrol", "requeue", job)
        wait_until(lambda: job in jobs("PD"))
        slurm("scontrol", "update", f"job={job}", "starttime=now")
    else:
        slurm("scontrol", "update", f"job={job}", "requeue=0")
        slurm("scontrol", "update", "nodename=node", "state=down", "reason=test")
        slurm("scontrol", "update", "nodename=node", "state=resume")
    wait_until(Path("s.runs/0.2/running").exists)
    Path("go").touch()
    assert process.wait() == 0
    assert_each_ran_once(ltppm, 1)


def test_the_scheduler_is_asked_once_for_all_jobs_and_its_outage_ends_none(ltppm, monkeypatch):
    Path("bin").mkdir()
    Path("bin/squeue").write_text(f"#!/bin/sh\necho >> {Path.cwd()}/queries; exit 1\n")
    Path("bin/squeue").chmod(0o755)
    with monkeypatch.context() as patch:
        patch.setenv("PATH", f"{Path.cwd()}/bin:{os.environ['PATH']}")
        process = start_blocked(ltppm, 12, 12)
    wait_until(Path("queries").exists)
    time.sleep(5)
    assert Path("queries").read_text() == "\n"
    Path("go").touch()
    assert process.wait() == 0
    assert_each_ran_once(ltppm, 12)


def test_what_the_cluster_refuses_costs_no_budget(ltppm):
    ltppm.init("--max-evaluations", 3)
    assert "nvalid partition" in ltppm("run", *SLURM, "--queue", "no", "--", "true", code=1).err
    assert "No such file" in ltppm("run", *SLURM, "--", "no-such-solver", code=1).err
    wrapper = shell("sbatch --hold --wrap=true")
    assert "Give --scheduler slurm" in ltppm("run", *wrapper, code=1).err
    assert ltppm.status("evaluations") == [0]


@pytest.mark.parametrize("cores", [[], ["--cores", 2]])
def test_a_job_of_several_tasks_runs_its_simulator_once(ltppm, cores):
    ltppm.init("--max-evaluations", 1)
    script = 'echo $SLURM_NTASKS $SLURM_CPUS_ON_NODE > "$0/given"' + ECHO
    raw = ["--scheduler-option=--ntasks=64", "--scheduler-option=--clusters=far"]
    ltppm("run", *SLURM, *cores, *raw, *shell(script))
    assert Path("given").read_text().split() == ["64", "128" if cores else "64"]
    assert_each_ran_once(ltppm, 1)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--queue", "short", "--timeout", 3600], "PartitionTimeLimit"),
        (["--account=lab", "--scheduler-option=--qos=brief", "--timeout=3600"], "QOSMaxWall"),
        (["--scheduler-option=--nodes=2"], "PartitionNodeLimit"),
        (["--scheduler-option=--ntasks=64"], "PartitionConfig"),
        (["--scheduler-option=--dependency=afterok:{failed}"], "DependencyNeverSatisfied"),
    ],
)
def test_a_job_that_can_never_start_stops_the_run_with_slurms_reason(ltppm, options, reason):
    ltppm.init("--max-evaluations", 2)
    failed = slurm("sbatch", "--parsable", "-o/dev/null", "--wrap=false")
    options = [str(word).format(failed=failed) for word in options]
    said = ltppm("run", *SLURM, "--workers", 2, *options, *shell(ECHO), code=1).err
    assert f"can never start the job: {reason}" in said
    assert not jobs("PD")
    ltppm("run", *SLURM, "--workers", 2, *shell(ECHO))
    assert_each_ran_once(ltppm, 2)


def test_a_job_waits_for_a_partition_that_is_down_and_says_so(ltppm):
    ltppm.init("--max-evaluations", 1)
    slurm("scontrol", "update", "partition=short", "state=down")
    process = ltppm.spawn("run", *SLURM, "--queue", "short", *shell(ECHO), stderr=subprocess.PIPE)
    assert any("keeps a job waiting: PartitionDown" in line for line in process.stderr)
    slurm("scontrol", "update", "partition=short", "state=up")
    assert process.wait() == 0
    assert_each_ran_once(ltppm, 1)


def test_a_job_that_slurm_ends_for_its_time_is_a_timeout(ltppm):
    process = start_blocked(ltppm, 1, 1)
    slurm("scontrol", "update", f"job={jobs()[0]}", "endtime=now+1")
    process.wait()
    assert ltppm("log").column("status") == ["timeout"]


def test_a_limit_in_only_one_of_two_partitions_stops_nothing(ltppm):
    ltppm.init("--max-evaluations", 1)
    fill_the_node(6)
    ltppm("run", *SLURM, "--queue", "short,main", "--timeout", 3600, *shell(ECHO))
    assert_each_ran_once(ltppm, 1)


@pytest.mark.parametrize(
    ("variables", "options", "cluster"),
    [
        ("SQUEUE_PARTITION=urgent SQUEUE_NAMES=x SCANCEL_PARTITION=urgent", [], "near"),
        ("SBATCH_WAIT=1 SBATCH_ARRAY_INX=0-2 SBATCH_EXPORT=NONE", [], "near"),
        ("", ["--scheduler-option=--clusters=far"], "far"),
        ("SBATCH_CLUSTERS=far", [], "far"),
        ("SLURM_CLUSTERS=far", [], "far"),
    ],
)
def test_jobs_are_watched_adopted_and_cancelled_under_a_users_defaults_and_on_another_cluster(
    ltppm, monkeypatch, variables, options, cluster
):
    for variable in variables.split():
        monkeypatch.setenv(*variable.split("="))
    monkeypatch.setattr("ltppm_ask_tell.running.jobs._SECONDS_BETWEEN_QUERIES", 0.2)
    monkeypatch.setattr("ltppm_ask_tell.running.jobs._SECONDS_FOR_FILES_TO_SHOW", 0)
    before = len(jobs("all", cluster=cluster))
    ltppm.init("--max-evaluations", 1)
    ltppm("run", *SLURM, *options, *shell("sleep 2" + ECHO))
    assert len(jobs("all", cluster=cluster)) == before + 1

    ltppm("budget", 8)
    process = ltppm.spawn("run", *SLURM, *options, "--workers", 6, *shell(BLOCKED))
    wait_until(lambda: len(jobs(cluster=cluster)) == 6)
    process.kill()
    process.wait()
    successor = ltppm.spawn("run", "--again", "--workers", 7)
    wait_until(lambda: len(jobs(cluster=cluster)) == 7)
    successor.terminate()
    assert successor.wait() == 130
    assert not jobs(cluster=cluster)
    assert len(jobs("all", cluster=cluster)) == before + 8


@pytest.mark.parametrize("cluster", ["near", "far"])
def test_a_job_that_a_script_left_behind_is_found(ltppm, monkeypatch, cluster):
    monkeypatch.setenv("SQUEUE_PARTITION", "urgent")
    ltppm.init("--max-evaluations", 3)
    wrapper = shell(f"sbatch --hold --clusters={cluster} --wrap=true")
    assert "Give --scheduler slurm" in ltppm("run", *wrapper, code=1).err


@pytest.mark.parametrize("cluster", ["near", "far"])
def test_the_job_of_a_waiting_sbatch_ends_with_the_run(ltppm, monkeypatch, cluster):
    monkeypatch.setenv("SCANCEL_PARTITION", "urgent")
    monkeypatch.setenv("SBATCH_CLUSTERS", cluster)
    ltppm.init("--max-evaluations", 1)
    Path("job.sh").write_text(
        f"#!/bin/sh\nsh -c '{BLOCKED.splitlines()[0]}' {Path.cwd()}\necho 1 2"
    )
    command = ["--results", "out", "--", "sbatch", "--wait", "--output=out", "{here}/job.sh"]
    process = ltppm.spawn("run", *command)
    wait_until(Path("s.runs/0/running").exists)
    process.terminate()
    assert process.wait() == 130
    assert not jobs(cluster=cluster)
    Path("go").touch()
    ltppm("run", *command)
    assert ltppm("log").column("status") == ["ok"]


def test_each_level_has_its_own_resources(ltppm, submitted):
    ltppm.init("--fidelity", "coarse=1/4", "fine=1", "--max-evaluations", 4)
    resources = "--cores", "coarse=1,fine=2", "--memory", "coarse=50M,fine=70M"
    script = (
        "[ {fidelity}$SLURM_CPUS_PER_TASK = coarse1 -o {fidelity}$SLURM_CPUS_PER_TASK = fine2 ]"
    )
    script += " || exit 3" + ECHO.replace("id a b;", "id a b level;")
    ltppm("run", *SLURM, *resources, "--workers", 3, *shell(script))
    log = ltppm("log")
    levels, memories = log.column("fidelity"), jobs("all", "%m")
    assert set(log.column("status")) == {"ok"} and len(levels) == submitted()
    assert levels.count("coarse") == memories.count("50M") > 0
    assert levels.count("fine") == memories.count("70M") > 0
