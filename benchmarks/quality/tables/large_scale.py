"""The quality tables of test problems with thousands of variables, scored by IGD."""

import csv

import numpy as np

from benchmarks.harness import store
from benchmarks.harness.markdown import figure
from benchmarks.harness.tables import Table

NUMBERS = range(1, 10)
FEW_SEEDS = 5  # For the tables of many long runs.
PAPER_SIZES = (1000, 2000, 5000)
PAPER_RIVALS = ("NSGA-III", "RM-MEDA", "LMEA", "LMOCSO")
SCRAMBLED_1 = "lsmop1,scrambled"


def _published(name):
    with (store.RESULTS / "published" / name).open(newline="") as file:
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
    return Table([*header, "IGD, scrambled"], rows)


def _median_and_worst(results, name, algorithm="adaptive", **budget):
    return [summary(algorithm, name, **budget) for summary in (results.median, results.worst)]


def _best_of_platemo(number):
    rows = _published("platemo_igd.csv")
    rows = [row for row in rows if (row["problem"], row["mirrored"]) == (f"LSMOP{number}", "false")]
    best = min(rows, key=lambda row: float(row["igd"]))
    return f"{figure(float(best['igd']))} ({best['algorithm']})"


def lsmop(results):
    rows = [[n, *_median_and_worst(results, f"lsmop{n}"), _best_of_platemo(n)] for n in NUMBERS]
    return Table(["LSMOP, as published", "Median", "Worst seed", "Best of PlatEMO"], rows)


def scrambled(results):
    rows = [[n, *_median_and_worst(results, f"lsmop{n},scrambled"), ""] for n in NUMBERS]
    rows[0][-1] = results.median("nsga2", SCRAMBLED_1)
    return Table(["LSMOP, scrambled", "Median", "Worst seed", "NSGA-II"], rows)


def cells(results):
    rows = []
    for number in NUMBERS:
        for size in PAPER_SIZES:
            ours = results.median("adaptive", _lsmop(number, size), seeds=FEW_SEEDS)
            best = min(_paper_cell("IGD", number, size).values())
            if not ours < best:
                rows.append([number, size, ours, best])
    return Table(["LSMOP", "Variables", "IGD", "The best in the paper"], rows)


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
    return Table(header, rows)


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
    return Table(["Case", "Median", "Worst seed", "NSGA-II"], rows)


TABLES = (lsmop, scrambled, beyond, cells, noise, paper)
