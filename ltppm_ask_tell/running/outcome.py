"""What one call of a simulator gave."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Floats
from .._wording import inert
from ..records import Batch


class SimulatorError(RuntimeError):
    """The user's simulator cannot be run, or fails every time."""

    def __str__(self) -> str:
        return inert(super().__str__())  # It quotes the simulator, and ends up on a terminal.


class NoSuchProgram(SimulatorError):
    """It was not found, so nothing has been run."""


class Status(IntEnum):
    """The numbers are part of the history's format."""

    OK = 0
    ADDED = 1
    FAILED = 2
    CRASHED = 3
    TIMEOUT = 4
    UNREADABLE = 5


@dataclass(frozen=True)
class Outcome:
    """An exception travels as text, because many cannot be pickled back from a worker.

    Attributes:
        outputs: (n, O), NaN where there are none.
        status: OK if any of the n points has a usable result.
        error: What went wrong; None for a function that merely returned NaN.
        cause: Why it failed, in one line that names no path. A study keeps it.
        origin: An exception's type and line, the same for every repeat of one fault.
        folder: A program's.
        units: By name, those that the outputs came in; "" where a program printed none.
        texts: Those for which `outputs` has a stand-in.
        jac: A matrix, or None, for each point that needs one.
        jac_error, jac_refusal: What computing them raised; why their shape will not do.
    """

    outputs: Floats
    status: Status
    error: str | None = None
    origin: str | None = None
    folder: Path | None = None
    units: dict[str, str] = field(default_factory=dict)
    jac: list[Any] | None = None
    jac_error: str | None = None
    jac_refusal: str | None = None
    cause: str | None = None
    texts: tuple[str, ...] = ()

    @property
    def succeeded(self) -> bool:
        return self.status is Status.OK

    def refused(self, cause: Exception) -> "Outcome":
        error = f"{cause}. See {self.folder}" if self.folder else str(cause)
        nothing = np.full_like(self.outputs, np.nan)
        failed = replace(self, outputs=nothing, status=Status.UNREADABLE, units={})
        return replace(failed, error=error, cause=str(cause))


Finished = tuple[Batch, Outcome]


def lack_in(row: Floats, needed: list[str]) -> str | None:
    """Why a row of outputs is a failure, if it is."""
    finite = np.isfinite(row[: len(needed)])
    return None if finite.all() else f"it gave no finite value for {needed[finite.argmin()]!r}"


def outcome_of(outputs: Floats, n_needed: int) -> Outcome:
    usable = np.isfinite(outputs[:, :n_needed]).all(axis=1).any()
    return Outcome(outputs, Status.OK if usable else Status.FAILED)
