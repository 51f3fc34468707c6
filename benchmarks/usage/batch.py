"""Kill a run again and again while it has batch jobs queued.

It needs a Slurm of its own: `.ci/slurm python -m benchmarks.usage batch`. A result is a function of
its point, so one that is attached to another point shows.
"""

import os
import random
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness.tables import Table
from benchmarks.usage.accidents import PROGRAM, VARIABLES, faults
from ltppm_ask_tell import Study

N_KILLS, N_QUEUED = 50, 100


def jobs(states):
    query = ["squeue", "--me", "--noheader", f"--states={states}", "--format=%i"]
    return set(subprocess.check_output(query, text=True).split())


def wait_for_a_change(path, process):
    before = set(path.glob(".*.lock"))
    while set(path.glob(".*.lock")) <= before and process.poll() is None:
        time.sleep(0.01)


def measure(folder, n_kills, n_queued):
    study = Study.create(folder / "s", VARIABLES, minimize="a", maximize="b", surrogate=False)
    earlier, moments, queued = jobs("all"), random.Random(1), []
    command = [sys.executable, "-m", "ltppm_ask_tell", "run", study.path, "--scheduler", "slurm"]
    command += ["--workers", str(n_queued), "--", "sh", "-c", f"sleep 1; {PROGRAM}", folder]
    for _ in range(n_kills):
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_for_a_change(folder / "s.runs", process)
        time.sleep(moments.uniform(0, 1.5))
        if process.poll() is not None:
            raise RuntimeError(f"the run ended with exit code {process.returncode}")
        process.kill()
        process.wait()
        queued.append(len(jobs("PD,R")))
    status = study.status()
    study.budget(total := status["evaluations"] + status["pending"])
    subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
    time.sleep(5)  # A job's script ends a moment after its simulation.
    return (
        {
            "Kills": n_kills,
            "Jobs out, median": sorted(queued)[len(queued) // 2],
        }
        | faults(study, range(total))
        | {
            "Simulated again": len((folder / "journal").read_text().split()) - total,
            "Submitted again": len(jobs("all") - earlier) - total,
            "Left in the queue": len(jobs("PD,R")),
        }
    )


def has_scratch_slurm():
    return bool(os.environ.get("LTPPM_SCRATCH_SLURM"))


def batch(shorten):
    if not has_scratch_slurm():
        raise SystemExit("run batch through .ci/slurm, and not on a cluster that others use")
    with TemporaryDirectory() as folder:
        found = measure(Path(folder), N_KILLS // shorten, N_QUEUED // shorten)
    row = list(found.values())
    return Table(list(found), [row], has_faults=any(row[3:]))
