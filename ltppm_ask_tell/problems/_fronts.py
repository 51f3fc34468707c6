"""Reference fronts, laid out as PlatEMO lays them out so that IGD values can be compared."""

from itertools import combinations
from math import comb

import numpy as np

from ltppm_ask_tell._typing import Floats

FRONT_SIZE = 10_000
# Where t (1 + sin 3 pi t) exceeds all its earlier values.
_FIRST_PIECE_END, _SECOND_PIECE_START, _SECOND_PIECE_END = 0.251412, 0.631627, 0.859401


def _lattice_size(divisions: int, n_objectives: int) -> int:
    return comb(divisions + n_objectives - 1, n_objectives - 1)


def _finest_lattice(size: int, n_objectives: int) -> tuple[Floats, int]:
    """The simplex lattice of Das and Dennis with at most `size` points, and its divisions."""
    divisions = 1
    while _lattice_size(divisions + 1, n_objectives) <= size:
        divisions += 1
    slots = divisions + n_objectives - 1
    bars = np.array(list(combinations(range(slots), n_objectives - 1)))
    return (np.diff(bars, prepend=-1, append=slots) - 1) / divisions, divisions


def simplex(n_objectives: int, size: int = FRONT_SIZE) -> Floats:
    """Evenly spread points whose coordinates add up to 1."""
    points, divisions = _finest_lattice(size, n_objectives)
    spare = size - len(points)
    if divisions < n_objectives <= spare:
        # So coarse a lattice has no interior point: add a half-size one (Deb and Jain).
        inner, _ = _finest_lattice(spare, n_objectives)
        points = np.vstack([points, (inner + 1 / n_objectives) / 2])
    return np.maximum(points, 1e-6)


def sphere(n_objectives: int) -> Floats:
    """The simplex's points, projected on the unit sphere."""
    points = simplex(n_objectives)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points


def disconnected(n_objectives: int) -> Floats:
    """The 2^(M - 1) patches of LSMOP9 and DTLZ7."""
    free = n_objectives - 1
    side = 2
    while side**free < FRONT_SIZE:
        side += 1
    if side**free <= 10 * FRONT_SIZE:
        unit = np.indices((side,) * free).reshape(free, -1).T / (side - 1)
    else:  # The grid outgrows memory as objectives are added.
        unit = np.random.default_rng(0).random((FRONT_SIZE, free))
    gap = _SECOND_PIECE_START - _FIRST_PIECE_END
    position = unit * (_SECOND_PIECE_END - gap)
    position[position > _FIRST_PIECE_END] += gap
    ripple = position * (1 + np.sin(3 * np.pi * position))
    return np.column_stack([position, 2 * n_objectives - ripple.sum(axis=1)])
