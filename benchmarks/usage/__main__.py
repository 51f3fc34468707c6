"""Measure the product as people use it, on an idle machine. Exits with 1 if a result is lost."""

import argparse
import sys

from benchmarks.harness import store, tables
from benchmarks.usage.accidents import accidents
from benchmarks.usage.arrays import arrays
from benchmarks.usage.batch import batch, has_scratch_slurm
from benchmarks.usage.calculix import calculix
from benchmarks.usage.command import command
from benchmarks.usage.growth import growth, report
from benchmarks.usage.hosts import adapters, dask_growth, optuna_processes
from benchmarks.usage.workers import workers

TABLES = {
    maker.__name__: maker
    for maker in (
        *(accidents, batch, command, growth, report, arrays, calculix),
        *(workers, dask_growth, adapters, optuna_processes),
    )
}


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.usage", description=__doc__)
    method = tables.add_arguments(parser, TABLES)
    method.add_argument("--smoke", action="store_true", help="about a tenth of the work")
    args = parser.parse_args(argv)
    makers, commit = tables.chosen(args, TABLES), args.record and tables.commit_to_record(parser)
    if "all" in args.tables and not has_scratch_slurm():
        print("Leaving out batch, which runs through .ci/slurm.", file=sys.stderr)
        makers.remove(batch)
    store.one_thread()
    has_faults = False
    for maker in makers:
        table = maker(shorten=10 if args.smoke else 1)
        tables.publish(maker, table, parser.prog, commit)
        has_faults |= table.has_faults
    return int(has_faults)


if __name__ == "__main__":
    sys.exit(main())
