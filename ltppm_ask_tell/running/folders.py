"""A simulation's folder, and what it says of how the simulation ended."""

import json
import os
import signal
from itertools import count
from pathlib import Path

import numpy as np

from ..tables.printouts import read_printout
from ..variables.outputs import Outputs
from .outcome import Outcome, Status
from .supervisor import OUTCOME

_BYTES_SHOWN = 2000


def attempts(runs_folder: Path, id_: int | str) -> tuple[Path, Path]:
    """The point's latest folder, and one for the next attempt: the last may still be writing."""
    latest = runs_folder / str(id_)
    for attempt in count(1):
        folder = latest if attempt == 1 else runs_folder / f"{id_}.{attempt}"
        if not folder.exists():
            break
        latest = folder
    return latest, folder


def disown(runs_folder: Path, id_: int) -> None:
    """Keep any run from collecting the point's last simulation again."""
    (attempts(runs_folder, id_)[0] / OUTCOME).unlink(missing_ok=True)


def read_outcome(
    folder: Path, outputs: Outputs, variables: list[str], spice: bool
) -> Outcome | None:
    """How the simulation in this folder ended, or None if it has not."""
    try:
        note = json.loads((folder / OUTCOME).read_bytes())
        code, timed_out, output = int(note["exit_code"]), note["timed_out"], folder / note["output"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    row = np.full(len(outputs.names), np.nan)

    def failure(status: Status, cause: str) -> Outcome:
        return Outcome(row[None], status, f"{cause}. See {folder}", folder=folder)

    if timed_out:
        return failure(Status.TIMEOUT, "it ran out of time")
    if code != 0:
        how = f"exit code {code}" if code > 0 else f"signal {-code} ({signal.strsignal(-code)})"
        return failure(Status.CRASHED, f"it ended with {how}")
    try:
        row, units = read_printout(output, outputs, variables, spice)
    except (ValueError, OSError) as error:
        return failure(Status.UNREADABLE, str(error).replace(f"{folder}{os.sep}", ""))
    if not outputs.succeeded(row):
        name = outputs.names[np.argmin(np.isfinite(row))]
        return failure(Status.FAILED, f"it gave no finite value for {name!r}")
    return Outcome(row[None], Status.OK, folder=folder, units=units)


def end_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _BYTES_SHOWN))
            return file.read().decode(errors="replace").strip()
    except OSError:
        return ""
