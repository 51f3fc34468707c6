"""Run the quality benchmarks that have no stored result yet, and print their tables."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks import store
from benchmarks.runs import perform
from benchmarks.suites import SEEDS, SUITES, Results

SIDES = ("ours", "peers")


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, got {text}")
    return int(text)


def perform_all(runs, jobs):
    store.one_thread()
    with ProcessPoolExecutor(jobs, mp_context=get_context("spawn")) as pool:
        records = pool.map(perform, runs)
        for count, (run, record) in enumerate(zip(runs, records, strict=True), 1):
            store.write(run.path, record)
            line = "{algorithm} {problem} seed {seed}: IGD {igd:.4g} in {cpu_seconds:.1f} s"
            print(f"[{count}/{len(runs)}]", line.format(**record), file=sys.stderr)


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    choices = [*SUITES, "all"]
    parser.add_argument(
        "suites", nargs="+", choices=choices, metavar="SUITE", help=", ".join(choices)
    )
    parser.add_argument("--seeds", type=positive, default=SEEDS, help="default: %(default)s")
    parser.add_argument("--jobs", type=positive, default=1, help="processes (default: 1)")
    parser.add_argument("--only", choices=SIDES, help="run only this side")
    parser.add_argument("--redo", choices=SIDES, help="discard this side's stored results first")
    args = parser.parse_args(argv)
    if args.only and args.redo and args.only != args.redo:
        parser.error(f"--redo {args.redo} would discard results that --only {args.only} skips")
    names = list(SUITES) if "all" in args.suites else args.suites

    plan = Results(args.seeds)
    for name in names:
        SUITES[name](plan)
    for run in plan.wanted:
        if run.side == args.redo:
            run.path.unlink(missing_ok=True)
    runs = [run for run in plan.wanted if args.only in (None, run.side) and not run.path.exists()]
    perform_all(runs, args.jobs)

    results = Results(args.seeds)
    for name in names:
        print(f"## {name}\n\n{SUITES[name](results)}\n")
    store.print_shortfalls(results.wanted.values())


if __name__ == "__main__":
    main()
