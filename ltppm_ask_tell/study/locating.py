"""The files beside a study: naming them, finding them after a move, and setting old ones aside."""

import errno
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from .._wording import logger
from ..optimizer.checkpoint import write_atomically
from .history import header_of

if sys.platform != "win32":
    import fcntl

_SECONDS_BEFORE_LOCK_NOTICE = 15
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


def place_of(path: Path) -> list[str]:
    """The folder is hashed, because studies are mailed and published."""
    return [path.name, hashlib.sha256(os.fsencode(path.parent)).hexdigest()[:16]]


def free_name(path: Path, label: str) -> Path:
    return next(name for k in count(1) if not (name := beside(path, f"{label}{k}")).exists())


def copy(source: Path, target: Path) -> None:
    with source.open("rb") as file:
        write_atomically(target, iter(lambda: file.read(2**22), b""))


def find_history(path: Path, key: str) -> Path | None:
    """A history in the study's folder that has its key; of several, the longest."""
    found = [
        each
        for each in path.parent.glob("*.history*")
        if each.is_file() and (header := header_of(each)) and header.key == key
    ]
    return max(found, key=lambda each: each.stat().st_size, default=None)


def adopt_history(path: Path, found: Path) -> None:
    """Take it along if the study was renamed, and copy it if the study was copied."""
    owner = found.with_suffix("")
    if found.suffix == ".history" and owner.exists():
        copy(found, beside(path, "history"))
        logger.info(f"copied {found.name}, which is this study's history too")
        return
    if beside(owner, "runs").is_dir() and not beside(path, "runs").exists():
        beside(owner, "runs").rename(beside(path, "runs"))
    found.rename(beside(path, "history"))
    logger.info(f"renamed {found.name}, which is this study's history")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    import filelock

    _require_locks(beside(path, "lock"))
    lock = filelock.FileLock(beside(path, "lock"))
    try:
        lock.acquire(timeout=_SECONDS_BEFORE_LOCK_NOTICE, poll_interval=0.01)
    except filelock.Timeout:
        logger.warning(f"waiting for other jobs to release {lock.lock_file}")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _require_locks(path: Path) -> None:
    """Without them, filelock goes by the file's presence, and a kill leaves it locked for ever."""
    if sys.platform == "win32":
        return
    try:
        with path.open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _NO_LOCKS:
            raise OSError(
                f"the file system of {path.parent} has no locks (flock: {error.strerror}), and a "
                "study needs them. Keep it on another disk, or have this one mounted with flock"
            ) from None
