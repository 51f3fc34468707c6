"""The benchmarks' problems, and their scores."""

from benchmarks.problems.catalogue import make
from benchmarks.problems.interface import evaluate, masks, n_constraints, told
from benchmarks.problems.scoring import feasible_objectives, honesty, measures, score, share

__all__ = [
    "evaluate",
    "feasible_objectives",
    "honesty",
    "make",
    "masks",
    "measures",
    "n_constraints",
    "score",
    "share",
    "told",
]
