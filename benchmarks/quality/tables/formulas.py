"""Problems whose objectives are formulas of a simulator's responses."""

import numpy as np

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.problems.curves import N_PARAMETERS
from benchmarks.quality.tables.designs import SEEDS

GRADIENTS = (10, 25, 100)  # Budgets, in D + 1.
FITTERS = {"Ours": "fit", "DFO-LS": "dfols"}
COMPOSED = {"peak": 504, "lasso": 1500, "dose": 1080, "network": 720, "aquifer": 294, "filter": 180}
COMPOSED |= {"cantilever,d=20": 120}
UNHELPFUL = {"osy": 48, "welded_beam": 48, "zdt3,d=10": 96, "truss,d=39": 160}


def _budget(name):
    return {"evaluations": GRADIENTS[-1] * (N_PARAMETERS[name] + 1), "seeds": SEEDS}


def curves(results):
    rows = []
    for label, algorithm in FITTERS.items():
        needed = [
            results.median(algorithm, name, "needed", **_budget(name)) / (size + 1)
            for name, size in N_PARAMETERS.items()
        ]
        rows.append([label, *(int((np.array(needed) <= most).sum()) for most in GRADIENTS)])
    return Table(["Sets solved within", *(f"{most} (D + 1)" for most in GRADIENTS)], rows)


def fit_errors(results):
    budgets = {name: {"evaluations": 25 * (D + 1), "seeds": 2} for name, D in N_PARAMETERS.items()}
    solved, off = (
        np.concatenate([results.each("fit-errors", name, of, **budgets[name]) for name in budgets])
        for of in ("solved", "off")
    )
    off = off[solved > 0]
    row = [len(solved), len(off), int(np.isnan(off).sum()), decimals(np.nanmax(off, initial=0))]
    return Table(["Runs", "Solved", "Of those, unknown", "Largest relative deviation"], [row])


def responses(results):
    rows = []
    cases = COMPOSED | {f"{name},steep": budget for name, budget in UNHELPFUL.items()}
    for name, evaluations in cases.items():
        budget = {"evaluations": evaluations, "seeds": 3 if evaluations > 500 else SEEDS}
        shares = [results.median(by, name, "share", **budget) for by in ("formulas", "adaptive")]
        rows.append([f"`{name}`", evaluations, budget["seeds"], *map(decimals, shares)])
    return Table(
        ["Problem", "Evaluations", "Seeds", "With formulas", "Told the final numbers"], rows
    )


TABLES = (curves, fit_errors, responses)
