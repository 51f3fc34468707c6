"""The quality tables of small budgets, where the surrogate leads."""

import numpy as np

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.problems import few as few_problems
from benchmarks.problems.design import ENGINEERING, Body, SteppedBeam
from benchmarks.problems.few import FEW_EVALUATIONS
from benchmarks.quality.runs import MODELLED
from benchmarks.quality.tables.designs import POPULATION, SEEDS, SHORT_PER_VARIABLE

CURVE_PROBLEMS = ("reservoir", "portfolio", "truss", "shares", "cantilever", "dose", "network")
# Evaluations a variable: where a share is taken, and the budget of the run that it is taken from.
CURVE = {1: 6, 2: 6, 3: 6, 4: 6, 6: 6, 12: SHORT_PER_VARIABLE, 30: SHORT_PER_VARIABLE, 100: 100}
PEER_BUDGETS = (3, 6, 12, 30, 100)


def few(results):
    def figures(name):
        budget = {"evaluations": FEW_EVALUATIONS, "seeds": SEEDS}
        shares = [results.median(each, name, "share", **budget) for each in ("by-1", "gp", "tpe")]
        shares.append(results.median("by-10", name, "share", **budget))
        shares.append(results.median("by-1", name, "share", evaluations=200, seeds=SEEDS))
        return shares

    rows = []
    for label, names in (
        ("RE", few_problems.REAL_WORLD),
        ("constrained", few_problems.CONSTRAINED),
    ):
        found = {f"`{name}`": figures(name) for name in names}
        found[f"**Mean, {label}**"] = np.mean(list(found.values()), axis=0).tolist()
        rows += [[name, *map(decimals, shares)] for name, shares in found.items()]
    header = ["Problem", "Ours", "GP", "TPE", "Ours, 5 rounds of 10", "Ours, 200"]
    return Table(header, rows)


def curve_shares(results, algorithm, name):
    """By evaluations a variable."""
    size, shares = ENGINEERING[name].size, {}
    if algorithm == "adaptive":
        for count, budget in CURVE.items():
            of = "share" if count == budget else f"share_at_{count}"
            shares[count] = results.median(
                algorithm, name, of, evaluations=budget * size, seeds=SEEDS
            )
        return shares
    settings = {"size": POPULATION if algorithm == "nsga2" else 0, "seeds": SEEDS}
    for count in PEER_BUDGETS:
        shares[count] = results.median(
            algorithm, name, "share", evaluations=count * size, **settings
        )
    return shares


def mean_curve(results, algorithm):
    curves = [curve_shares(results, algorithm, name) for name in CURVE_PROBLEMS]
    return {count: float(np.mean([each[count] for each in curves])) for count in curves[0]}


def curve(results):
    found = {name.capitalize(): curve_shares(results, "adaptive", name) for name in CURVE_PROBLEMS}
    for label, algorithm in (("**Mean**", "adaptive"), ("SciPy", "scipy"), ("NSGA-II", "nsga2")):
        found[label] = mean_curve(results, algorithm)
    rows = [
        [label, *(decimals(shares[count]) if count in shares else "" for count in CURVE)]
        for label, shares in found.items()
    ]
    return Table(["Evaluations a variable", *map(str, CURVE)], rows)


def demanding(results):
    def both(algorithm, name, of, evaluations, seeds=SEEDS):
        budget = {"evaluations": evaluations, "seeds": seeds}
        return [each(algorithm, name, of, **budget) for each in (results.median, results.worst)]

    rows = [
        [
            "Body",
            count,
            "Least feasible mass",
            *(decimals(v, 2) for v in both("adaptive", "body", "least", count)),
        ]
        for count in (Body.budget, 5000)
    ]
    shares = both("by-400", "stepped", "share", SteppedBeam.budget)
    rows.append(["Stepped beam, 400 at once", SteppedBeam.budget, "Share", *map(decimals, shares)])
    times = [each / 1000 for each in both("adaptive", MODELLED, "overhead", 2400, 2)]
    rows.append(["Cantilever", 2400, "Own time an evaluation, ms", *times])
    rows.append(
        ["Cantilever", 2400, "Peak memory, MB", *both("adaptive", MODELLED, "peak", 2400, 2)]
    )
    return Table(["Problem", "Evaluations", "Measure", "Median", "Worst seed"], rows, is_timed=True)


def stopping(results):
    small = dict.fromkeys((*few_problems.REAL_WORLD, *few_problems.CONSTRAINED), FEW_EVALUATIONS)
    designs, rows = {name: kind.budget for name, kind in ENGINEERING.items()}, []
    for label, budgets, seeds in (("Thirteen small", small, 3), ("Twelve designs", designs, 1)):
        spent, early, whole = (
            np.concatenate(
                [
                    results.each("until-gain", name, of, evaluations=10 * budget, seeds=seeds)
                    for name, budget in budgets.items()
                ]
            )
            for of in ("spent", "share_at_stop", "share")
        )
        lost = whole - early
        figures = np.median(spent), np.median(lost), np.quantile(lost, 0.9), lost.max()
        rows.append([label, len(spent), *map(decimals, figures)])
    header = ["Problems", "Runs", "Budget spent, median", "Share lost, median"]
    return Table([*header, "90th percentile", "Most"], rows)


TABLES = (few, curve, demanding, stopping)
