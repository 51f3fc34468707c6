"""How long the ltppm command takes on a study of 1,000 variables, with warm caches.

Each time is the median wall time of a whole process.
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness.tables import Table
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.problems import LSMOP

WORKERS, REPEATS = 2, 5


def timed(*arguments, table=None):
    line = [sys.executable, "-m", "ltppm_ask_tell", *map(str, arguments)]
    start = time.perf_counter()
    process = subprocess.run(line, input=table, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, process.stdout


def save_midway(study, problem):
    """A study whose front is full, as it is for most of a run."""
    optimizer = LTPPM(problem.lower, problem.upper, 3, max_evaluations=100_000, seed=1)
    while optimizer.n_evaluations < 30_000:
        batch = optimizer.ask()
        optimizer.tell(batch, problem(batch.x))
    optimizer.save(study)


def one_round(study, problem):
    seconds = {"--help": timed("--help")[0], "status": timed("status", study)[0]}
    for n in (1, 300):
        seconds[f"ask -n {n}"], points = timed("ask", study, "-n", n)
        rows = np.loadtxt(points.splitlines(), delimiter=",", skiprows=1, ndmin=2)
        results = np.column_stack([rows[:, 0], problem(rows[:, 1:])]).tolist()
        table = "id,f1,f2,f3\n" + "".join(",".join(map(repr, row)) + "\n" for row in results)
        seconds[f"tell, {n} row{'s' * (n > 1)}"] = timed("tell", study, "-", table=table)[0]
    seconds["front"] = timed("front", study)[0]
    return seconds


def run_overhead(study, evaluations):
    """Seconds for each evaluation of a simulator that does nothing, start-up included."""
    timed("budget", study, LTPPM.load(study).n_evaluations + evaluations)
    return timed("run", study, "--workers", WORKERS, "--", "echo", "9 9 9")[0] / evaluations


def command(shorten):
    problem, repeats = LSMOP(2), max(REPEATS // shorten, 1)
    with TemporaryDirectory() as folder:
        study = Path(folder, "study.ltppm")
        save_midway(study, problem)
        rounds = [one_round(study, problem) for _ in range(1 + repeats)][1:]
        seconds = {name: statistics.median(each[name] for each in rounds) for name in rounds[0]}
        seconds[f"run --workers {WORKERS}, each evaluation"] = run_overhead(study, 100 * repeats)
    rows = [[f"`{name}`", each] for name, each in seconds.items()]
    return Table(["Command", "Seconds"], rows, is_timed=True)
