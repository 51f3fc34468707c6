"""Run the quality benchmarks that have no stored result yet, and print their tables."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from benchmarks import few, store
from benchmarks.design import WATER
from benchmarks.design.water import FOLDER_VARIABLE, data_files
from benchmarks.markdown import section
from benchmarks.records import Results
from benchmarks.runs import MEASURED, perform
from benchmarks.suites import SUITES

SIDES = ("ours", "peers")


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, got {text}")
    return int(text)


def perform_all(runs, jobs):
    """The cheapest first, and last the ones that need a process each."""
    store.one_thread()
    runs = sorted(runs, key=lambda run: run.evaluations)
    done = 0
    for alone in (False, True):
        group = [run for run in runs if (run.problem in MEASURED) == alone]
        options = {"max_tasks_per_child": 1} if alone else {}
        with ProcessPoolExecutor(jobs, mp_context=get_context("spawn"), **options) as pool:
            for run, record in zip(group, pool.map(perform, group), strict=True):
                store.write(run.path, record)
                done += 1
                print(f"[{done}/{len(runs)}]", _summary(record), file=sys.stderr)


def _summary(record):
    names = [name for name in ("igd", "share", "hypervolume") if name in record]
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
    choices = [*SUITES, "all"]
    parser.add_argument(
        "suites", nargs="+", choices=choices, metavar="SUITE", help=", ".join(choices)
    )
    parser.add_argument("--seeds", type=positive, help="default: each table's own number")
    parser.add_argument("--jobs", type=positive, default=1, help="processes (default: 1)")
    parser.add_argument("--only", choices=SIDES, help="run only this side")
    parser.add_argument("--redo", choices=SIDES, help="discard this side's stored results first")
    parser.add_argument(
        "--water", "--data", metavar="FOLDER", help="the water networks, and outside fronts"
    )
    args = parser.parse_args(argv)
    if args.water:
        os.environ[FOLDER_VARIABLE] = args.water
    if args.only and args.redo and args.only != args.redo:
        parser.error(f"--redo {args.redo} would discard results that --only {args.only} skips")
    names = list(SUITES) if "all" in args.suites else args.suites

    plan = Results(args.seeds)
    for name in names:
        SUITES[name](plan)
    runs = [
        run
        for run, record in plan.wanted.items()
        if args.only in (None, run.side) and (run.side == args.redo or not record)
    ]
    runs = _possible(runs, parser)
    for run in runs:
        run.path.unlink(missing_ok=True)
    perform_all(runs, args.jobs)

    results = Results(args.seeds)
    for name in names:
        print(section(SUITES[name], results))
    store.print_shortfalls(results.needed)


if __name__ == "__main__":
    main()
