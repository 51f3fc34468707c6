"""Any sequence of calls and accidents, against a plain model of what a study holds."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from ltppm_ask_tell import Choice, Integer, Real, Study

VARIABLES = {"r": Real(1, 1e3, log=True), "n": Integer(0, 50), "m": Choice(["a", "b"])}
SMALL = st.integers(0, 6).map(float)
RESULTS = st.fixed_dictionaries({"cost": SMALL, "life": SMALL, "gain": SMALL})
DESIGNS = st.fixed_dictionaries({"r": st.just(2.5), "n": st.integers(0, 3), "m": st.just("a")})


class Machine(RuleBasedStateMachine):
    @initialize(
        archive_size=st.sampled_from([2, 50]), strategy=st.sampled_from(["adaptive", "paper"])
    )
    def create(self, archive_size, strategy):
        self.folder, self.archive_size = Path(tempfile.mkdtemp()), archive_size
        self.study = Study.create(
            self.folder / "s",
            VARIABLES,
            minimize="cost",
            maximize="life",
            constraints="gain >= 2",
            archive_size=archive_size,
            strategy=strategy,
            seed=1,
        )
        self.designs, self.pending, self.log = {}, set(), []
        self.copies, self.budget = [self.study.path.read_bytes()], None
        self.added = set()

    def teardown(self):
        shutil.rmtree(getattr(self, "folder", ""), ignore_errors=True)

    def told(self):
        return sorted({id_ for id_, *_ in self.log if id_ not in self.added})

    @rule(n=st.integers(1, 5))
    def ask(self, n):
        asked = self.study.ask(n)
        spent = len(self.told()) + len(self.pending)
        assert len(asked) == (n if self.budget is None else min(n, self.budget - spent))
        assert not asked.keys() & self.designs.keys()
        self.designs |= asked
        self.pending |= asked.keys()

    @precondition(lambda self: self.pending)
    @rule(data=st.data())
    def tell(self, data):
        ids = st.sampled_from(sorted(self.pending))
        results = data.draw(st.dictionaries(ids, RESULTS | RESULTS | st.none(), min_size=1))
        self.study.tell(results)
        self.pending -= results.keys()
        self.log += [(id_, self.designs[id_], result) for id_, result in results.items()]

    @precondition(lambda self: self.told())
    @rule(data=st.data(), result=RESULTS)
    def tell_again(self, data, result):
        id_ = data.draw(st.sampled_from(self.told()))
        before = [old for own, _, old in self.log if own == id_][-1]
        if before in (None, result):
            self.study.tell(id_, result)
            self.log += [] if before else [(id_, self.designs[id_], result)]
        else:
            with pytest.raises(ValueError, match="retract"):
                self.study.tell(id_, result)

    @precondition(lambda self: self.pending)
    @rule(data=st.data())
    def cancel(self, data):
        id_ = data.draw(st.sampled_from(sorted(self.pending)))
        self.study.cancel(id_)
        self.pending.remove(id_)

    @precondition(lambda self: self.told())
    @rule(data=st.data())
    def retract(self, data):
        ids = data.draw(st.sets(st.sampled_from(self.told()), min_size=1, max_size=2))
        self.study.retract(ids)
        self.log = [entry for entry in self.log if entry[0] not in ids]
        self.pending |= ids

    @rule(design=DESIGNS, result=RESULTS)
    def add(self, design, result):
        ids = self.study.add(design | result)
        assert len(ids) == ((design, result) not in [entry[1:] for entry in self.log])
        for id_ in ids:
            assert id_ not in self.designs
            self.designs[id_] = design
            self.added.add(id_)
            self.log.append((id_, design, result))

    @precondition(lambda self: self.added)
    @rule(data=st.data())
    def take_an_added_row_back(self, data):
        self.study.retract(id_ := data.draw(st.sampled_from(sorted(self.added))))
        self.added.remove(id_)
        self.log = [entry for entry in self.log if entry[0] != id_]

    @rule(more=st.none() | st.integers(0, 9))
    def set_budget(self, more):
        self.budget = None if more is None else len(self.told()) + len(self.pending) + more
        self.study.budget(self.budget)

    @rule()
    def reopen_and_back_up(self):
        self.study = Study.open(self.study.path)
        self.copies.append(self.study.path.read_bytes())

    @rule(data=st.data())
    def put_an_older_checkpoint_back(self, data):
        self.study.path.write_bytes(data.draw(st.sampled_from(self.copies)))

    @rule()
    def ruin_the_checkpoint(self):
        self.study.path.write_bytes(self.study.path.read_bytes()[:1000])

    @invariant()
    def holds_what_the_model_holds(self):
        assert self.study.pending() == {id_: self.designs[id_] for id_ in self.pending}
        assert [_entry(row) for row in self.study.log()] == self.log
        status = self.study.status()
        first_results = {
            id_: result for id_, _, result in reversed(self.log) if id_ not in self.added
        }
        assert status["evaluations"] == len(first_results)
        assert status["failed"] == list(first_results.values()).count(None)
        assert status["max_evaluations"] == self.budget

    @invariant()
    def front_is_of_the_log_and_not_dominated_by_it(self):
        front = self.study.front()
        assert all(_entry(row) in self.log for row in front)
        feasible = {(r["cost"], -r["life"]) for *_, r in self.log if r and r["gain"] >= 2}
        best = {
            f for f in feasible if not any(o != f and np.less_equal(o, f).all() for o in feasible)
        }
        found = {(row["cost"], -row["life"]) for row in front if row["feasible"]}
        assert found == best if self.archive_size > 2 else found <= best
        assert bool(found) == bool(best)


def _entry(row):
    result = {name: row[name] for name in ("cost", "life", "gain")}
    design = {name: row[name] for name in VARIABLES}
    return row["id"], design, None if np.isnan(row["cost"]) else result


TestStudy = Machine.TestCase
TestStudy.settings = settings(max_examples=settings().max_examples // 2, stateful_step_count=30)
