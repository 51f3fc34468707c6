import errno
import itertools
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pint
import pytest

from ltppm_ask_tell import LTPPM, Real, Study, minimize


def test_two_runs_of_a_function_share_the_budget(create, simulate):
    study = create(max_evaluations=60)
    with ThreadPoolExecutor(2) as pool, ThreadPoolExecutor(1) as other:
        second = other.submit(Study.open(study.path).run, simulate)
        study.run(simulate, executor=pool)
        second.result()
    assert sorted(row["id"] for row in study.log()) == list(range(60))


def test_a_program_and_a_callback(create):
    study = create()
    program = [sys.executable, "-S", "-c", "print('power = 1\\nbandwidth = 2\\ngain = {id}')"]
    study.run(program, callback=lambda study: study.status()["evaluations"] >= 3)
    assert [row["gain"] for row in study.log()] == [0, 1, 2]


@pytest.mark.parametrize("how", ["raising", "returning nothing"])
def test_an_outage_costs_no_budget_and_the_same_call_resumes(create, simulate, how):
    study, calls = create(max_evaluations=100), itertools.count()

    def licensed(**design):
        if next(calls) < 12:
            return simulate(**design)
        if how == "raising":
            raise ConnectionError("no licence")

    with pytest.raises(RuntimeError, match="stopped working"):
        study.run(licensed)
    assert [study.status()[key] for key in ("evaluations", "failed", "pending")] == [12, 0, 20]
    study.run(simulate)
    assert [row["status"] for row in study.log()] == ["ok"] * 100


def test_minimize_has_the_same_policy(tmp_path):
    calls = itertools.count()

    def licensed(x):
        return x if next(calls) < 12 else np.nan

    with pytest.raises(RuntimeError, match="stopped working"):
        minimize(licensed, [0, 0], [1, 1], 2, max_evaluations=100, checkpoint=tmp_path / "c")
    saved = LTPPM.load(tmp_path / "c")
    assert (saved.n_evaluations, saved.n_failed, saved.n_pending) == (12, 0, 20)


def test_a_region_that_really_fails_does_not_stop_a_run(create, simulate):
    good = {"r": 500.0, "stages": 4, "metal": "cu"}
    study, calls = create(max_evaluations=150, x0=good), []

    def fussy(**design):
        calls.append(design)
        return simulate(**design) if design == good else None

    study.run(fussy)
    assert study.done
    assert 150 < len(calls) <= 155


def test_a_function_that_is_wrong_from_the_start_says_why_and_costs_nothing(create):
    study = create(max_evaluations=100)
    with pytest.raises(RuntimeError, match="'bandwidth': the result lacks it"):
        study.run(lambda **_: {"power": 1})
    assert study.status()["evaluations"] == 0


def test_ctrl_c_keeps_what_finished_and_the_rest_is_run_again(create, simulate):
    study, calls = create(max_evaluations=9), itertools.count()

    def interrupted(**design):
        if next(calls) == 4:
            raise KeyboardInterrupt
        return simulate(**design)

    with pytest.raises(KeyboardInterrupt):
        study.run(interrupted)
    assert list(study.pending()) == [4]
    study.run(interrupted)
    assert [row["id"] for row in study.log()] == list(range(9))


def test_a_result_for_a_point_cancelled_meanwhile_is_added(create, simulate):
    study = create(max_evaluations=2)

    def cancelling(**design):
        study.cancel(0)
        return simulate(**design)

    study.run(cancelling)
    assert [row["status"] for row in study.log()] == ["added", "ok", "ok"]


def test_every_failure_keeps_its_cause_through_a_rebuild_and_a_carry(create, simulate, tmp_path):
    def fragile(r, stages, metal):
        if stages == 4:
            raise ValueError(f"bad mesh at {r}")
        return simulate(r, stages, metal) | ({"gain": None} if stages == 3 else {})

    study = create(max_evaluations=24)
    study.run(fragile)
    study.path.write_bytes(b"")
    log = list(study.carry(tmp_path / "next").log(errors=True))
    assert {row["stages"] for row in log} == {1, 2, 3, 4}
    for row in log:
        causes = {3: "it gave no finite value for 'gain'", 4: f"ValueError: bad mesh at {row['r']}"}
        assert row["error"] == causes.get(row["stages"])
    assert "error" not in next(study.log())
    study.report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("bad mesh") == 1
    study.retract(crashed := next(row["id"] for row in log if row["stages"] == 4))
    study.tell(crashed, None)
    assert list(study.log(errors=True))[-1]["error"] is None


def test_a_pint_ratio_is_converted_to_percent_and_refused_as_decibels(create):
    watt = pint.UnitRegistry().W
    study, ratio = create(units={"power": "%", "gain": "dB"}), 45 * watt / (100 * watt)
    study.ask(1)
    with pytest.raises(ValueError, match="came as a plain ratio, but its results are in 'dB'"):
        study.tell(0, {"power": 1, "bandwidth": 1, "gain": ratio})
    study.tell(0, {"power": ratio, "bandwidth": ratio, "gain": 30})
    assert [next(study.log())[name] for name in ("power", "bandwidth")] == [45, 0.45]


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_is_named_at_once(create, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    study = create()
    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.raises(OSError, match="has no locks"):
        study.ask(1)
    assert study.status()["pending"] == 0


def test_a_study_asks_the_same_points_whether_or_not_it_is_reopened(tmp_path):
    def points(name, is_reopened):
        variables = {"a": Real(2e-5, 9e-5), "b": Real(1, 1e3, log=True)}
        study = Study.create(tmp_path / name, variables, minimize=["f", "h"], seed=1)
        for _ in range(16):
            study = Study.open(study.path) if is_reopened else study
            ((id_, design),) = study.ask(1).items()
            assert study.pending() == {id_: design}
            study.tell(
                id_, {"f": design["a"] * design["b"], "h": 1 / design["a"] / design["b"] ** 2}
            )
        return list(study.log())

    assert points("kept", False) == points("reopened", True)
