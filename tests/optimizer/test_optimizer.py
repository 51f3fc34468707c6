"""The ask/tell contract, through the public interface."""

import copy
import dataclasses
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

from ltppm_ask_tell import LTPPM
from tests.support import assert_legal, distances, dominated, run, snapshot

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def make(strategy):
    return partial(LTPPM, np.zeros(4), np.ones(4), 2, strategy=strategy, archive_size=10, seed=0)


def test_a_new_optimizer_reports_its_settings_and_has_nothing_yet(make, strategy):
    opt = make(max_evaluations=50, batch_size=7, n_constraints=3, maximize=[False, True])
    assert (opt.n_variables, opt.n_objectives, opt.n_constraints) == (4, 2, 3)
    assert (opt.max_evaluations, opt.archive_size, opt.batch_size) == (50, 10, 7)
    assert (opt.strategy, opt.maximize.tolist(), opt.metadata) == (strategy, [False, True], {})
    assert (opt.n_evaluations, opt.n_failed, opt.n_pending, opt.n_asked) == (0, 0, 0, 0)
    assert not opt.done
    assert opt.bandwidth > 0
    assert opt.pending.x.shape == opt.archive.trends.shape == (0, 4)
    shapes = [array.shape for array in dataclasses.astuple(opt.result())]
    assert shapes == [(0, 4), (0, 2), (0, 3), (0,), (0, 2), (0, 3), (0, 0)]
    assert strategy in repr(opt)
    assert len(opt.ask()) == 7


def test_the_defaults_are_the_adaptive_strategy_and_no_budget():
    opt = LTPPM([0, 0], [1, 1], 2)
    assert (opt.strategy, opt.max_evaluations, opt.archive_size) == ("adaptive", None, 300)
    assert len(opt.ask()) == 300


@pytest.mark.parametrize("name", ["done", "n_evaluations", "pending", "archive", "bandwidth"])
def test_properties_are_read_only(make, name):
    with pytest.raises(AttributeError):
        setattr(make(), name, 1)


def test_ids_count_up_and_are_never_reused(make):
    opt = make()
    first = opt.ask(3)
    opt.cancel(first)
    second = opt.ask(2)
    assert (first.ids.tolist(), second.ids.tolist(), opt.n_asked) == ([0, 1, 2], [3, 4], 5)
    assert second.ids.dtype == np.int64


@pytest.mark.parametrize(("budget", "n"), [(0, 5), (1, 5), (157, 1), (157, 10), (157, 10**15)])
def test_the_budget_is_exact(make, budget, n):
    opt = make(max_evaluations=budget)
    assert len(run(opt, n=n)) == opt.n_evaluations == budget
    assert opt.ask().x.shape == (0, 4)


def test_pending_points_hold_the_budget_and_cancelled_ones_give_it_back(make):
    opt = make(max_evaluations=10)
    batch = opt.ask(10)
    opt.tell(batch.ids[:7], distances(batch.x[:7]))
    assert len(opt.ask()) == 0
    assert not opt.done
    opt.cancel(batch.ids[7:])
    assert len(run(opt)) == 3


def test_a_finished_run_can_be_extended(make):
    opt = make(max_evaluations=100)
    run(opt)
    opt.max_evaluations = 250
    assert len(run(opt)) == 150
    opt.max_evaluations = None
    assert not opt.done
    assert len(opt.ask(1000)) == 1000


def test_asking_never_waits_for_pending_points(make):
    opt = make()
    for _ in range(8):
        batches = [opt.ask(n) for n in (1, 0, 300, 17)]
        assert [len(batch) for batch in batches] == [1, 0, 300, 17]
        opt.tell(batches[3], distances(batches[3].x))
    assert opt.n_pending == 8 * 301
    assert_legal(opt, opt.pending.x)


def test_equal_points_are_told_apart_by_id(make):
    opt = make(x0=np.full((2, 4), 0.5))
    opt.ask(2)
    opt.tell(1, [3.0, 4.0])
    assert opt.pending_ids.tolist() == [0]
    assert opt.result().f.tolist() == [[3.0, 4.0]]


@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf, None])
def test_a_failed_row_is_counted_and_kept_out(make, failure):
    opt = make(n_constraints=1)
    batch = opt.ask(3)
    opt.tell(batch, [[failure, -9], [-9, -9], [1, 1]], [[0], [failure], [0]])
    assert (opt.n_evaluations, opt.n_failed) == (3, 2)
    np.testing.assert_array_equal(opt.archive.x, batch.x[2:])


def test_failed_rows_need_no_constraints(make):
    opt = make(n_constraints=2)
    opt.tell(opt.ask(2), np.full((2, 2), np.nan))
    assert opt.n_failed == 2


def test_maximising_is_minimising_the_negative(make):
    plain, mixed = make(max_evaluations=400), make(max_evaluations=400, maximize=[True, False])
    np.testing.assert_array_equal(run(plain), run(mixed, lambda x: distances(x) * [-1, 1]))
    np.testing.assert_array_equal(mixed.result().f[::-1], plain.result().f * [-1, 1])


def test_the_result_is_the_least_violating_until_a_point_is_feasible(make):
    opt = make(n_constraints=2, maximize=True)
    batch = opt.ask(5)
    opt.tell([0, 1, 2], [[9, 9], [1, 1], [0, 0]], [[3, -9], [1, 1], [2, -1]])
    found = opt.result()
    assert (found.f.tolist(), found.g.tolist()) == ([[1, 1]], [[1, 1]])
    assert found.feasible.tolist() == [False]
    opt.tell([3, 4], [[-5, -5], [99, 99]], [[0, -1], [5e-324, -1]])
    np.testing.assert_array_equal(opt.result().x, batch.x[3:4])
    assert opt.result().feasible.tolist() == [True]


def test_starting_points_are_asked_first_and_exactly(make):
    x0 = np.random.default_rng(0).random((25, 4))
    opt = make(x0=x0, max_evaluations=40)
    np.testing.assert_array_equal(run(opt, n=7)[:25], x0)
    np.testing.assert_array_equal(make(x0=x0[3]).ask().x[0], x0[3])
    np.testing.assert_array_equal(run(make(x0=x0, max_evaluations=4)), x0[:4])


def test_added_points_cost_nothing_and_failed_ones_are_skipped(make):
    opt = make(max_evaluations=5)
    x = np.random.default_rng(0).random((2000, 4))
    f = distances(x)
    f[::2] = -np.inf
    opt.add(x, f)
    assert (opt.n_evaluations, opt.n_failed, opt.n_asked) == (0, 0, 0)
    found = opt.result()
    assert len(found) == 10
    assert not dominated(found.f).any()
    np.testing.assert_array_equal(found.f, distances(found.x))
    assert len(run(opt)) == 5


@pytest.mark.parametrize("seed", [0, 2**100])
def test_equal_seeds_give_equal_runs(make, seed):
    first, again, other = (run(make(seed=s, max_evaluations=300)) for s in (seed, seed, seed + 1))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_no_seed_gives_a_fresh_run(make):
    assert not np.array_equal(make(seed=None).ask().x, make(seed=None).ask().x)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda o: pickle.loads(pickle.dumps(o))]
)
def test_a_copy_is_independent_and_runs_alike(make, clone):
    opt = make(max_evaluations=100)
    run(opt)
    opt.max_evaluations = 300
    opt.metadata["names"] = ["a"]
    twin, before = clone(opt), snapshot(opt)
    twin.metadata["names"].append("b")
    asked = run(twin)
    assert snapshot(opt) == before
    np.testing.assert_array_equal(run(opt), asked)


def test_the_caller_owns_every_array(make, strategy):
    lower, upper, x0 = np.zeros(4), np.ones(4), np.full(4, 0.5)
    opt = LTPPM(lower, upper, 2, x0=x0, strategy=strategy, archive_size=10, seed=0, maximize=True)
    untouched = make(x0=x0.copy(), maximize=True)
    lower[:] = upper[:] = x0[:] = 7
    for _ in range(30):
        batch, same = opt.ask(), untouched.ask()
        f = distances(batch.x)
        for record in (batch, opt.pending, opt.result(), opt.archive):
            for array in vars(record).values():
                array[...] = 7
        opt.pending_ids[:] = 7
        opt.tell(same.ids, f)
        untouched.tell(same, distances(same.x))
        np.testing.assert_array_equal(f, distances(same.x))
        f[:] = 7
    assert snapshot(opt) == snapshot(untouched)
    for array in (opt.lower, opt.upper, opt.integer, opt.categorical, opt.maximize):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_empty_calls_do_nothing(make):
    opt = make(n_constraints=1)
    opt.ask(3)
    before = snapshot(opt)
    opt.tell(opt.ask(0), np.empty((0, 2)), np.empty((0, 1)))
    opt.tell([], [])
    opt.cancel([])
    opt.add([], [])
    assert snapshot(opt) == before


def read_only(array):
    return np.broadcast_to(array, array.shape)


FORMS = {
    "list": np.ndarray.tolist,
    "tuple": lambda a: tuple(tuple(row) if a.ndim > 1 else row for row in a),
    "rows": list,
    "float32": lambda a: a.astype(np.float32),
    "float16": lambda a: a.astype(np.float16),
    "unsigned": lambda a: a.astype(np.uint8),
    "object": lambda a: a.astype(object),
    "big-endian": lambda a: a.astype(">f8"),
    "fortran": np.asfortranarray,
    "strided": lambda a: a.repeat(2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "read-only": read_only,
    "masked": np.ma.masked_array,
    "pandas": lambda a: (pd.DataFrame if a.ndim > 1 else pd.Series)(a, index=range(len(a), 0, -1)),
    "nullable": lambda a: (pd.DataFrame if a.ndim > 1 else pd.Series)(a, dtype="Int64"),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_array_like_is_ordinary_input(strategy, form):
    def state_after(convert):
        x = np.array([[1.0, 2, 3], [4, 5, 6]])
        f, g = np.array([[1.0, 8], [7, 2]]), np.array([[0.0], [0]])
        opt = LTPPM(
            convert(np.zeros(3)),
            convert(np.full(3, 9.0)),
            2,
            n_constraints=1,
            integer=convert(np.array([1.0, 0, 0])),
            maximize=convert(np.array([0.0, 1])),
            x0=convert(x),
            strategy=strategy,
            seed=0,
        )
        opt.ask(5)
        opt.tell(convert(np.array([3.0, 1])), convert(f), convert(g))
        opt.cancel(convert(np.array([4.0, 0])))
        opt.add(convert(x + 1), convert(f + 1), convert(g))
        return snapshot(opt)

    assert state_after(FORMS[form]) == state_after(np.array)


@pytest.mark.parametrize(
    "f",
    [
        np.ma.masked_equal([[1, 2], [0, -1]], -1),
        pd.DataFrame([[1, 2], [0, pd.NA]], dtype="Int64"),
        pd.DataFrame([[1, 2], [0, pd.NA]]),
        pd.DataFrame([{"a": 1, "b": 2}, {"a": 0}]),
    ],
    ids=["masked", "nullable", "object", "absent"],
)
def test_a_missing_value_is_a_failure(make, f):
    opt = make()
    opt.tell(opt.ask(2), f)
    assert (opt.n_failed, opt.result().f.tolist()) == (1, [[1, 2]])


@pytest.mark.parametrize("one", [1, 1.0, np.int32(1), np.array(1), [1], {1}, {1: "job"}.keys()])
def test_one_id_goes_with_one_flat_row(make, one):
    opt = make(n_constraints=1)
    batch = opt.ask(2)
    opt.tell(one, (3, 4), -1)
    np.testing.assert_array_equal(opt.result().x, batch.x[1:])


def test_a_single_column_may_come_flat(strategy):
    opt = LTPPM([0], [1], 1, n_constraints=1, x0=[0.1, 0.2, 0.3], strategy=strategy)
    opt.tell(opt.ask(3), [1, 2, 3], [1, 0, 0])
    assert opt.result().x.tolist() == [[0.2]]


def test_counts_may_be_whole_floats_or_numpy_integers(make, tmp_path):
    opt = make(max_evaluations=1e3, archive_size=np.int8(100), batch_size=np.float32(4))
    assert len(opt.ask()) + len(opt.ask(np.uint8(200))) + len(opt.ask(1e9)) == 1000
    opt.save(tmp_path / "run")
    assert LTPPM.load(tmp_path / "run").archive_size == 100
