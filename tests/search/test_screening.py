import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ltppm_ask_tell.data.pending import points_of
from ltppm_ask_tell.data.store import Store
from ltppm_ask_tell.formulation.space import Space
from ltppm_ask_tell.kernels import offspring, screening
from ltppm_ask_tell.kernels.tickets import FINGERPRINT, INDEX, NEEDS_JAC, SOURCE
from ltppm_ask_tell.search.gate import Gate
from tests.support import n_repeats

LOWER, UPPER = np.array([-2.0, 0.0, 10.0, -3.0, 1e-3]), np.array([2.0, 1.0, 1e4, 3.0, 2e-3])
INTEGER = np.array([False, False, True, True, False])
BASE = np.array([0.5, 0.25, 500.0, -1.0, 1.5e-3])


def new_store(lower=LOWER, upper=UPPER, integer=INTEGER, normalised=True):
    box = Space(lower, upper, integer).box
    return Store(box if normalised else box.in_own_units(), 0)


def screened(store, proposals, base=BASE):
    """The points that pass, and their tickets."""
    gate = Gate(store, store.reserve(len(proposals))[::-1].copy())
    store.points[gate.vacant(len(proposals))] = proposals
    gate.screen(base[None], np.arange(len(proposals)) * np.array([[0], [1]]), 7)
    np.testing.assert_array_equal(points_of(gate.tickets, store.points), gate.out)
    assert gate.tickets[[SOURCE, INDEX]].T.tolist() == [[7, i] for i in range(len(proposals))]
    return gate.out, gate.tickets


@given(st.integers(0, 999), st.booleans())
def test_a_point_is_clipped_and_rounded_as_in_numpy(seed, normalised):
    proposal = BASE + np.random.default_rng(seed).normal(size=(1, 5)) * (UPPER - LOWER) / 2
    expected = proposal.clip(LOWER, UPPER)
    expected[:, INTEGER] = expected[:, INTEGER].round()
    np.testing.assert_array_equal(screened(new_store(normalised=normalised), proposal)[0], expected)


@pytest.mark.parametrize("wild", [np.nan, np.inf, -np.inf, 1e308])
def test_a_wild_point_comes_into_the_box(wild):
    point = screened(new_store(), np.full((1, 5), wild))[0]
    assert ((point >= LOWER) & (point <= UPPER)).all()


def test_a_corner_hit_again_and_again_gives_fresh_legal_points():
    points = screened(new_store(), np.tile(UPPER + 1, (300, 1)))[0]
    np.testing.assert_array_equal(points[0], UPPER)
    assert n_repeats(points) == 0
    assert ((points >= LOWER) & (points <= UPPER)).all()
    assert (points[:, INTEGER] % 1 == 0).all()
    assert np.median((UPPER - points) / (UPPER - LOWER)) < 0.01


def test_a_used_up_space_gives_a_repeat_until_a_point_is_forgotten():
    store, zero = new_store([0], [2], True), np.zeros(1)
    points, tickets = screened(store, np.ones((3, 1)), zero)
    assert sorted(np.ravel(points[:2])) == [1, 2]  # Never the base itself.
    assert (tickets[FINGERPRINT] != 0).tolist() == [True, True, False]
    store.forget(tickets[FINGERPRINT, 1:2])
    assert screened(store, np.ones((1, 1)), zero)[1][FINGERPRINT] == tickets[FINGERPRINT, 1]


def test_checksums_tell_apart_reordered_and_barely_changed_points():
    rng = np.random.default_rng(0)
    orders = np.unique([rng.permutation(7) for _ in range(3000)], axis=0).astype(np.float64)
    rows = np.concatenate([orders, -orders - 1, np.nextafter(orders, 9)])
    assert len({screening.checksum(row) for row in rows}) == len(rows)


@pytest.mark.parametrize("normalised", [False, True])
def test_scattered_points_are_uniform_with_a_full_share_for_end_values(normalised):
    store = new_store(normalised=normalised)
    slots = store.reserve(7000)
    offspring.scatter(*store.workspace(), slots)
    out = screened(store, store.points[slots])[0]
    for column in ((out - LOWER) / (UPPER - LOWER)).T[~INTEGER]:
        assert stats.kstest(column, "uniform").pvalue > 1e-4
    values, counts = np.unique(out[:, 3], return_counts=True)
    assert values.tolist() == [-3, -2, -1, 0, 1, 2, 3]
    assert stats.chisquare(counts).pvalue > 1e-4


def test_probes_change_one_variable_and_leave_out_what_was_seen():
    store = new_store()
    gate = Gate(store, store.reserve(5))
    store.remember(np.array([[0.5, 0.25, 501.0, -1.0, 1.5e-3]]))
    variables, values = np.array([0, 0, 1, 2, 3]), np.array([1.0, 1.0, 0.25, 501.0, 2.0])
    assert (gate.screen_probes(BASE, 0, variables, values, 0, 9), gate.n_filled) == (5, 2)
    tickets, expected = gate.tickets[:, :2].copy(), np.array([BASE, BASE])
    expected[[0, 1], [0, 3]] = 1.0, 2.0
    assert tickets[INDEX].tolist() == [0, 4]
    np.testing.assert_array_equal(gate.out[:2], expected)
    np.testing.assert_array_equal(points_of(tickets, BASE[None]), expected)
    np.testing.assert_array_equal(new_store().remember(expected), tickets[FINGERPRINT])
    store.points[0] = BASE
    screening.expand(store.points, tickets, np.array([3, 1]))
    np.testing.assert_array_equal(store.points[[3, 1]], expected)


def test_no_more_points_pass_than_are_allowed():
    store = new_store()
    gate = Gate(store, store.reserve(9))
    gate.allow(1)
    assert gate.screen_probes(BASE, 0, np.zeros(3, np.int64), np.arange(3.0), 0, 9) == 1
    gate.allow(2)
    assert len(gate.let_through(np.tile(BASE, (5, 1)), 4, 0, flag=True)) == 2
    np.testing.assert_array_equal(gate.out[1:3], [BASE, BASE])
    assert gate.tickets[NEEDS_JAC].nonzero()[0].tolist() == [1]
    gate.allow(99)
    assert len(gate.vacant(99)) == 6
