"""Models of functions whose slopes, jumps and kinks are known."""

import numpy as np
from hypothesis import strategies as st

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.data.store import Store
from ltppm_ask_tell.formulation.space import Space
from ltppm_ask_tell.models.quadratic import QuadraticModel
from ltppm_ask_tell.search.differences.estimates import Differences
from ltppm_ask_tell.search.differences.stencil import Stencil, values_around
from ltppm_ask_tell.search.trials import LENGTH, TREND
from tests.support import stream

seeds = st.integers(0, 2**32)


def store_of(upper, categorical=False):
    space = Space(0, upper, None, categorical)
    return Store(space.box(True), space.integers, stream(), space.choices)


def measure(store, function, x, step, *, one_sided=False, lost=(), previous=None):
    size, rng = len(x), np.random.default_rng(0)
    one_sided = np.full(size, one_sided)
    pairs = values_around(store, x, np.full(size, step), one_sided)
    shape = {"variables": np.arange(size), "n_replicates": 0, "n_outputs": len(function(x))}
    stencil = Stencil(store, rng, x, pairs, one_sided, **shape)
    for i, (j, value) in enumerate(zip(stencil.variables, stencil.values, strict=True)):
        if value != x[j] and j not in lost:
            stencil.outputs[i] = function(np.where(np.arange(size) == j, value, x))
    found = Differences(stencil, store.box, function(x))
    return found, QuadraticModel(stencil, found, store.box, previous)


def context_of(size, n_objectives=2, n_constraints=0, budget=10_000):
    """The context of a new run in the unit box, and its optimizer."""
    opt = LTPPM(0, np.ones(size), n_objectives, n_constraints=n_constraints, seed=0)
    context = opt._strategy.context
    context.update(budget, 0, 0, 0, 10.0)
    context.reseed()
    return context, opt


def settle(trials, function):
    """Give each trial the outputs at its point, and return those points."""
    rows = trials.plan[:, TREND].astype(int)
    points = trials.origin + trials.plan[:, [LENGTH]] * trials.trends[rows]
    trials.record(np.arange(len(points)), np.array([function(x) for x in points]))
    return points
