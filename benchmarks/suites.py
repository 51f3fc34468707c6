"""The quality benchmarks. Each asks a `Results` for the runs it needs and returns Markdown."""

import csv
import math
from pathlib import Path

import numpy as np

from benchmarks import classic, store
from benchmarks.markdown import figure, table, verdict
from benchmarks.runs import PEERS, TRACED, Run

SEEDS = 10
COSTLY_PEER_SEEDS = 3
COSTLY_EVALUATIONS = 20_000

NUMBERS = range(1, 10)
PAPER_SIZES = (1000, 2000, 5000)
PAPER_RIVALS = ("NSGA-III", "RM-MEDA", "LMEA", "LMOCSO")
PLAIN_TARGETS = (0.025, 0.026, 0.45, 0.026, 0.035, 0.45, 0.80, 0.035, 0.04)
SCRAMBLED_TARGETS = (0.025, 0.026, 0.55, 0.026, 0.035, 0.55, 0.95, 0.035, 0.04)
MUST_NOT_COLLAPSE = (1, 2, 4, 5, 8, 9)
SOURCES = ("inherited", "archive", "measured")
SMALL = {"evaluations": 20_000, "size": 100}
SCRAMBLED_1 = "lsmop1,scrambled"


class Results:
    """Reads stored records, and remembers every run that was asked for."""

    def __init__(self, seeds=SEEDS):
        self.seeds = seeds
        self.wanted = {}

    def records(self, algorithm, problem, evaluations=100_000, size=300):
        """One record a seed, or none at all until every seed has run."""
        costly = algorithm in PEERS and evaluations >= COSTLY_EVALUATIONS and size > SMALL["size"]
        seeds = min(self.seeds, COSTLY_PEER_SEEDS) if costly else self.seeds
        runs = [Run(algorithm, problem, seed, evaluations, size) for seed in range(1, seeds + 1)]
        self.wanted.update({run: store.read(run.path) for run in runs if run not in self.wanted})
        records = [self.wanted[run] for run in runs]
        return records if all(records) else []

    def median(self, algorithm, problem, of="igd", **budget):
        values = [record[of] for record in self.records(algorithm, problem, **budget)]
        return float(np.median(values)) if values else math.nan

    def worst(self, algorithm, problem, **budget):
        records = self.records(algorithm, problem, **budget)
        return max((record["igd"] for record in records), default=math.nan)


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
    rows = []
    for size in PAPER_SIZES:
        for number in NUMBERS:
            name = _lsmop(number, size)
            ours, theirs = results.median("paper", name), _paper_cell("IGD", number, size)["LT-PPM"]
            spacings = (
                results.median("paper", name, of="spacing"),
                _paper_cell("SP", number, size)["LT-PPM"],
            )
            extras = ["", ""]
            if size == 1000:
                extras = [verdict(ours, 1.3 * theirs), results.median("paper", f"{name},scrambled")]
            rows.append(
                [number, size, ours, theirs, ours / theirs, extras[0], *spacings, extras[1]]
            )
    header = ["LSMOP", "Variables", "IGD", "Table 2", "Ratio", "At most 1.3", "Spacing", "Table 1"]
    return table([*header, "IGD, scrambled"], rows)


def _default_rows(results, suffix, targets):
    for number, target in zip(NUMBERS, targets, strict=True):
        name = f"lsmop{number}{suffix}"
        median, worst = results.median("adaptive", name), results.worst("adaptive", name)
        steady = verdict(worst, 2 * median) if number in MUST_NOT_COLLAPSE else ""
        yield [number, median, target, verdict(median, target), worst, steady]


def _best_of_platemo(number):
    rows = _published("platemo_igd.csv")
    rows = [row for row in rows if (row["problem"], row["mirrored"]) == (f"LSMOP{number}", "false")]
    best = min(rows, key=lambda row: float(row["igd"]))
    return f"{figure(float(best['igd']))} ({best['algorithm']})"


def lsmop(results):
    header = ["Median", "Target", "", "Worst seed", "Within 2x"]
    plain = [[*row, _best_of_platemo(row[0])] for row in _default_rows(results, "", PLAIN_TARGETS)]
    scrambled = _default_rows(results, ",scrambled", SCRAMBLED_TARGETS)
    return "\n\n".join(
        [
            table(["LSMOP, as published", *header, "Best of PlatEMO"], plain),
            table(["LSMOP, scrambled", *header], scrambled),
        ]
    )


def cells(results):
    rows, to_ltppm, to_best = [], [], []
    for number in NUMBERS:
        rows.append([number])
        for size in PAPER_SIZES:
            ours = results.median("adaptive", _lsmop(number, size))
            theirs = _paper_cell("IGD", number, size)
            best = min(theirs.values())
            to_ltppm.append(ours / theirs["LT-PPM"])
            to_best.append(ours / best)
            shown = f"**{figure(ours)}**" if ours >= best else ours
            rows[-1] += [shown, f"{figure(theirs['LT-PPM'])} / {figure(best)}"]
    counts = []
    for rival, ratios, least in (("LT-PPM", to_ltppm, 27), ("the best of five", to_best, 22)):
        wins = math.nan if np.isnan(ratios).any() else sum(ratio < 1 for ratio in ratios)
        counts.append([rival, wins, least, verdict(least, wins)])
    header = [text for size in PAPER_SIZES for text in (f"{size:,} variables", "LT-PPM / best")]
    totals = table(["Better than", "Cells of 27", "Target", ""], counts)
    return f"{table(['LSMOP', *header], rows)}\n\n{totals}"


def invariance(results):
    changes = {
        "Objectives times 1e6": "times=1e6",
        "Objectives times 1e-4": "times=1e-4",
        "Objectives plus 1e6": "plus=1e6",
        "A unit and an offset for each objective": "mixed",
        "A unit and an origin for each variable": "units",
    }
    numbers = (1, 5, 9)
    names = [f"lsmop{number},scrambled" for number in numbers]
    before = [results.median("adaptive", name) for name in names]
    rows = [["None", *before, ""]]
    for label, option in changes.items():
        after = [results.median("adaptive", f"{name},{option}") for name in names]
        rows.append([label, *after, verdict(np.abs(np.divide(after, before) - 1).max(), 0.1)])
    return table(["Change", *(f"Scrambled LSMOP{n}" for n in numbers), "Within 10%"], rows)


def beyond(results):
    cases = [
        ("Distances, 2 objectives", "distances,m=2", 10),
        ("Distances, 3 objectives", "distances,m=3", 10),
        ("Distances, 5 objectives", "distances,m=5", 1),
        ("Rotated, 2 objectives, 500 variables", "rotated,m=2", 10),
        ("Rotated, 3 objectives, 500 variables", "rotated,m=3", 10),
        ("Rotated, 2 objectives", "rotated,m=2,d=1000", 10),
        ("Rotated, 3 objectives", "rotated,m=3,d=1000", 10),
        ("Kinked", "kinked", 1),
        ("Curved", "curved", 1),
    ]
    rows = []
    for label, name, least in cases:
        ours, worst = results.median("adaptive", name), results.worst("adaptive", name)
        peers = [results.median(peer, name) for peer in PEERS]
        lead = np.min(peers) / ours
        rows.append([label, ours, worst, *peers, lead, least, verdict(least, lead, strict=True)])
    header = ["Problem", "Median", "Worst seed", "NSGA-II", "NSGA-III", "Lead", "Target", ""]
    return table(header, rows)


def _beside_nsga2(results, name, **budget):
    ours, peer = (results.median(algorithm, name, **budget) for algorithm in ("adaptive", "nsga2"))
    return [ours, results.worst("adaptive", name, **budget), peer, ours / peer]


_BESIDE_NSGA2 = ["Median", "Worst seed", "NSGA-II", "Ratio"]


def small(results):
    rows = [
        [name.upper(), *_beside_nsga2(results, name, **SMALL)] for name in classic.UNCONSTRAINED
    ]
    rows = [[*row, verdict(row[-1], 1.1)] for row in rows]
    return table(["Problem", *_BESIDE_NSGA2, "At most 1.1"], rows)


def tight(results):
    rows = []
    for size, evaluations in ((1000, 500), (1000, 2000), (1000, 10_000), (20_000, 20_000)):
        row = _beside_nsga2(results, f"{_lsmop(1, size)},scrambled", evaluations=evaluations)
        rows.append([size, evaluations, *row, verdict(row[-1], 1, strict=True)])
    return table(["Variables", "Evaluations", *_BESIDE_NSGA2, "Below 1"], rows)


def _against_limits(results, cases):
    rows = []
    for label, algorithm, name, limit, origin in cases:
        median, worst = results.median(algorithm, name), results.worst(algorithm, name)
        rows.append([label, median, worst, f"{figure(limit)}{origin}", verdict(median, limit)])
    return table(["Case", "Median", "Worst seed", "Target", ""], rows)


def noise(results):
    loud = f"{SCRAMBLED_1},noise=0.05"
    rounding_limit = 1.2 * results.median("adaptive", SCRAMBLED_1)
    cases = [
        ("0.1% noise", "adaptive", f"{SCRAMBLED_1},noise=0.001", 0.10, ""),
        ("5% noise", "adaptive", loud, results.median("nsga2", loud), " (NSGA-II)"),
        ("Six digits", "adaptive", f"{SCRAMBLED_1},digits=6", rounding_limit, " (1.2x exact)"),
    ]
    return _against_limits(results, cases)


def unruly(results):
    return _against_limits(results, [("Unruly caller", "unruly", SCRAMBLED_1, 0.035, "")])


def ablation(results):
    names = [f"lsmop{number},scrambled" for number in (1, 3, 5, 9)]
    names += ["distances,m=3", "rotated,m=2", "kinked", "curved"]
    algorithms = ["adaptive", *(f"without-{source}" for source in SOURCES)]
    rows = [[f"`{name}`", *(results.median(each, name) for each in algorithms)] for name in names]
    return table(["Problem", "All three", *(f"Without {source}" for source in SOURCES)], rows)


def constraints(results):
    large = _beside_nsga2(results, "halfspace")
    rows = [["Half-space, 1,000 variables", *large, f"0.02: {verdict(large[0], 0.02)}"]]
    rows += [
        [name.upper(), *_beside_nsga2(results, name, **SMALL), ""] for name in classic.CONSTRAINED
    ]
    return table(["Problem", *_BESIDE_NSGA2, "Target"], rows)


def convergence(results):
    labels = {"adaptive": "adaptive", "paper": "paper", "nsga2": "NSGA-II"}
    panels = {
        name: {label: results.records(algorithm, name) for algorithm, label in labels.items()}
        for name in TRACED
    }
    if not all(records for curves in panels.values() for records in curves.values()):
        return "The plot needs runs that are not stored yet."
    from benchmarks.plots import draw_convergence

    draw_convergence(panels, store.IMAGES / "convergence.png")
    return "![IGD against evaluations on four problems](images/convergence.png)"


SUITES = {
    suite.__name__: suite
    for suite in (
        lsmop,
        cells,
        beyond,
        convergence,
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
