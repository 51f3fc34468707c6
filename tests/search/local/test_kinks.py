import numpy as np
import pytest
from hypothesis import given

from ltppm_ask_tell.search.differences.landscape import Landscape
from ltppm_ask_tell.search.local import kinks
from tests.search.support import box_of, measure
from tests.support import seeds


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
    found = measure(box_of(np.ones(100)), lambda x: np.array([function(x - 0.5)]), x, 0.3)[0]
    move, limits = kinks.kink_test(found, 1, rng)
    changes = [[function(x - 0.5 + way * move) - function(x - 0.5)] for way in (1, -1)]
    assert kinks.are_maxima(np.array(changes), limits)[0] == is_maximum


@given(seeds)
def test_a_norm_of_few_large_terms_is_no_maximum_at_its_minimum(seed):
    rng = np.random.default_rng(seed)
    scales, x = rng.lognormal(0, 1, 100), 0.5 + rng.normal(0, 1e-3, 100)

    def norm(x):
        return np.linalg.norm(scales * (x - 0.5), keepdims=True)

    move, limits = kinks.kink_test(measure(box_of(np.ones(100)), norm, x, 0.3)[0], 1, rng)
    changes = np.array([norm(x + move), norm(x - move)]) - norm(x)
    assert not kinks.are_maxima(changes, limits).any()


@pytest.mark.parametrize(
    ("sightings", "is_kinked"),
    [("y", False), ("yy", True), ("yny", True), ("ynny", False), ("ynnynny", True)],
)
def test_sightings_of_a_maximum_add_up_and_fade(sightings, is_kinked):
    landscape = Landscape(10, 1, ())
    for seen in "nnn" + sightings:
        landscape.sight_kinks(np.array([seen == "y"]), None)
    assert len(landscape.kinked) == is_kinked


@given(seeds)
def test_the_rounding_of_a_linear_objective_is_no_kink(seed):
    rng = np.random.default_rng(seed)
    slopes, x = rng.random(40), rng.uniform(0.4, 0.6, 40)
    found = measure(box_of(np.ones(40)), lambda x: np.array([slopes @ x]), x, 0.3)[0]
    assert kinks.kink_test(found, 1, rng)[1][0] == 0
