import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from ltppm_ask_tell import LTPPM, Choice, Real, Study
from tests.support import distances, dominated


def test_designs_and_results_go_by_name_between_any_number_of_handles(create, simulate):
    start = {"r": 470.0, "stages": 4, "metal": "cu"}
    study = create(max_evaluations=60, x0=start)
    others = [Study.open(study.path), pickle.loads(pickle.dumps(study))]
    assert study.ask(1) == others[0].pending() == {0: start}
    others[1].tell(0, simulate(**start))
    while not study.done:
        for id_, design in study.ask(8).items():
            others[id_ % 2].tell(id_, simulate(**design))
    assert study.ask() == {}
    log = {row["id"]: row for row in study.log()}
    assert list(log) == list(range(60))
    assert list(map(type, list(log[7].values())[-3:])) == [float, int, str]
    for row in study.front():
        assert row.pop("feasible") is True
        assert row | {"status": "ok"} == log[row["id"]]
        assert row["gain"] == simulate(row["r"], row["stages"], row["metal"])["gain"] >= 20


def test_many_results_as_a_dict_as_rows_and_as_a_frame_in_any_order(create, simulate):
    study = create()
    study.tell({id_: simulate(**design) for id_, design in study.ask(3).items()})
    study.tell([{"id": id_, **each, **simulate(**each)} for id_, each in study.ask(3).items()])
    frame = study.ask(6, as_frame=True)
    results = frame.apply(lambda design: pd.Series(simulate(**design)), axis=1)
    study.tell(frame.join(results).sort_values("power"))
    log = study.log(as_frame=True)
    assert sorted(log["id"]) == list(range(12))
    assert log["gain"].tolist() == pytest.approx((log["stages"] * np.log(log["r"])).tolist())
    assert study.pending(as_frame=True).empty
    assert study.front(as_frame=True).to_dict("records") == study.front()


def test_failures_and_missing_records(create):
    study = create(record="seconds")
    study.ask(3)
    good = {"power": 1, "bandwidth": np.float32(2), "gain": 30}
    study.tell({0: None, 1: good | {"gain": None}, 2: good | {"ignored": "text"}})
    assert [row["status"] for row in study.log()] == ["failed", "failed", "ok"]
    assert study.status()["failed"] == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.tell(0, {"power": 1, "gain": 1}), "'bandwidth': the result lacks it"),
        (lambda s: s.tell(0, {"power": "1"}), "'power': expected a number"),
        (lambda s: s.tell(0, [1, 2, 3]), "must be a dict of power"),
        (lambda s: s.tell({0: None, 9: None}), "never handed out the id 9"),
        (lambda s: s.tell(0), "dicts by name"),
        (lambda s: s.tell(pd.DataFrame({"power": [1]})), "the id is missing"),
        (lambda s: s.tell(0, {"power": 1, "bandwidth": 1, "gain": 1, "metal": "fe"}), "asked with"),
        (lambda s: s.add({"power": 1, "bandwidth": 1, "gain": 1, "r": 20}), "'stages'.* missing"),
        (lambda s: s.cancel(), "either ids or all"),
        (lambda s: s.retract([5]), "never handed out"),
        (lambda s: s.budget(1), "at least 2"),
        (lambda s: s.ask(-1), "n must be"),
        (lambda s: s.run("./simulate"), "list of strings"),
        (lambda s: s.run(print, timeout=3), "timeout needs a program"),
        (lambda s: s.carry(s.path), "already exists"),
        (lambda s: s.carry(s.path.with_name("t"), {"new": Real(0, 1)}), "no variable 'new'"),
    ],
)
def test_a_refused_call_names_the_cause_and_changes_nothing(create, call, message):
    study = create()
    asked = study.ask(2)
    before = {path: path.read_bytes() for path in study.path.parent.iterdir()}
    with pytest.raises((TypeError, ValueError), match=message):
        call(study)
    assert {path: path.read_bytes() for path in study.path.parent.iterdir()} == before
    assert study.pending() == asked


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"minimize": (), "maximize": ()}, "at least one objective"),
        ({"minimize": "metal"}, "'metal' is no single number"),
        ({"constraints": "r <= 3"}, "'r' is used twice"),
        ({"constraints": ["gain >= 3", "gain <= 2"]}, "no value meets both"),
        ({"record": "id"}, "is kept"),
        ({"x0": {"r": 1, "stages": 1, "metal": "cu"}}, "'r': 1.0 is outside"),
    ],
)
def test_a_wrong_declaration_creates_nothing(create, tmp_path, settings, message):
    with pytest.raises(ValueError, match=message):
        create(**settings)
    assert not list(tmp_path.iterdir())


def test_threads_share_one_handle(create, simulate):
    study = create(max_evaluations=60)

    def work(_):
        for id_, design in study.ask(1).items():
            study.tell(id_, simulate(**design))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(70)))
    assert sorted(row["id"] for row in study.log()) == list(range(60))


def test_no_dropped_point_dominates_the_front(tmp_path):
    variables = {f"x{k}": Real(0, 1) for k in range(6)}
    settings = {"minimize": ["a", "b", "c"], "archive_size": 20, "seed": 1}
    study = Study.create(tmp_path / "s", variables, **settings)
    for _ in range(40):
        frame = study.ask(50, as_frame=True)
        f = distances(frame.to_numpy(), 3)
        f[:, 1] = np.square(frame.to_numpy() - [0, 1] * 3).mean(axis=1)
        study.tell(pd.DataFrame(f, frame.index, ["a", "b", "c"]))
    log = study.log(as_frame=True)[["a", "b", "c"]].to_numpy()
    archive = LTPPM.load(study.path).result().f
    assert dominated(np.vstack([archive, log]))[: len(archive)].any()
    ids = [row["id"] for row in study.front()]
    assert len(ids) >= 18
    assert not dominated(log)[ids].any()


def test_carry_keeps_ids_statuses_and_pending_points_under_new_choices(create, simulate):
    study = create(max_evaluations=50, record="seconds")
    designs = study.ask(30)
    study.tell({k: simulate(**designs[k]) | {"seconds": k} if k % 7 else None for k in range(20)})
    variables = {"metal": Choice(["ag", "al"]), "r": Real(1, 1e7)}
    new = study.carry(study.path.with_name("new"), variables, constraints="seconds <= 10")
    kept = [repr(sorted(row.items())) for row in study.log() if row["metal"] == "al"]
    assert [repr(sorted(row.items())) for row in new.log()] == kept
    assert new.pending() == {k: v for k, v in study.pending().items() if v["metal"] == "al"}
    assert new.status()["evaluations"] == len(kept)
    assert all(row["seconds"] <= 10 for row in new.front())
    assert list(new.ask(1)) == [30]


def test_what_python_did_to_the_checkpoint_reaches_the_history(tmp_path):
    optimizer = LTPPM([0, 0], [1, 1], 2, seed=1)
    optimizer.tell(optimizer.ask(3).ids[:2], [[1, 2], [2, 1]])
    optimizer.save(tmp_path / "s")
    study = Study.open(tmp_path / "s")
    study.ask(1)
    before = study.front(), study.pending(), study.status()
    study.path.write_bytes(b"")
    assert (study.front(), study.pending(), study.status()) == before


def test_a_frame_in_another_order_than_the_batch_is_refused():
    optimizer = LTPPM([0], [1], 1, seed=1)
    batch = optimizer.ask(3)
    with pytest.raises(ValueError, match="order"):
        optimizer.tell(batch, pd.DataFrame({"f": [3, 2, 1]}, batch.ids).sort_values("f"))
    assert optimizer.n_pending == 3
