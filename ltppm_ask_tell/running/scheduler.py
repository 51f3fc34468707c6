"""What a user asks of a batch scheduler, and commands that would go round it."""

import importlib.util
import os
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from .. import validation
from .._wording import listed
from ..extras import require
from .outcome import SimulatorError

SCHEDULERS = {"slurm": "sbatch", "pbs": "qsub", "lsf": "bsub", "flux": "flux"}

# The scheduler's limit only backs ours up, so it leaves time to start and to clean up.
_SPARE_SECONDS, _SPARE_SHARE = 180, 0.05
# These go into a shell script, whose quoting PSI/J does not get right for every character.
_PLAIN = re.compile(r"[\w@%+=:,./-]+", re.ASCII)
_MEMORY = re.compile(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([KMGT])(?:i?B)?", re.IGNORECASE)
_WAITS = {"sbatch": r"--wait|-W", "qsub": r"(-W)?block=true|-sync|-I", "bsub": r"-K|-I[a-zA-Z]*"}
_ADVICE = "Give --scheduler {}, or scheduler=, with the simulator's own command"


@dataclass(frozen=True)
class Scheduler:
    """`memory` is in bytes, and `options` are words for the command that submits."""

    name: str
    queue: str | None = None
    account: str | None = None
    cores: int | None = None
    memory: int | None = None
    options: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, name: object, resources: Mapping[str, Any] | None) -> Self:
        """From the arguments of `Study.run`. Raises ValueError, ImportError or SimulatorError."""
        if not isinstance(name, str) or name not in SCHEDULERS:
            raise ValueError(f"scheduler must be {listed([*SCHEDULERS])}, got {name!r:.60}")
        if not isinstance(resources, Mapping | None):
            raise TypeError(f"resources must be a dict, got {resources!r:.60}")
        given = {key: value for key, value in (resources or {}).items() if value is not None}
        for key, value in given.items():
            if key not in _CHECKS:
                raise ValueError(f"resources has {key!r:.60}; expected {listed([*_CHECKS])}")
            given[key] = _CHECKS[key](key, value)
        if name == "flux" and given.get("options"):
            raise ValueError("flux takes no raw options")
        if importlib.util.find_spec("psij") is None:  # Importing it would take over SIGCHLD.
            require("psij", "batch")
        if shutil.which(SCHEDULERS[name]) is None:
            raise SimulatorError(f"cannot use {name}: {SCHEDULERS[name]} is not on PATH")
        return cls(name, **given)

    def settings(self, runs_folder: Path, timeout: float | None) -> dict[str, Any]:
        """For the submitter. Without a place for its scripts, PSI/J keeps them in the home."""
        scripts = str(runs_folder / ".jobs")
        return vars(self) | {
            "scripts": scripts if _PLAIN.fullmatch(scripts) else None,
            "seconds": timeout and timeout * (1 + _SPARE_SHARE) + _SPARE_SECONDS,
        }


def _plain(key: str, value: object) -> str:
    if not (isinstance(value, str) and _PLAIN.fullmatch(value)):
        raise ValueError(f"{key} must be a name without spaces or quotes, got {value!r:.60}")
    return value


def _bytes(key: str, value: object) -> int:
    found = _MEMORY.fullmatch(value) if isinstance(value, str) else None
    if not (found and float(found[1])):
        raise ValueError(f"{key} must be a size such as 500M or 8G, got {value!r:.60}")
    return int(float(found[1]) * 1024 ** (1 + "KMGT".index(found[2].upper())))


def _words(key: str, value: object) -> list[str]:
    words = [value] if isinstance(value, str) else value
    if not (isinstance(words, Sequence) and all(isinstance(word, str) for word in words)):
        raise TypeError(f"{key} must be a list of strings, got {value!r:.60}")
    return list(words)


_CHECKS: dict[str, Any] = {
    "queue": _plain,
    "account": _plain,
    "cores": lambda key, value: validation.count(key, value, 1),
    "memory": _bytes,
    "options": _words,
}


def require_a_simulator(command: Sequence[str], timeout: float | None, is_job: bool) -> None:
    """Refuse a command that only submits a job, unless it waits and nothing times it."""
    name = Path(command[0]).name
    if name not in _WAITS:
        return
    advice = _ADVICE.format(next(key for key, each in SCHEDULERS.items() if each == name))
    if is_job:
        raise ValueError(f"each simulation is a job already, so leave {name} out of the command")
    if not _waits(name, command[1:]):
        raise SimulatorError(f"{name} returns before its job has run. {advice}")
    if timeout is not None:
        raise SimulatorError(f"with {name}, the timeout would count time in the queue. {advice}")


def _waits(name: str, arguments: Sequence[str]) -> bool:
    words = [*arguments, *(["--wait"] if "SBATCH_WAIT" in os.environ else [])]
    for argument in arguments:  # The job's script may say so.
        with suppress(OSError), Path(argument.replace("{here}", ".")).open("rb") as file:
            directives = re.findall(rb"^#(?:SBATCH|PBS|BSUB|\$) (.*)", file.read(2**16), re.M)
            words += b" ".join(directives).decode(errors="replace").split()
    return any(re.fullmatch(_WAITS[name], word) for word in words)


def require_no_job_left(printout: str) -> None:
    """A script may submit a job and return. Every result would then be missing."""
    if (found := re.search(r"^Submitted batch job ([0-9]+)", printout, re.M)) is None:
        return
    with suppress(OSError, subprocess.SubprocessError):
        query = ["squeue", "--noheader", "--states=PD,CF,R", f"--jobs={found[1]}"]
        if subprocess.run(query, capture_output=True, timeout=30).stdout.strip():
            raise SimulatorError(
                f"the simulator returned before its job, {found[1]}, had run. "
                + _ADVICE.format("slurm")
            )
