import itertools
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM, Study, minimize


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
