"""Problems on which models stall: at a pass/fail limit, in a wrong kind, or outside the limits."""

import numpy as np

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.problems.design import Mopta
from benchmarks.problems.switches import Gate, Kinds

SEEDS = 20


def switches(results):
    rows = []
    for at_once in (1, 8):
        algorithm = f"by-{at_once}"
        shares = results.each(algorithm, "gate", "share", evaluations=Gate.budget, seeds=SEEDS)
        least = results.each(algorithm, "kinds", "least", evaluations=Kinds.budget, seeds=SEEDS)
        n_right = np.heaviside(Kinds.step - least, 0).sum()
        rows.append(
            [at_once, len(least), *map(decimals, (np.median(shares), shares.min())), n_right]
        )
    header = ["Points at once", "Seeds", "Gate, share", "Worst seed"]
    return Table([*header, "Kinds, seeds that end in the best"], rows)


def mopta(results):
    masses = results.each("adaptive", "mopta", "least", evaluations=Mopta.budget, seeds=SEEDS)
    figures = (decimals(each, 1) for each in (np.median(masses), masses.max()))
    row = [Mopta.budget, len(masses), int(np.isfinite(masses).sum()), *figures]
    return Table(["Evaluations", "Seeds", "Feasible", "Least mass, median", "Worst seed"], [row])


TABLES = (switches, mopta)
