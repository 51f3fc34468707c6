"""The stored runs, as the quality tables read them."""

import math

import numpy as np

from benchmarks.harness import store
from benchmarks.quality import medians
from benchmarks.quality.runs import PEERS, Run

SEEDS = 10
COSTLY_PEER_SEEDS = 3
COSTLY_EVALUATIONS, COSTLY_SIZE = 20_000, 300


class Results:
    """Reads stored records, and remembers every run that was asked for.

    Args:
        seeds: How many seeds every figure has, in place of each table's own number.

    Attributes:
        wanted: Each run asked for, with its record or None.
        peer_medians: The peers' medians that came from stored runs.
    """

    def __init__(self, seeds=None):
        self.seeds = seeds
        self.wanted, self.peer_medians = {}, {}
        self._on_file, self._needed = medians.read(), set()

    @property
    def missing(self):
        """The wanted runs that are not stored, and whose place no median on file has taken."""
        return [run for run in self.wanted if run in self._needed and not self.wanted[run]]

    def _runs(self, algorithm, problem, evaluations=100_000, size=300, seeds=SEEDS):
        seeds = self.seeds or seeds
        if algorithm in PEERS and evaluations >= COSTLY_EVALUATIONS and size >= COSTLY_SIZE:
            seeds = min(seeds, COSTLY_PEER_SEEDS)
        runs = [Run(algorithm, problem, seed, evaluations, size) for seed in range(1, seeds + 1)]
        self.wanted.update({run: store.read(run.path) for run in runs if run not in self.wanted})
        return runs

    def _summary(self, statistic, runs, of):
        """NaN until every seed has run."""
        self._needed.update(runs)
        records = [self.wanted[run] for run in runs]
        return float(statistic([record[of] for record in records])) if all(records) else math.nan

    def _kept_summary(self, statistic, runs, of, label):
        """Like `_summary`, but a peer's figure comes from the file when its runs are not stored."""
        run = runs[0]
        key = medians.Key(run.algorithm, run.problem, run.evaluations, run.size, label)
        stored = all(self.wanted[run] for run in runs)
        if not stored and key in self._on_file:
            return self._on_file[key]
        value = self._summary(statistic, runs, of)
        if stored and run.side == "peers":
            self.peer_medians[key] = value
        return value

    def median(self, algorithm, problem, of="igd", **budget):
        return self._kept_summary(np.median, self._runs(algorithm, problem, **budget), of, of)

    def each(self, algorithm, problem, of, **budget):
        """Every seed's figure; NaN for one that has not run."""
        self._needed.update(runs := self._runs(algorithm, problem, **budget))
        return np.array([(self.wanted[run] or {}).get(of, math.nan) for run in runs])

    def count(self, algorithm, problem, of, **budget):
        """The number of seeds in which the measure is not 0."""
        runs = self._runs(algorithm, problem, **budget)
        return self._kept_summary(np.count_nonzero, runs, of, f"seeds with {of}")

    def worst(self, algorithm, problem, of="igd", **budget):
        statistic = np.min if of in ("share", "hypervolume") else np.max
        return self._summary(statistic, self._runs(algorithm, problem, **budget), of)
