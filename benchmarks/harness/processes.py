"""Spreading runs over processes."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from threadpoolctl import threadpool_limits

from benchmarks.harness import store


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, got {text}")
    return int(text)


def each_result(function, calls, jobs, *, alone=False):
    """Yield `function(*call)` for each call in order. With `alone`, each has a new process."""
    if jobs == 1 and not alone:
        with threadpool_limits(1):
            yield from (function(*call) for call in calls)
        return
    store.one_thread()
    options = {"max_tasks_per_child": 1} if alone else {}
    with ProcessPoolExecutor(jobs, mp_context=get_context("spawn"), **options) as pool:
        yield from pool.map(function, *zip(*calls, strict=True))
