"""A run's line to the process that starts its simulations: the supervisor, or the submitter."""

import contextlib
import json
import os
import select
import subprocess
import sys
from typing import Any

from .._wording import logger
from .outcome import SimulatorError
from .presence import Presence


class Link:
    """The process shares the run's lock, and so keeps it after a kill."""

    def __init__(self, arguments: list[str], presence: Presence) -> None:
        self._unread, self._warnings = b"", set[str]()
        self._process = subprocess.Popen(
            [sys.executable, *arguments, str(presence.file.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            pass_fds=[presence.file.fileno()],
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._jobs, self._reports = self._process.stdin, self._process.stdout

    def send(self, message: dict[str, Any]) -> None:
        with contextlib.suppress(BrokenPipeError):  # `wait` reports its death
            self._jobs.write(json.dumps(message).encode() + b"\n")
            self._jobs.flush()

    def wait(self, seconds: float) -> list[dict[str, Any]]:
        """What it reports within that time.

        Raises:
            SimulatorError: A simulation could not be started, or the process is dead.
            KeyboardInterrupt: A scheduler's signal reached it before it reached the run.
        """
        if not select.select([self._reports], [], [], seconds)[0]:
            return []
        chunk = os.read(self._reports.fileno(), 2**16)
        if not chunk:
            raise SimulatorError("the supervising process was killed. The same command resumes")
        *lines, self._unread = (self._unread + chunk).split(b"\n")
        reports = list(map(json.loads, lines))
        for report in reports:
            if report.get("stopped"):
                raise KeyboardInterrupt
            if report.get("error"):
                raise SimulatorError(report["error"])
            if (warning := report.get("warning")) and warning not in self._warnings:
                self._warnings.add(warning)
                logger.warning(warning)
        return reports

    def close(self) -> None:
        """End the simulations that are still running, and wait until they are gone."""
        if self._process.returncode is None:
            self._process.terminate()
            with contextlib.suppress(BrokenPipeError):
                self._process.communicate()
