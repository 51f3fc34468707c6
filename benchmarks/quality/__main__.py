"""Run the quality benchmarks that have no stored result yet, and print their tables."""

import argparse
import os
import sys
from functools import partial

from benchmarks.harness import store, tables
from benchmarks.harness.processes import each_result, positive
from benchmarks.problems import curves, few
from benchmarks.problems.design import WATER, mopta
from benchmarks.problems.design.water import FOLDER_VARIABLE, data_files
from benchmarks.quality import medians
from benchmarks.quality.records import Results
from benchmarks.quality.runs import MEASURED, perform
from benchmarks.quality.tables import (
    ablations,
    changes,
    designs,
    fidelities,
    formulas,
    idle,
    large_scale,
    rules,
    small_budgets,
    spaces,
    stalls,
    unreliable,
    valleys,
)

_MODULES = (
    *(small_budgets, stalls, designs, idle, formulas, rules, spaces, fidelities, changes),
    *(unreliable, large_scale, valleys, ablations),
)
TABLES = {maker.__name__: maker for module in _MODULES for maker in module.TABLES}


def perform_all(runs, jobs):
    """The cheapest first, and last the ones that need a process each."""
    runs = sorted(runs, key=lambda run: run.evaluations)
    done = 0
    for alone in (False, True):
        group = [run for run in runs if (run.problem in MEASURED) == alone]
        records = each_result(perform, [(run,) for run in group], jobs, alone=alone)
        for run, record in zip(group, records, strict=True):
            store.write(run.path, record)
            done += 1
            print(f"[{done}/{len(runs)}]", _summary(record), file=sys.stderr)


def _summary(record):
    names = [name for name in ("igd", "share", "hypervolume", "needed") if name in record]
    figures = ", ".join(f"{name} {record[name]:.4g}" for name in names)
    line = (
        "{algorithm} {problem} seed {seed}, {evaluations:,} evaluations: {} in {cpu_seconds:.1f} s"
    )
    return line.format(figures, **record)


def _possible(runs, parser):
    """Without their files, problems on outside data are left out. A wrong folder is an error."""
    families = {run: run.problem.split(",")[0] for run in runs}
    for label, files in (
        ("water networks", {name: partial(data_files, kind) for name, kind in WATER.items()}),
        ("RE problems", {name: partial(few.front_file, name) for name in few.REAL_WORLD}),
        ("NIST sets", {name: partial(curves.data_file, name) for name in curves.MODELS}),
        ("MOPTA08 runs", {"mopta": mopta.data_file}),
    ):
        try:
            for name in files.keys() & families.values():
                files[name]()
        except FileNotFoundError as error:
            if os.environ.get(FOLDER_VARIABLE):
                parser.error(str(error))
            print(f"Leaving out the {label}. {error}.", file=sys.stderr)
            runs = [run for run in runs if families[run] not in files]
    return runs


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    method = tables.add_arguments(parser, TABLES)
    method.add_argument("--seeds", type=positive, help="default: each table's own number")
    parser.add_argument("--jobs", type=positive, default=1, help="processes (default: 1)")
    parser.add_argument("--peers", action="store_true", help="also run peers with a median on file")
    parser.add_argument(
        "--data", metavar="FOLDER", help="water networks, fronts, MOPTA08 and NIST sets"
    )
    args = parser.parse_args(argv)
    if args.data:
        os.environ[FOLDER_VARIABLE] = args.data
    makers, commit = tables.chosen(args, TABLES), args.record and tables.commit_to_record(parser)

    plan = Results(args.seeds)
    for maker in makers:
        maker(plan)
    unstored = [run for run, record in plan.wanted.items() if not record]
    perform_all(_possible(unstored if args.peers else plan.missing, parser), args.jobs)

    for maker in makers:
        table = maker(results := Results(args.seeds))
        tables.publish(maker, table, parser.prog, None if results.missing else commit)
        if results.missing:
            print(f"{maker.__name__} lacks runs, so it cannot be recorded.", file=sys.stderr)
        if commit:
            medians.update(results.peer_medians)


if __name__ == "__main__":
    main()
