"""Any order of calls keeps the contract.

A twin gets only the accepted calls. It is never saved, copied or read, so if the two propose the
same points, then refusals, copies and reads have changed nothing.
"""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from ltppm_ask_tell import LTPPM
from tests.support import assert_legal, distances, dominated, snapshot, tell

# Lower bound, upper bound, and whether the variable is an integer.
VARIABLES = [(0, 1, False), (-40, 25, False), (0.3, 0.3, False), (-2, 9, True), (0, 1, True)]
seeds = st.integers(0, 999)
shares = st.sampled_from([1.0, 0.9, 0.5, 0.1])


class Study(RuleBasedStateMachine):
    def __init__(self, strategy, path):
        super().__init__()
        self.strategy, self.path = strategy, path
        self.pending = {}
        self.known = {}  # The outputs of every successful point, by its bytes.
        self.n_asked = self.n_told = self.n_failed = 0

    @initialize(
        variables=st.lists(st.sampled_from(VARIABLES), min_size=1, max_size=12),
        maximize=st.lists(st.booleans(), min_size=1, max_size=4),
        limits=st.lists(st.sampled_from([0.5, 0.1, -1.0]), max_size=2),
        archive_size=st.sampled_from([6, 1, 20]),
        budget=st.sampled_from([None, 2000, 400, 60]),
        n_starts=st.integers(0, 3),
        surrogate=st.sampled_from([False, False, None]),  # Few runs get past the models' lead.
        seed=seeds,
    )
    def start(self, variables, maximize, limits, archive_size, budget, n_starts, surrogate, seed):
        self.lower, self.upper, self.integer = map(np.array, zip(*variables, strict=True))
        self.signs, self.limits = np.where(maximize, -1.0, 1.0), np.array(limits)
        self.budget = budget
        self.starts = self.random_points(n_starts, seed)
        self.opt, self.twin = (
            LTPPM(
                self.lower,
                self.upper,
                len(maximize),
                max_evaluations=budget,
                archive_size=archive_size,
                strategy=self.strategy,
                maximize=maximize,
                n_constraints=len(limits),
                integer=self.integer,
                x0=self.starts,
                surrogate=surrogate,
                seed=seed,
            )
            for _ in range(2)
        )

    def random_points(self, n, seed):
        x = np.random.default_rng(seed).uniform(self.lower, self.upper, (n, len(self.lower)))
        return np.where(self.integer, x.round(), x)

    def evaluate(self, x, failing, seed):
        """Outputs with a share of failed rows. The model learns of the others."""
        unit = (x - self.lower) / np.maximum(self.upper - self.lower, 1)
        f = distances(unit, len(self.signs)) * self.signs
        outputs = np.hstack([f, unit.mean(axis=1, keepdims=True) - self.limits])
        rng = np.random.default_rng(seed)
        for point, row in zip(x, outputs, strict=True):
            if rng.random() < failing:
                row[rng.integers(len(row))] = rng.choice([np.nan, np.inf, -np.inf])
            else:
                self.known[point.tobytes()] = row
        return outputs

    def take_pending(self, share, seed):
        ids = np.random.default_rng(seed).permutation(list(self.pending))
        ids = ids[: int(np.ceil(share * len(ids)))]
        return ids, np.array([self.pending.pop(i) for i in ids])

    @rule(n=st.none() | st.integers(0, 60))
    def ask(self, n):
        batch, expected = self.opt.ask(n), self.opt.batch_size if n is None else n
        if self.budget is not None:
            expected = min(expected, self.budget - self.n_told - len(self.pending))
        assert batch.ids.tolist() == list(range(self.n_asked, self.n_asked + expected))
        assert_legal(self.opt, batch.x)
        np.testing.assert_array_equal(batch.x, self.twin.ask(n).x)
        starts = self.starts[self.n_asked : self.n_asked + expected]
        np.testing.assert_array_equal(batch.x[: len(starts)], starts)
        self.pending.update(zip(batch.ids.tolist(), batch.x.copy(), strict=True))
        self.n_asked += expected
        batch.x[:] = np.nan

    @precondition(lambda self: self.pending)
    @rule(share=shares, failing=st.sampled_from([0.0, 0.2, 1.0]), seed=seeds)
    def tell(self, share, failing, seed):
        ids, x = self.take_pending(share, seed)
        outputs = self.evaluate(x, failing, seed)
        for opt in (self.opt, self.twin):
            tell(opt, ids, outputs)
        self.n_told += len(ids)
        self.n_failed += int((~np.isfinite(outputs).all(axis=1)).sum())

    @rule(rounds=st.integers(1, 6), n=st.integers(1, 30), share=shares, seed=seeds)
    def work(self, rounds, n, share, seed):
        """Gets a strategy deep enough into a run for the other rules to matter."""
        for _ in range(rounds):
            self.ask(n)
            if self.pending:
                self.tell(share, 0.02, seed + self.n_told)

    @precondition(lambda self: self.pending)
    @rule(share=shares, seed=seeds)
    def cancel(self, share, seed):
        ids, _ = self.take_pending(share, seed)
        for opt in (self.opt, self.twin):
            opt.cancel(ids)

    @rule(n=st.integers(1, 25), seed=seeds)
    def add(self, n, seed):
        x = self.random_points(n, seed)
        f, g = np.hsplit(self.evaluate(x, 0.2, seed), [len(self.signs)])
        for opt in (self.opt, self.twin):
            opt.add(x, f, g)

    @rule(left=st.sampled_from([3000, None, 100, 0]))
    def change_the_budget(self, left):
        self.budget = None if left is None else self.n_told + len(self.pending) + left
        self.opt.max_evaluations = self.twin.max_evaluations = self.budget

    @rule(how=st.sampled_from(["file", "pickle", "deepcopy"]))
    def replace_by_a_copy(self, how):
        before = snapshot(self.opt)
        if how == "file":
            self.opt.save(self.path)
            self.opt = LTPPM.load(self.path)
        elif how == "pickle":
            self.opt = pickle.loads(pickle.dumps(self.opt))
        else:
            self.opt = copy.deepcopy(self.opt)
        assert snapshot(self.opt) == before

    @rule()
    def make_wrong_calls(self):
        opt, ids, before = self.opt, list(self.pending), snapshot(self.opt)
        outputs = np.zeros((len(ids) + 1, len(self.signs) + len(self.limits)))
        f, g = np.hsplit(outputs, [len(self.signs)])
        closed = sorted(set(range(self.n_asked)) - set(ids))
        calls = [(opt.ask, -1), (opt.tell, ids, f, g), (opt.add, self.upper + 1, f[0], g[0])]
        for wrong in [self.n_asked, *ids[:1], *closed[-1:]]:
            calls += [(opt.tell, [*ids, wrong], f, g), (opt.cancel, [*ids, wrong])]
        for method, *arguments in calls:
            with pytest.raises(ValueError, match=r"must|expected"):
                method(*arguments)
        assert snapshot(opt) == before

    @invariant()
    def the_budget_adds_up(self):
        opt = self.opt
        assert (opt.n_evaluations, opt.n_failed) == (self.n_told, self.n_failed)
        assert (opt.n_asked, opt.n_pending) == (self.n_asked, len(self.pending))
        assert opt.done == (self.n_told == self.budget)

    @invariant()
    def pending_points_are_as_they_were_asked(self):
        pending = self.opt.pending
        assert pending.ids.tolist() == self.opt.pending_ids.tolist() == list(self.pending)
        assert pending.x.tolist() == [point.tolist() for point in self.pending.values()]

    @invariant()
    def stored_outputs_belong_to_their_points(self):
        for points in (self.opt.archive, self.opt.result()):
            assert bool(self.known) <= len(points) <= self.opt.archive_size
            for x, f, g in zip(points.x, points.f, points.g, strict=True):
                assert [*f, *g] == self.known[x.tobytes()].tolist()

    @invariant()
    def the_result_is_the_least_violating_front(self):
        found = self.opt.result()
        assert not dominated(found.f * self.signs).any()
        assert (np.diff(found.f[:, 0]) >= 0).all()
        if self.known:
            g = np.array(list(self.known.values()))[:, len(self.signs) :]
            least = g.clip(0).sum(axis=1).min()
            assert (found.g.clip(0).sum(axis=1) == least).all()
            assert (found.feasible == (least == 0)).all()
            assert least > 0 or len(found) == len(self.opt.archive)

    @invariant()
    def particles_have_a_direction_and_a_sparseness(self):
        archive = self.opt.archive
        assert set(np.linalg.norm(archive.trends, axis=1).round(9)) <= {0, 1}
        assert archive.sparseness.shape == (len(archive),)
        assert ((archive.sparseness > 0) & np.isfinite(archive.sparseness)).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_order_of_calls_keeps_the_contract(strategy, tmp_path):
    # Shrinking a failure takes minutes, and 30 steps are readable as they are.
    quick = settings(max_examples=15, stateful_step_count=30, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Study(strategy, tmp_path / "run.ltppm"), settings=quick)
