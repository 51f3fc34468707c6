"""The quality benchmarks. Each asks a `Results` for the runs it needs and returns Markdown."""

import csv
import math
from pathlib import Path

import numpy as np

from benchmarks import classic, design_suites, rule_suites, surrogate_suites, unreliable_suites
from benchmarks.ablations import ablation
from benchmarks.markdown import figure, table

NUMBERS = range(1, 10)
FEW_SEEDS = 5  # For the tables of many long runs.
PAPER_SIZES = (1000, 2000, 5000)
PAPER_RIVALS = ("NSGA-III", "RM-MEDA", "LMEA", "LMOCSO")
SCRAMBLED_1 = "lsmop1,scrambled"


def _published(name):
    with (Path(__file__).parent / "published" / name).open(newline="") as file:
        return list(csv.DictReader(file))


def _paper_cell(metric, number, size):
    """The five algorithms' published means."""
    key = (metric, f"LSMOP{number}", str(size))
    rows = _published("paper_tables.csv")
    row = next(row for row in rows if (row["metric"], row["problem"], row["n_var"]) == key)
    return {name: float(row[name]) for name in (*PAPER_RIVALS, "LT-PPM")}


def _lsmop(number, size=1000):
    return f"lsmop{number}" if size == 1000 else f"lsmop{number},d={size}"


def paper(results):
    """`strategy="paper"` beside the paper's own LT-PPM figures.

    Spacing is measured on the set found, and nothing was tuned to it. A dash means that a run
    ended with one point.
    """
    rows = []
    for size in PAPER_SIZES:
        for number in NUMBERS:
            name = _lsmop(number, size)
            ours, theirs = results.median("paper", name), _paper_cell("IGD", number, size)["LT-PPM"]
            spacings = (
                results.median("paper", name, of="spacing"),
                _paper_cell("SP", number, size)["LT-PPM"],
            )
            scrambled = results.median("paper", f"{name},scrambled") if size == 1000 else ""
            rows.append([number, size, ours, theirs, ours / theirs, *spacings, scrambled])
    header = ["LSMOP", "Variables", "IGD", "Table 2", "Ratio", "Spacing", "Table 1"]
    return table([*header, "IGD, scrambled"], rows)


def _median_and_worst(results, name, algorithm="adaptive", **budget):
    return [summary(algorithm, name, **budget) for summary in (results.median, results.worst)]


def _best_of_platemo(number):
    rows = _published("platemo_igd.csv")
    rows = [row for row in rows if (row["problem"], row["mirrored"]) == (f"LSMOP{number}", "false")]
    best = min(rows, key=lambda row: float(row["igd"]))
    return f"{figure(float(best['igd']))} ({best['algorithm']})"


def lsmop(results):
    header = ["Median", "Worst seed"]
    plain = [[n, *_median_and_worst(results, f"lsmop{n}"), _best_of_platemo(n)] for n in NUMBERS]
    scrambled = [[n, *_median_and_worst(results, f"lsmop{n},scrambled")] for n in NUMBERS]
    return "\n\n".join(
        [
            table(["LSMOP, as published", *header, "Best of PlatEMO"], plain),
            table(["LSMOP, scrambled", *header], scrambled),
        ]
    )


def cells(results):
    """The default strategy beside the paper's Table 2, with 5 seeds.

    The paper's figures, in published/paper_tables.csv, are means of 10 runs. "Best" is the best
    of its five algorithms: NSGA-III, RM-MEDA, LMEA, LMOCSO and LT-PPM. Bold marks a cell in
    which that beats or equals ours. Its best LSMOP2 figures at 2,000 and 5,000 variables lie
    below what 300 points can score against our reference front.
    """
    rows, to_ltppm, to_best = [], [], []
    for number in NUMBERS:
        rows.append([number])
        for size in PAPER_SIZES:
            ours = results.median("adaptive", _lsmop(number, size), seeds=FEW_SEEDS)
            theirs = _paper_cell("IGD", number, size)
            best = min(theirs.values())
            to_ltppm.append(ours / theirs["LT-PPM"])
            to_best.append(ours / best)
            shown = f"**{figure(ours)}**" if ours >= best else ours
            rows[-1] += [shown, f"{figure(theirs['LT-PPM'])} / {figure(best)}"]
    counts = []
    for rival, ratios in (("LT-PPM", to_ltppm), ("the best of five", to_best)):
        wins = math.nan if np.isnan(ratios).any() else sum(ratio < 1 for ratio in ratios)
        counts.append([rival, wins])
    header = [text for size in PAPER_SIZES for text in (f"{size:,} variables", "LT-PPM / best")]
    totals = table(["Better than", "Cells of 27"], counts)
    return f"{table(['LSMOP', *header], rows)}\n\n{totals}"


def invariance(results):
    """Scrambled LSMOP in other units, with 5 seeds. IGD is in the original ones.

    The objectives' own units run from 1e6 to 1e-4, each with an offset of -1,000 units. The
    variables' are drawn from 1e-4 to 1e4, each with an origin up to ten ranges away.
    """
    changes = {
        "Objectives times 1e6": "times=1e6",
        "Objectives times 1e-4": "times=1e-4",
        "Objectives plus 1e6": "plus=1e6",
        "A unit and an offset for each objective": "mixed",
        "A unit and an origin for each variable": "units",
    }
    numbers = (1, 5, 9)
    names = [f"lsmop{number},scrambled" for number in numbers]
    before = [results.median("adaptive", name, seeds=FEW_SEEDS) for name in names]
    rows = [["None", *before]]
    for label, option in changes.items():
        after = [results.median("adaptive", f"{name},{option}", seeds=FEW_SEEDS) for name in names]
        rows.append([label, *after])
    return table(["Change", *(f"Scrambled LSMOP{n}" for n in numbers)], rows)


def beyond(results):
    cases = [
        ("Distances, 2 objectives", "distances,m=2"),
        ("Distances, 3 objectives", "distances,m=3"),
        ("Distances, 5 objectives", "distances,m=5"),
        ("Rotated, 2 objectives, 500 variables", "rotated,m=2"),
        ("Rotated, 3 objectives, 500 variables", "rotated,m=3"),
        ("Rotated, 2 objectives", "rotated,m=2,d=1000"),
        ("Rotated, 3 objectives", "rotated,m=3,d=1000"),
        ("Kinked", "kinked"),
        ("Curved", "curved"),
    ]
    rows = []
    for label, name in cases:
        ours, worst = _median_and_worst(results, name, seeds=FEW_SEEDS)
        peers = [results.median(peer, name) for peer in ("nsga2", "nsga3")]
        lead = np.min(peers) / ours
        rows.append([label, ours, worst, *peers, lead])
    header = ["Problem", "Median", "Worst seed", "NSGA-II", "NSGA-III", "Lead"]
    return table(header, rows)


def _beside_nsga2(results, name, **budget):
    ours, peer = (results.median(algorithm, name, **budget) for algorithm in ("adaptive", "nsga2"))
    return [ours, results.worst("adaptive", name, **budget), peer, ours / peer]


_BESIDE_NSGA2 = ["Median", "Worst seed", "NSGA-II", "Ratio"]


def small(results):
    """Small problems, with an archive of 100, 20,000 evaluations and 5 seeds.

    ZDT1-3 have 30 variables, ZDT4 and ZDT6 10, DTLZ1 7, DTLZ2-4 12 and DTLZ7 22. A ratio above
    1 is a win for NSGA-II.
    """
    rows = [
        [name.upper(), *_beside_nsga2(results, name, **classic.BUDGET, seeds=FEW_SEEDS)]
        for name in classic.UNCONSTRAINED
    ]
    return table(["Problem", *_BESIDE_NSGA2], rows)


def tight(results):
    """Tight budgets, on scrambled LSMOP1."""
    rows = []
    for size, evaluations in ((1000, 500), (1000, 2000), (1000, 10_000), (20_000, 20_000)):
        row = _beside_nsga2(results, f"{_lsmop(1, size)},scrambled", evaluations=evaluations)
        rows.append([size, evaluations, *row])
    return table(["Variables", "Evaluations", *_BESIDE_NSGA2], rows)


def noise(results):
    """Noise and rounding, on scrambled LSMOP1.

    Noise multiplies each value by 1 + level * N(0, 1), afresh at every evaluation. Rounding
    keeps six significant digits, as simulators print them.
    """
    cases = {"0.1% noise": "noise=0.001", "5% noise": "noise=0.05", "Six digits": "digits=6"}
    rows = [["Exact", *_median_and_worst(results, SCRAMBLED_1), ""]]
    for label, option in cases.items():
        name = f"{SCRAMBLED_1},{option}"
        peer = results.median("nsga2", name) if option == "noise=0.05" else ""
        rows.append([label, *_median_and_worst(results, name), peer])
    return table(["Case", "Median", "Worst seed", "NSGA-II"], rows)


def unruly(results):
    """Scrambled LSMOP1 with 64 points in flight, told singly in random order, with 3 seeds.

    5% fail and 2% are cancelled.
    """
    callers = {"In batches": "adaptive", "Unruly": "unruly"}
    rows = [
        [key, *_median_and_worst(results, SCRAMBLED_1, each, seeds=3)]
        for key, each in callers.items()
    ]
    return table(["Caller", "Median", "Worst seed"], rows)


def constraints(results):
    """pymoo's constrained problems, with an archive of 100 and 20,000 evaluations.

    The half-space problem is Distances with 2 objectives under one dense linear constraint,
    which is active on the whole front and 13 standard deviations from a random point. Only
    feasible points are scored; inf means that a run found none.
    """
    rows = [["Half-space, 1,000 variables", *_beside_nsga2(results, "halfspace")]]
    rows += [
        [name.upper(), *_beside_nsga2(results, name, **classic.BUDGET)]
        for name in classic.CONSTRAINED
    ]
    return table(["Problem", *_BESIDE_NSGA2], rows)


SUITES = {
    suite.__name__: suite
    for suite in (
        *surrogate_suites.SUITES,
        *design_suites.SUITES,
        *rule_suites.SUITES,
        *unreliable_suites.SUITES,
        lsmop,
        cells,
        beyond,
        ablation,
        small,
        tight,
        noise,
        unruly,
        invariance,
        constraints,
        paper,
    )
}
