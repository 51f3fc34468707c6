"""The results that stand in a history: checked, and without those that were retracted."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np

from .._typing import Bools, Floats, Ints
from .._wording import listed, logger
from ..running.outcome import Status
from ..variables.outputs import NamedOutputs
from ..variables.texts import as_kept, hash_in, hash_of
from .history import Event, History, NoteReader, Records, are_results


@dataclass(frozen=True)
class Logbook:
    """It reads the file as it goes, and needs no lock, because these records never change.

    Attributes:
        damaged: Gathers the numbers, from 1, of the damaged records that were met.
        roughness: Of each of some points. Rough results are left out unless they are asked for.
    """

    history: History
    count: int
    retracted: dict[int, int]
    damaged: set[int]
    roughness: Callable[[Floats], Ints]

    def results(self, *, with_rough: bool = False) -> Iterator[Records]:
        found = (records[are_results(records)] for records in self._standing())
        return found if with_rough else map(self.true, found)

    def points(self, start: int = 0, *, with_rough: bool = False) -> Iterator[Records]:
        """Also those that the optimizer knew before the history began. From record `start` on."""
        found = map(with_outputs, self._standing(start))
        return found if with_rough else map(self.true, found)

    def outside(self) -> Iterator[Records]:
        """Successes that lie outside the space, whose points are loose: see outside.py."""
        return (records[records["status"] == Event.OUTSIDE] for records in self._standing())

    def true(self, records: Records) -> Records:
        is_true = self.roughness(records["x"]) == 0
        return records if is_true.all() else records[is_true]

    def about(self, ids: Collection[int]) -> dict[int, list[np.void]]:
        """What happened to each of these points, in order."""
        stories: dict[int, list[np.void]] = {id_: [] for id_ in ids}
        wanted = np.array(list(ids), np.int64)
        for records in self._standing() if stories else ():
            has_id = ~np.isin(records["status"], [Event.NOTE, Event.BUDGET, Event.OUTSIDE])
            for record in records[has_id & np.isin(records["id"], wanted)]:
                stories[int(record["id"])].append(record)
        return stories

    def causes(self) -> dict[int, str]:
        """Why each evaluation failed, by id. A retraction voids the cause with the result."""
        return {
            id_: as_kept(cause)
            for number, note in self.notes()
            for id_, cause in note.get("causes", ())
            if number > self.retracted.get(id_, -1)
        }

    def remarks(self, later: Iterable[Records] = ()) -> dict[int, dict[str, Any]]:
        """By id, known errors and the user's own columns; with those of some `later` records."""
        reader, found = NoteReader(), dict[int, dict[str, Any]]()
        notes = (reader.take(records[records["status"] == Event.NOTE]) for records in later)
        for number, note in chain(self.notes(), zip(repeat(math.inf), chain.from_iterable(notes))):
            for id_, remarks in note.get("remarks", ()):
                if number > self.retracted.get(id_, -1):
                    found[id_] = found.get(id_, {}) | remarks
        return found

    @cached_property
    def texts(self) -> dict[bytes, str]:
        """By hash. Read once one is wanted, so that a study of numbers pays nothing."""
        return {hash_of(text): text for _, note in self.notes() for text in note.get("texts", ())}

    def named(self, names: list[str], row: Floats) -> dict[str, Any]:
        """The row's values by name, with the recorded texts for their stand-ins."""
        return {
            name: self.texts.get(key, v) if v != v and (key := hash_in(v)) else v
            for name, v in zip(names, row.tolist(), strict=True)
        }

    def notes(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each with the number of its last record."""
        reader = NoteReader()
        for records, numbers, _ in self.history.chunks(0, self.count):
            rows = (records["status"] == Event.NOTE).nonzero()[0]
            ends = (records["id"][rows] <= self.history.payload).nonzero()[0] + 1
            for own in filter(len, np.split(rows, ends)):
                yield from ((int(numbers[own[-1]]), note) for note in reader.take(records[own]))

    def _standing(self, start: int = 0) -> Iterator[Records]:
        ids, before = np.array(sorted(self.retracted.items()), np.int64).reshape(-1, 2).T
        damaged = []
        for records, numbers, lost in self.history.chunks(start, self.count):
            damaged += lost
            if len(ids):
                at = ids.searchsorted(records["id"]).clip(max=len(ids) - 1)
                is_void = (ids[at] == records["id"]) & (numbers < before[at]) & are_results(records)
                records = records[~is_void]
            yield records
        self.report(damaged)

    def report(self, damaged: list[int]) -> None:
        if new := [number + 1 for number in damaged if number + 1 not in self.damaged]:
            self.damaged.update(new)
            logger.warning(f"{self.history.path} is damaged, and record {listed(new)} was left out")


def with_outputs(records: Records) -> Records:
    kept: Records = records[are_results(records) | (records["status"] == Event.KNOWN)]
    return kept


def are_partial(records: Records, outputs: NamedOutputs) -> Bools:
    """Added results that lack a needed output, which is unknown. They are no failures."""
    partial: Bools = (records["status"] == Status.ADDED) & ~outputs.succeeded(records["outputs"])
    return partial
