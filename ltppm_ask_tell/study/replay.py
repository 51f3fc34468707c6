"""A study in memory: its optimizer and notes, and what each record of the history does to them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Bools, Floats, Ints
from ..formulation.space import Space
from ..optimizer import LTPPM, recovery, saving
from ..records import Batch
from ..running.outcome import Status
from ..running.presence import TOKEN_BYTES
from ..variables.digits import shortened
from . import priors
from .definition import Definition
from .history import NO_ID, Event, History, NoteReader, Records, are_results
from .logbook import Logbook, are_partial, with_outputs
from .notes import Notes, counts_of, notes_in

# Between two of these, the order of the records does not matter beyond each point's own.
_BARRIERS = [Event.RETRACTED, Event.WITHDRAWN, Event.BUDGET, Event.NOTE, Event.OUTSIDE]
_LONGEST_CAUSE = 400
_RECORDS_PER_POINT = 3  # Asked, claimed and told. Notes make it more.


@dataclass(eq=False)
class State:
    """Each change is a list of records, which is applied here and then appended to the history.

    Attributes:
        unwritten: The change under way.
        is_unsaved: Whether the checkpoint is behind, apart from that.
        damaged: As in `Logbook`.
    """

    optimizer: LTPPM
    notes: Notes
    definition: Definition
    history: History
    damaged: set[int]

    def __post_init__(self) -> None:
        self.unwritten: list[Records] = []
        self.is_unsaved = False
        self._note_reader = NoteReader()
        self._withdrawn: list[Floats] = []
        self._has_table = False
        self._priors: priors.Priors | None = None

    @property
    def space(self) -> Space:
        return self.optimizer.formulation.space

    @property
    def logbook(self) -> Logbook:
        notes, roughness = self.notes, self.definition.encoding.roughness
        return Logbook(self.history, notes.records, dict(notes.retracted), self.damaged, roughness)

    def ask(
        self, n: int | None, token: str | None = None, fixed: dict[int, float] | None = None
    ) -> Batch:
        """With a run's token, the points are that run's."""
        self.fill_table()
        if self.notes.outside or self.notes.partial:
            self._set_priors()
        if not len(batch := self.optimizer.ask(n, fixed=fixed)):
            return batch
        if self.notes.short_from is None:
            self.notes.short_from = int(batch.ids[0])
        if not self.notes.pace:
            self.notes.mark_pace(self.optimizer.cost)
        x, encoding = self._as_asked(batch.ids, batch.x), self.definition.encoding
        if encoding.listing is not None:
            x = encoding.listing.candidates.x[encoding.listing.candidates.find(x)]
        for k, value in (fixed or {}).items():
            x[:, k] = value
        if encoding.has_levels:
            x[:, -1] = batch.fidelity
        self._note_digits(batch.ids, x)
        self.unwritten.append(self.history.new(Event.ASKED, batch.ids, x, _packed(token)))
        if token:
            self.notes.claims.update(dict.fromkeys(batch.ids.tolist(), token))
        return replace(batch, x=x)

    def claim(self, ids: ArrayLike, token: str) -> None:
        self.record(self.history.new(Event.CLAIMED, ids, outputs=_packed(token)))

    def tell(self, ids: Ints, outputs: Floats, failure: Status = Status.FAILED) -> None:
        """The ids must be pending. Rows that lack a value are recorded as `failure`."""
        faults = self.optimizer.formulation.outputs.faults(self.definition.observed(outputs))
        failure = Status.FAILED if failure is Status.OK else failure
        status = np.where(self.definition.outputs.succeeded(outputs), Status.OK, failure)
        self.record(self.history.new(status, ids, self.pending_points(ids), outputs))
        self.note_causes({id_: why for id_, why in zip(ids.tolist(), faults, strict=True) if why})
        self.notes.mark_pace(self.optimizer.cost)

    def note_causes(self, causes: dict[int, str]) -> None:
        """This note and that of texts have empty `units`, so that any reader passes over them."""
        if pairs := [[id_, " ".join(why.split())[:_LONGEST_CAUSE]] for id_, why in causes.items()]:
            self.record(self.history.new_note({"units": {}, "causes": pairs}))

    def note_texts(self, recorded: Iterable[str]) -> None:
        if distinct := list(dict.fromkeys(recorded)):
            self.record(self.history.new_note({"units": {}, "texts": distinct}))

    def note_remarks(self, remarks: dict[int, dict[str, Any]]) -> None:
        if pairs := [[id_, own] for id_, own in remarks.items() if own]:
            self.record(self.history.new_note({"units": {}, "remarks": pairs}))

    @property
    def own_columns(self) -> list[str]:
        return [name for name in self.notes.remarked if name not in self.definition.taken_names]

    @property
    def remarked_columns(self) -> list[str]:
        """The same after the known errors."""
        known = set(self.notes.remarked)
        return [name for name in self.definition.error_columns if name in known] + self.own_columns

    def set_units(self, units: dict[str, tuple[str, bool]]) -> None:
        if units:
            self.record(self.history.new_note({"units": units}))

    @property
    def pending(self) -> Batch:
        pending = self.optimizer.pending
        return replace(pending, x=self.pending_points(pending.ids))

    def pending_points(self, ids: ArrayLike) -> Floats:
        ids = np.asarray(ids, np.int64)
        x = self._as_asked(ids, recovery.pending_points(self.optimizer, ids))
        for row, id_ in enumerate(ids.tolist() if self.notes.digits else ()):
            for k, value in self.notes.digits.get(id_, ()):
                x[row, int(k)] = value
        x[:, -1] -= recovery.pending_roughness(self.optimizer, ids)
        return x

    def record(self, records: Records) -> None:
        if len(records):
            first = self.notes.records + sum(map(len, self.unwritten))
            self._apply(records, np.arange(first, first + len(records)))
            self._refill()
            self.unwritten.append(records)

    def catch_up(self, end: int) -> int:
        """Replay the history up to there. Returns how many results that brought."""
        n_results, damaged = 0, []
        for records, numbers, lost in self.history.chunks(self.notes.records, end):
            self._apply(records, numbers)
            n_results += int(are_results(records).sum())
            damaged += lost
        self.logbook.report(damaged)
        # The points that a damaged record handed out are unknown, but their ids are not free.
        recovery.recount(self.optimizer, next_id=self.optimizer.n_asked + len(damaged))
        self.notes.records, self.notes.last = end, self.history.checksum_before(end)
        self.notes.results += n_results
        self.is_unsaved = True
        self._refill()
        return n_results

    def restate(self) -> None:
        """Write down all that the history needs to rebuild the study, and does not have."""
        optimizer, new = self.optimizer, self.history.new
        self.notes.put_in(optimizer)
        starts = recovery.starts(optimizer)
        note = {
            "arguments": saving.as_json(optimizer.formulation) | {"x0": starts.tolist() or None},
            "metadata": optimizer.metadata,
            "counts": counts_of(optimizer),
            "n_rough": optimizer.counts[:-1].tolist(),
        }
        pending, (x, observed) = self.pending, recovery.members(optimizer)
        unknown = np.ones(len(x), np.bool_)
        for records in self.logbook.points() if len(x) else ():
            alike = records[np.isin(records["outputs"][:, 0], observed[:, 0])]
            unknown &= ~_are_among(x, alike["x"])
        outputs = self.definition.as_rows(observed[unknown])
        self.unwritten += [
            self.history.new_note(note),
            new(Event.ASKED, pending.ids, pending.x),
            new(Event.KNOWN, np.full(len(outputs), NO_ID), x[unknown], outputs),
        ]

    def _as_asked(self, ids: Ints, x: Floats) -> Floats:
        """The optimizer keeps its own digits, and so does a point that an earlier release asked."""
        if self.notes.short_from is None:
            return x
        short = shortened(x, self.optimizer.lower, self.optimizer.upper)
        return np.where(ids[:, None] >= self.notes.short_from, short, x)

    def _note_digits(self, ids: Ints, x: Floats) -> None:
        """A fixed or listed value keeps all the digits that its user gave it."""
        own = self.pending_points(ids)
        for row in np.flatnonzero((own != x).any(axis=1) & is_same_point(own, x)):
            columns = np.flatnonzero(own[row] != x[row]).tolist()
            self.notes.digits[ids.item(row)] = [[k, x.item(row, k)] for k in columns]

    def _reinstate(self, records: Records) -> None:
        encoding, x = self.definition.encoding, records["x"]
        recovery.reinstate(self.optimizer, records["id"], encoding.true(x), encoding.roughness(x))
        self._note_digits(records["id"], x)

    def _count(self, records: Records, change: int) -> None:
        """Results that the optimizer is not told, or is to forget."""
        n_failed = int((~self.definition.outputs.succeeded(records["outputs"])).sum())
        recovery.recount(self.optimizer, told=change * len(records), failed=change * n_failed)
        roughness = self.definition.encoding.roughness(records["x"])
        recovery.recount_rough(self.optimizer, roughness, change)

    def fill_table(self) -> None:
        """A study's checkpoint leaves the table of evaluations out, so that telling stays quick."""
        n_wanted = recovery.n_tabulated(self.optimizer)
        self._has_table &= n_wanted > 0
        if self._has_table or not n_wanted:
            return
        recovery.clear_table(self.optimizer)
        n_points = n_wanted + int(self.optimizer.counts[:-1].sum())
        start = max(self.notes.records - _RECORDS_PER_POINT * n_points, 0)
        definition = self.definition
        has_errors = not definition.error_columns.keys().isdisjoint(self.notes.remarked)
        remarks = self.logbook.remarks(self.unwritten) if has_errors else {}
        for records in self._points(start):
            if len(records := records[~are_partial(records, definition.outputs)]):
                observed = definition.observed(records["outputs"])
                ids = np.where(records["status"] == Status.ADDED, NO_ID, records["id"])
                recovery.tabulate(self.optimizer, ids, records["x"], observed)
                if remarks:
                    own = [remarks.get(id_, {}) for id_ in records["id"].tolist()]
                    recovery.set_errors(self.optimizer, observed, definition.errors_in(own))
        self._has_table = True

    def _points(self, start: int = 0) -> Iterator[Records]:
        """The true ones, with those of the change under way."""
        latest = (self.logbook.true(with_outputs(records)) for records in self.unwritten)
        return chain(self.logbook.points(start), latest)

    def _set_priors(self) -> None:
        optimizer, none = self.optimizer, self.history.new(0, [])
        n_whole = optimizer.counts[-1] - optimizer.n_failed
        if self._has_table and n_whole < priors.last_count(self.space):
            inside = np.concatenate([none, *self._points()], dtype=none.dtype)
            known = self.definition, self.space, inside, self.logbook.outside(), self._priors
            self._priors = priors.priors_of(*known)
        else:
            self._priors = None
        _, x, observed = self._priors or (None, none["x"], none["outputs"])
        recovery.set_priors(optimizer, x, observed)

    def _apply(self, records: Records, numbers: Ints) -> None:
        for kind, part in _runs(records):
            if kind == Event.RETRACTED:
                self._retract(records[part], numbers[part])
            elif kind == Event.WITHDRAWN:
                self._void(records[part], numbers[part])
            elif kind == Event.OUTSIDE:
                self.notes.outside += len(records[part])
            elif kind == Event.BUDGET:
                budget = int(records["id"][part][-1])
                self._set_budget(None if budget == NO_ID else budget)
            elif kind == Event.NOTE:
                for note in self._note_reader.take(records[part]):
                    self._start_from(note)
            else:
                self._follow_points(records[part])

    def _follow_points(self, records: Records) -> None:
        """Results that the optimizer awaits are told. The rest are added, and counted."""
        optimizer, claims = self.optimizer, self.notes.claims
        awaited = set(optimizer.pending_ids.tolist())
        asked: dict[int, int] = {}
        told, added, cancelled = list[int](), list[int](), list[int]()
        for k, (id_, status) in enumerate(records[["id", "status"]].tolist()):
            if status in (Event.ASKED, Event.CLAIMED):
                if status == Event.ASKED and id_ not in awaited:
                    asked[id_] = k
                if token := _unpacked(records["outputs"][k, 0]):
                    claims[id_] = token
            elif status in (Status.ADDED, Event.KNOWN):
                added.append(k)
            elif id_ in awaited and (status == Event.CANCELLED or self._is_at(records[k])):
                (cancelled if status == Event.CANCELLED else told).append(k)
                awaited.remove(id_)
                self.notes.digits.pop(id_, None)
                claims.pop(id_, None)
            else:
                added += [] if status == Event.CANCELLED else [k]
                if asked.pop(id_, None) is not None:
                    claims.pop(id_, None)
        if cancelled:
            optimizer.cancel(records["id"][cancelled])
        if told:
            self._tell(records[told])
        self._add(records[added])
        self.notes.partial += int(are_partial(records, self.definition.outputs).sum())
        counted = records[added][~np.isin(records["status"][added], [Status.ADDED, Event.KNOWN])]
        self._count(counted, 1)
        recovery.recount(optimizer, next_id=int(records["id"].max()) + 1)
        asks = self.logbook.true(records[records["status"] == Event.ASKED])
        recovery.drop_starts(optimizer, asks["x"])
        self._reinstate(records[list(asked.values())])

    def _tell(self, records: Records) -> None:
        observed = self.definition.observed(records["outputs"])
        recovery.tell(self.optimizer, records["id"].copy(), observed)
        # With the history's digits, as a process that fills the table from it will have them.
        self._has_table &= recovery.n_tabulated(self.optimizer) > 0
        if self._has_table:
            recovery.restate_latest(self.optimizer, self.logbook.true(records)["x"])

    def _is_at(self, record: np.void) -> bool:
        """Version 1 handed ids out again after a restored backup, so an id may mean two points."""
        return bool(is_same_point(self.pending_points([record["id"]])[0], record["x"]))

    def _add(self, records: Records) -> None:
        definition, encoding = self.definition, self.definition.encoding
        if len(records := records[~are_partial(records, definition.outputs)]):
            observed = definition.observed(records["outputs"])
            x, roughness = encoding.true(records["x"]), encoding.roughness(records["x"])
            recovery.add(self.optimizer, x, observed, roughness)

    def _retract(self, records: Records, numbers: Ints) -> None:
        self._void(records, numbers)
        records = records[~np.isin(records["id"], self.optimizer.pending_ids)]
        self._count(records, -1)
        self._reinstate(records)

    def _void(self, records: Records, numbers: Ints) -> None:
        self.notes.retracted.update(zip(records["id"].tolist(), numbers.tolist(), strict=True))
        self._withdrawn.append(records["x"][~np.isin(records["id"], self.optimizer.pending_ids)])

    def _refill(self) -> None:
        """A wrong result may have pushed good points out, and has misled the search."""
        if not self._withdrawn:
            return
        x, observed = recovery.members(self.optimizer)
        kept = ~_are_among(x, np.concatenate(self._withdrawn))
        self._withdrawn, self._has_table, self._priors = [], False, None
        recovery.forget_results(self.optimizer)
        recovery.add(self.optimizer, x[kept], observed[kept], np.zeros(kept.sum(), np.int64))
        for records in self.logbook.points(with_rough=True):
            self._add(records)

    def _set_budget(self, budget: int | None) -> None:
        spent = self.optimizer.n_spent
        self.optimizer.max_evaluations = None if budget is None else max(budget, spent)

    def _start_from(self, note: dict[str, Any]) -> None:
        """A note has either new units, causes, texts and remarks, or all that `restate` writes."""
        if "units" in note:
            self.notes.units.update(note["units"])
            names = [name for _, remarks in note.get("remarks", ()) for name in remarks]
            self.notes.remarked = list(dict.fromkeys(self.notes.remarked + names))
            self._has_table &= self.definition.error_columns.keys().isdisjoint(names)
            return
        optimizer = self.optimizer
        n_told, n_failed, n_asked, _, budget = note["counts"]
        optimizer.cancel(optimizer.pending_ids)
        told, failed = n_told - optimizer.n_evaluations, n_failed - optimizer.n_failed
        recovery.recount(optimizer, told=told, failed=failed, next_id=n_asked)
        recovery.set_rough_counts(optimizer, note.get("n_rough", []))
        self._set_budget(budget)
        notes = notes_in(note["metadata"])
        self.notes.claims, self.notes.units = notes.claims, notes.units


def is_same_point(a: Floats, b: Floats) -> Bools:
    """A value on a log scale may change in its last digits on its way through the optimizer."""
    same: Bools = np.logical_and.reduce(np.abs(a - b) <= 1e-11 * np.abs(b), axis=-1)
    return same


def _are_among(points: Floats, others: Floats) -> Bools:
    found = np.zeros(len(points), np.bool_)
    if len(others) < len(points):
        for other in others:
            found |= is_same_point(points, other)
        return found
    return np.array([is_same_point(others, point).any() for point in points], np.bool_)


def _runs(records: Records) -> Iterator[tuple[int, slice]]:
    """Stretches of one kind of barrier, or of none, which is 0."""
    kinds = np.where(np.isin(records["status"], _BARRIERS), records["status"], 0).astype(np.int64)
    for start, stop in pairwise(np.flatnonzero(np.diff(kinds, prepend=-1, append=-1)).tolist()):
        yield int(kinds[start]), slice(start, stop)


def _packed(token: str | None) -> float:
    return np.nan if token is None else float(int(token, 16))


def _unpacked(value: float) -> str | None:
    return None if np.isnan(value) else f"{int(value):0{2 * TOKEN_BYTES}x}"
