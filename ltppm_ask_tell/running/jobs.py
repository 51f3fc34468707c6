"""A program's simulations as a scheduler's batch jobs."""

import shlex
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..records import Batch
from . import folders, remote, submitter, supervisor
from .link import Link
from .outcome import Finished, SimulatorError
from .presence import Presence
from .programs import Program
from .scheduler import Scheduler
from .signals import Signals
from .simulations import Simulations

_LOG = ".job.log"
_FOLDERS_READ_A_SECOND = 200
# One query covers all jobs. Results come through the folders, so it only finds lost jobs.
_SECONDS_BETWEEN_QUERIES = 15.0
# A network file system can take this long to show what another machine wrote.
_SECONDS_FOR_FILES_TO_SHOW = 60.0
# The ends that a design brings on itself, and whether each is a timeout.
_DESERVED = {"out of time": True, "out of memory": False}


class Jobs(Simulations):
    """Close it to cancel the jobs that are out."""

    def __init__(
        self,
        program: Program,
        presence: Presence,
        signals: Signals,
        count: int,
        to: list[Scheduler],
    ) -> None:
        super().__init__(program, presence, signals)
        self.count, self._by_level, self._name = count, to, to[0].name
        self._link = Link(["-I", "-S", submitter.__file__], presence)
        self._link.send(
            {
                "name": self._name,
                "seconds_between_queries": _SECONDS_BETWEEN_QUERIES,
                "orphaned": supervisor.ORPHANED.decode(),
            }
        )
        self._losses = remote.Losses(
            f"The nodes need the study's folder, {self._runs_folder.parent}, and this Python, "
            f"{remote.command_for(self._runs_folder)[0]}, under those paths"
        )
        self._ends: dict[Path, tuple[float, dict[str, Any]]] = {}
        self._next_look = 0.0

    def submit(self, batch: Batch) -> None:
        """A job that a killed run left is adopted."""
        latest, _ = folders.attempts(self._runs_folder, self._name_of(batch))
        if remote.scheduler_of(latest) == self._name and not self.is_trial:
            self.in_flight[batch] = latest
        else:
            remote.post(self._prepare(batch))
        folder = self.in_flight[batch]
        words, log = shlex.join(remote.command_for(folder)), shlex.quote(str(folder / _LOG))
        self._link.send(
            {
                "folder": str(folder),
                "record": str(folder / remote.JOB_ID),
                "command": self._command(f"ltppm-{folder.name}", self.program.level_of(batch)),
                "script": f"#!/bin/sh\nexec {words} >> {log} 2>&1\n",
            }
        )

    def collect(self, timeout: float) -> Iterator[Finished]:
        with self._signals.allowed():
            reports = self._link.wait(timeout)
        now, in_hand = time.monotonic(), set(self.in_flight.values())
        for report in reports:
            if reason := report.get("barred"):
                commands = (self._command("", level) for level in range(len(self._by_level)))
                asked = " or ".join(dict.fromkeys(map(shlex.join, commands)))
                raise SimulatorError(
                    f"{self._name} can never start the job: {reason}. It was submitted by {asked}"
                )
            if (folder := Path(report.get("ended", ""))) in in_hand:
                wait = _SECONDS_FOR_FILES_TO_SHOW if report["state"] == "finished" else 0.0
                self._ends.setdefault(folder, (now + wait, report))
        if now >= self._next_look:
            self._next_look = now + len(in_hand) / _FOLDERS_READ_A_SECOND
            yield from self._ended()
            self._follow_ends(now)

    def close(self) -> None:
        for folder in self.in_flight.values():
            remote.retire(folder)
        self._link.close()

    def _command(self, job_name: str, level: int) -> list[str]:
        return self._by_level[level].command(job_name, self.program.timeouts[level])

    def _settle(self, batch: Batch) -> None:
        folder = self.in_flight[batch]
        self._ends.pop(folder, None)
        self._link.send({"folder": str(folder), "is_settled": True})
        super()._settle(batch)

    def _follow_ends(self, now: float) -> None:
        """For the jobs that are over, and have left no outcome."""
        for batch, folder in list(self.in_flight.items()):
            due, report = self._ends.get(folder, (None, {}))
            if due is None or now < due:
                continue
            if report["state"] in _DESERVED and (folder / supervisor.STARTED).exists():
                ending = {"exit_code": -9, "timed_out": _DESERVED[report["state"]]}
                supervisor.note(folder, self.program.output, ending)
                continue
            log = folders.end_of(folder / _LOG)
            self._losses.note(batch, folder, f"{report['cause']} {log}".strip())
            self._settle(batch)
            self.submit(batch)
