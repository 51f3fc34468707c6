"""The quality tables of linear rules. A run raises if any point that it asks breaks one."""

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.problems import ruled
from benchmarks.problems.design import ENGINEERING
from benchmarks.quality.runs import MANY_RULES
from benchmarks.quality.tables.designs import POPULATION, SEEDS, SHORT_PER_VARIABLE

TIMED_SEEDS = 2


def rules(results):
    rows = []
    for kind in (ruled.Ascending, ruled.Mixture):
        names, budget = (
            (kind.label, f"{kind.label},outputs"),
            {"evaluations": kind.budget, "seeds": SEEDS},
        )
        shares = [results.median("adaptive", name, "share", **budget) for name in names]
        shares.append(results.median("nsga2", names[1], "share", size=POPULATION, **budget))
        rows.append([kind.__name__, kind.size, kind.budget, *map(decimals, shares)])
    for name in ("portfolio", "dispatch"):
        size = ENGINEERING[name].size
        for count, of in ((3, "share_at_3"), (6, "share"), (SHORT_PER_VARIABLE, "share")):
            budget = {"evaluations": max(count, 6) * size, "seeds": SEEDS}
            shares = [
                results.median("adaptive", each, of, **budget) for each in (f"{name},rules", name)
            ]
            rows.append([name.capitalize(), size, count * size, *map(decimals, shares), ""])
    return Table(["Problem", "Variables", "Evaluations", "As rules", "As outputs", "NSGA-II"], rows)


def many_rules(results):
    rows = []
    for name, label in zip(MANY_RULES, ("Three variables each", "An order"), strict=True):
        for evaluations in (2000, 10_000):
            budget = {"evaluations": evaluations, "seeds": TIMED_SEEDS}
            share = decimals(results.median("adaptive", name, "share", **budget))
            rows.append(
                [
                    label,
                    evaluations,
                    share,
                    results.worst("adaptive", name, "overhead", **budget) / 1000,
                ]
            )
    return Table(
        ["1,000 variables and rules", "Evaluations", "Share", "Own time an evaluation, ms"],
        rows,
        is_timed=True,
    )


TABLES = (rules, many_rules)
