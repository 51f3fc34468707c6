"""A run's line to its supervisor, and how it sees whether another run's supervisor still lives."""

import contextlib
import fcntl
import json
import os
import select
import subprocess
import sys
from enum import Enum, auto
from pathlib import Path
from typing import Any

from ltppm_ask_tell.cli.messages import SimulatorError
from ltppm_ask_tell.running import supervisor


class Presence(Enum):
    ALIVE = auto()
    ORPHANED = auto()
    """Its run was killed, and it is seeing the last simulations out."""
    GONE = auto()


def presence_of(runs_folder: Path, token: str) -> Presence:
    """Known by a lock, which unlike a process id cannot outlive its owner or mislead elsewhere."""
    path = runs_folder / f".{token}.lock"
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return Presence.ORPHANED if file.read() == supervisor.ORPHANED else Presence.ALIVE
        path.unlink()
    return Presence.GONE


class Link:
    def __init__(self, runs_folder: Path) -> None:
        self.token = os.urandom(8).hex()
        self.stopped = False
        self._unread = b""
        runs_folder.mkdir(exist_ok=True)
        self._lock_path = runs_folder / f".{self.token}.lock"
        with self._lock_path.open("xb") as presence:
            fcntl.flock(presence, fcntl.LOCK_EX)
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", supervisor.__file__, str(presence.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pass_fds=[presence.fileno()],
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
        self._process.terminate()
        with contextlib.suppress(BrokenPipeError):
            self._process.communicate()
        self._lock_path.unlink(missing_ok=True)
