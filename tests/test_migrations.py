"""What other releases saved: their files and pickles, and unknown strategy state."""

import json
import pickle
import shutil

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM, CheckpointError
from ltppm_ask_tell.kernels.tickets import NO_SOURCE, SOURCE
from ltppm_ask_tell.migrations import upgrade
from ltppm_ask_tell.optimizer import checkpoint
from ltppm_ask_tell.optimizer.run import STRATEGIES
from tests.fixtures import make_checkpoints, make_second_release
from tests.fixtures.make_checkpoints import describe
from tests.fixtures.make_first_release import (
    FOLDER,
    KILLED_AT,
    SAVED_AT,
    narrow,
    one_point,
    run_minimize,
)
from tests.support import assert_legal, distances, overlapping_step, run, snapshot, tell

COUNTS = ("strategy.n_told", "strategy.n_added")


def released(name, folder=FOLDER):
    data = (folder / name).read_bytes()
    return json.loads(data) if name.endswith(".json") else pickle.loads(data)


def version_1(strategy):
    return make_checkpoints.FOLDER / f"v1-{strategy}.ltppm"


def private(state):
    return {
        name: value
        for name, value in state.items()
        if name.startswith("strategy.") and name not in (*COUNTS, "strategy.version")
    }


def assert_kept(before, after):
    """Everything is the same, except what belongs to one version of a strategy."""
    for name in before.keys() - private(before) - {"version", "strategy.version"}:
        old, new = before[name], after[name]
        if name == "pending.tickets":
            old, new = old[:SOURCE], new[:SOURCE]
        elif name == "settings":
            later = {"jacobian": False, "surrogate": None, "without": []}
            old = (
                later
                | {
                    "formulas": None,
                    "n_responses": 0,
                    "costs": None,
                    "rules": None,
                    "targets": None,
                    "confidence": 0.95,
                }
                | old
            )
        elif name == "store.trends" and before["settings"]["strategy"] == "adaptive":
            continue  # It never searched with them.
        np.testing.assert_equal(new, old, err_msg=name)


def assert_runs_on(opt, evaluate):
    pending = opt.pending
    assert len(pending) > 0
    tell(opt, pending.ids, evaluate(pending.x))
    assert_legal(opt, run(opt, evaluate))
    found = opt.result()
    assert found.feasible.all()
    np.testing.assert_allclose(np.hstack([found.f, found.g]), evaluate(found.x), atol=1e-9)


def test_a_version_1_file_keeps_every_value(strategy):
    opt = LTPPM.load(version_1(strategy))
    assert_kept(checkpoint.read(version_1(strategy)), opt.__getstate__())
    assert not (opt.categorical.any() or opt.log_scale.any() or opt.pending.needs_jac.any())


def test_version_1_summed_violations_in_the_callers_units():
    assert upgrade(checkpoint.read(version_1("paper")))["archive.extent"].tolist() == [1.0]


def test_a_version_1_file_is_saved_in_the_current_version(strategy, tmp_path):
    opt = LTPPM.load(version_1(strategy))
    opt.save(tmp_path / "run")
    assert checkpoint.read(tmp_path / "run")["version"] == checkpoint.VERSION
    assert snapshot(LTPPM.load(tmp_path / "run")) == snapshot(opt)


@pytest.mark.parametrize("folder", [FOLDER, make_second_release.FOLDER], ids=["first", "second"])
def test_a_released_pickle_opens_whole_and_runs_on(strategy, folder):
    opt = released(f"{strategy}.pickle", folder)
    assert describe(opt) == released(f"{strategy}.json", folder)
    state = opt.__getstate__()
    assert (state["settings"]["bandwidth"], state["settings"]["decay"]) == (0.3, 0.5)
    assert [state[name] for name in COUNTS] == [opt.n_evaluations, 1]
    assert_runs_on(opt, narrow)


def test_a_batch_that_the_first_release_pickled_loads():
    class WithoutTheError(pickle.Unpickler):
        """The fixture also holds an error, from a module that is gone."""

        def find_class(self, module, name):
            return Exception if name == "CheckpointError" else super().find_class(module, name)

    with (FOLDER / "records.pickle").open("rb") as file:
        batch, _ = WithoutTheError(file).load()
    assert batch.needs_jac.tolist() == [False] * 3
    assert "ids=array([0, 1, 2])" in repr(batch)


def test_minimize_resumes_a_run_that_was_killed_under_the_first_release(strategy, tmp_path):
    def fun(x):
        seen.append(x.tolist())
        return one_point(x)

    def records():
        return list(map(json.loads, (tmp_path / f"{strategy}.jsonl").read_text().splitlines()))

    for suffix in ("ltppm", "jsonl"):
        shutil.copy(FOLDER / f"{strategy}.{suffix}", tmp_path)
    seen, before, path = [], records(), tmp_path / f"{strategy}.ltppm"
    assert (LTPPM.load(path).n_evaluations, len(before)) == (SAVED_AT, KILLED_AT)
    run_minimize(tmp_path, strategy, fun)

    opt, after = LTPPM.load(path), records()
    assert opt.done
    assert after[:KILLED_AT] == before
    assert [record["x"] for record in after[KILLED_AT:]] == seen
    assert len({record["id"] for record in after}) == len(after)
    assert len({record["run"] for record in after}) == 1
    assert opt.n_evaluations == len(after) == opt.max_evaluations


@pytest.fixture
def midway(strategy):
    opt = LTPPM(0, np.ones(8), 2, max_evaluations=900, archive_size=10, strategy=strategy, seed=0)
    opt.add(np.eye(8)[:3], distances(np.eye(8)[:3]))
    for _ in range(30):
        overlapping_step(opt)
    return opt


@pytest.mark.parametrize("medium", ["file", "pickle"])
@pytest.mark.parametrize(("saved", "known"), [(7, 8), (8, 7)], ids=["older", "newer"])
def test_strategy_state_of_another_version_is_dropped(
    midway, saved, known, medium, monkeypatch, tmp_path
):
    kind, path = STRATEGIES[midway.strategy], tmp_path / "run"
    monkeypatch.setattr(kind, "STATE_VERSION", saved)
    before, pickled = midway.__getstate__(), pickle.dumps(midway)
    midway.save(path)
    monkeypatch.setattr(kind, "STATE_VERSION", known)
    opt = LTPPM.load(path) if medium == "file" else pickle.loads(pickled)

    after = opt.__getstate__()
    assert_kept(before, after)
    assert (before["strategy.version"], after["strategy.version"]) == (saved, known)
    assert (after["pending.tickets"][SOURCE] == NO_SOURCE).all()
    fresh = LTPPM(opt.lower, opt.upper, **after["settings"], seed=0)
    np.testing.assert_equal(private(after), private(fresh.__getstate__()))

    pending = opt.pending
    opt.cancel(pending.ids[0])
    opt.tell(pending.ids[1], [-1, -1])
    assert opt.result().x.tolist() == [pending.x[1].tolist()]


def test_the_search_goes_on_from_the_archive_whatever_unknown_state_holds(midway, tmp_path):
    state = midway.__getstate__()
    state = {name: state[name] for name in state if name not in private(state)}
    state |= {"strategy.version": 99, "strategy.novelty": np.ones((2, 3))}
    checkpoint.write(tmp_path / "run", state)
    opt = LTPPM.load(tmp_path / "run")
    assert_runs_on(opt, distances)
    assert opt.result().f.sum(axis=1).min() < midway.result().f.sum(axis=1).min()


@pytest.mark.parametrize(
    "damage",
    [
        {"version": 0},
        {"strategy.version": 0},
        {"strategy.version": None},
        {"strategy.version": 99, "strategy.n_told": -1},
        {"strategy.version": 99, "strategy.n_added": "text"},
    ],
    ids=str,
)
def test_damaged_versions_and_counts_are_refused(midway, damage, tmp_path):
    checkpoint.write(tmp_path / "run", midway.__getstate__() | damage)
    with pytest.raises(CheckpointError, match=f"corrupt.*{list(damage)[-1]}"):
        LTPPM.load(tmp_path / "run")


def test_a_version_1_file_with_absurd_settings_is_refused(tmp_path):
    state = checkpoint.read(version_1("paper"))
    state["settings"]["n_constraints"] = 10**15
    checkpoint.write(tmp_path / "run", state)
    with pytest.raises(CheckpointError, match=r"n_constraints.*memory"):
        LTPPM.load(tmp_path / "run")


def test_a_pickle_from_a_newer_release_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(checkpoint, "VERSION", 99)
        pickled = pickle.dumps(LTPPM([0], [1], 2))
    with pytest.raises(CheckpointError, match=r"pickled optimizer has format version 99.*upgrade"):
        pickle.loads(pickled)


def test_fixtures_are_never_overwritten(tmp_path):
    kept = tmp_path / f"v{checkpoint.VERSION}-paper.ltppm"
    kept.write_text("released")
    with pytest.raises(SystemExit, match=kept.name):
        make_checkpoints.main(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["released"]
