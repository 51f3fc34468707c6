import numpy as np
from scipy import stats

from ltppm_ask_tell.data.store import Store
from ltppm_ask_tell.formulation.space import Space
from ltppm_ask_tell.kernels import kinds, offspring
from ltppm_ask_tell.search.variation import RANGES

SIZE, COUNT = 30, 2000
GROUPS = np.arange(SIZE) % 3
RNG = np.random.default_rng(0)
DIRECTION = RNG.uniform(0.5, 1, SIZE) * RNG.choice([-1, 1], SIZE)
TREND = RNG.normal(0, 0.005, SIZE)
# Three members on a line through the middle of the box.
MEMBERS = 0.5 + np.outer([0, 0.01, -0.02], DIRECTION)


def breed(shares, sparseness=(1, 0, 0), members=MEMBERS, held=()):
    """The children, and their kinds."""
    space = Space(np.zeros(SIZE), 1, None)
    store = Store(space.box, 0)
    slots = store.reserve(COUNT + 3)
    store.points[:3] = members
    notes = np.empty((2, COUNT), np.int64)
    offspring.archive_offspring(
        slots[:3],
        np.array([[0.5, 0.6, 0.3]]),
        np.cumsum(sparseness, dtype=float),
        np.cumsum(shares, dtype=float),
        RANGES,
        np.cumsum(np.arange(SIZE) < 5, dtype=float),
        GROUPS,
        np.array(held, np.int64),
        store.step,
        store.choices_if_whole,
        *store.workspace(),
        slots[3:],
        notes,
    )
    return store.points[slots[3:]].clip(0, 1), notes[1]


def only(kind):
    return np.arange(len(kinds.NAMES)) == kind


def moves_of(kind):
    return breed(only(kind))[0] - MEMBERS[0]


def alignment(moves, direction):
    return np.abs(moves @ direction) / np.linalg.norm(moves, axis=1) / np.linalg.norm(direction)


def test_kinds_are_drawn_by_their_shares():
    shares = np.arange(1, len(kinds.NAMES) + 1)
    counts = np.bincount(breed(shares)[1])
    assert stats.chisquare(counts, COUNT * shares / shares.sum()).pvalue > 1e-4


def test_parents_are_drawn_by_sparseness():
    children = breed(only(kinds.ONE_VARIABLE), sparseness=(1, 2, 5))[0]
    counts = (children[:, -1, None] == MEMBERS[:, -1]).sum(axis=0)
    assert stats.chisquare(counts, counts.sum() * np.array([1, 2, 5]) / 8).pvalue > 1e-4


def test_one_variable_is_chosen_by_influence():
    changed = moves_of(kinds.ONE_VARIABLE) != 0
    assert (changed[:, :5].sum(axis=1) == 1).all()
    assert not changed[:, 5:].any()


def test_chords_stay_on_the_members_line():
    np.testing.assert_allclose(alignment(moves_of(kinds.CHORD), DIRECTION), 1)


def test_a_chord_stops_where_a_position_variable_meets_its_bound():
    members = 0.5 + np.outer([0, 0.1, -0.2], DIRECTION)
    members[:, 0] = [0.98, 0.6, 0.4]
    members[2] = (members[0] + members[1]) / 2
    children = breed(only(kinds.CHORD), members=members, held=[0])[0]
    assert (children[:, 0] == 1).any()
    assert (
        np.median(alignment(children[children[:, 0] == 1] - members[0], members[1] - members[0]))
        > 0.99
    )


def test_a_group_difference_moves_one_whole_group():
    changed = moves_of(kinds.GROUP) != 0
    assert {tuple(row) for row in changed} == {tuple(group == GROUPS) for group in range(3)}


def test_trials_follow_their_plan():
    space = Space(np.zeros(SIZE), 2, None)
    store = Store(space.box, 0)
    slots, base = store.reserve(3), np.ones(SIZE)
    plan = np.array([[1, 0, 2.0], [1, 1, -1.0], [0, 0, 3.0]])
    trends = np.stack([TREND, DIRECTION / 10])
    offspring.along_trends(base, trends, GROUPS, plan, store.step, None, *store.workspace(), slots)
    moves = (store.points[slots] - base) / 2
    expected = [2 * trends[1], -trends[1] * (GROUPS == 1), 3 * TREND]
    np.testing.assert_allclose(moves, expected, atol=1e-15)
