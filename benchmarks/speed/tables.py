"""The tables of the optimizer's own cost."""

import statistics

from benchmarks.harness.tables import Table
from benchmarks.problems import few
from benchmarks.speed import timings

STRATEGIES = ("adaptive", "paper")


def table(header, rows):
    return Table(header, rows, is_timed=True)


def _pymoo(measured, name, variables):
    return measured(timings.pymoo, name, variables, measured.evaluations(3000))["time"]


def overhead(measured):
    columns = []
    for variables in (1000, 5000):
        trials = measured.evaluations(20_000 // variables)
        cases = [(timings.batches, each, variables, measured.evaluations()) for each in STRATEGIES]
        quick = measured.in_rounds(*cases, (timings.pygmo, variables, measured.evaluations()))
        columns.append(
            [
                *(record["time"] for record in quick),
                *(_pymoo(measured, name, variables) for name in ("nsga2", "nsga3")),
                measured(timings.optuna, variables, trials)["time"],
                measured(timings.bare_copy, variables)["time"],
            ]
        )
    peers = ["pygmo NSGA-II", "pymoo NSGA-II", "pymoo NSGA-III", "Optuna NSGA-II", "A bare copy"]
    pygmo_times = [column[len(STRATEGIES)] for column in columns]
    rows = []
    for label, *times in zip([*STRATEGIES, *peers], *columns, strict=True):
        leads = [theirs / time for theirs, time in zip(pygmo_times, times, strict=True)]
        rows.append([label, *times, *(leads if label in STRATEGIES else ["", ""])])
    header = ["µs per evaluation", "1,000 variables", "5,000 variables"]
    return table([*header, "Lead over pygmo, 1,000", "5,000"], rows)


def models(measured):
    rows, evaluations = [], measured.evaluations(few.FEW_EVALUATIONS)
    for label, names in (("RE", few.REAL_WORLD), ("constrained", few.CONSTRAINED)):
        records = {f"`{name}`": measured(timings.beside_gp, name, evaluations) for name in names}
        times = {name: (each["time"] / 1000, each["gp"] / 1000) for name, each in records.items()}
        times[f"**Mean, {label}**"] = [*map(statistics.fmean, zip(*times.values(), strict=True))]
        rows += [[name, ours, theirs, theirs / ours] for name, (ours, theirs) in times.items()]
    return table(["ms per evaluation", "Ours", "Optuna's GP sampler", "Lead"], rows)


def startup(measured):
    (record,) = measured.in_rounds((timings.start_up, measured.evaluations(10_000)))
    rows = [[each, record[f"{each}_first"], record[f"{each}_last"]] for each in ("warm", "cold")]
    return table(["Cache", "Seconds to the first tell", "To 10,000 evaluations"], rows)


def many_responses(measured):
    rows = []
    for count in (1000, 3000, 10_000):
        cases = [(timings.formulas, each, count, measured.evaluations(300)) for each in (1, 2)]
        rows.append([count, *(measured(*case)["time"] / 1000 for case in cases)])
    return table(["Responses", "A sum of squares, ms", "That against a maximum, ms"], rows)


TABLES = {maker.__name__: maker for maker in (overhead, startup, models, many_responses)}
