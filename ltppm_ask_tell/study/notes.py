"""What a study keeps in its checkpoint's metadata. See docs/file-format.md."""

import os
import re
import time
from dataclasses import dataclass, field
from typing import Any

from ..migrations import upgrade_notes
from ..optimizer import LTPPM

KEY = "command"
VERSION = 2
_SECONDS_BETWEEN_MARKS, _MOST_MARKS = 10, 60
_BY_ID = "claims", "retracted", "digits"


@dataclass
class Notes:
    """A field's default is what an older version, which lacks it, meant.

    Attributes:
        key: Ties the history to the study.
        records, last, results: How many records the checkpoint has applied, the last one's
            checksum, and how many of them were results.
        claims: The token of the run that has taken each point, by id.
        retracted: By id, the number of the record before which its results are void.
        crashes: How many broken executors each point has been in flight at.
        counts: The optimizer's, as the history has them. A change from outside shows by them.
        place: The file's name, and a hash of its folder.
        units: Each output's, and whether it was declared.
        pace: Recent pairs of the time and the cost so far.
        short_from: The first id whose values were shortened when it was asked.
        digits: By pending id, the coordinates that keep more digits, each after its index.
        remarked: The names of the known errors and the user's own columns that results have had.
        outside, partial: How many results lie outside the space, and have lacked an output.
        details: See `Definition.details`.
    """

    key: str = field(default_factory=lambda: os.urandom(16).hex())
    records: int = 0
    last: int | None = None
    results: int = 0
    claims: dict[int, str] = field(default_factory=dict)
    retracted: dict[int, int] = field(default_factory=dict)
    crashes: dict[str, int] = field(default_factory=dict)
    counts: list[int | None] | None = None
    place: list[str] | None = None
    units: dict[str, tuple[str, bool]] = field(default_factory=dict)
    pace: list[list[float]] = field(default_factory=list)
    short_from: int | None = None
    digits: dict[int, list[list[float]]] = field(default_factory=dict)
    remarked: list[str] = field(default_factory=list)
    outside: int = 0
    partial: int = 0
    details: dict[str, Any] = field(default_factory=dict)

    def mark_pace(self, cost: float) -> None:
        if len(self.pace) > 1 and self.pace[-1][0] - self.pace[-2][0] < _SECONDS_BETWEEN_MARKS:
            self.pace.pop()
        self.pace = [*self.pace, [round(time.time(), 3), cost]][-_MOST_MARKS:]

    def put_in(self, optimizer: LTPPM) -> None:
        stored = optimizer.metadata[KEY] = {"version": VERSION, **vars(self)}
        for name in _BY_ID:
            stored[name] = [*map(list, stored[name].items())]


def notes_in(metadata: dict[str, Any]) -> Notes:
    """Raises ValueError if they are damaged, or from a newer release."""
    match metadata.get(KEY):
        case None:
            return Notes()
        case {"version": int(version)} if version > VERSION:
            raise ValueError("it was written by a newer release: upgrade ltppm-ask-tell")
        case {"version": int(), "key": str(key), "records": int(n), "claims": list()} if n >= 0:
            stored = upgrade_notes(metadata[KEY])
            if re.fullmatch("[0-9a-f]{32}", key) and all(map(_is_claim, stored["claims"])):
                stored |= {name: dict(stored[name]) for name in _BY_ID}
                return Notes(**{name: stored[name] for name in vars(Notes()).keys() & stored})
    raise ValueError(f"metadata[{KEY!r}] is reserved for the study, and is damaged")


def counts_of(optimizer: LTPPM) -> list[int | None]:
    names = ("n_evaluations", "n_failed", "n_asked", "n_pending", "max_evaluations")
    return [getattr(optimizer, name) for name in names]


def _is_claim(claim: object) -> bool:
    """Strict, because the token is joined to a path."""
    match claim:
        case [int(), str(token)]:
            return bool(re.fullmatch("[0-9a-f]+", token))
    return False
