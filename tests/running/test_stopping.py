import time
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.problems import make, share
from ltppm_ask_tell import LTPPM, Real, Study, minimize
from ltppm_ask_tell.cli import main
from ltppm_ask_tell.running.stopping import seconds_of


def bowls(x):
    return {"f": np.square(x - 0.2).sum(), "h": np.square(x - 0.8).sum()}


def test_minimize_stops_once_the_front_has_converged_and_says_why(tmp_path, caplog):
    problem = make("distances,d=30,m=2", 1)
    options = {
        "vectorized": True,
        "checkpoint": tmp_path / "run",
        "maximize": [False, True],
        "seed": 1,
    }
    found = minimize(
        lambda x: problem(x) * [1, -1],
        0,
        problem.upper,
        2,
        max_evaluations=100_000,
        until_gain=0.01,
        **options,
    )
    assert share(problem, found.x) > 0.97
    assert 660 <= LTPPM.load(tmp_path / "run").n_evaluations < 20_000
    assert caplog.text.count("of the hypervolume came in the last") == 1


def test_a_run_that_finds_nothing_feasible_has_not_converged():
    calls = []
    minimize(
        lambda x: calls.append(x) or (x, [1.0]),
        0,
        [1],
        1,
        n_constraints=1,
        max_evaluations=300,
        until_gain=0.5,
    )
    assert len(calls) == 300


def test_a_study_stops_by_the_measure_that_its_status_shows(tmp_path):
    study = Study.create(
        tmp_path / "s", {"x": Real(0, 1, size=2)}, minimize=["f", "h"], surrogate=False, seed=1
    )
    study.run(bowls, until_gain=0.05)
    status = study.status()
    assert status["recent_gain"]["share"] < 0.05
    assert 100 <= status["evaluations"] < 400 and status["pending"] == 0
    study.run(bowls, until_gain=0.05)
    assert study.status()["evaluations"] == status["evaluations"]


def test_a_small_gain_is_unknown_until_the_search_has_had_time(tmp_path):
    problem, names = make("rotated,d=100,m=2", 1), ["f", "h"]
    study = Study.create(
        tmp_path / "s", {"x": Real(0, 1, size=100)}, minimize=names, max_evaluations=30_000, seed=1
    )
    gains = []
    for _ in range(12):
        designs = study.ask(50).items()
        study.tell(
            {id_: dict(zip(names, problem(each["x"]), strict=True)) for id_, each in designs}
        )
        gains.append(study.status()["recent_gain"])
    assert None in gains
    assert all(gain is None or gain["share"] >= 0.1 for gain in gains)


def test_time_ends_a_run_as_a_success_with_every_result_told(tmp_path, capsys):
    calls = []
    minimize(lambda x: time.sleep(0.02) or calls.append(x) or x, 0, [1], 1, max_time=0.3)
    assert len(calls) <= 16
    study = Study.create(tmp_path / "s", {"x": Real(0, 1)}, minimize="f")
    assert (
        main(["run", str(study.path), "--max-time", "1s", "--", "sh", "-c", "sleep 0.2; echo 1"])
        == 0
    )
    assert "its time of 1 second is up" in capsys.readouterr().err
    assert study.status()["pending"] == 0
    assert main(["run", str(study.path), "--again"]) == 0
    assert "--max-time=1s" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        ("8h", 28800),
        ("1h 30m", 5400),
        ("1.5d", 129600),
        ("90", 90),
        (2.5, 2.5),
        (timedelta(minutes=2), 120),
    ],
)
def test_times(given, seconds):
    assert seconds_of(given) == seconds


@pytest.mark.parametrize(
    "wrong",
    [{"max_time": t} for t in ("1:30", "5ms", "", 0, -1, True)]
    + [{"until_gain": g} for g in (0, 1, 5)],
    ids=str,
)
def test_a_wrong_limit_is_refused_by_name(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        minimize(sum, 0, [1], 1, **wrong)
