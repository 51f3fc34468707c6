"""The quality tables of the design problems, the hazards and COCO, scored by hypervolume."""

import numpy as np

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.problems import coco as coco_problems
from benchmarks.problems import hazards as hazard_problems
from benchmarks.problems.design import ENGINEERING, WATER
from benchmarks.quality.runs import HUGE, LARGE

SEEDS = 5
POPULATION = 100
SHORT_PER_VARIABLE = 30
# SciPy has no search for whole numbers.
WHOLE = ("knapsack", *WATER)
COCO_EVALUATIONS = 40 * coco_problems.EVALUATIONS_PER_VARIABLE


def _ours_and_nsga2(summary, name, of, evaluations, seeds=SEEDS):
    budget = {"evaluations": evaluations, "seeds": seeds}
    return [
        summary("adaptive", name, of, **budget),
        summary("nsga2", name, of, size=POPULATION, **budget),
    ]


def _shares(results, name, evaluations):
    """Ours, our worst seed's, NSGA-II's and SciPy's."""
    budget = {"evaluations": evaluations, "seeds": SEEDS}
    ours, nsga2 = _ours_and_nsga2(results.median, name, "share", evaluations)
    shares = [ours, results.worst("adaptive", name, "share", **budget), nsga2]
    if name not in WHOLE:
        shares.append(results.median("scipy", name, "share", size=0, **budget))  # No population.
    return [*map(decimals, shares), ""][:4]


def _designs(results, budget_of):
    rows = [
        [kind.__name__, kind.size, budget_of(kind), *_shares(results, name, budget_of(kind))]
        for name, kind in ENGINEERING.items()
    ]
    header = ["Problem", "Variables", "Evaluations", "Share", "Worst seed", "NSGA-II", "SciPy"]
    return Table(header, rows)


def design(results):
    return _designs(results, lambda kind: kind.budget)


def tight(results):
    return _designs(results, lambda kind: SHORT_PER_VARIABLE * kind.size)


def lasso(results):
    budget = {"evaluations": SHORT_PER_VARIABLE * ENGINEERING["lasso"].size, "seeds": 20}
    shares = [
        decimals(results.median(each, "lasso", "share", **budget))
        for each in ("adaptive", "without-surrogate")
    ]
    header = ["Problem", "Evaluations", "Share", "With `surrogate=False`"]
    return Table(header, [["Lasso", budget["evaluations"], *shares]])


def water(results):
    rows = []
    for name, kind in WATER.items():
        for budget in (kind.budget, SHORT_PER_VARIABLE * kind.size):
            costs = _ours_and_nsga2(results.median, name, "least", budget)
            shares = _shares(results, name, budget)[:3]
            rows.append([kind.__name__, budget, *shares, *(decimals(cost, 4) for cost in costs)])
    header = ["Network", "Evaluations", "Share", "Worst seed", "NSGA-II"]
    return Table([*header, "Least cost, millions", "NSGA-II's"], rows)


def large(results):
    budget = {"evaluations": 50_000, "seeds": SEEDS}
    row = [
        decimals(results.median("adaptive", LARGE, "share", **budget)),
        decimals(results.worst("adaptive", LARGE, "share", **budget)),
        results.worst("adaptive", LARGE, "peak", **budget),
        results.median("adaptive", LARGE, "overhead", **budget) / 1000,
    ]
    return Table(
        ["Share", "Worst seed", "Peak memory, MB", "Own time an evaluation, ms"],
        [row],
        is_timed=True,
    )


def derivatives(results):
    budget = {"evaluations": 1000, "seeds": SEEDS}
    rows = [
        [
            ENGINEERING[name].__name__,
            decimals(results.median("derivatives", name, "share", **budget)),
            decimals(results.worst("derivatives", name, "share", **budget)),
            results.median("derivatives", name, "jacobians", **budget),
            decimals(results.median("scipy-derivatives", name, "share", size=0, **budget)),
            decimals(results.median("adaptive", name, "share", **budget)),
        ]
        for name in ("reservoir", "dispatch", "truss", "dose", "network")
    ]
    header = ["1,000 evaluations", "Share", "Worst seed", "Jacobians", "SciPy", "Ours with none"]
    return Table(header, rows)


def huge(results):
    budget = {"evaluations": 2000, "seeds": SEEDS}
    row = [
        results.median("derivatives", HUGE, **budget),
        results.worst("derivatives", HUGE, **budget),
        results.median("derivatives", HUGE, "jacobians", **budget),
        results.median("scipy-derivatives", HUGE, size=0, **budget),
        results.worst("derivatives", HUGE, "peak", **budget),
    ]
    columns = ["IGD", "Worst seed", "Jacobians", "SciPy", "Peak memory, MB"]
    return Table(["2,000 evaluations", *columns], [["Distances", *row]])


HAZARDS = {
    "ball": ("share", hazard_problems.Ball.budget),
    "ordered": ("share", hazard_problems.Ordered.budget),
    "rosenbrock": ("least", hazard_problems.Rosenbrock.budget),
    "maxima": ("share", hazard_problems.Maxima.budget),
    "dascmop3": ("share", 30_000),
    "actuator": ("hypervolume", hazard_problems.Actuator.budget),
}


def hazards(results):
    rows = []
    for name, (of, evaluations) in HAZARDS.items():
        budget = {"evaluations": evaluations, "seeds": SEEDS}
        row = [
            summary("adaptive", name, of, **budget) for summary in (results.median, results.worst)
        ]
        if name != "ball":
            row.append(results.median("nsga2", name, of, size=POPULATION, **budget))
        row = [*(row if of == "least" else map(decimals, row)), ""][:3]
        rows.append([f"`{name}`", evaluations, of.capitalize(), *row])
    return Table(["Problem", "Evaluations", "Measure", "Ours", "Worst seed", "NSGA-II"], rows)


def coco(results):
    by_class = {"All": []}
    for number, classes in coco_problems.PAIRS.items():
        name = f"coco{number}"
        volumes = _ours_and_nsga2(results.median, name, "hypervolume", COCO_EVALUATIONS, seeds=1)
        for label in ("All", ", ".join(classes).capitalize()):
            by_class.setdefault(label, []).append(volumes)
    means = {label: np.mean(volumes, axis=0) for label, volumes in by_class.items()}
    weakest = min(means, key=lambda label: means[label][0] - means[label][1])
    rows = [
        [label, len(by_class[label]), *map(decimals, means[label])] for label in ("All", weakest)
    ]
    return Table(["Classes of the pair", "Functions", "Mean hypervolume", "NSGA-II"], rows)


TABLES = (design, tight, lasso, water, large, derivatives, huge, hazards, coco)
