"""`minimize`'s log of every evaluation: JSON Lines, only ever appended to."""

import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._typing import Floats
from ..records import Batch


class Log:
    """An open log. `run` marks this run's lines, since several runs may share a file."""

    def __init__(self, path: Path, run: str, *, has_levels: bool) -> None:
        self._run, self._has_levels = run, has_levels
        self._file = path.open("a+b")
        if self._file.tell():
            self._file.seek(-1, os.SEEK_END)
            # A kill can cut the last line short; the next must not be glued to it.
            if self._file.read(1) != b"\n":
                self._file.write(b"\n")

    def write(self, batch: Batch, f: Floats, g: Floats, y: Floats, error: str | None) -> None:
        rows = zip(batch.ids, batch.x, f, g, y, batch.fidelity, strict=True)
        for point_id, x, objectives, constraints, responses, level in rows:
            record = {
                "run": self._run,
                "id": int(point_id),
                **({"fidelity": int(level)} if self._has_levels else {}),
                "f": _finite_or_null(objectives),
                "g": _finite_or_null(constraints),
                **({"y": _finite_or_null(responses)} if len(responses) else {}),
                "error": error,
                "x": x.tolist(),
            }
            self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()

    def sync(self) -> int:
        """Put every line on disk, and give the file's length."""
        self._file.flush()
        os.fsync(self._file.fileno())
        return self._file.seek(0, os.SEEK_END)

    def read_from(self, offset: int) -> Iterator[dict[str, Any]]:
        """This run's whole records after `offset` bytes."""
        self._file.seek(offset)
        for line in self._file:
            try:
                record = json.loads(line)
            except ValueError:
                continue
            if isinstance(record, dict) and record.get("run") == self._run:
                yield record

    def close(self) -> None:
        self._file.close()


def _finite_or_null(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
