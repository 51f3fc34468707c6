"""A simulation that runs on another machine, as its folder on the shared disk shows it.

The supervisor there starts it only if it is the first to create `STARTED`, and holds a lock on
`JOB` while it runs. So no folder is used twice, whatever a scheduler or a killed run repeats.
"""

import contextlib
import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import quote_from_bytes

from .._wording import logger
from ..records import Batch
from . import supervisor
from .outcome import SimulatorError
from .supervisor import JOB, START_ERROR, STARTED, STOP

if sys.platform != "win32":
    import fcntl

JOB_ID = ".job-id.json"  # The scheduler's name, and the job's id.

_MOST_LOSSES, _MOST_FALSE_STARTS = 10, 3


def post(job: dict[str, Any]) -> None:
    (Path(job["folder"]) / JOB).write_text(json.dumps(job))


def command_for(folder: Path) -> list[str]:
    """The folder is percent-encoded, so that any name comes whole through a job's script."""
    encoded = quote_from_bytes(bytes(folder))
    return [sys.executable, "-I", "-S", supervisor.__file__, "--folder", encoded]


def retire(folder: Path) -> None:
    """Stop its simulation or keep it from starting, and keep any run from adopting its job."""
    if (folder / JOB).exists():
        with contextlib.suppress(OSError):
            (folder / STOP).touch()


def is_held(folder: Path) -> bool:
    """Whether a supervisor is at work in it."""
    with contextlib.suppress(OSError), (folder / JOB).open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def scheduler_of(folder: Path) -> str | None:
    """The one that has this folder's job, unless that is retired."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        record = json.loads((folder / JOB_ID).read_bytes())
        if str(record["id"])[:1].isalnum() and not (folder / STOP).exists():
            return str(record["scheduler"])
    return None


class Losses:
    """A simulation that ends with no outcome is no failure of its design, and is run again."""

    def __init__(self, needs: str) -> None:
        self._needs = needs
        self._losses: Counter[int] = Counter()
        self._false_starts: Counter[int] = Counter()

    def note(self, batch: Batch, folder: Path, cause: str) -> None:
        """Raises SimulatorError if running it again is hopeless."""
        id_, has_started = int(batch.ids[0]), (folder / STARTED).exists()
        retire(folder)
        if error := supervisor.tail(folder / START_ERROR, 2**16).decode(errors="replace"):
            raise SimulatorError(f"cannot run the simulator on {error}")
        self._losses[id_] += 1
        self._false_starts[id_] = 0 if has_started else self._false_starts[id_] + 1
        if self._false_starts[id_] >= _MOST_FALSE_STARTS:
            raise SimulatorError(
                f"id {id_} was sent out {_MOST_FALSE_STARTS} times, and never started ({cause}). "
                f"{self._needs}"
            )
        if self._losses[id_] >= _MOST_LOSSES:
            raise SimulatorError(
                f"id {id_} was cut short {_MOST_LOSSES} times ({cause}), and is still pending. "
                "If its design is to blame, cancel it"
            )
        logger.info(f"id {id_} was cut short ({cause}), and is run again")
