"""Which rough results deserve a true run, and whether those runs keep their promise."""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...data.archive import Archive, bounded
from ..surrogate.improvement import Front

LEAST_CHANCE = 0.05  # Of being feasible.
KEPT = 0.25  # The share of its forecast lead that a true result must have.
MOST_ERROR = 0.1  # Of an objective's usual distance from its best rough value.
N_HOPED = 200


def promoted(
    truth: Archive,
    forecast: tuple[Floats, Floats],
    taken: tuple[Bools, Bools],
    count: int,
    rng: np.random.Generator,
) -> Ints:
    """Up to so many rows, each of the greatest expected gain in hypervolume after those before.

    Args:
        forecast: The criteria's means and deviations.
        taken: Which rows have had a true run; and which await its result.
    """
    from scipy.special import ndtr

    (means, deviations), m = forecast, truth.n_objectives
    chances = ndtr((1e-300 - means[:, m:]) / (deviations[:, m:] + 1e-301)).prod(axis=1)
    f, reached = bounded(means[:, :m]), truth.objectives[: len(truth) * truth.feasible]
    if not len(rows := np.flatnonzero((chances > LEAST_CHANCE) & ~taken[0])):
        return rows
    hoped = Archive(N_HOPED, m, 0, 0.0, truth.targets)
    likely = np.flatnonzero(chances >= min(0.5, chances[rows].max()))
    hoped.admit(likely, f[likely])
    if m == 1:  # A gain is then over the best true result, or else over a usual rough one.
        worst = np.nextafter(np.median(f[rows], axis=0, keepdims=True), np.inf)
        front = Front(reached, reached if len(reached) else worst, rng)
    else:
        front = Front(reached, hoped.objectives, rng, truth.targets)
    front.add(np.vstack([reached, f[taken[1]]]))
    chosen: list[int] = []
    while len(chosen) < count and len(rows):
        gains = front.gains(f[rows, None], np.ones(1)) * chances[rows]
        if not gains[best := gains.argmax()] > 0:
            break
        chosen.append(rows[best])
        front.add(f[rows[[best]]])
        gains[best] = 0.0
        rows = rows[gains > 0]
    return np.array(chosen, np.int64)


def keeps_promise(truth: Archive, forecast: Floats, criteria: Floats, scales: Floats) -> bool:
    """For a result that the archive has not had yet."""
    m = truth.n_objectives
    if np.isnan(criteria).any() or (criteria[m:] > 0).any():
        return False
    if (np.abs(criteria - forecast)[:m] > MOST_ERROR * scales[:m]).any():
        return False
    if not truth.feasible:
        return True
    # The additive epsilon indicator (Zitzler and others, 2003).
    unit = np.maximum(truth.scale, np.abs(truth.objectives - forecast[:m]).max(axis=0)) + 1e-300
    lead, promised = (
        ((truth.objectives - each[:m]) / unit).max(axis=1).min() for each in (criteria, forecast)
    )
    return bool(lead > KEPT * max(promised, 0.0))
