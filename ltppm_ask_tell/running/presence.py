"""Whether a run still lives: known by a lock, which unlike a process id dies with its owner."""

import contextlib
import os
import secrets
import sys
import weakref
from enum import Enum, auto
from pathlib import Path

from .supervisor import ORPHANED

if sys.platform != "win32":
    import fcntl

TOKEN_BYTES = 6  # A float holds it exactly, as the history needs.


class Liveness(Enum):
    ALIVE = auto()
    ORPHANED = auto()  # Its run was killed, and its supervisor is seeing the simulations out.
    GONE = auto()


class Presence:
    """This run's lock. Make it while the study is locked, so that no other run finds it open."""

    def __init__(self, runs_folder: Path) -> None:
        runs_folder.mkdir(exist_ok=True)
        for path in runs_folder.glob(".*.lock"):
            liveness_of(runs_folder, path.stem[1:])
        self.token = secrets.token_hex(TOKEN_BYTES)
        self._path = runs_folder / f".{self.token}.lock"
        self.file = self._path.open("xb")
        if sys.platform != "win32":
            fcntl.flock(self.file, fcntl.LOCK_EX)
        _open.add(self)

    def close(self) -> None:
        self.file.close()
        self._path.unlink(missing_ok=True)


def liveness_of(runs_folder: Path, token: str) -> Liveness:
    """Also removes the lock of a run that is gone."""
    path = runs_folder / f".{token}.lock"
    with contextlib.suppress(FileNotFoundError):
        if sys.platform == "win32":
            try:
                path.unlink()
            except PermissionError:  # Windows does not delete an open file.
                return Liveness.ALIVE
            return Liveness.GONE
        with path.open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return Liveness.ORPHANED if file.read() == ORPHANED else Liveness.ALIVE
            path.unlink()
    return Liveness.GONE


def _disown() -> None:
    """A pool's forked worker must not keep a killed run looking alive."""
    for presence in _open:
        presence.file.close()


_open: "weakref.WeakSet[Presence]" = weakref.WeakSet()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
