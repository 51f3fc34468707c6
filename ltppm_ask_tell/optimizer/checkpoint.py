"""The checkpoint file: a JSON header, raw arrays and a checksum. See docs/file-format.md."""

import contextlib
import errno
import glob
import hashlib
import json
import math
import os
import secrets
import stat
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..data.state import State

MAGIC = b"\x89LTPPM\r\n"
VERSION = 7
_PREFIX = struct.Struct("<8sIQ")  # magic, version, bytes of header
_DIGEST_SIZE = hashlib.sha256().digest_size
_DTYPES = ("<f8", "<f4", "<i8", "<u8", "|b1")
_MAX_HEADER = 2**28

PathLike = str | os.PathLike[str]


class CheckpointError(ValueError):
    """A file is not a checkpoint that this release can open."""


def write_atomically(path: PathLike, chunks: Iterable[bytes | memoryview]) -> None:
    """Replace a file so that a crash or a full disk leaves the old one or the new one, whole."""
    target = Path(path).resolve()  # Write through a link, not over it.
    if target.exists() and not target.is_file():
        raise OSError(
            errno.EISDIR if target.is_dir() else errno.EINVAL, "Not a regular file", os.fspath(path)
        )
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as file:
            with contextlib.suppress(FileNotFoundError):
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            for chunk in chunks:
                file.write(chunk)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    with contextlib.suppress(OSError):  # Windows and some network drives cannot sync a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def remove_leftovers(path: PathLike) -> None:
    """Remove what killed saves left. Only the file's sole writer may call this."""
    target = Path(path).resolve()
    pattern = f".{glob.escape(target.name[:100])}.{'[0-9a-f]' * 12}.tmp"
    for leftover in target.parent.glob(pattern):
        with contextlib.suppress(OSError):
            leftover.unlink()


def write(path: PathLike, state: State) -> None:
    arrays = {
        name: np.ascontiguousarray(value, value.dtype.newbyteorder("<"))
        for name, value in state.items()
        if isinstance(value, np.ndarray)
    }
    values = {name: value for name, value in state.items() if name not in arrays}
    version = values.pop("version")
    header = json.dumps(
        {
            "values": values,
            "arrays": [[name, array.dtype.str, array.shape] for name, array in arrays.items()],
        }
    ).encode()
    if len(header) > _MAX_HEADER:
        raise ValueError(f"metadata must take under {_MAX_HEADER:,} bytes, got {len(header):,}")

    def chunks() -> Iterator[bytes | memoryview]:
        digest = hashlib.sha256()
        parts: list[bytes | memoryview] = [_PREFIX.pack(MAGIC, version, len(header)), header]
        parts += [array.reshape(-1).view(np.uint8).data for array in arrays.values()]
        for part in parts:
            digest.update(part)
            yield part
        yield digest.digest()

    write_atomically(path, chunks())


@contextlib.contextmanager
def refusing(path: PathLike) -> Iterator[None]:
    """Report whatever is wrong with a file's content as a CheckpointError that names the file."""
    try:
        yield
    except CheckpointError as error:
        raise CheckpointError(f"{os.fspath(path)} {error}") from None
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise CheckpointError(f"{os.fspath(path)} is a corrupt checkpoint: {cause}") from None


def require_readable(version: int) -> None:
    if version > VERSION:
        raise CheckpointError(
            f"has format version {version}, from a newer release; "
            f"this one reads up to version {VERSION}, so upgrade ltppm-ask-tell"
        )


def read(path: PathLike, *, checked: bool = True) -> State:
    with Path(path).open("rb") as file, refusing(path):
        return _parse(file, os.fstat(file.fileno()).st_size, checked)


def digest_of(path: PathLike) -> bytes:
    """The checksum that the file ends with, which tells one save from another."""
    with Path(path).open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _DIGEST_SIZE, 0))
        return file.read()


def is_intact(path: PathLike) -> bool:
    data = Path(path).read_bytes()
    return hashlib.sha256(data[:-_DIGEST_SIZE]).digest() == data[-_DIGEST_SIZE:]


def _parse(file: BinaryIO, file_size: int, checked: bool) -> State:
    prefix = file.read(_PREFIX.size)
    if not prefix:
        raise CheckpointError("is empty, not an LT-PPM checkpoint")
    if not MAGIC.startswith(prefix[: len(MAGIC)]):
        raise CheckpointError("is not an LT-PPM checkpoint")
    _require_size(file_size, _PREFIX.size)
    _, version, header_size = _PREFIX.unpack(prefix)
    require_readable(version)
    _require_size(file_size, _PREFIX.size + header_size)
    if header_size > _MAX_HEADER:
        raise ValueError(f"its header claims {header_size:,} bytes")
    header = file.read(header_size)
    content = json.loads(header)

    # Sizes are checked against the file before anything is allocated.
    expected = _PREFIX.size + header_size + _DIGEST_SIZE
    for name, dtype, shape in content["arrays"]:
        sized = len(shape) <= 3 and all(type(n) is int and n >= 0 for n in shape)
        if dtype not in _DTYPES or not sized:
            raise ValueError(f"{name} has an impossible type or shape")
        expected += math.prod(shape) * np.dtype(dtype).itemsize
    _require_size(file_size, expected)
    if file_size > expected:
        raise ValueError(f"it has {file_size - expected:,} bytes too many")

    state: State = dict(content["values"], version=version)
    digest = hashlib.sha256(prefix + header)
    for name, dtype, shape in content["arrays"]:
        array = np.empty(shape, dtype)
        raw = array.reshape(-1).view(np.uint8).data
        file.readinto(raw)  # type: ignore[attr-defined]
        digest.update(raw)
        state[name] = array.astype(array.dtype.newbyteorder("="), copy=False)
    if checked and file.read() != digest.digest():
        raise ValueError("its checksum does not match")
    return state


def _require_size(file_size: int, needed: int) -> None:
    if file_size < needed:
        raise CheckpointError(
            f"is truncated or corrupt: it claims {needed:,} bytes or more, and has {file_size:,}"
        )
