"""Which results are failures, and which of those say something about their place."""

import numpy as np

from ....._typing import Bools, Floats

# An objective's worst value is a penalty for a failure if it lies this many ranges of the other
# values beyond them; or the second figure, if it came more than once.
LONE_PENALTY, REPEATED_PENALTY = 1e4, 10.0
# Failures in a row are an outage if there are so many, and chance makes such a streak this rare.
SHORTEST_OUTAGE, IMPLAUSIBLE = 10, 1e-4


def labelled(outputs: Floats, n_objectives: int) -> tuple[Bools, Bools]:
    """For rows in the order told: which to learn from, and which failed.

    A broken constraint explains a missing objective, and is modelled already.
    """
    f, g = np.hsplit(outputs, [n_objectives])
    is_missing = np.isnan(outputs).any(axis=1)
    is_explained = is_missing & (g > 0).any(axis=1)
    failed = (is_missing | are_penalties(f)) & ~is_explained
    return ~(is_explained | _are_outages(failed)), failed


def are_penalties(objectives: Floats) -> Bools:
    worst = np.fmax.reduce(objectives, axis=0, initial=-np.inf)
    is_worst = objectives == worst
    others = np.where(is_worst, np.nan, objectives)
    top, least = (f.reduce(others, axis=0, initial=np.nan) for f in (np.fmax, np.fmin))
    factors = np.where(is_worst.sum(axis=0) > 1, REPEATED_PENALTY, LONE_PENALTY)
    is_far = (worst - top > factors * (top - least)) & (top > least)
    found: Bools = (is_worst & is_far).any(axis=1)
    return found


def _are_outages(failed: Bools) -> Bools:
    streaks = (~failed).cumsum()
    lengths = np.bincount(streaks, failed)[streaks]
    # Without the longest streak, which would make itself plausible.
    others = failed[~(failed & (lengths == lengths.max(initial=0)))]
    rate = (others.sum() + 1) / (len(others) + 2)
    found: Bools = failed & (lengths >= SHORTEST_OUTAGE) & (rate**lengths < IMPLAUSIBLE)
    return found
