"""Models of functions whose slopes, jumps and kinks are known."""

from functools import partial

import numpy as np

from ltppm_ask_tell.data.evaluations import Evaluations
from ltppm_ask_tell.data.store import Store
from ltppm_ask_tell.formulation.outputs import Outputs
from ltppm_ask_tell.formulation.space import Space
from ltppm_ask_tell.search.differences.estimates import Differences
from ltppm_ask_tell.search.differences.stencil import Stencil, values_around
from ltppm_ask_tell.search.failures import Failures
from ltppm_ask_tell.search.progress import Turn
from ltppm_ask_tell.search.trials import LENGTH, TREND
from tests.support import optimizer_for

# The surrogate would do the other searches' work before them, and hide their faults.
unmodelled = partial(optimizer_for, surrogate=False)


def box_of(upper, categorical=False):
    return Space(0, upper, None, categorical).box


def measure(box, function, x, step, *, one_sided=False, lost=(), previous=None):
    size, rng = len(x), np.random.default_rng(0)
    one_sided = np.full(size, one_sided)
    pairs = values_around(box, x, np.full(size, step), one_sided)
    shape = {"variables": np.arange(size), "n_replicates": 0, "n_outputs": len(function(x))}
    stencil = Stencil(box, rng, x, pairs, one_sided, **shape)
    for i, (j, value) in enumerate(zip(stencil.variables, stencil.values, strict=True)):
        if value != x[j] and j not in lost:
            stencil.outputs[i] = function(np.where(np.arange(size) == j, value, x))
    found = Differences(stencil, box, function(x))
    return found, found.model(previous)


def no_failures(box):
    return Failures(Store(box, 0), Evaluations(box.size, Outputs()), ())


def first_turn(budget=10_000):
    return Turn(budget, 0, 0, 0, 10.0, True, np.random.default_rng(0), 10, np.empty((0, 0)))


def settle(trials, function):
    """Give each trial the outputs at its point, and return those points."""
    rows = trials.plan[:, TREND].astype(int)
    points = trials.origin + trials.plan[:, [LENGTH]] * trials.trends[rows]
    trials.record(np.arange(len(points)), np.array([function(x) for x in points]))
    return points
