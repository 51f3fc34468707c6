"""Steps in integer and categorical variables."""

import numpy as np

from .._typing import Floats, Ints, Words
from .box import LOWER, PER_UNIT, UNIT, UPPER
from .jit import helper
from .random import below, uniform


@helper
def make_whole(
    base: Floats,
    step: Floats,
    length: float,
    named: bool,
    box: Floats,
    integers: Ints,
    choices: Ints,
    stream: Words,
    given: Floats,
) -> None:
    """Scale `step` by `length`, in place, so that whole variables land on whole numbers.

    An integer is rounded at a random threshold; one that moves alone moves at least 1. In half
    the steps all share one threshold, so that equal moves stay equal: sizes often have to match.
    A category changes with a chance that grows with the length: to the one that the step has
    `named`, or else to any other. `given` is room for a number for each category.
    """
    for k in range(len(choices)):
        given[k] = step[choices[k]]
    n_moved = 0
    for j in range(len(step)):
        n_moved += step[j] != 0.0
        step[j] *= length
    together, threshold = below(stream, 2) == 0, uniform(stream)
    for k in range(len(integers)):
        j = integers[k]
        units = step[j] * box[UNIT, j]
        if n_moved == 1 and 0.0 < abs(units) < 1.0:
            units = 1.0 if units > 0.0 else -1.0
        chance = (threshold if units > 0.0 else 1.0 - threshold) if together else uniform(stream)
        units += base[j] - np.floor(base[j])
        landing = np.floor(units + chance) + np.floor(base[j])
        step[j] = (landing - base[j]) * box[PER_UNIT, j]
    for k in range(len(choices)):
        j = choices[k]
        if named:
            step[j] = given[k] if uniform(stream) < abs(length) else 0.0
        elif step[j] != 0.0:
            other = box[LOWER, j] + below(stream, int(box[UPPER, j] - box[LOWER, j]))
            step[j] = (other + (other >= base[j]) - base[j]) * box[PER_UNIT, j]
