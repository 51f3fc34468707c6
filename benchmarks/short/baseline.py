"""The committed gaps: a row for each case, with the commit measured."""

import csv
from typing import NamedTuple

from benchmarks.harness import store

PATH = store.RESULTS / "short.csv"
SEEDS = range(1, 9)


class Row(NamedTuple):
    commit: str
    gaps: list[float]


def read():
    with PATH.open(newline="") as file:
        _, *lines = csv.reader(file)
    return {name: Row(commit, [*map(float, gaps)]) for name, commit, *gaps in lines}


def write(rows):
    header = ["case", "commit", *(f"seed {seed}" for seed in SEEDS)]
    lines = [[name, row.commit, *row.gaps] for name, row in rows.items()]
    with PATH.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *lines])
