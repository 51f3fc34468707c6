"""Measure the optimizer's own cost, where no result is stored yet. Use an idle machine."""

import argparse
import shutil

from benchmarks.harness import store, tables
from benchmarks.speed.measurements import Measurements
from benchmarks.speed.tables import TABLES


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    method = tables.add_arguments(parser, TABLES)
    method.add_argument("--smoke", action="store_true", help="a hundredth of the evaluations")
    parser.add_argument("--redo", action="store_true", help="discard the stored times first")
    args = parser.parse_args(argv)
    commit = args.record and tables.commit_to_record(parser)
    if args.redo:
        shutil.rmtree(store.ours("speed"), ignore_errors=True)
    measured = Measurements(shorten=100 if args.smoke else 1)
    for maker in tables.chosen(args, TABLES):
        tables.publish(maker, maker(measured), parser.prog, commit)


if __name__ == "__main__":
    main()
