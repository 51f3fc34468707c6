"""The quality table of problems in which few of many variables matter."""

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.quality.tables.designs import SEEDS

BUDGETS = {"hidden": 100, "needles": 300}
ALGORITHMS = {
    "By 4": "by-4",
    "By 8, the default": "adaptive",
    "By 8, without screening": "without-screening",
}


def idle(results):
    rows = []
    for name, evaluations in BUDGETS.items():
        for size in (100, 1000):
            problem, budget = f"{name},d={size}", {"evaluations": evaluations, "seeds": SEEDS}
            shares = [results.median(by, problem, "share", **budget) for by in ALGORITHMS.values()]
            rows.append([name.capitalize(), size, evaluations, *map(decimals, shares)])
    return Table(["Problem", "Variables", "Evaluations", *ALGORITHMS], rows)


TABLES = (idle,)
