import itertools
import json
import multiprocessing
import os
import sys
import threading
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM, minimize
from tests.support import output_of, python

BOX = ([0.0, 0.0], [1.0, 1.0])
PATIENCE = 60


def trade_off(x):
    return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1]], axis=-1)


def raise_what_cannot_be_pickled(x):
    if x[0] == 0.125:
        raise OSError(threading.Lock())
    return trade_off(x)


def die_at_one_point(x):
    if x[0] == 0.125:
        os._exit(1)
    return trade_off(x)


def exit_at_one_point(x):
    if x[0] == 0.125:
        sys.exit(3)
    return trade_off(x)


def forked_pool(workers):
    # Test modules cannot be imported by name, so a spawned worker would not find the functions.
    return ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("fork"))


def test_one_slow_evaluation_holds_up_no_other():
    calls, rest_finished = itertools.count(), threading.Event()

    def fun(x):
        if next(calls) == 0:
            assert rest_finished.wait(PATIENCE)
        return trade_off(x)

    def watch(optimizer):
        failures.append(optimizer.n_failed)
        if optimizer.n_evaluations == 99:
            rest_finished.set()

    failures = []
    with ThreadPoolExecutor(2) as pool:
        minimize(fun, *BOX, 2, max_evaluations=100, batch_size=10, executor=pool, callback=watch)
    assert rest_finished.is_set()
    assert failures[-1] == 0


@pytest.mark.parametrize("vectorized", [False, True])
def test_every_worker_is_used(vectorized):
    everyone = threading.Barrier(8, timeout=PATIENCE)

    def fun(x):
        everyone.wait()
        return trade_off(x)

    with ThreadPoolExecutor(8) as pool:
        front = minimize(
            fun, *BOX, 2, max_evaluations=80, batch_size=16, vectorized=vectorized, executor=pool
        )
    assert not everyone.broken
    np.testing.assert_array_equal(front.f, trade_off(front.x))


def test_crashes_that_finish_before_the_first_success_do_not_stop_the_run():
    calls, many_crashed = itertools.count(), threading.Event()

    def fun(x):
        if x.tolist() == [0.125, 0.5]:
            many_crashed.wait(PATIENCE)
            return trade_off(x)
        if next(calls) == 50:
            many_crashed.set()
        raise ArithmeticError

    with ThreadPoolExecutor(2) as pool:
        assert len(minimize(fun, *BOX, 2, x0=[0.125, 0.5], max_evaluations=60, executor=pool)) == 1


def test_a_stopped_run_keeps_the_evaluations_under_way(tmp_path):
    started, stopped = [], threading.Event()

    def fun(x):
        started.append(x)
        if x[0] != 0.125:
            stopped.wait(PATIENCE)
        return trade_off(x)

    def stop(optimizer):
        threading.Timer(0.05, stopped.set).start()
        return True

    with ThreadPoolExecutor(4) as pool:
        minimize(fun, *BOX, 2, x0=[0.125, 0], executor=pool, callback=stop, log=tmp_path / "log")
    assert len((tmp_path / "log").read_text().splitlines()) == len(started) > 1


def test_a_worker_process_sends_back_its_traceback(tmp_path):
    log = tmp_path / "log"
    with forked_pool(2) as pool:
        fun = raise_what_cannot_be_pickled
        minimize(fun, *BOX, 2, x0=[0.125, 0], max_evaluations=30, executor=pool, log=log)
    errors = {r["id"]: r["error"] for r in map(json.loads, log.read_text().splitlines())}
    assert len(errors) == 30
    assert "raise OSError(threading.Lock())" in errors[0]


def test_a_function_that_cannot_reach_the_workers_is_explained():
    with forked_pool(1) as pool, pytest.raises(RuntimeError, match="pickle"):
        minimize(lambda x: x, *BOX, 2, max_evaluations=5, executor=pool)


def test_sys_exit_in_a_worker_is_a_failed_evaluation(tmp_path):
    settings = {"x0": [0.125, 0], "max_evaluations": 20, "checkpoint": tmp_path / "study"}
    with forked_pool(1) as pool:
        minimize(exit_at_one_point, *BOX, 2, executor=pool, seed=1, **settings)
    saved = LTPPM.load(tmp_path / "study")
    assert saved.done
    assert saved.n_failed >= 1


def test_a_notebooks_function_on_a_spawning_pool_is_explained_and_fails_nothing(tmp_path):
    script = """
        import multiprocessing, sys
        from concurrent.futures import ProcessPoolExecutor
        from ltppm_ask_tell import Real, Study

        def simulate(a):
            return {"f": a}

        study = Study.create(sys.argv[1], {"a": Real(0, 1)}, minimize="f", max_evaluations=5)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            try:
                study.run(simulate, executor=pool)
            except RuntimeError as error:
                print(error, study.status()["evaluations"])
    """
    output = output_of(python(script, tmp_path / "s"))
    assert "not in a notebook" in output
    assert output.endswith(" 0\n")


def test_a_point_that_kills_its_worker_is_given_up_in_the_end(tmp_path):
    def attempt():
        settings = {"x0": [0.125, 0], "max_evaluations": 20, "checkpoint": tmp_path / "study"}
        with forked_pool(1) as pool:
            minimize(die_at_one_point, *BOX, 2, executor=pool, seed=1, **settings)

    for _ in range(3):
        with pytest.raises(BrokenExecutor):
            attempt()
    attempt()
    saved = LTPPM.load(tmp_path / "study")
    assert saved.done
    assert 1 <= saved.n_failed <= 2


def test_an_executor_of_unknown_size():
    class Wrapper(Executor):
        def submit(self, *args):
            return pool.submit(*args)

    asked = []
    settings = {"max_evaluations": 30, "executor": Wrapper()}
    with ThreadPoolExecutor(1) as pool:
        with pytest.warns(UserWarning, match="workers="):
            minimize(trade_off, *BOX, 2, **settings)
        settings["callback"] = lambda optimizer: asked.append(optimizer.n_asked)
        minimize(trade_off, *BOX, 2, workers=7, **settings)
    assert asked[0] == 14
