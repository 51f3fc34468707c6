"""The filter, fed through `add` with each point's number as its one variable."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell import LTPPM
from tests.support import dominated


def archive_of(strategy, f, g=None, size=300, at_once=None):
    f = np.asarray(f, np.float64)
    g = np.empty((len(f), 0)) if g is None else np.asarray(g, np.float64)
    opt = LTPPM(
        [0], [len(f)], f.shape[1], n_constraints=g.shape[1], archive_size=size, strategy=strategy
    )
    for rows in np.array_split(np.arange(len(f)), -(-len(f) // (at_once or len(f)))):
        opt.add(rows, f[rows], g[rows])
    return opt


def kept(opt):
    return sorted(opt.result().x.ravel().astype(int).tolist())


def line(along):
    return np.column_stack([along, 1 - along])


@pytest.mark.parametrize("strategy", ["adaptive", "paper"])
@given(st.integers(0, 999), st.integers(1, 5), st.integers(1, 60))
def test_with_room_the_archive_is_every_feasible_non_dominated_point(
    strategy, seed, n_objectives, at_once
):
    rng = np.random.default_rng(seed)
    f, g = rng.normal(size=(60, n_objectives)) ** 5, rng.normal(size=(60, 1))
    feasible = np.flatnonzero(g <= 0)
    opt = archive_of(strategy, f, g, at_once=at_once)
    assert kept(opt) == feasible[~dominated(f[feasible])].tolist()


def test_of_equal_objectives_the_first_stays(strategy):
    assert kept(archive_of(strategy, [[1, 2], [2, 1], [1, 2], [2, 1]], at_once=3)) == [0, 1]


@pytest.mark.parametrize("at_once", [7, 2000])
def test_an_uneven_front_is_thinned_evenly(strategy, at_once):
    along = np.random.default_rng(0).random(2000) ** 3
    found = archive_of(strategy, line(along), size=11, at_once=at_once).result()
    assert len(found) == 11
    np.testing.assert_array_equal(found.f, line(along[found.x.ravel().astype(int)]))
    assert np.diff(found.f[:, 0], prepend=0, append=1).max() < 0.2


def test_thinning_is_free_of_the_objectives_units(strategy):
    f = np.abs(np.random.default_rng(0).normal(size=(400, 3)))
    f /= np.linalg.norm(f, axis=1, keepdims=True)
    plain, rescaled = (
        archive_of(strategy, f * units, size=30, at_once=50)
        for units in (1, [2.0**-80, 1, 2.0**80])
    )
    assert kept(plain) == kept(rescaled)


def test_a_lonely_point_is_the_sparsest(strategy):
    along = np.array([0.0, 0.01, 0.02, 0.5, 0.98, 0.99, 1.0])
    archive = archive_of(strategy, line(along)).archive
    assert archive.f[archive.sparseness.argmax(), 0] == 0.5


def test_the_adaptive_archive_keeps_each_objectives_best():
    f = np.random.default_rng(0).dirichlet(np.ones(3), size=500)
    assert set(f.argmin(axis=0)) <= set(kept(archive_of("adaptive", f, size=5, at_once=20)))


def test_a_far_outlier_does_not_squash_the_adaptive_front():
    f = np.vstack([[-1e-9, 1e9], line(np.random.default_rng(0).random(500))])
    found = archive_of("adaptive", f, size=12, at_once=50).result()
    assert np.diff(found.f[:, 0], append=1).max() < 0.2


def test_while_nothing_is_feasible_the_least_violating_stay(strategy):
    rng = np.random.default_rng(0)
    g = np.column_stack([rng.random(100) + 0.1, rng.normal(size=100)])
    g[0] = 5  # Both constraints have this extent.
    opt = archive_of(strategy, rng.random((100, 2)), g, size=5, at_once=9)
    order = g.clip(0).sum(axis=1).argsort()
    assert set(opt.archive.x.ravel()) == set(order[:5])
    assert kept(opt) == [order[0]]


def test_the_least_violating_are_the_same_in_any_units():
    rng = np.random.default_rng(0)
    f, g = rng.random((100, 2)), rng.random((100, 3)) + 0.1
    plain, scaled = (
        archive_of("adaptive", f, g * factors, size=5, at_once=9) for factors in (1, [1e-6, 1, 1e6])
    )
    np.testing.assert_array_equal(plain.archive.x, scaled.archive.x)


def test_equally_violating_points_are_reported_as_a_front(strategy):
    opt = archive_of(strategy, [[1, 3], [3, 3], [3, 1], [0, 0]], [[1], [1], [1], [2]])
    assert kept(opt) == [0, 2]
