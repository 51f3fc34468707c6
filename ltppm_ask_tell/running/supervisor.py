"""The process that starts simulators, times them, and notes in each one's folder how it ended.

It has a session of its own, so it outlives a killed ``ltppm run`` for as long as its simulations
last, and their results are there for the next run to collect. It is run as a script, on the
standard library alone. A line on stdin is a job in JSON; a line on stdout reports that one ended.

On a cluster's node it is given `--folder`, and runs the one job that waits there.
"""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any
from urllib.parse import unquote_to_bytes

OUTCOME = "outcome.json"
STDOUT = "stdout.txt"
STDERR = "stderr.txt"
ORPHANED = b"orphaned\n"
# In the folder of a simulation that runs elsewhere.
JOB, STARTED, STOP, START_ERROR = ".job.json", ".job.started", ".job.stop", ".job.error"

_SECONDS_TO_CLEAN_UP = 2.0
_SECONDS_FOR_OUR_OWN_SIGNAL = 0.25
_TICK_SECONDS, _SECONDS_BETWEEN_LOOKS = 0.25, 1.0
_SUBMITTED = re.compile(rb"(?:Submitted batch job )?([0-9]+)(?:(?:;| on cluster )(\S+))?")
_IS_QUEUED = re.compile(rb"(srun|salloc): .*(queued and waiting|step creation \w+ disabled).*\n\Z")


class _Supervisor:
    def __init__(self) -> None:
        self._stopping = False
        self._running: set[subprocess.Popen[bytes]] = set()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._stop)

    def serve(self, presence: int) -> None:
        """`presence` is a locked file, held until this process ends."""
        with contextlib.suppress(ValueError):  # half a line, from a run killed while writing it
            for line in sys.stdin:
                threading.Thread(target=self._work, args=[json.loads(line)]).start()
        os.write(presence, ORPHANED)
        for thread in threading.enumerate():
            if thread is not threading.current_thread():
                thread.join()

    def serve_folder(self, folder: Path) -> bool:
        """Whether the folder has an outcome afterwards."""
        import fcntl

        with (folder / JOB).open("r+b") as file:
            with contextlib.suppress(OSError):  # Some file systems have no locks.
                fcntl.flock(file, fcntl.LOCK_EX)
            if not (folder / STOP).exists() and _is_first_in(folder):
                threading.Thread(target=self._obey, args=[folder / STOP], daemon=True).start()
                if error := self._work(json.load(file) | {"is_remote": True}):
                    (folder / START_ERROR).write_text(f"{os.uname().nodename}: {error}")
        return (folder / OUTCOME).exists()

    def _obey(self, stop: Path) -> None:
        while not stop.exists():
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        self._stop()

    def _stop(self, *_: object) -> None:
        self._stopping = True
        _report({"stopped": True})
        for process in list(self._running):
            threading.Thread(target=_end_group, args=[process]).start()

    def _work(self, job: dict[str, Any]) -> str | None:
        error = None
        try:
            if ending := self._simulate(job):
                note(Path(job["folder"]), job["output"], ending)
        except (OSError, ValueError, RuntimeError) as failure:
            error = f"{failure}. If it is a script, check its #! line and its line ends"
        _report({"error": error and f"cannot run the simulator: {error}"})
        return error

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
        ended, timed_out = threading.Event(), threading.Event()

        def keep_time() -> None:
            if _runs_out(job["timeout"], ended, folder / STDERR):
                timed_out.set()
                _end_group(process)

        if job["timeout"]:
            threading.Thread(target=keep_time).start()
        code = process.wait()
        ended.set()
        self._running.discard(process)
        _signal_group(process, signal.SIGKILL)
        # A scheduler that ends the whole job may reach the simulator first. That is no crash.
        if -code in (signal.SIGTERM, signal.SIGKILL) or (code and job.get("is_remote")):
            time.sleep(0 if timed_out.is_set() else _SECONDS_FOR_OUR_OWN_SIGNAL)
        if self._stopping:
            _withdraw(job)
            return None
        return {"exit_code": code, "timed_out": timed_out.is_set()}


def _is_first_in(folder: Path) -> bool:
    try:
        (folder / STARTED).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _runs_out(seconds: float, ended: threading.Event, stderr: Path) -> bool:
    """Counted in ticks, which leaves out the time that a job is suspended, or srun is queued."""
    while seconds > 0:
        if ended.wait(tick := min(seconds, _TICK_SECONDS)):
            return False
        seconds -= 0 if _IS_QUEUED.search(tail(stderr)) else tick
    return True


def _withdraw(job: dict[str, Any]) -> None:
    """The job of an `sbatch --wait` would outlive it, and run beside its repeat."""
    if Path(job["command"][0]).name == "sbatch":
        printed = tail(Path(job["folder"]) / STDOUT)
        if found := _SUBMITTED.match(printed):
            command = [b"scancel", *([b"--clusters", found[2]] if found[2] else []), found[1]]
            plain = {key: value for key, value in os.environ.items() if key[:8] != "SCANCEL_"}
            with contextlib.suppress(OSError, subprocess.SubprocessError):
                subprocess.run(command, capture_output=True, env=plain, timeout=30)


def tail(path: Path, n_bytes: int = 300) -> bytes:
    """The end of a file, or nothing if it cannot be read."""
    with contextlib.suppress(OSError):
        if path.is_file():  # Opening a pipe would hang.
            with path.open("rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - n_bytes))
                return file.read(n_bytes)
    return b""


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


def note(folder: Path, output_name: str, ending: dict[str, Any]) -> None:
    """The outcome appears whole, and only once the output is on disk."""
    output, draft = folder / output_name, folder / f"{OUTCOME}.part"
    with contextlib.suppress(OSError):  # a missing output is for the reader to report
        if output.is_file():
            with output.open("rb") as file:
                os.fsync(file.fileno())
    draft.write_text(json.dumps({"version": 1, "output": output_name, **ending}) + "\n")
    draft.replace(folder / OUTCOME)


def _report(message: dict[str, Any]) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(message).encode() + b"\n")


if __name__ == "__main__":
    if sys.argv[1] == "--folder":
        given = Path(os.fsdecode(unquote_to_bytes(sys.argv[2])))
        sys.exit(0 if _Supervisor().serve_folder(given) else 1)
    _Supervisor().serve(int(sys.argv[1]))
