"""The quality tables of curved rules, conditions, candidates and fixed values."""

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.problems.curved_rules import Bowls
from benchmarks.problems.few import CONSTRAINED, FEW_EVALUATIONS

SEEDS = 5
ON_THE_TREE = {"Ours": "tree", "Ours, as a sampler": "tree-sampler"}
ON_THE_TREE |= {"Optuna's TPE": "tree-tpe", "Optuna's GP": "tree-gp"}
LISTED = ("distances,d=6,m=2", "zdt1,d=6", "dtlz2,d=6", "osy")


def curved_rules(results):
    share = results.median("adaptive", "bowls", "share", evaluations=Bowls.budget, seeds=SEEDS)
    rows = [["Two bowls in a ball", Bowls.budget, decimals(share), ""]]
    for name in CONSTRAINED:
        budget = {"evaluations": FEW_EVALUATIONS, "seeds": SEEDS}
        shares = (
            results.median("by-1", each, "share", **budget) for each in (f"{name},rules", name)
        )
        rows.append([f"`{name}`", FEW_EVALUATIONS, *map(decimals, shares)])
    return Table(["Problem", "Evaluations", "As rules", "As constraints"], rows)


def conditions(results):
    rows = []
    for label, algorithm in ON_THE_TREE.items():
        budget = {"evaluations": 200, "seeds": SEEDS}
        values = (results.median(algorithm, "tree", of, **budget) for of in ("early", "least"))
        rows.append([label, *map(decimals, values)])
    return Table(["Least value after", "50 evaluations", "200"], rows)


def candidates(results):
    rows = []
    cases = [
        *(("listed", name, 3000, SEEDS) for name in LISTED),
        ("long-list", LISTED[0], 100_000, 1),
    ]
    for algorithm, name, count, seeds in cases:
        budget = {"evaluations": FEW_EVALUATIONS, "seeds": seeds}
        shares = [results.median(algorithm, name, of, **budget) for of in ("share", "drawn")]
        seconds = results.worst(algorithm, name, "seconds", **budget)
        rows.append([f"`{name}`", count, *map(decimals, shares), decimals(seconds, 2)])
    return Table(["Problem", "Rows", "Ours", "At random", "Slowest ask, s"], rows, is_timed=True)


def fixed_values(results):
    budget = {"evaluations": 40, "seeds": 2 * SEEDS}
    gaps = [results.median("given", "weather", of, **budget) for of in ("gap", "widest")]
    gaps.append(results.worst("given", "weather", "gap", **budget))
    header = ["Mean distance", "Greatest", "Mean, in the worst seed"]
    return Table(header, [list(map(decimals, gaps))])


TABLES = (curved_rules, conditions, candidates, fixed_values)
