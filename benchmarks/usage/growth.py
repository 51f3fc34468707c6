"""What a study's calls cost as its history grows tenfold, on LSMOP2 with 200 variables."""

import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness.tables import Table
from ltppm_ask_tell import Real, Study
from ltppm_ask_tell.problems import LSMOP

PROBLEM = LSMOP(2, n_variables=200)
SMALLER, REPEATS, REPORTED = 5000, 5, 100_000
OBJECTIVES = ["f1", "f2", "f3"]
# A child's ru_maxrss starts from its parent's, so it reports its own high-water mark.
LOG = """
import sys
from ltppm_ask_tell.cli import main
main(["log", sys.argv[1]])
status = open("/proc/self/status").read()
print(status.split("VmHWM:")[1].split()[0], file=sys.stderr)
"""


def results_of(designs, problem=PROBLEM):
    f = problem(np.array([list(design.values()) for design in designs.values()]))
    return {
        id_: dict(zip(OBJECTIVES, row, strict=True)) for id_, row in zip(designs, f, strict=True)
    }


def create(folder, problem):
    bounds = enumerate(zip(problem.lower, problem.upper, strict=True))
    variables = {f"x{k}": Real(*each) for k, each in bounds}
    return Study.create(folder / "s", variables, minimize=OBJECTIVES, max_evaluations=10**5, seed=1)


def grown(folder, evaluations):
    """Copies of one study, at each of these sizes."""
    study = create(folder, PROBLEM)
    n_told = 0
    for size in evaluations:
        while n_told < size:
            study.tell(results := results_of(study.ask(min(250, size - n_told))))
            n_told += len(results)
        for suffix in ("", ".history"):
            shutil.copy(f"{study.path}{suffix}", folder / f"{size}{suffix}")
        yield Study.open(folder / str(size))


def one_tell(study):
    results = results_of(study.ask(1))
    start = time.perf_counter()
    study.tell(results)
    return time.perf_counter() - start


def one_run(study, evaluations=100):
    study.budget(study.status()["evaluations"] + evaluations)
    start = time.perf_counter()
    study.run(["echo", "9 9 9"], workers=2, progress=False)
    return (time.perf_counter() - start) / evaluations


def log_megabytes(study):
    line = [sys.executable, "-c", LOG, study.path]
    done = subprocess.run(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    return int(done.stderr) / 1024


def report_cost(folder, evaluations):
    """The whole command, on 1,000 variables; then opening it in Chromium, and choosing a design."""
    from playwright.sync_api import sync_playwright

    problem, page_file = LSMOP(2), folder / "report.html"
    study = create(folder, problem)
    for _ in range(evaluations // 250):
        study.tell(results_of(study.ask(250), problem))
    start = time.perf_counter()
    line = [sys.executable, "-m", "ltppm_ask_tell", "report", study.path, "-o", page_file]
    subprocess.run(line, check=True, capture_output=True)
    row = [time.perf_counter() - start, page_file.stat().st_size / 1e6]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        for action in (lambda: page.goto(page_file.as_uri()), lambda: page.evaluate("choose(7)")):
            start = time.perf_counter()
            action()
            page.evaluate("new Promise(requestAnimationFrame)")
            row.append(time.perf_counter() - start)
    return Table(["Seconds to write", "MB", "To open", "To show a design"], [row], is_timed=True)


def report(shorten):
    with TemporaryDirectory() as folder:
        return report_cost(Path(folder), REPORTED // shorten)


def growth(shorten):
    sizes, rows = [SMALLER // shorten, 10 * SMALLER // shorten], []
    with TemporaryDirectory() as folder:
        studies = list(grown(Path(folder), sizes))
        for label, measure, repeats, unit in [
            ("`Study.tell` of one result, ms", one_tell, 40 * REPEATS, 1000),
            ("`run`, ms for each evaluation", one_run, REPEATS, 1000),
            ("`ltppm log`, peak MB", log_megabytes, 1, 1),
        ]:
            turns = [[unit * measure(study) for study in studies] for _ in range(repeats)]
            small, large = map(statistics.median, zip(*turns, strict=True))
            rows.append([label, small, large, large / small])
    return Table(["Evaluations so far", *sizes, "Ratio"], rows, is_timed=True)
