"""Points that come one at a time, against the plain computation on the whole archive."""

import copy
import pickle
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.data import tally
from ltppm_ask_tell.data.archive import Archive
from ltppm_ask_tell.kernels.box import DENSITY, RIVALS
from tests.kernels.test_sparseness import contributions
from tests.support import distances, dominated, run


@st.composite
def streams(draw):
    """Rows near a front, with repeats, resistant points and outliers, and a constraint."""
    rng, n_objectives = np.random.default_rng(draw(st.integers(0, 9999))), draw(st.integers(2, 7))
    f = rng.dirichlet(np.ones(n_objectives), 120) * rng.uniform(1, draw(st.floats(1, 2)), (120, 1))
    twins = rng.integers(120, size=(2, 30))
    f[twins[0]] = f[twins[1]] + draw(st.sampled_from([0, 1e-9, 1e-4])) * rng.normal(
        size=f[:30].shape
    )
    for row in rng.integers(120, size=draw(st.integers(0, 4))):
        f[row, :2] = f[:, 0].min() - 1e-7, draw(st.sampled_from([3, 1e6, 1e200]))
    return np.column_stack([f, rng.normal(-1, 1, 120)])


@pytest.mark.parametrize("width", [0.0, 0.05])
@given(rows=streams(), capacity=st.sampled_from([1, 5, 30, 200]))
def test_the_sums_are_those_of_the_members(width, rows, capacity):
    archive = Archive(capacity, rows.shape[1] - 1, 1, width)
    for slot, row in enumerate(rows):
        place = archive.offer(slot, row)
        assert place == (archive.slots.tolist().index(slot) if slot in archive.slots else -1)
        np.testing.assert_array_equal(archive.outputs, rows[archive.slots])
        if archive.tally is None:
            continue
        assert len(archive) <= capacity
        assert not dominated(archive.objectives).any()
        framed = copy.copy(archive)
        framed.ideal, framed.scale = archive.tally.frame
        points = framed.scaled().T.astype(np.float32)
        expected = np.maximum(contributions(points, width), 0).sum(axis=0)
        np.testing.assert_allclose(archive.tally.sums[DENSITY], expected, rtol=1e-3)
        gaps = points[None] - points[:, None]
        lead, deficit = gaps.max(axis=2).clip(0), (-gaps).max(axis=2).clip(0, 1)
        rivals = (lead < archive.tolerance * deficit**2).sum(axis=1)
        np.testing.assert_array_equal(archive.tally.sums[RIVALS], rivals)
    if capacity > len(rows):
        feasible = rows[rows[:, -1] <= 0, :-1]
        assert {*map(tuple, archive.objectives)} == {*map(tuple, feasible[~dominated(feasible)])}


@pytest.mark.parametrize("width", [0.0, 0.05])
@given(seed=st.integers(0, 9999), n_objectives=st.integers(2, 5))
def test_it_drops_whom_the_plain_filter_drops_unless_densities_tie(width, seed, n_objectives):
    rows = np.random.default_rng(seed).dirichlet(np.ones(n_objectives), 80)
    archive = Archive(12, n_objectives, 0, width)
    for slot, row in enumerate(rows):
        plain = copy.deepcopy(archive)
        plain._admit_at_once(np.array([slot]), row[None])
        with mock.patch.object(tally, "_DRIFT", 0.0):
            archive.offer(slot, row)
        if set(archive.slots) == set(plain.slots):
            np.testing.assert_allclose(archive.sparseness, plain.sparseness, rtol=1e-3)
        else:
            merged = sorted({*archive.slots, *plain.slots})
            density = contributions(plain.scaled(rows[merged].T).T, width).sum(axis=0)
            first, second = (
                density[merged.index(k)] for k in set(archive.slots) ^ set(plain.slots)
            )
            assert first == pytest.approx(second, rel=1e-3)


def test_a_run_of_single_points_resumes_bit_for_bit(strategy):
    whole = LTPPM(0, np.ones(6), 2, max_evaluations=900, archive_size=20, strategy=strategy, seed=1)
    paused = copy.deepcopy(whole)
    while not paused.done:
        batch = paused.ask(1)
        paused.tell(batch, distances(batch.x))
        if paused.n_evaluations % 37 == 0:
            paused = pickle.loads(pickle.dumps(paused))
    run(whole, n=1)
    assert whole._run.archive.tally is not None
    np.testing.assert_array_equal(paused.archive.x, whole.archive.x)
    np.testing.assert_array_equal(paused.archive.sparseness, whole.archive.sparseness)


def test_a_large_archive_takes_small_batches_one_by_one():
    optimizer = LTPPM(0, np.ones(3), 2, max_evaluations=5000, archive_size=900, seed=1)
    run(optimizer, n=4)
    front = optimizer.result()
    assert optimizer._run.archive.tally is not None
    assert len(front) == 900
    np.testing.assert_array_equal(front.f, distances(front.x))
