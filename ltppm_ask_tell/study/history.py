"""The append-only record of every evaluation, kept beside a study. See docs/command.md."""

import os
import struct
import zlib
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ltppm_ask_tell._typing import Floats, Ints
from ltppm_ask_tell.optimizer.checkpoint import write_atomically

Records = NDArray[Any]

NO_ID = -1
_MAGIC = b"LTPPMLOG"
_VERSION = 1
_HEADER = struct.Struct("<8s4I16s")


class Status(IntEnum):
    OK = 0
    ADDED = 1
    FAILED = 2
    CRASHED = 3
    TIMEOUT = 4
    UNREADABLE = 5


class History:
    """Records of one size, so that a column can be read without the thousands of variables."""

    def __init__(self, path: Path, study_key: str, sizes: tuple[int, int, int]) -> None:
        """`sizes` are the numbers of objectives, constraints and variables."""
        self.path = path
        self._header = _HEADER.pack(_MAGIC, _VERSION, *sizes, bytes.fromhex(study_key))
        values = [(name, "<f8", (size,)) for name, size in zip("fgx", sizes, strict=True)]
        self.dtype = np.dtype([("id", "<i8"), *values, ("status", "<u4"), ("checksum", "<u4")])

    def new_records(self, ids: Ints, x: Floats, f: Floats, g: Floats, status: Ints) -> Records:
        records = np.zeros(len(ids), self.dtype)
        for name, column in {"id": ids, "x": x, "f": f, "g": g, "status": status}.items():
            records[name] = column
        records["checksum"] = [_checksum(record) for record in records]
        return records

    def read(self) -> Records:
        """Every whole record, mapped from the file and unchecked.

        Raises:
            ValueError: The file is not this study's history.
        """
        if not self.path.exists():
            return np.zeros(0, self.dtype)
        with self.path.open("rb") as file:
            header = file.read(_HEADER.size)
            if header != self._header:
                newer = header[:8] == _MAGIC and int.from_bytes(header[8:12], "little") > _VERSION
                raise ValueError(
                    f"{self.path} was written by a newer release: upgrade ltppm-ask-tell"
                    if newer
                    else f"{self.path} is damaged or belongs to another study: move it away"
                )
            count = (os.fstat(file.fileno()).st_size - _HEADER.size) // self.dtype.itemsize
            if count == 0:
                return np.zeros(0, self.dtype)
            return np.asarray(np.memmap(file, self.dtype, "r", _HEADER.size, (count,)))

    def append(self, records: Records, after: int) -> None:
        """Write durably after that many records, over whatever an interrupted write left."""
        if not self.path.exists():
            write_atomically(self.path, [self._header])
        with self.path.open("r+b") as file:
            file.seek(_HEADER.size + after * self.dtype.itemsize)
            file.write(records.tobytes())
            file.flush()
            os.fsync(file.fileno())


def is_intact(record: Any) -> bool:
    return bool(record["checksum"] == _checksum(record) and record["status"] < len(Status))


def _checksum(record: Any) -> int:
    return zlib.crc32(record.tobytes()[:-4])
