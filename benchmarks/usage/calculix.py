"""The time that a coarse mesh saves, with the real CalculiX on the plate of `integrations/`."""

import runpy
import time
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.harness import store
from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.problems.scoring import share_of
from ltppm_ask_tell import Real, Study

EXAMPLE = store.ROOT / "integrations" / "calculix"
READ = {
    "mass": r"total mass for set PLATE.*\s+(\S+)",
    "deflection": r"displacements.*\s+\d+ +\S+ +(\S+)",
}
COST, FINE_BUDGETS = 12, (12, 24, 36)


def _timed(name, budget, fidelities):
    """The front, the number of runs, and the seconds from the first ask to the last tell."""
    deck = (EXAMPLE / "zones.inp").read_text()
    Path("zones.inp").write_text(deck if fidelities else deck.replace("{{fidelity}}", "fine"))
    options = {"max_evaluations": budget, "fidelities": fidelities, "seed": 1}
    study = Study.create(name, {"t": Real(2, 20, size=10)}, minimize=list(READ), **options)
    start, templates = time.perf_counter(), ["zones.inp", "coarse.inp", "fine.inp"]
    study.run(["ccx", "zones"], templates=templates, results="zones.dat", read=READ, progress=False)
    seconds, front = time.perf_counter() - start, study.front(as_frame=True)
    return front[list(READ)].to_numpy(), study.status()["evaluations"], seconds


def calculix(shorten):
    with TemporaryDirectory() as folder, chdir(folder):
        runpy.run_path(str(EXAMPLE / "meshes.py"))
        levels = {"coarse": 1 / 50, "fine": 1}
        _timed("warm", 2, levels)
        found = {("Both", COST): _timed("both", max(COST // shorten, 2), levels)}
        for budget in FINE_BUDGETS:
            found["Fine alone", budget] = _timed(f"fine{budget}", max(budget // shorten, 2), None)
    best = np.vstack([front for front, *_ in found.values()])
    rows = [
        [*case, n_runs, seconds, decimals(share_of(front, best))]
        for case, (front, n_runs, seconds) in found.items()
    ]
    return Table(["Meshes", "Budget", "Runs", "Seconds", "Share"], rows, is_timed=True)
