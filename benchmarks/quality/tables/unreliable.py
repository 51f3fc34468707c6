"""The quality tables of noisy and crashing simulators. Designs are scored on their true values."""

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.quality.tables.designs import POPULATION, SEEDS

# The GP sampler's time grows with the cube of its trials, so it has short runs and few seeds.
SHORT, GP_SEEDS, SMALL_POPULATION = 200, 3, 20
NOISY = [
    *((f"{name},scatter=0.05", SHORT) for name in ("RE21", "RE34", "RE37")),
    *((f"{name},scatter=0.01", 10_000) for name in ("reservoir", "truss", "dose", "shares")),
    ("RE21,scatter=0.05,uneven", SHORT),
    ("osy,scatter=0.05,limits", SHORT),
    ("reservoir,d=52,scatter=0.01,limits", 1500),
]
CRASHING = [("cliff", 1500), ("cliff,d=40", 6000), ("crater", 1500), ("plateau", 1500)]
FEW_RUNS, XFOIL_SEEDS = 100, 15


def _nsga2(results, name, evaluations, of="share", seeds=SEEDS):
    size = POPULATION if evaluations > SHORT else SMALL_POPULATION
    return results.median("nsga2", name, of, evaluations=evaluations, size=size, seeds=seeds)


def noisy(results):
    rows = []
    for name, evaluations in NOISY:
        budget = {"evaluations": evaluations, "seeds": SEEDS}
        shares = [
            results.median("noisy", name, "share", **budget),
            _nsga2(results, name, evaluations),
        ]
        honesty = [results.median("noisy", name, of, **budget) for of in ("optimism", "coverage")]
        false = (
            decimals(results.worst("noisy", name, "false", **budget), 2) if "limits" in name else ""
        )
        figures = *map(decimals, shares), *(decimals(each, 2) for each in honesty), false
        rows.append([f"`{name}`", evaluations, *figures])
    header = ["Problem", "Evaluations", "Share", "NSGA-II", "Optimism", "Coverage"]
    return Table([*header, "Falsely feasible, worst seed"], rows)


def unflagged(results):
    rows = []
    for name, evaluations in (*NOISY[:3], ("reservoir,d=52,scatter=0.01", 1200)):
        budget = {"evaluations": evaluations, "seeds": SEEDS}
        shares = [results.median(each, name, "share", **budget) for each in ("noisy", "adaptive")]
        optimism = decimals(results.median("adaptive", name, "optimism", **budget), 2)
        budget["seeds"] = GP_SEEDS
        gp = decimals(results.median("gp", name, "share", **budget)) if name == NOISY[0][0] else ""
        rows.append([f"`{name}`", evaluations, *map(decimals, shares), optimism, gp])
    return Table(["Problem", "Evaluations", "With the flag", "Without", "Its optimism", "GP"], rows)


def crashing(results):
    rows = []
    for name, evaluations in (*CRASHING, ("cliff", FEW_RUNS), ("crater", FEW_RUNS)):
        budget = {"evaluations": evaluations, "seeds": SEEDS}
        shares = [
            results.median("adaptive", name, "share", **budget),
            results.worst("adaptive", name, "share", **budget),
            results.median("adaptive", f"{name},penalty=1e10", "share", **budget),
            _nsga2(results, name, evaluations),
        ]
        if evaluations == FEW_RUNS:
            shares.append(
                results.median("gp", name, "share", evaluations=evaluations, seeds=GP_SEEDS)
            )
        failed = decimals(results.worst("adaptive", name, "failed", **budget), 2)
        rows.append([f"`{name}`", evaluations, failed, *[*map(decimals, shares), ""][:5]])
    header = ["Problem", "Evaluations", "Failed, worst seed", "Share", "Worst seed"]
    return Table([*header, "Told as 10¹⁰", "NSGA-II", "GP"], rows)


def xfoil(results):
    def ours(statistic, of):
        kinds = ("adaptive", "without-failure_model")
        budget = {"evaluations": FEW_RUNS, "seeds": XFOIL_SEEDS}
        return [statistic(each, "aerofoil", of, **budget) for each in kinds]

    peers = (
        results.median("gp", "aerofoil", "hypervolume", evaluations=FEW_RUNS, seeds=GP_SEEDS),
        _nsga2(results, "aerofoil", FEW_RUNS, "hypervolume", GP_SEEDS),
    )
    rows = [
        ["Hypervolume", *map(decimals, (*ours(results.median, "hypervolume"), *peers))],
        ["Worst seed", *map(decimals, ours(results.worst, "hypervolume")), "", ""],
        ["Failed", *(decimals(each, 2) for each in ours(results.median, "failed")), "", ""],
    ]
    return Table(
        [f"{FEW_RUNS} runs", "Ours", "Without its model of failures", "GP", "NSGA-II"], rows
    )


TABLES = (noisy, unflagged, crashing, xfoil)
