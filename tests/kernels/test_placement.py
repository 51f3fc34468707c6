import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ltppm_ask_tell.kernels import placement
from ltppm_ask_tell.kernels.box import UNIT
from ltppm_ask_tell.kernels.tickets import FINGERPRINT, INDEX, VALUE, VARIABLE
from ltppm_ask_tell.optimizer.space import Space
from ltppm_ask_tell.particles.pending import blank_tickets, points_of
from ltppm_ask_tell.particles.store import Store
from tests.support import n_repeats, stream

LOWER, UPPER = np.array([-2.0, 0.0, 10.0, -3.0, 1e-3]), np.array([2.0, 1.0, 1e4, 3.0, 2e-3])
INTEGER = np.array([False, False, True, True, False])
BASE = np.array([0.5, 0.25, 500.0, -1.0, 1.5e-3])


def new_store(lower=LOWER, upper=UPPER, integer=INTEGER, normalised=True):
    space = Space(lower, upper, integer)
    return Store(space.box(normalised), space.integers, stream())


def place(store, base, step, length=1.0):
    point, out, trend = np.empty(len(base)), np.empty(len(base)), np.empty(len(base), np.float32)
    total = placement.write_step(base, step, length, store.box, point, trend, out)
    fingerprint = placement.settle(
        base, np.uint64(total), *store.workspace()[2:], point, trend, out
    )
    np.testing.assert_array_equal(out, point)
    return point, trend, fingerprint


@given(st.integers(0, 999), st.floats(1e-3, 3) | st.floats(-3, -1e-3), st.booleans())
def test_a_step_is_clipped_and_rounded_as_in_numpy(seed, length, normalised):
    store, step = new_store(normalised=normalised), np.random.default_rng(seed).normal(size=5)
    point, trend, _ = place(store, BASE, step, length)
    unit = UPPER - LOWER if normalised else 1.0
    expected = (BASE + length * step * unit).clip(LOWER, UPPER)
    expected[INTEGER] = expected[INTEGER].round()
    np.testing.assert_allclose(point, expected, rtol=1e-12, atol=1e-15)
    np.testing.assert_allclose(trend, (point - BASE) / unit, rtol=1e-6, atol=1e-30)


@given(st.integers(0, 999), st.floats(-3, 3), st.integers(0, 4))
def test_the_quick_ways_write_what_the_step_itself_would(seed, length, variable):
    box, head = new_store().box, np.random.default_rng(seed).uniform(LOWER, UPPER)

    def written(write, way):
        point, trend, out = np.empty(5), np.empty(5, np.float32), np.empty(5)
        assert write(BASE, way, length, box, point, trend, out) == placement.checksum(point)
        return np.array([point / box[UNIT], out / box[UNIT], trend])

    for write, way, step in (
        (placement.write_chord, head, (head - BASE) / box[UNIT]),
        (placement.write_one, variable, np.eye(5)[variable]),
    ):
        expected = written(placement.write_step, step)
        np.testing.assert_allclose(written(write, way), expected, atol=1e-7)


@pytest.mark.parametrize("wild", [np.nan, np.inf, -np.inf, 1e308])
def test_a_wild_step_stays_in_the_box(wild):
    point, trend, _ = place(new_store(), BASE, np.full(5, wild))
    assert ((point >= LOWER) & (point <= UPPER)).all()
    assert np.isfinite(trend).all()


def test_a_corner_hit_again_and_again_gives_fresh_legal_points():
    store = new_store()
    points = np.array([place(store, BASE, np.ones(5), 9.0)[0] for _ in range(300)])
    np.testing.assert_array_equal(points[0], UPPER)
    assert n_repeats(points) == 0
    assert ((points >= LOWER) & (points <= UPPER)).all()
    assert (points[:, INTEGER] % 1 == 0).all()
    assert np.median((UPPER - points) / (UPPER - LOWER)) < 0.01


def test_a_used_up_space_gives_a_repeat_until_a_point_is_forgotten():
    store, zero = new_store([0], [2], True), np.zeros(1)
    points, _, prints = zip(*(place(store, zero, zero + 1) for _ in range(3)), strict=True)
    assert sorted(np.ravel(points[:2])) == [1, 2]  # Never the base itself.
    assert [fingerprint != 0 for fingerprint in prints] == [True, True, False]
    store.forget(np.array([prints[1]]))
    assert place(store, zero, zero + 1)[2] == prints[1]


def test_checksums_tell_apart_reordered_and_barely_changed_points():
    rng = np.random.default_rng(0)
    orders = np.unique([rng.permutation(7) for _ in range(3000)], axis=0).astype(np.float64)
    rows = np.concatenate([orders, -orders - 1, np.nextafter(orders, 9)])
    assert len({placement.checksum(row) for row in rows}) == len(rows)


@pytest.mark.parametrize("normalised", [False, True])
def test_scattered_points_are_uniform_with_a_full_share_for_end_values(normalised):
    store, out = new_store(normalised=normalised), np.empty((7000, 5))
    slots = store.reserve(7000)[::-1].copy()
    placement.scatter(store.step, *store.workspace(), slots, out, np.empty(7000, np.int64))
    np.testing.assert_array_equal(store.points[slots], out)
    for column in ((out - LOWER) / (UPPER - LOWER)).T[~INTEGER]:
        assert stats.kstest(column, "uniform").pvalue > 1e-4
    values, counts = np.unique(out[:, 3], return_counts=True)
    assert values.tolist() == [-3, -2, -1, 0, 1, 2, 3]
    assert stats.chisquare(counts).pvalue > 1e-4


def test_patches_change_one_variable_and_leave_out_what_was_seen():
    store, out, tickets = new_store(), np.empty((5, 5)), blank_tickets(5)
    store.remember(np.array([[0.5, 0.25, 501.0, -1.0, 1.5e-3]]))
    variables, values = np.array([0, 0, 1, 2, 3]), np.array([1.0, 1.0, 0.25, 501.0, 2.0])
    changes = BASE, variables, values, 0, 0, 9
    assert placement.patch(*changes, store.seen, out, tickets, 0, 5) == (2, 5)
    assert tickets[INDEX, :2].tolist() == [0, 4]
    np.testing.assert_array_equal(points_of(tickets[:, :2], BASE[None]), out[:2])
    expected = np.array([BASE, BASE])
    expected[[0, 1], [0, 3]] = 1.0, 2.0
    np.testing.assert_array_equal(out[:2], expected)
    np.testing.assert_array_equal(new_store().remember(expected), tickets[FINGERPRINT, :2])
    fresh = new_store().seen
    assert placement.patch(*changes, fresh, out, tickets, 4, 5) == (1, 1)


def test_an_expanded_patch_is_a_whole_row_with_the_patch_as_its_trend():
    store = new_store()
    slots = store.reserve(3)
    store.points[0], store.trends[:] = BASE, 7.0
    tickets = blank_tickets(2)
    tickets[VARIABLE], tickets[VALUE] = [0, 3], np.array([1.0, 2.0]).view(np.int64)
    placement.expand(*store.workspace()[:3], tickets, slots[1:])
    expected = np.array([BASE, BASE, BASE])
    expected[[1, 2], [0, 3]] = 1.0, 2.0
    np.testing.assert_array_equal(store.points[:3], expected)
    np.testing.assert_allclose(store.trends[1:3], (expected[1:] - BASE) / store.box[UNIT])
