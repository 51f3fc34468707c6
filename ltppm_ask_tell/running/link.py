"""A run's line to its supervisor."""

import contextlib
import json
import os
import select
import subprocess
import sys
from typing import Any

from . import supervisor
from .outcome import SimulatorError
from .presence import Presence


class Link:
    """The supervisor shares the run's lock, and so keeps it after a kill."""

    def __init__(self, presence: Presence) -> None:
        self.stopped = False
        self._unread = b""
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", supervisor.__file__, str(presence.file.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            pass_fds=[presence.file.fileno()],
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._jobs, self._reports = self._process.stdin, self._process.stdout

    def submit(self, job: dict[str, Any]) -> None:
        with contextlib.suppress(BrokenPipeError):  # `wait` reports the supervisor's death
            self._jobs.write(json.dumps(job).encode() + b"\n")
            self._jobs.flush()

    def wait(self, seconds: float) -> bool:
        """Whether a simulation ended, or the supervisor was told to stop, within that time.

        Raises:
            SimulatorError: A simulation could not be started, or the supervisor is dead.
        """
        if not select.select([self._reports], [], [], seconds)[0]:
            return False
        chunk = os.read(self._reports.fileno(), 2**16)
        if not chunk:
            raise SimulatorError("the supervising process was killed. The same command resumes")
        *lines, self._unread = (self._unread + chunk).split(b"\n")
        for report in map(json.loads, lines):
            self.stopped |= report.get("stopped", False)
            if report.get("error"):
                raise SimulatorError(
                    f"cannot run the simulator: {report['error']}. "
                    "If it is a script, check its #! line and its line ends"
                )
        return True

    def close(self) -> None:
        """End the simulations that are still running, and wait until they are gone."""
        if self._process.returncode is None:
            self._process.terminate()
            with contextlib.suppress(BrokenPipeError):
                self._process.communicate()
