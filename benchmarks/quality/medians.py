"""The peers' medians, kept in the repository so that renewing a table needs only our own runs."""

import csv
from typing import NamedTuple

from benchmarks.harness import store

PATH = store.RESULTS / "peer_medians.csv"


class Key(NamedTuple):
    algorithm: str
    problem: str
    evaluations: int
    size: int
    measure: str


def read():
    with PATH.open(newline="") as file:
        _, *rows = csv.reader(file)
    return {
        Key(algorithm, problem, int(evaluations), int(size), measure): float(median)
        for algorithm, problem, evaluations, size, measure, median in rows
    }


def update(medians):
    """Add `medians` to the file, in place of any with the same keys."""
    rows = [(*key, f"{median:.6g}") for key, median in sorted((read() | medians).items())]
    with PATH.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([(*Key._fields, "median"), *rows])
