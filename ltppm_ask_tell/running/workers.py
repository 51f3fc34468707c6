"""Where evaluations run: in the calling thread, on an executor or on a Dask cluster."""

import math
import os
import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from queue import Empty, SimpleQueue
from typing import Any

from ltppm_ask_tell import Batch
from ltppm_ask_tell.running.functions import Evaluator, Outcome
from ltppm_ask_tell.running.signals import Signals

Finished = tuple[Batch, Outcome]

# One call running and one queued for each worker, so that none waits for the optimizer.
CALLS_PER_WORKER = 2
SECONDS_BETWEEN_CLUSTER_COUNTS = 1.0


class Inline:
    """Runs one call at a time, in the calling thread."""

    count = 1

    def __init__(self, evaluator: Evaluator, signals: Signals) -> None:
        self._evaluator = evaluator
        self._signals = signals
        self.in_flight: list[Batch] = []

    def vacancies(self) -> int:
        return 1 - len(self.in_flight)

    def submit(self, batch: Batch) -> None:
        self.in_flight.append(batch)

    def collect(self, timeout: float) -> Iterator[Finished]:
        with self._signals.allowed():
            outcome = self._evaluator.evaluate(self.in_flight[0].x, self.in_flight[0].needs_jac)
        yield self.in_flight.pop(), outcome

    def drop_queued(self) -> None:
        self.in_flight.clear()

    def abandon(self) -> list[Finished]:
        return []


class Pool:
    """Runs calls on a `concurrent.futures` executor, which stays the caller's to shut down."""

    def __init__(self, evaluator: Evaluator, signals: Signals, executor: Any, count: int) -> None:
        self.count = count
        self._evaluator = evaluator
        self._signals = signals
        self._executor = executor
        self._batches: dict[Future[Outcome], Batch] = {}
        self._done: SimpleQueue[Future[Outcome]] = SimpleQueue()

    @property
    def in_flight(self) -> list[Batch]:
        return list(self._batches.values())

    def vacancies(self) -> int:
        return CALLS_PER_WORKER * self.count - len(self._batches)

    def submit(self, batch: Batch) -> None:
        future = self._executor.submit(self._evaluator.evaluate, batch.x, batch.needs_jac)
        self._batches[future] = batch
        future.add_done_callback(self._done.put)

    def collect(self, timeout: float) -> Iterator[Finished]:
        """Wait up to `timeout` seconds for one call, then give all that have finished."""
        try:
            with self._signals.allowed():
                first = self._done.get(timeout=timeout)
        except Empty:
            return
        for future in [first, *(self._done.get() for _ in range(self._done.qsize()))]:
            if future in self._batches:
                outcome = self._outcome(future)
                yield self._batches.pop(future), outcome

    def drop_queued(self) -> None:
        """Withdraw the calls that have not started."""
        self._batches = {
            future: batch for future, batch in self._batches.items() if not future.cancel()
        }

    def abandon(self) -> list[Finished]:
        """Withdraw every call that can be, and give the successes not collected yet.

        Failures are left out: whatever ends the run, Ctrl-C above all, may have caused them.
        """
        finished = [
            (batch, future.result())
            for future, batch in self._batches.items()
            if not future.cancel() and future.done() and future.exception() is None
        ]
        return [(batch, outcome) for batch, outcome in finished if outcome.succeeded]

    def _outcome(self, future: Future[Outcome]) -> Outcome:
        if future.cancelled():
            raise RuntimeError("the executor cancelled an evaluation: was it shut down?")
        error = future.exception()
        if error is None:
            return future.result()
        if isinstance(error, BrokenExecutor) or not isinstance(error, Exception):
            raise error
        return self._evaluator.failure(len(self._batches[future]), error)


class Cluster(Pool):
    """Runs calls on Dask, following the cluster's size as workers come and go."""

    def __init__(
        self, evaluator: Evaluator, signals: Signals, executor: Any, count: int | None
    ) -> None:
        super().__init__(evaluator, signals, executor, count or 1)
        self._next_count = -math.inf if count is None else math.inf

    def vacancies(self) -> int:
        if time.monotonic() > self._next_count:
            self.count = max(1, sum(self._executor._client.nthreads().values()))
            self._next_count = time.monotonic() + SECONDS_BETWEEN_CLUSTER_COUNTS
        return super().vacancies()

    def drop_queued(self) -> None:
        """Keep them all: Dask does not say which have started, and would discard their results."""


def choose_workers(
    evaluator: Evaluator, signals: Signals, executor: Any, count: int | None
) -> Inline | Pool:
    """Wrap `minimize`'s `executor` and `workers` arguments.

    Raises:
        TypeError: `executor` is not an executor.
        ValueError: `count` came without one.
    """
    if executor is None:
        if count is not None:
            raise ValueError(
                f"workers={count} describes an executor, but none was given: pass one, such as "
                f"executor=concurrent.futures.ProcessPoolExecutor({count})"
            )
        return Inline(evaluator, signals)
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask client, got {executor!r:.80}"
        )
    # Whoever holds a Dask client has imported Dask already.
    if distributed := sys.modules.get("distributed"):
        if isinstance(executor, distributed.Client):
            executor = executor.get_executor(pure=False)
        if isinstance(executor, distributed.cfexecutor.ClientExecutor):
            return Cluster(evaluator, signals, executor, count)
    return Pool(evaluator, signals, executor, count or _size_of(executor))


def _size_of(executor: Any) -> int:
    # The standard gives no way to ask. These cover the standard library, loky and mpi4py.
    for attribute in ("_max_workers", "num_workers"):
        if isinstance(size := getattr(executor, attribute, None), int) and size > 0:
            return size
    size = os.cpu_count() or 1
    warnings.warn(
        f"{type(executor).__name__} does not say how many workers it has, so {size} are assumed: "
        "pass workers= to keep them all busy",
        stacklevel=4,
    )
    return size
