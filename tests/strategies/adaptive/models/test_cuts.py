import numpy as np
import pytest
from hypothesis import given
from ltppm_ask_tell.search.local.landscape import Landscape

from ltppm_ask_tell.models import cuts
from ltppm_ask_tell.solvers import qp
from tests.strategies.adaptive.support import measure, seeds, store_of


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
    found = measure(store_of(np.ones(100)), lambda x: np.array([function(x - 0.5)]), x, 0.3)[0]
    move, limits = cuts.kink_test(found, 1, rng)
    changes = [[function(x - 0.5 + way * move) - function(x - 0.5)] for way in (1, -1)]
    assert cuts.are_maxima(np.array(changes), limits)[0] == is_maximum


@given(seeds)
def test_a_norm_of_few_large_terms_is_no_maximum_at_its_minimum(seed):
    rng = np.random.default_rng(seed)
    scales, x = rng.lognormal(0, 1, 100), 0.5 + rng.normal(0, 1e-3, 100)

    def norm(x):
        return np.linalg.norm(scales * (x - 0.5), keepdims=True)

    move, limits = cuts.kink_test(measure(store_of(np.ones(100)), norm, x, 0.3)[0], 1, rng)
    changes = np.array([norm(x + move), norm(x - move)]) - norm(x)
    assert not cuts.are_maxima(changes, limits).any()


@pytest.mark.parametrize(
    ("sightings", "is_kinked"),
    [("y", False), ("yy", True), ("yny", True), ("ynny", False), ("ynnynny", True)],
)
def test_sightings_of_a_maximum_add_up_and_fade(sightings, is_kinked):
    landscape = Landscape(10, 1)
    for seen in "nnn" + sightings:
        landscape.sight_kinks(np.array([seen == "y"]), None)
    assert len(landscape.kinked) == is_kinked


@given(seeds)
def test_the_rounding_of_a_linear_objective_is_no_kink(seed):
    rng = np.random.default_rng(seed)
    slopes, x = rng.random(40), rng.uniform(0.4, 0.6, 40)
    found = measure(store_of(np.ones(40)), lambda x: np.array([slopes @ x]), x, 0.3)[0]
    assert cuts.kink_test(found, 1, rng)[1][0] == 0


@given(seeds)
def test_cuts_minimise_the_highest_plane(seed):
    rng = np.random.default_rng(seed)
    slopes, levels, place = rng.normal(size=(6, 2)), rng.normal(size=6), rng.random(2)
    planes = cuts.Cuts(2)
    for slope, level, at in zip(slopes, levels, rng.random((6, 2)), strict=True):
        planes.add(np.zeros(1, np.int64), at, level + slope[None] @ at, slope[None])

    def highest(u):
        return (levels + u @ slopes.T).max(axis=-1)

    flat = qp.Hessian.separable(np.full(2, 1e-4))
    free = qp.QP(np.zeros(2), flat, -place, 1 - place, np.empty((0, 2)), np.empty(0))
    step = qp.solve(planes.added_to(free, np.ones(1), place, highest(place[None])), n_firm=6)[0]
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 101)] * 2), axis=-1)
    assert highest(place + step[:2]) <= highest(grid).min() + 1e-3
