"""Sweeps of functions whose slopes, jumps and kinks are known."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell.optimizer.space import Space
from ltppm_ask_tell.particles.store import Store
from ltppm_ask_tell.strategies.adaptive import jumps, kinks, qp
from ltppm_ask_tell.strategies.adaptive.aims import Aim
from ltppm_ask_tell.strategies.adaptive.cuts import Cuts
from ltppm_ask_tell.strategies.adaptive.model import Model
from ltppm_ask_tell.strategies.adaptive.readings import Readings
from ltppm_ask_tell.strategies.adaptive.sweep import Sweep, pairs_around
from tests.support import stream

seeds = st.integers(0, 2**32)


def store_of(upper, categorical=False):
    space = Space(0, upper, None, categorical)
    return Store(space.box(True), space.integers, stream(), space.choices)


def measure(store, function, x, width, *, lone=False, lost=(), previous=None):
    size, rng = len(x), np.random.default_rng(0)
    lone = np.full(size, lone)
    pairs = pairs_around(store, x, np.full(size, width), lone)
    shape = {"variables": np.arange(size), "n_twins": 0, "n_outputs": len(function(x))}
    sweep = Sweep(store, rng, x, pairs, lone, **shape)
    for i, (j, value) in enumerate(zip(sweep.variables, sweep.values, strict=True)):
        if value != x[j] and j not in lost:
            sweep.outputs[i] = function(np.where(np.arange(size) == j, value, x))
    readings = Readings(sweep, store.box, function(x))
    return readings, Model(sweep, readings, store.box, previous)


@given(seeds, st.sampled_from([0.35, 0.01]))
def test_quadratics_are_measured_exactly_from_either_kind_of_sweep(seed, width):
    rng = np.random.default_rng(seed)
    ranges, linear, square = rng.uniform(0.1, 9, 5), *rng.normal(size=(2, 3, 5))
    store = store_of(ranges)

    def function(x):
        return linear @ (x / ranges) + square @ (x / ranges) ** 2 / 2

    here, there = rng.uniform(-0.3, 1.3, (2, 5)).clip(0, 1)  # Some lie on a bound.
    first = measure(store, function, here * ranges, width)[1]
    second = measure(store, function, there * ranges, width, lone=True, lost=[2], previous=first)[1]
    for model, place in ((first, here), (second, there)):
        np.testing.assert_allclose(model.slope, linear + square * place, atol=1e-8)
        np.testing.assert_allclose(model.curvature, square, atol=1e-8)
        assert model.graded.all()


def test_a_variable_that_was_never_measured_must_stay():
    model = measure(store_of(np.ones(3)), np.square, np.full(3, 0.5), 0.1, lost=[1])[1]
    assert model.graded.tolist() == [True, False, True]


def step_among_choices(effects, limit):
    """From all zeros, for outputs that add up `effects` (variables, choices, outputs)."""
    size, n_choices, n_outputs = effects.shape
    store, zeros = store_of(np.full(size, n_choices - 1), categorical=True), np.zeros(size)

    def function(x):
        return effects[np.arange(size), np.rint(x).astype(int)].sum(axis=0)

    model = measure(store, function, zeros, 0.35)[1]
    hessian = qp.Hessian.separable(np.ones(size))
    graded = qp.Programme(zeros, hessian, zeros, zeros, model.slope[1:], -model.base[1:])
    aim, rng = Aim(np.ones(1), 1.0, limit), np.random.default_rng(0)
    move, change, _ = jumps.solve(graded, model, aim, zeros == 0, np.zeros(n_outputs - 1), rng)
    reached = function(move * (n_choices - 1))
    np.testing.assert_allclose(model.base[1:] + change, reached[1:], atol=1e-12)
    points = np.array(list(itertools.product(range(n_choices), repeat=size)))
    return reached, np.array([function(x) for x in points if np.count_nonzero(x) <= limit])


@given(seeds, st.integers(1, 4))
def test_free_jumps_reach_the_best_of_all_combinations(seed, limit):
    reached, every = step_among_choices(np.random.default_rng(seed).random((4, 4, 1)), limit)
    assert reached[0] == pytest.approx(every.min())


def test_constrained_jumps_come_near_the_best_of_all_combinations():
    ranks = []
    for seed in range(20):
        effects = np.random.default_rng(seed).random((6, 3, 2)) - [0, 0.4]
        reached, every = step_among_choices(effects, 6)
        feasible = every[every[:, 1] <= 0, 0]
        ranks.append((feasible < reached[0] - 1e-9).sum() if reached[1] <= 0 else np.inf)
    assert np.median(ranks) <= 5  # Of 729 combinations.


@pytest.mark.parametrize(
    ("function", "is_maximum"),
    [
        (np.max, True),
        (lambda z: np.abs(np.diff(z)).max(), True),
        (lambda z: np.abs(z).sum(), False),
        (lambda z: z @ z, False),
        (lambda z: np.sqrt(1 + z @ z), False),
        (np.sum, False),
    ],
)
def test_a_maximum_is_told_from_a_sum(function, is_maximum):
    rng = np.random.default_rng(0)
    x = 0.5 + rng.normal(0, 0.02, 100)
    readings = measure(store_of(np.ones(100)), lambda x: np.array([function(x - 0.5)]), x, 0.3)[0]
    move, limits = kinks.shake(readings, 1, rng)
    changes = [[function(x - 0.5 + way * move) - function(x - 0.5)] for way in (1, -1)]
    assert kinks.are_maxima(np.array(changes), limits)[0] == is_maximum


@given(seeds)
def test_cuts_minimise_the_highest_plane(seed):
    rng = np.random.default_rng(seed)
    slopes, levels, place = rng.normal(size=(6, 2)), rng.normal(size=6), rng.random(2)
    cuts = Cuts(2)
    for slope, level, at in zip(slopes, levels, rng.random((6, 2)), strict=True):
        cuts.add(np.zeros(1, np.int64), at, level + slope[None] @ at, slope[None])

    def highest(u):
        return (levels + u @ slopes.T).max(axis=-1)

    flat = qp.Hessian.separable(np.full(2, 1e-4))
    free = qp.Programme(np.zeros(2), flat, -place, 1 - place, np.empty((0, 2)), np.empty(0))
    step = qp.solve(cuts.added_to(free, np.ones(1), place, highest(place[None])), n_firm=6)[0]
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 101)] * 2), axis=-1)
    assert highest(place + step[:2]) <= highest(grid).min() + 1e-3
