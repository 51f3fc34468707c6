"""A simulation's folder, and what it says of how the simulation ended."""

import json
import os
import signal
from itertools import count
from pathlib import Path

import numpy as np

from .._wording import quoted
from ..tables.printouts import Reader
from . import remote
from .outcome import Outcome, Status, lack_in
from .supervisor import OUTCOME, STDERR, STDOUT, tail

_BYTES_SHOWN = 2000


def attempts(runs_folder: Path, id_: int | str) -> tuple[Path, Path]:
    """The point's latest folder, and one for the next attempt: the last may still be writing."""
    latest = runs_folder / str(id_)
    for attempt in count(1):
        folder = latest if attempt == 1 else runs_folder / f"{id_}.{attempt}"
        if not os.path.lexists(folder):
            break
        latest = folder
    return latest, folder


def disown(runs_folder: Path, id_: int) -> None:
    """Keep any run from collecting the point's last simulation again."""
    latest, _ = attempts(runs_folder, id_)
    (latest / OUTCOME).unlink(missing_ok=True)
    remote.retire(latest)


def read_outcome(folder: Path, reader: Reader) -> Outcome | None:
    """How the simulation in this folder ended, or None if it has not. Nothing in it can raise."""
    try:
        note = json.loads((folder / OUTCOME).read_bytes())
        code, timed_out, output = int(note["exit_code"]), note["timed_out"], folder / note["output"]
        how = f"exit code {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"
    except Exception:
        return None
    names, n_needed = reader.outputs.names, reader.outputs.n_needed
    row, texts = np.full(len(names), np.nan), tuple[str, ...]()

    def failure(status: Status, cause: str, detail: str = "") -> Outcome:
        error = f"{cause}. See {folder}"
        return Outcome(row[None], status, error, folder=folder, cause=cause + detail, texts=texts)

    if timed_out:
        return failure(Status.TIMEOUT, "it ran out of time")
    if code != 0:
        said = end_of(folder / STDERR).rpartition("\n")[2].replace(f"{folder}{os.sep}", "")
        return failure(Status.CRASHED, f"it ended with {how}", said and f": {quoted(said, 200)}")
    try:
        if alarm := reader.alarm_in(dict.fromkeys([folder / STDOUT, folder / STDERR, output])):
            return failure(Status.FAILED, alarm)
        row, units, texts = reader.read(output)
    except Exception as error:
        return failure(Status.UNREADABLE, str(error).replace(f"{folder}{os.sep}", ""))
    if lack := lack_in(row, names[:n_needed]):
        return failure(Status.FAILED, lack)
    return Outcome(row[None], Status.OK, folder=folder, units=units, texts=texts)


def end_of(path: Path) -> str:
    return tail(path, _BYTES_SHOWN).decode(errors="replace").strip()
