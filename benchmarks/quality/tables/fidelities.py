"""The quality tables of simulators that have a rough version."""

import numpy as np

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.problems.few import CONSTRAINED, REAL_WORLD

SEEDS = 5
# A label, the problem, its algorithm and its cost; and the cost of the true runs beside it.
MESHES = (
    ("Plate", "plate", "levels", 30, 30),
    ("Plate, 100 at once", "plate", "levels-by-100", 30, 30),
    ("Statics", "statics", "levels", 60, 60),
    ("Misleading", "misleading", "levels", 100, 70),
)
SMALL_COST = 15


def meshes(results):
    rows = []
    for label, name, algorithm, cost, true_cost in MESHES:
        budget = {"evaluations": cost, "seeds": SEEDS}
        runs = [results.median(algorithm, name, of, **budget) for of in ("runs", "true_runs")]
        share = results.median(algorithm, name, "share", **budget)
        alone = results.median("adaptive", name, "share", evaluations=true_cost, seeds=SEEDS)
        rows.append(
            [
                label,
                cost,
                *map(int, np.nan_to_num(runs)),
                decimals(share),
                decimals(alone),
                true_cost,
            ]
        )
    return Table(
        ["Problem", "Cost", "Runs", "True ones", "Share", "True runs alone", "At a cost of"], rows
    )


def mesh_overhead(results):
    times = results.each("levels", "plate", "overhead", evaluations=30, seeds=SEEDS) / 1000
    return Table(
        ["Own time on Plate, ms a run", "Worst seed"],
        [[np.median(times), times.max()]],
        is_timed=True,
    )


def biased(results):
    rows = []
    for name in (*REAL_WORLD, *CONSTRAINED):
        cases = ("levels-by-1", f"{name},biased"), ("by-1", name)
        shares = [
            results.median(*case, "share", evaluations=SMALL_COST, seeds=SEEDS) for case in cases
        ]
        rows.append([f"`{name}`", *(decimals(share, 4) for share in shares)])
    return Table(["Problem", "With the rough version", "True runs alone"], rows)


TABLES = (meshes, mesh_overhead, biased)
