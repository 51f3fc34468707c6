"""Where a function's calls run: in the calling thread, on an executor or on a Dask cluster."""

import os
import pickle
import sys
import time
import warnings
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.reduction import ForkingPickler
from queue import Empty, SimpleQueue
from typing import Any

from ..records import Batch
from . import functions
from .functions import Function
from .outcome import Finished, Outcome, SimulatorError
from .signals import Signals

# One call running and one queued for each worker, so that none waits for the optimizer.
CALLS_PER_WORKER = 2
SECONDS_BETWEEN_CLUSTER_COUNTS = 1.0
_SECONDS_HOPING_FOR_GROWTH, _MOST_BACKLOG = 120.0, 32


class Workers(ABC):
    """`count` is how many calls run at once."""

    count = 1
    in_flight: Collection[Batch]

    def vacancies(self) -> int:
        return self.count - len(self.in_flight)

    @abstractmethod
    def submit(self, batch: Batch) -> None: ...

    @abstractmethod
    def collect(self, timeout: float) -> Iterator[Finished]:
        """Wait up to `timeout` seconds for one call, then give all that have finished."""

    def drop_queued(self) -> None:  # noqa: B027 (Most have no queue.)
        """Withdraw the calls that have not started."""

    def abandon(self) -> list[Finished]:
        """Withdraw every call that can be, and give the successes not collected yet.

        Failures are left out: whatever ends the run, Ctrl-C above all, may have caused them.
        """
        return []

    def describe(self, outcome: Outcome) -> str:
        return outcome.error or "It returned no finite value."


class Inline(Workers):
    """Runs one call at a time, in the calling thread."""

    def __init__(self, function: Function, signals: Signals) -> None:
        self._function, self._signals = function, signals
        self.in_flight: list[Batch] = []

    def submit(self, batch: Batch) -> None:
        self.in_flight.append(batch)

    def collect(self, timeout: float) -> Iterator[Finished]:
        with self._signals.allowed():
            if not self.in_flight:
                time.sleep(timeout)
                return
            outcome = self._function.call(self.in_flight[0])()
        yield self.in_flight.pop(), outcome


class Pool(Workers):
    """Runs calls on a `concurrent.futures` executor, which stays the caller's to shut down."""

    def __init__(self, function: Function, signals: Signals, executor: Any, count: int) -> None:
        self.count = count
        self._function, self._signals, self._executor = function, signals, executor
        self.in_flight: dict[Batch, Future[Outcome]] = {}
        self._done: SimpleQueue[tuple[Batch, Future[Outcome]]] = SimpleQueue()

    def vacancies(self) -> int:
        return CALLS_PER_WORKER * self.count - len(self.in_flight)

    def submit(self, batch: Batch) -> None:
        future = self.in_flight[batch] = self._executor.submit(self._function.call(batch))
        future.add_done_callback(lambda done: self._done.put((batch, done)))

    def collect(self, timeout: float) -> Iterator[Finished]:
        try:
            with self._signals.allowed():
                first = self._done.get(timeout=timeout)
        except Empty:
            return
        for batch, future in [first, *(self._done.get() for _ in range(self._done.qsize()))]:
            if self.in_flight.get(batch) is not future:
                continue
            if future.cancelled():
                self._replace_cancelled(batch)
            else:
                outcome = self._outcome(batch, future)
                del self.in_flight[batch]
                yield batch, outcome

    def drop_queued(self) -> None:
        self.in_flight = {batch: f for batch, f in self.in_flight.items() if not f.cancel()}

    def abandon(self) -> list[Finished]:
        finished = [
            (batch, future.result())
            for batch, future in self.in_flight.items()
            if not future.cancel() and future.done() and future.exception() is None
        ]
        return [(batch, outcome) for batch, outcome in finished if outcome.succeeded]

    def _replace_cancelled(self, batch: Batch) -> None:
        raise RuntimeError("the executor cancelled an evaluation: was it shut down?")

    def _outcome(self, batch: Batch, future: Future[Outcome]) -> Outcome:
        error = future.exception()
        if error is None:
            return future.result()
        if isinstance(error, BrokenExecutor) or not isinstance(error, Exception | SystemExit):
            raise error
        return functions.failure(len(batch), self._function.n_outputs, error)


class DaskExecutor(Pool):
    """Runs calls on a Dask client's executor, which does not show its cluster."""

    def drop_queued(self) -> None:
        """Keep them all: Dask does not say which have started, and would discard their results."""


class Cluster(DaskExecutor):
    """Runs calls on a Dask client, following the cluster's size as workers come and go."""

    def __init__(
        self, function: Function, signals: Signals, client: Any, count: int | None
    ) -> None:
        super().__init__(function, signals, client.get_executor(pure=False), count or 1)
        self._client = client
        self._is_counted = count is None
        self._next_count = 0.0
        self._resized_at = time.monotonic()
        self._backlog = 0
        self._finishes: deque[float] = deque()
        self._restarts_before: dict[Batch, int] = {}

    def vacancies(self) -> int:
        if self._is_counted and (now := time.monotonic()) > self._next_count:
            threads, before = self._client.nthreads(), self.count
            self.count = max(1, sum(threads.values()))
            cluster = self._client.cluster
            if self.count != before or len(getattr(cluster, "plan", ())) > len(threads):
                self._resized_at = now
            self._backlog = self._backlog_to_grow(now)
            self._next_count = time.monotonic() + SECONDS_BETWEEN_CLUSTER_COUNTS
        return super().vacancies() + self._backlog

    def submit(self, batch: Batch) -> None:
        self._restarts_before[batch] = self._client.generation
        super().submit(batch)

    def collect(self, timeout: float) -> Iterator[Finished]:
        # Dask never settles a call whose result it was fetching when the cluster restarted.
        for batch, future in self.in_flight.items():
            if self._restarts_before[batch] != self._client.generation:
                future.cancel()
        for finished in super().collect(timeout):
            del self._restarts_before[finished[0]]
            self._finishes += [time.monotonic()] if self._is_counted else []
            yield finished

    def _replace_cancelled(self, batch: Batch) -> None:
        """A restart of the cluster cancels every call, and the client lives on."""
        if self._client.status != "running":
            super()._replace_cancelled(batch)
        self.submit(batch)

    def _backlog_to_grow(self, now: float) -> int:
        """An adaptive cluster wants a worker for each so many seconds of work that it can see.

        Twice that much makes it double. A backlog also makes the search's news older, so there is
        none once the cluster has had time to see it and has not grown. A cluster that is managed
        elsewhere gets longer, since the workers that it has ordered cannot be seen from here.
        """
        from dask import config
        from dask.utils import parse_timedelta

        target: float = parse_timedelta(config.get("distributed.adaptive.target-duration"))
        while self._finishes and self._finishes[0] < now - 2 * target:
            self._finishes.popleft()
        patience = _SECONDS_HOPING_FOR_GROWTH if self._client.cluster is None else 3 * target
        may_grow = now < self._resized_at + patience
        return min(len(self._finishes), _MOST_BACKLOG * self.count) if may_grow else 0


def choose_workers(
    function: Function, signals: Signals, executor: Any, count: int | None
) -> Workers:
    """Wrap the `executor` and `workers` arguments.

    Raises:
        TypeError: `executor` is not an executor.
        ValueError: `count` came without one.
        RuntimeError: Its processes cannot start, or cannot get the function.
    """
    if executor is None:
        if count is not None:
            raise ValueError(
                f"workers={count} describes an executor, but none was given: pass one, such as "
                f"executor=concurrent.futures.ProcessPoolExecutor({count})"
            )
        return Inline(function, signals)
    require_executor(executor)
    # Whoever holds a Dask client has imported Dask already.
    if distributed := sys.modules.get("distributed"):
        if isinstance(executor, distributed.Client):
            return Cluster(function, signals, executor, count)
        if isinstance(executor, distributed.cfexecutor.ClientExecutor):
            return DaskExecutor(function, signals, executor, count or _size_of(executor))
    if isinstance(executor, ProcessPoolExecutor):
        _require_reachable(function, executor)
    return Pool(function, signals, executor, count or _size_of(executor))


def require_executor(executor: Any) -> None:
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask client, got {executor!r:.80}"
        )


def _require_reachable(function: Function, pool: ProcessPoolExecutor) -> None:
    """A process that cannot unpickle its task dies, and does not say why."""
    try:
        pool.submit(_unpickle, bytes(ForkingPickler.dumps(function))).result()
    except BrokenProcessPool as error:
        raise BrokenProcessPool(
            "the pool's processes ended before running anything. A spawned one imports the main "
            "script, so that must be a file, with its run under `if __name__ == '__main__':`"
        ) from error
    except Exception as error:
        raise SimulatorError(
            f"the pool's processes cannot get the function by pickle: {error}. Define it at the "
            "top level of a module that they can import, not in a notebook; or use threads or Dask"
        ) from error


def _unpickle(data: bytes) -> None:
    pickle.loads(data)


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
