"""What a user asks of a batch scheduler, and commands that would go round it."""

import math
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from .. import validation
from .._wording import listed
from .outcome import SimulatorError
from .submitter import ENDS, Slurm

SCHEDULERS = {"slurm": "sbatch", "pbs": "qsub"}

# The scheduler's limit only backs ours up, so it leaves time to start and to clean up.
_SPARE_SECONDS, _SPARE_SHARE = 180, 0.05
_PLAIN = re.compile(r"[\w@%+=:,./-]+", re.ASCII)
_MEMORY = re.compile(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([KMGT])(?:i?B)?", re.IGNORECASE)
_WAITS = {"sbatch": r"--wait|-W", "qsub": r"(-W)?block=true|-sync|-I", "bsub": r"-K|-I[a-zA-Z]*"}
_ARRAYS = {"sbatch": r"--array(=.*)?|-a([0-9].*)?", "qsub": r"-J.*"}
_ADVICE = "Give --scheduler {}, or scheduler=, with the simulator's own command"
_ADVICE_FOR_LSF = "Use bsub -K without a timeout, or Dask's workers as LSF jobs"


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
        program = SCHEDULERS[name]
        for word in given.get("options", ()):
            if re.fullmatch(f"{_WAITS[program]}|{_ARRAYS[program]}", word):
                raise ValueError(f"each simulation is one job, which ltppm waits for: drop {word}")
        if shutil.which(program) is None:
            raise SimulatorError(f"cannot use {name}: {program} is not on PATH")
        return cls(name, **given)

    def command(self, job_name: str, timeout: float | None) -> list[str]:
        """It submits the script on its stdin. What is not asked for is left to the queue."""
        minutes = timeout and math.ceil((timeout * (1 + _SPARE_SHARE) + _SPARE_SECONDS) / 60)
        megabytes = self.memory and math.ceil(self.memory / 2**20)
        if self.name == "slurm":
            words = ["--parsable", "--export=ALL", "--output=/dev/null", "--error=/dev/null"]
            asked = {
                "--job-name={}": job_name,
                "--partition={}": self.queue,
                "--account={}": self.account,
                "--cpus-per-task={}": self.cores,
                "--mem={}M": megabytes,
                "--time={}": minutes,
            }
        else:
            words = ["-V", "-o", "/dev/null", "-e", "/dev/null"]
            chunk = f":ncpus={self.cores}" if self.cores else ""
            asked = {
                "-N {}": job_name,
                "-q {}": self.queue,
                "-A {}": self.account,
                "-l select=1{}": chunk + (f":mem={megabytes}mb" if megabytes else ""),
                "-l walltime={}": minutes and f"{minutes // 60:02}:{minutes % 60:02}:00",
            }
        for form, value in asked.items():
            words += form.format(value).split() if value else []
        return [SCHEDULERS[self.name], *words, *self.options]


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
    scheduler = next((key for key, each in SCHEDULERS.items() if each == name), None)
    advice = _ADVICE.format(scheduler) if scheduler else _ADVICE_FOR_LSF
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
    found = re.search(r"^Submitted batch job ([0-9]+)(?: on cluster (\S+))?", printout, re.M)
    if found is None:
        return
    statuses = Slurm().statuses([";".join(filter(None, found.groups()))])
    if any(status.state not in ENDS for status in statuses.values()):
        raise SimulatorError(
            f"the simulator returned before its job, {found[1]}, had run. "
            + _ADVICE.format("slurm")
        )
