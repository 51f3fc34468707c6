"""Narrow valleys that run across the variables."""

from statistics import geometric_mean

import numpy as np

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.quality.tables.designs import SEEDS

ROTATED = (7, 9, 10, 11, 12, 13, 14)
PER_VARIABLE = 500
BAD_IGD, MANY_SEEDS = 0.35, 100


def valleys(results):
    cases = [
        ("10 variables", "valley", 1000, "adaptive"),
        ("40 variables", "valley,d=40", 6000, "adaptive"),
        ("Six digits printed", "valley,digits=6", 1000, "adaptive"),
        ("Three constraints", "limited_valley", 1000, "adaptive"),
        ("Three rules", "ruled_valley", 1000, "adaptive"),
        ("Two bounds", "bounded_valley", 1000, "adaptive"),
        ("100 at once", "valley", 4000, "by-100"),
    ]
    rows = []
    for label, name, evaluations, algorithm in cases:
        shares = results.each(algorithm, name, "share", evaluations=evaluations)
        has_peer = algorithm == "adaptive" and "ruled" not in name
        peer = has_peer and results.median("scipy", name, "share", evaluations=evaluations)
        ours = map(decimals, (np.median(shares), shares.min()))
        rows.append([label, evaluations, *ours, decimals(peer) if has_peer else ""])
    return Table(["Valley", "Evaluations", "Share", "Worst seed", "SciPy"], rows)


def rotated(results):
    rows, capped = [], []
    for size in (10, 20):
        for number in ROTATED:
            budget = {"evaluations": PER_VARIABLE * size, "seeds": SEEDS}
            needed = [
                results.median(algorithm, f"bbob{number},d={size}", "needed", **budget)
                for algorithm in ("to-target", "lq-cma", "bfgs")
            ]
            capped.append(np.fmin(needed, PER_VARIABLE * size))
            rows.append([f"f{number}", size, *(int(n) if n < np.inf else "-" for n in needed)])
    means = [round(geometric_mean(column)) for column in np.transpose(capped)]
    header = ["Function", "Variables", "Ours", "lq-CMA-ES", "SciPy's BFGS"]
    return Table(header, [*rows, ["**Geometric mean**", "", *means]])


def false_basins(results):
    rows = []
    for number in (6, 7):
        found = results.each("adaptive", f"lsmop{number},scrambled", "igd", seeds=MANY_SEEDS)
        rows.append([number, len(found), np.median(found), int((found > BAD_IGD).sum())])
    return Table(["LSMOP, scrambled", "Seeds", "Median IGD", f"Seeds above {BAD_IGD}"], rows)


TABLES = (valleys, rotated, false_basins)
