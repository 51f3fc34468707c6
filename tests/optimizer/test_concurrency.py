"""The optimizer as a guest in someone else's process: threads, forks and global state."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ltppm_ask_tell import LTPPM
from tests.fixtures.make_checkpoints import interrupted_run
from tests.support import distances, dominated, output_of, python, run

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture(autouse=True)
def frequent_thread_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def make(strategy, seed=0, size=20, **options):
    options = {"max_evaluations": 2000, "archive_size": 20, "surrogate": False} | options
    return LTPPM(0, np.ones(size), 2, strategy=strategy, seed=seed, **options)


def test_threads_share_one_optimizer(strategy, tmp_path):
    opt = make(strategy, size=3, surrogate=None)

    def work(n):
        told = []
        while len(batch := opt.ask(n)):
            if batch.ids[0] % 7 == 0:
                opt.cancel(batch)
                opt.add(batch.x, distances(batch.x))
            else:
                opt.tell(batch, distances(batch.x))
                told += batch.ids.tolist()
        return told

    with ThreadPoolExecutor(6) as pool:
        workers = [pool.submit(work, n) for n in (1, 2, 3, 5, 8, 13)]
        while not all(worker.done() for worker in workers):
            opt.save(tmp_path / "run")
            for found in (opt.result(), opt.archive, LTPPM.load(tmp_path / "run").result()):
                np.testing.assert_array_equal(found.f, distances(found.x))
                assert not dominated(found.f).any()
    told = [i for worker in workers for i in worker.result()]
    assert len(told) == len(set(told)) == opt.n_evaluations == 2000
    assert opt.n_pending == 0


def test_of_threads_that_tell_the_same_point_one_succeeds(strategy):
    opt, barrier = make(strategy), threading.Barrier(4)
    batch = opt.ask(100)

    def tell_all(_):
        accepted = []
        for i, f in zip(batch.ids, distances(batch.x), strict=True):
            barrier.wait(timeout=600)
            try:
                opt.tell(i, f)
                accepted.append(i)
            except ValueError as error:
                assert "already told" in str(error)
        return accepted

    with ThreadPoolExecutor(4) as pool:
        accepted = [i for ids in pool.map(tell_all, range(4)) for i in ids]
    assert sorted(accepted) == batch.ids.tolist()


def test_optimizers_in_parallel_threads_run_as_they_do_alone(strategy):
    def solve(seed):
        return run(make(strategy, seed))

    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(solve, range(3)))
    np.testing.assert_array_equal(together, [solve(seed) for seed in range(3)])


@needs_fork
def test_a_child_forked_while_threads_work_carries_on():
    script = """
        import os, signal, threading
        import numpy as np
        from ltppm_ask_tell import LTPPM
        from tests.support import distances, run

        def work(opt):
            while not stop.is_set():
                batch = opt.ask()
                opt.tell(batch, distances(batch.x))

        for strategy in ("adaptive", "paper"):
            options = {"archive_size": 20, "max_evaluations": 1000, "surrogate": False}
            opt = LTPPM(0, np.ones(20), 2, strategy=strategy, **options)
            run(opt)
            opt.max_evaluations, stop = None, threading.Event()
            thread = threading.Thread(target=work, args=[opt], daemon=True)
            thread.start()
            for _ in range(8):
                stop.wait(0.002)
                if os.fork() == 0:
                    signal.alarm(120)
                    opt.cancel(opt.pending)
                    assert opt.n_evaluations % opt.batch_size == 1000 % opt.batch_size
                    opt.max_evaluations = opt.n_evaluations + 60
                    assert len(run(opt)) == 60
                    assert (opt.result().f == distances(opt.result().x)).all()
                    os._exit(0)
                print(os.wait()[1], end="", flush=True)
            stop.set()
            thread.join()
    """
    assert output_of(python(script)) == "0" * 16


@needs_fork
def test_a_fork_during_the_first_ask_does_not_deadlock():
    """The first ask imports Numba, which needs the lock that logging takes before a fork."""
    script = """
        import os, signal, sys, threading, time
        from ltppm_ask_tell import LTPPM
        import logging

        signal.alarm(120)
        opt = LTPPM([0, 0], [1, 1], 2, strategy="paper")
        threading.Thread(target=opt.ask).start()
        while "numba" not in sys.modules:
            time.sleep(0.001)
        if os.fork() == 0:
            signal.alarm(120)
            print(opt.ask(1).ids, flush=True)
            os._exit(0)
        os.wait()
    """
    assert output_of(python(script)) == "[300]\n"


def test_no_global_state_is_touched(tmp_path):
    script = """
        import logging, os, pickle, random, signal, sys, threading, warnings
        import numba, numpy as np
        import scipy.sparse, scipy.special  # These set filters or variables.

        @numba.njit
        def draw(seed):
            if seed:
                np.random.seed(seed)
            return np.random.random()

        def global_state():
            return {
                "numpy seed": pickle.dumps(np.random.get_state()),
                "python seed": random.getstate(),
                "numpy errors": np.geterr(),
                "numba threads": (numba.config.THREADING_LAYER, numba.config.NUMBA_NUM_THREADS),
                "numba pool": numba.np.ufunc.parallel._is_initialized,
                "logging": (logging.root.level, list(logging.root.handlers)),
                "warnings": list(warnings.filters),
                "environment": dict(os.environ),
                "signals": [signal.getsignal(s) for s in (signal.SIGINT, signal.SIGTERM)],
                "threads": threading.active_count(),
                "denormals": 5e-324 * float(len(sys.argv)) > 0,
            }

        expected = [draw(1), draw(0), draw(1)][1]
        before = global_state()
        from ltppm_ask_tell import LTPPM
        from tests.fixtures.make_checkpoints import interrupted_run

        for strategy in ("adaptive", "paper"):
            LTPPM([0], [1], 2, strategy=strategy).ask()
            interrupted_run(strategy).save(sys.argv[1])
        changed = [name for name, value in global_state().items() if value != before[name]]
        print(changed, draw(0) == expected)
    """
    assert output_of(python(script, tmp_path / "run")) == "[] True\n"


def test_opening_and_reading_a_study_imports_nothing_heavy(strategy, tmp_path):
    interrupted_run(strategy).save(tmp_path / "run")
    script = """
        import sys
        before = set(sys.modules)
        from ltppm_ask_tell import LTPPM

        opt = LTPPM.load(sys.argv[1])
        for each in (opt, LTPPM([0], [1], 2, x0=[0.5], strategy=opt.strategy)):
            each.result(), repr(each), each.save(sys.argv[1])
            for name in dir(LTPPM):
                if name != "archive":
                    getattr(each, name, None)
        imported = {name.split(".")[0] for name in set(sys.modules) - before}
        print(*imported)
    """
    imported = set(output_of(python(script, tmp_path / "run")).split())
    assert "ltppm_ask_tell" in imported
    assert not imported & {"numba", "llvmlite", "scipy", "pandas", "moocore", "tqdm", "filelock"}
