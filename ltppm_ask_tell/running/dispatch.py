"""A program's simulations on an executor's workers, such as Dask's, which share its folders."""

import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..records import Batch
from ..tables.printouts import Reader
from . import folders, remote
from .outcome import Finished, Outcome, SimulatorError, Status
from .presence import Presence
from .programs import Program
from .signals import Signals
from .simulations import Simulations
from .supervisor import JOB
from .workers import choose_workers

_SECONDS_FOR_A_FOLDER_TO_SHOW, _SECONDS_TO_STOP = 5.0, 5.0
_NO_FOLDER = "no folder"
_NEEDS = "Workers need this package, and the study's folder on a shared disk, under the same path"


class Dispatch(Simulations):
    """Close it to end what is still running. The executor stays the caller's."""

    def __init__(
        self,
        program: Program,
        presence: Presence,
        signals: Signals,
        count: int | None,
        executor: Any,
    ) -> None:
        super().__init__(program, presence, signals)
        self._calls = _Calls(program.reader, self.in_flight)
        self._pool = choose_workers(self._calls, signals, executor, count)
        self._is_capped = count is not None  # By licences, say, and the cluster may be larger.
        self._losses = remote.Losses(_NEEDS)

    def vacancies(self) -> int:
        vacancies = self._pool.vacancies()
        self.count = self._pool.count
        return super().vacancies() if self._is_capped else vacancies

    def submit(self, batch: Batch) -> None:
        remote.post(self._prepare(batch))
        self._pool.submit(batch)

    def collect(self, timeout: float) -> Iterator[Finished]:
        for batch, outcome in self._pool.collect(timeout):
            if outcome.origin == _NO_FOLDER:
                raise SimulatorError(f"{outcome.error}. {_NEEDS}")
            if outcome.folder:
                self._settle(batch)
                yield batch, outcome
            else:
                self._losses.note(batch, self.in_flight[batch], str(outcome.cause))
                self.submit(batch)

    def drop_queued(self) -> None:
        self._pool.drop_queued()
        for batch in self.in_flight.keys() - self._pool.in_flight:
            self._settle(batch)

    def close(self) -> None:
        for folder in self.in_flight.values():
            remote.retire(folder)
        self._pool.abandon()
        deadline = time.monotonic() + _SECONDS_TO_STOP
        while any(map(remote.is_held, self.in_flight.values())) and time.monotonic() < deadline:
            time.sleep(0.05)


class _Calls:
    """A call that the executor repeats waits for the simulation that its folder has already."""

    def __init__(self, reader: Reader, folders_: dict[Batch, Path]) -> None:
        self.n_outputs = len(reader.outputs.names)
        self._reader, self._folders = reader, folders_

    def call(self, batch: Batch) -> Callable[[], Outcome]:
        return partial(_simulate, self._folders[batch], self._reader)


def _simulate(folder: Path, reader: Reader) -> Outcome:
    """On the worker. An outcome with no folder means that the simulation gave none."""
    nothing, host = np.full((1, len(reader.outputs.names)), np.nan), socket.gethostname()
    deadline = time.monotonic() + _SECONDS_FOR_A_FOLDER_TO_SHOW
    while not (folder / JOB).exists():
        if time.monotonic() > deadline:
            error = f"the worker on {host} cannot see {folder}"
            return Outcome(nothing, Status.CRASHED, error, _NO_FOLDER)
        time.sleep(0.1)
    # In a session of its own, the simulation outlives this worker.
    ended = subprocess.run(
        remote.command_for(folder),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        start_new_session=True,
    )
    cause = ended.stderr.decode(errors="replace").strip()[-500:] or f"it was ended on {host}"
    return folders.read_outcome(folder, reader) or Outcome(nothing, Status.CRASHED, cause=cause)
