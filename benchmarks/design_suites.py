"""The quality tables of the design problems, the awkward ones and COCO, scored by hypervolume."""

import numpy as np

from benchmarks import awkward as awkward_problems
from benchmarks import coco as coco_problems
from benchmarks import hazards as hazard_problems
from benchmarks.design import ENGINEERING, WATER
from benchmarks.markdown import decimals, table
from benchmarks.runs import HUGE, LARGE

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


def design(results):
    own, short = [], []
    for name, kind in ENGINEERING.items():
        for rows, budget in ((own, kind.budget), (short, SHORT_PER_VARIABLE * kind.size)):
            rows.append([kind.__name__, kind.size, budget, *_shares(results, name, budget)])
    header = ["Variables", "Evaluations", "Share", "Worst seed", "NSGA-II", "SciPy"]
    return "\n\n".join(
        [
            table(["At its own budget", *header], own),
            table([f"At {SHORT_PER_VARIABLE} evaluations a variable", *header], short),
        ]
    )


def water(results):
    rows = []
    for name, kind in WATER.items():
        for budget in (kind.budget, SHORT_PER_VARIABLE * kind.size):
            costs = _ours_and_nsga2(results.median, name, "least", budget)
            shares = _shares(results, name, budget)[:3]
            rows.append([kind.__name__, budget, *shares, *(decimals(cost, 4) for cost in costs)])
    header = ["Network", "Evaluations", "Share", "Worst seed", "NSGA-II"]
    return table([*header, "Least cost, millions", "NSGA-II's"], rows)


def large(results):
    budget = {"evaluations": 50_000, "seeds": SEEDS}
    row = [
        decimals(results.median("adaptive", LARGE, "share", **budget)),
        decimals(results.worst("adaptive", LARGE, "share", **budget)),
        results.worst("adaptive", LARGE, "peak", **budget),
        results.median("adaptive", LARGE, "overhead", **budget) / 1000,
    ]
    return table(["Share", "Worst seed", "Peak memory, MB", "Own time an evaluation, ms"], [row])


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
    budget["evaluations"] = 2000
    huge = [
        results.median("derivatives", HUGE, **budget),
        results.worst("derivatives", HUGE, **budget),
        results.median("derivatives", HUGE, "jacobians", **budget),
        results.median("scipy-derivatives", HUGE, size=0, **budget),
        results.worst("derivatives", HUGE, "peak", **budget),
    ]
    columns = ["IGD", "Worst seed", "Jacobians", "SciPy", "Peak memory, MB"]
    return (
        f"{table(header, rows)}\n\n{table(['2,000 evaluations', *columns], [['Distances', *huge]])}"
    )


def rough(results):
    cases = {
        "None": ("adaptive", ""),
        "An unruly caller": ("unruly", ""),
        "Six digits": ("adaptive", ",digits=6"),
        "A factor for each constraint": ("adaptive", ",factors"),
    }
    rows = []
    for label, (algorithm, options) in cases.items():
        rows.append([label])
        for name in ("reservoir", "dispatch"):
            budget = {"evaluations": ENGINEERING[name].budget, "seeds": SEEDS}
            for summary in (results.median, results.worst):
                rows[-1].append(decimals(summary(algorithm, name + options, "share", **budget)))
    return table(["Change", "Reservoir", "Worst seed", "Dispatch", "Worst seed"], rows)


def awkward(results):
    """Plateaus and choices. The seed draws the instance too.

    Island has 30 variables, and both objectives are 1e10 outside 2% of the box. In Tolerances,
    one objective counts which of 30 variables are more than 5% of their range from a hidden
    value. Choices has 20 variables of 8 unordered choices, with additive effects.
    """
    island, tolerances, choices = (
        getattr(awkward_problems, name).budget for name in ("Island", "Tolerances", "Choices")
    )
    found = _ours_and_nsga2(results.count, "island", "found", island, seeds=20)
    outside = _ours_and_nsga2(results.median, "tolerances", "least", tolerances)
    shares = _ours_and_nsga2(results.median, "choices", "share", choices)
    rows = [
        ["Island", island, f"Seeds of {results.seeds or 20} that find the region", *found],
        ["Tolerances", tolerances, "Fewest variables left outside", *outside],
        ["Choices", choices, "Share of the exact front's hypervolume", *map(decimals, shares)],
    ]
    return table(["Problem", "Evaluations", "Measure", "Ours", "NSGA-II"], rows)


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
    return table(["Problem", "Evaluations", "Measure", "Ours", "Worst seed", "NSGA-II"], rows)


def coco(results):
    """COCO's bbob-biobj: all 55 pairs in their first instance, with one seed.

    There are 40 variables in [-5, 5], and 40,000 evaluations. The figure is the mean
    hypervolume, with the objectives scaled from 0 at the ideal point to 1 at the nadir, which
    is the reference point.
    """
    by_class = {"All": []}
    for number, classes in coco_problems.PAIRS.items():
        name = f"coco{number}"
        volumes = _ours_and_nsga2(results.median, name, "hypervolume", COCO_EVALUATIONS, seeds=1)
        for label in ("All", ", ".join(classes).capitalize()):
            by_class.setdefault(label, []).append(volumes)
    rows = [
        [label, len(volumes), *map(decimals, np.mean(volumes, axis=0))]
        for label, volumes in by_class.items()
    ]
    return table(["Classes of the pair", "Functions", "Mean hypervolume", "NSGA-II"], rows)


SUITES = (design, water, large, derivatives, rough, awkward, hazards, coco)
