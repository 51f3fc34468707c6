"""The append-only file of all that happened to a study. See docs/file-format.md."""

import contextlib
import json
import os
import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._typing import Bools, Ints
from ..optimizer.checkpoint import write_atomically

Records = NDArray[Any]

NO_ID = -1
VERSION = 3
_MAGIC = b"LTPPMLOG"
_HEADER = struct.Struct("<8s4I16s")
# Set in the status of each record but a change's last, so that half a change counts as none.
_MORE = 0x100
_CHUNK_BYTES = 2**22


class Event(IntEnum):
    """The kinds of record that are not results, which have a `Status`."""

    ASKED = 16
    CLAIMED = 17
    CANCELLED = 18
    RETRACTED = 19
    BUDGET = 20
    NOTE = 21
    KNOWN = 22
    OUTSIDE = 23
    WITHDRAWN = 24


class Header(NamedTuple):
    n_objectives: int
    n_other_outputs: int
    n_variables: int
    key: str

    def packed(self, version: int = VERSION) -> bytes:
        return _HEADER.pack(_MAGIC, version, *self[:3], bytes.fromhex(self.key))


class Chunk(NamedTuple):
    """Intact records, with their numbers from 0, and the numbers of the damaged ones among them."""

    records: Records
    numbers: Ints
    damaged: list[int]


class History:
    """Records of one size, each with its checksum."""

    def __init__(self, path: Path, header: Header) -> None:
        self.path, self.header = path, header
        outputs = ("outputs", "<f8", (header.n_objectives + header.n_other_outputs,))
        x = ("x", "<f8", (header.n_variables,))
        self.dtype = np.dtype([("id", "<i8"), outputs, x, ("status", "<u4"), ("checksum", "<u4")])
        self.payload = self.dtype.itemsize - 16

    def __len__(self) -> int:
        """Whole records, whatever they hold."""
        try:
            return max(self.path.stat().st_size - _HEADER.size, 0) // self.dtype.itemsize
        except FileNotFoundError:
            return 0

    def new(
        self, status: ArrayLike, ids: ArrayLike, x: ArrayLike = 0.0, outputs: ArrayLike = np.nan
    ) -> Records:
        records = np.zeros(np.size(ids), self.dtype)
        for name, column in {"id": ids, "x": x, "outputs": outputs, "status": status}.items():
            records[name] = column
        return records

    def new_note(self, note: dict[str, Any]) -> Records:
        """Compressed JSON in the place of values. Each id counts the bytes from there on."""
        data = zlib.compress(json.dumps(note).encode())
        records = self.new(Event.NOTE, np.arange(len(data), 0, -self.payload))
        padded = np.frombuffer(data.ljust(len(records) * self.payload, b"\0"), np.uint8)
        _bytes_of(records)[:, 8:-8] = padded.reshape(len(records), -1)
        return records

    def check_header(self) -> bool:
        """Whether it is undamaged. Raises ValueError if the file is not this study's history."""
        with self.path.open("rb") as file:
            found = file.read(_HEADER.size)
        version = int.from_bytes(found[8:12], "little")
        if not found or found in map(self.header.packed, range(1, VERSION + 1)):
            return True
        if found[:8] == _MAGIC and VERSION < version < 2**8:
            raise ValueError(f"{self.path} was written by a newer release: upgrade ltppm-ask-tell")
        expected = self.header.packed(version if 0 < version < VERSION else VERSION)
        if len(found) < len(expected) or sum(map(int.__ne__, found, expected)) > 1:
            raise ValueError(f"{self.path} is damaged or belongs to another study: move it away")
        return False

    def chunks(self, start: int, stop: int) -> Iterator[Chunk]:
        """Checked records, a few megabytes at a time."""
        for first, records in self._read(start, stop):
            intact, numbers = _are_intact(records), np.arange(first, first + len(records))
            records["status"] &= ~np.uint32(_MORE)
            if intact.all():
                yield Chunk(records, numbers, [])
            else:
                yield Chunk(records[intact], numbers[intact], numbers[~intact].tolist())

    def end(self, start: int) -> int:
        """Where the last whole change ends, from `start` on. The rest is an interrupted write."""
        end = start
        for first, records in self._read(start, len(self)):
            ends = np.flatnonzero(_are_intact(records) & (records["status"] & _MORE == 0))
            end = first + int(ends[-1]) + 1 if len(ends) else end
        return end

    def checksum_before(self, count: int) -> int | None:
        """That of the last of so many records, unless it is missing or damaged."""
        for chunk in self.chunks(max(count - 1, 0), count):
            for checksum in chunk.records["checksum"].tolist():
                return int(checksum)
        return None

    def append(self, records: Records, after: int) -> None:
        """Write one change durably after that many records, whole or not at all."""
        records["status"][:-1] |= _MORE
        records["checksum"] = _checksums(records)
        if not self.path.exists():
            write_atomically(self.path, [self.header.packed()])
        try:
            with self.path.open("r+b") as file:
                if file.read(_HEADER.size) != self.header.packed():
                    file.seek(0)
                    file.write(self.header.packed())
                file.truncate(file.seek(self._offset(after)))
                file.write(records.data)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            self.cut(after)
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def cut(self, count: int) -> None:
        """Take back a change that nobody has been told of."""
        with contextlib.suppress(OSError):
            os.truncate(self.path, min(self._offset(count), self.path.stat().st_size))

    def _offset(self, count: int) -> int:
        return _HEADER.size + count * self.dtype.itemsize

    def _read(self, start: int, stop: int) -> Iterator[tuple[int, Records]]:
        if start >= stop or not self.path.exists():
            return
        size = max(_CHUNK_BYTES // self.dtype.itemsize, 1)
        with self.path.open("rb") as file:
            file.seek(self._offset(start))
            for first in range(start, stop, size):
                records = np.empty(min(size, stop - first), self.dtype)
                n_bytes = file.readinto(records.view(np.uint8).data)
                yield first, records[: n_bytes // self.dtype.itemsize]


class NoteReader:
    """Puts notes together from their records, which it is given in order."""

    def __init__(self) -> None:
        self._data = bytearray()
        self._left = 0

    def take(self, records: Records) -> Iterator[dict[str, Any]]:
        """Gives the notes that are now whole."""
        for left, row in zip(records["id"].tolist(), _bytes_of(records)[:, 8:-8], strict=True):
            if left != self._left:
                self._data.clear()
            self._data += row[:left].tobytes()
            self._left = max(left - len(row), 0)
            if not self._left:
                with contextlib.suppress(zlib.error):  # A damaged record is missing from it.
                    yield json.loads(zlib.decompress(self._data))


def header_of(path: Path) -> Header | None:
    """None for a file that is missing, or is no history."""
    with contextlib.suppress(OSError, struct.error), path.open("rb") as file:
        magic, _, *sizes, key = _HEADER.unpack(file.read(_HEADER.size))
        if magic == _MAGIC and sum(sizes) < 2**27:
            return Header(sizes[0], sizes[1], sizes[2], key.hex())
    return None


def are_results(records: Records) -> Bools:
    mask: Bools = records["status"] & (_MORE - 1) < Event.ASKED
    return mask


def _bytes_of(records: Records) -> NDArray[np.uint8]:
    return records.view(np.uint8).reshape(len(records), records.dtype.itemsize)


def _checksums(records: Records) -> Ints:
    data, size = _bytes_of(records).reshape(-1).data, records.dtype.itemsize
    sums = [zlib.crc32(data[start : start + size - 4]) for start in range(0, len(data), size)]
    return np.array(sums, np.int64)


def _are_intact(records: Records) -> Bools:
    intact: Bools = records["checksum"] == _checksums(records)
    return intact
