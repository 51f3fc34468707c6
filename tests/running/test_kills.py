"""Real signals, sent to real processes."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM, minimize

STUDY = """
import os, signal, sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from ltppm_ask_tell import minimize

# A shell starts its background jobs with Ctrl-C ignored, and children inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
number, threads = map(int, sys.argv[1:])
calls = count(1)

def fun(x):
    if next(calls) == 60:
        os.kill(os.getpid(), number)
    return x[0], 1 - x[0] + x[1]

pool = ThreadPoolExecutor(threads) if threads else None
minimize(fun, [0, 0], [1, 1], 2, max_evaluations=100, archive_size=10, seed=1, executor=pool,
         checkpoint="study", checkpoint_interval=1e9, log="log")
"""


def trade_off(x):
    return x[0], 1 - x[0] + x[1]


def study(fun=trade_off, **settings):
    return minimize(
        fun, [0, 0], [1, 1], 2, max_evaluations=100, archive_size=10, seed=1, **settings
    )


def killed_study(folder, number, threads):
    """The records that a study had logged when the signal ended it."""
    command = [sys.executable, "-c", STUDY, str(int(number)), str(threads)]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert ended.returncode == -number, ended.stderr
    return [json.loads(line) for line in (folder / "log").read_text().splitlines()]


@pytest.mark.parametrize(("number", "threads"), [(signal.SIGINT, 0), (signal.SIGTERM, 3)])
def test_a_signal_saves_before_it_ends_the_process(number, threads, tmp_path):
    logged = killed_study(tmp_path, number, threads)
    saved = LTPPM.load(tmp_path / "study")
    assert saved.n_evaluations == len(logged) >= 50
    assert not saved.done
    assert saved.n_failed == 0


def test_after_kill_9_the_log_restores_the_very_same_run(tmp_path):
    assert len(killed_study(tmp_path, signal.SIGKILL, 0)) == 59
    assert LTPPM.load(tmp_path / "study").n_evaluations == 0
    with (tmp_path / "log").open("a") as log:
        log.write('{"run": "another", "id": 70, "x": [0, 0], "f": [-9, -9], "g": []}\n{"run": "cu')
    calls = []
    resumed = study(
        lambda x: calls.append(x) or trade_off(x),
        checkpoint=tmp_path / "study",
        log=tmp_path / "log",
    )
    assert len(calls) == 41
    np.testing.assert_array_equal(resumed.x, study().x)
    assert json.loads((tmp_path / "log").read_text().splitlines()[-41])["id"] == 59


def test_after_kill_9_a_parallel_run_keeps_its_best_results(tmp_path):
    logged = killed_study(tmp_path, signal.SIGKILL, 3)
    front = study(
        lambda x: (9, 9),
        checkpoint=tmp_path / "study",
        log=tmp_path / "log",
        callback=lambda optimizer: True,
    )
    best = np.min([record["f"] for record in logged], axis=0)
    np.testing.assert_array_equal(front.f.min(axis=0), best)
    ids = [json.loads(line)["id"] for line in (tmp_path / "log").read_text().splitlines()]
    assert len(set(ids)) == len(ids)


def test_after_kill_9_a_parallel_run_counts_what_it_had_logged(tmp_path):
    logged, calls = killed_study(tmp_path, signal.SIGKILL, 3), []
    files = {"checkpoint": tmp_path / "study", "log": tmp_path / "log"}
    study(lambda x: calls.append(x) or trade_off(x), **files)
    assert len(logged) + len(calls) == 100 == LTPPM.load(tmp_path / "study").n_evaluations


def test_ctrl_c_waits_until_a_result_is_told(tmp_path, monkeypatch):
    tell = LTPPM.tell

    def interrupted_tell(*args, **options):
        signal.raise_signal(signal.SIGINT)
        tell(*args, **options)

    monkeypatch.setattr(LTPPM, "tell", interrupted_tell)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            study(checkpoint=tmp_path / "study")
    finally:
        left_behind = signal.signal(signal.SIGINT, before)
    assert left_behind is signal.default_int_handler
    assert LTPPM.load(tmp_path / "study").n_evaluations == 1
