"""Checking the caller's derivatives against results, with three short moves.

Noise, rounding, curvature and kinks all make the three secants differ. So only secants that agree
with one another can contradict a slope.
"""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...formulation.box import Box

# Multiples of one direction: uneven, so that rounded outputs cannot agree by chance.
MULTIPLES = np.array([1.0, -0.62, 0.27])
AGREEMENT = 0.1  # Secants within this share of one another contradict a slope off by twice as much.


def check_points(
    box: Box, x: Floats, variables: Ints, length: float, rng: np.random.Generator
) -> Floats:
    """Three points (3, D) that differ from `x` in `variables` alone, or none.

    They lie on one line if any of those is real and off its bounds. Otherwise each moves one
    integer by 1.
    """
    points = _points_near(box, x, variables, length, rng)
    if (region := box.region) is None or not len(points) or region.allows(points).all():
        return points
    # Along the rules that are in the way.
    moved = np.setdiff1d((points != x).any(axis=0).nonzero()[0], box.integers)
    rows, room, _ = region.linearised(x, moved, 2 * len(region))
    move = (points[0] - x)[moved] * box.per_unit[moved]
    rows = rows[room < np.linalg.norm(move)]
    move -= np.linalg.lstsq(rows, rows @ move)[0]
    points = np.tile(x, (len(MULTIPLES), 1))
    points[:, moved] += np.outer(MULTIPLES, move * box.unit[moved])
    is_inside = ((points >= box.lower) & (points <= box.upper)).all()
    is_legal = is_inside and np.linalg.norm(move) > length / 100 and region.allows(points).all()
    return points if is_legal else points[:0]


def _points_near(
    box: Box, x: Floats, variables: Ints, length: float, rng: np.random.Generator
) -> Floats:
    lower, upper = box.lower, box.upper
    real = np.setdiff1d(variables, box.integers, assume_unique=True)
    reach = length / np.sqrt(max(len(real), 1)) * box.unit[real]
    reach *= (x[real] - reach > lower[real]) & (x[real] + reach < upper[real])
    points = np.tile(x, (len(MULTIPLES), 1))
    if reach.any():
        points[:, real] += np.outer(MULTIPLES, reach * rng.uniform(-1, 1, len(real)))
        return points
    if len(whole := np.setdiff1d(variables, real, assume_unique=True)) < len(points):
        return points[:0]
    moved = rng.choice(whole, len(points), replace=False)
    points[np.arange(len(points)), moved] += np.where(x[moved] < upper[moved], 1, -1)
    return points


def contradicted(moves: Floats, changes: Floats, slopes: Floats) -> Bools:
    """Which outputs' changes (3, O) over the moves (3, K) belie their slopes (O, K)."""
    moved = moves.any(axis=0)
    predicted = moves[:, moved] @ slopes[:, moved].T
    on_a_line = ((moves[0] != 0) & (moves[1] != 0)).any()
    lengths = MULTIPLES[:, None] if on_a_line else predicted
    secants, claimed = changes / lengths, (predicted / lengths).mean(axis=0)
    measured = secants.mean(axis=0)
    steady = np.ptp(secants, axis=0) < AGREEMENT * np.abs(measured)
    size = np.maximum(np.abs(measured), np.abs(claimed))
    wrong: Bools = steady & (np.abs(measured - claimed) > 2 * AGREEMENT * size)
    return wrong
