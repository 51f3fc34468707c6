"""The process that starts simulators, times them, and notes in each one's folder how it ended.

It has a session of its own, so it outlives a killed ``ltppm run`` for as long as its simulations
last, and their results are there for the next run to collect. It is run as a script, on the
standard library alone. A line on stdin is a job in JSON; a line on stdout reports that one ended.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

OUTCOME = "outcome.json"
STDOUT = "stdout.txt"
STDERR = "stderr.txt"
ORPHANED = b"orphaned\n"

_SECONDS_TO_CLEAN_UP = 2.0
_SECONDS_FOR_OUR_OWN_SIGNAL = 0.25


class _Supervisor:
    def __init__(self) -> None:
        self._stopping = False
        self._running: set[subprocess.Popen[bytes]] = set()

    def serve(self, presence: int) -> None:
        """`presence` is a locked file, held until this process ends."""
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._stop)
        with contextlib.suppress(ValueError):  # half a line, from a run killed while writing it
            for line in sys.stdin:
                threading.Thread(target=self._work, args=[json.loads(line)]).start()
        os.write(presence, ORPHANED)
        for thread in threading.enumerate():
            if thread is not threading.current_thread():
                thread.join()

    def _stop(self, *_: object) -> None:
        self._stopping = True
        _report({"stopped": True})
        for process in list(self._running):
            threading.Thread(target=_end_group, args=[process]).start()

    def _work(self, job: dict[str, Any]) -> None:
        error = None
        try:
            if outcome := self._simulate(job):
                _note(Path(job["folder"]), {"version": 1, "output": job["output"], **outcome})
        except (OSError, ValueError, RuntimeError) as failure:
            error = str(failure)
        _report({"error": error})

    def _simulate(self, job: dict[str, Any]) -> dict[str, Any] | None:
        """How it ended, or None if we cut it short and it is to be run again."""
        folder = Path(job["folder"])
        with (
            Path(job["stdin"] or os.devnull).open("rb") as stdin,
            (folder / STDOUT).open("wb") as stdout,
            (folder / STDERR).open("wb") as stderr,
        ):
            process = subprocess.Popen(
                job["command"],
                cwd=folder,
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
                env={**os.environ, "PWD": str(folder)},
                start_new_session=True,
            )
        self._running.add(process)
        if self._stopping:
            _end_group(process)
        timed_out = threading.Event()

        def expire() -> None:
            timed_out.set()
            _end_group(process)

        timer = threading.Timer(job["timeout"] or 0, expire)
        if job["timeout"]:
            timer.start()
        code = process.wait()
        timer.cancel()
        self._running.discard(process)
        _signal_group(process, signal.SIGKILL)
        if -code in (signal.SIGTERM, signal.SIGKILL) and not timed_out.is_set():
            # A scheduler that ends the whole job may reach the simulator first. That is no crash.
            time.sleep(_SECONDS_FOR_OUR_OWN_SIGNAL)
        if self._stopping:
            return None
        return {"exit_code": code, "timed_out": timed_out.is_set()}


def _end_group(process: "subprocess.Popen[bytes]") -> None:
    """Ask first, so that a launcher such as mpirun can end what it started elsewhere."""
    _signal_group(process, signal.SIGTERM)
    try:
        process.wait(_SECONDS_TO_CLEAN_UP)
    except subprocess.TimeoutExpired:
        _signal_group(process, signal.SIGKILL)


def _signal_group(process: "subprocess.Popen[bytes]", number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, number)


def _note(folder: Path, outcome: dict[str, Any]) -> None:
    """The outcome appears whole, and only once the output is on disk."""
    output, draft = folder / outcome["output"], folder / f"{OUTCOME}.part"
    with contextlib.suppress(OSError):  # a missing output is for the reader to report
        if output.is_file():
            with output.open("rb") as file:
                os.fsync(file.fileno())
    draft.write_text(json.dumps(outcome) + "\n")
    draft.replace(folder / OUTCOME)


def _report(message: dict[str, Any]) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(message).encode() + b"\n")


if __name__ == "__main__":
    _Supervisor().serve(int(sys.argv[1]))
