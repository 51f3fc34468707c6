"""Timings, each made in a process of its own and stored."""

import statistics
import sys

from benchmarks.harness import store
from benchmarks.harness.processes import each_result

EVALUATIONS, ROUNDS = 100_000, 5


class Measurements:
    """Gives stored records, and measures those that are missing. `shorten` divides the budgets."""

    def __init__(self, shorten=1):
        self._shorten = shorten

    def evaluations(self, count=EVALUATIONS):
        return max(1, count // self._shorten)

    def in_rounds(self, *cases):
        """Each case's medians. They take turns, so that a machine's slow spell falls on all."""
        turns = range(ROUNDS if self._shorten == 1 else 1)
        rounds = [[self(*case, turn=turn) for case in cases] for turn in turns]
        return [_medians(records) for records in zip(*rounds, strict=True)]

    def __call__(self, measure, *arguments, turn=0):
        name = "_".join(map(str, (measure.__name__, *arguments, turn)))
        return store.kept(store.ours("speed") / f"{name}.json", alone, measure, arguments)


def alone(measure, arguments):
    print("Measuring", measure.__name__, *arguments, file=sys.stderr)
    (record,) = each_result(measure, [arguments], 1, alone=True)
    return record


def _medians(records):
    return {name: statistics.median(record[name] for record in records) for name in records[0]}
