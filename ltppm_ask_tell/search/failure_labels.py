"""Which results are failures, and which of those say something about their place."""

import numpy as np

from .._typing import Bools, Floats, Ints
from ..data.penalties import are_penalties

# A streak that chance makes this rare may be an outage. But a search that keeps aiming at a place
# that fails makes such streaks too. So it counts while it lasts, and afterwards about so many of
# it do; or none, if the other runs seldom fail.
IMPLAUSIBLE, KEPT_OF_STREAK, RELIABLE = 1e-4, 10, 0.02


def pass_fail(constraints: Floats, levels: Floats) -> Ints:
    """The columns that only say whether a design passed, and so have no slope to model.

    They have two values, one on each side of 0. Both must have come with the same `levels` of the
    variables that have few: a formula of those alone has few values too, and is easy to model.
    """
    least, most = (each.reduce(constraints, axis=0, initial=np.nan) for each in (np.fmin, np.fmax))
    is_least, is_most = constraints == least, constraints == most
    is_two_valued = (is_least | is_most | np.isnan(constraints)).all(axis=0)
    columns = np.flatnonzero(is_two_valued & (least <= 0) & (most > 0) & (is_most.sum(axis=0) > 1))
    if not len(columns):
        return columns
    groups = np.unique(levels, axis=0, return_inverse=True)[1].ravel()
    return columns[[np.isin(groups[is_most[:, k]], groups[is_least[:, k]]).any() for k in columns]]


def labelled(outputs: Floats, n_objectives: int) -> tuple[Bools, Bools]:
    """For rows in the order told: which to learn from, and which failed.

    A broken constraint explains a missing objective, and is modelled already.
    """
    is_missing = np.isnan(outputs).any(axis=1)
    is_explained = is_missing & (outputs[:, n_objectives:] > 0).any(axis=1)
    failed = (is_missing | are_penalties(outputs, n_objectives)) & ~is_explained
    return ~(is_explained | _are_surplus(failed)), failed


def _are_surplus(failed: Bools) -> Bools:
    streaks = (~failed).cumsum()
    lengths = np.bincount(streaks, failed)[streaks]
    is_long = failed & (lengths >= KEPT_OF_STREAK)
    rate = (failed[~is_long].sum() + 1) / ((~is_long).sum() + 2)
    is_skipped = np.arange(len(failed)) % np.maximum(lengths // KEPT_OF_STREAK, 1) > 0
    is_skipped = (is_skipped | (rate < RELIABLE)) & (streaks < streaks.max(initial=0))
    found: Bools = is_long & is_skipped & (rate**lengths < IMPLAUSIBLE)
    return found
