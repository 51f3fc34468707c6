"""A study: a checkpoint that carries names, with its history and its lock beside it."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from ltppm_ask_tell import LTPPM, Batch
from ltppm_ask_tell._typing import Floats, Ints
from ltppm_ask_tell.cli.messages import counted, say
from ltppm_ask_tell.study.history import NO_ID, History, Records, Status, is_intact
from ltppm_ask_tell.tables.writing import Cell

_VERSION = 1
_SECONDS_BEFORE_LOCK_NOTICE = 15


@dataclass(frozen=True)
class Names:
    variables: list[str]
    objectives: list[str]
    constraints: list[str]

    @property
    def outputs(self) -> list[str]:
        return self.objectives + self.constraints


class Study:
    """Reading one needs no lock, as the checkpoint is replaced whole. Change it within `editing`.

    Results reach the history before the checkpoint, which notes how many records it has heard of.
    So after a crash between the two, the next edit replays the rest.
    """

    def __init__(self, path: Path, optimizer: LTPPM) -> None:
        self.path, self.optimizer = path, optimizer
        self.names = _names(path, optimizer)
        self._is_new = "command" not in optimizer.metadata
        self._state = _state(path, optimizer)
        sizes = (optimizer.n_objectives, optimizer.n_constraints, optimizer.n_variables)
        self.history = History(beside(path, "history"), self._state["key"], sizes)
        self.runs_folder = beside(path, "runs")
        self._unwritten: list[Records] = []
        self._changed = False

    @classmethod
    def read(cls, path: str | Path) -> "Study":
        found = _existing(path)
        return cls(found, LTPPM.load(found))

    @classmethod
    def create(cls, path: str, optimizer: LTPPM, names: Names) -> None:
        target = Path(path).resolve()
        if not target.parent.is_dir():
            raise ValueError(f"there is no folder {target.parent}")
        optimizer.metadata.update(asdict(names))
        refusal = ValueError(f"{path} already exists, and init never overwrites a study")
        if target.exists():
            raise refusal
        with _locked(target):
            if target.exists():
                raise refusal
            cls(target, optimizer)._begin_history()

    @classmethod
    @contextmanager
    def editing(cls, path: str | Path) -> Iterator["Study"]:
        """Hold the lock, and save the changes unless the block raises."""
        found = _existing(path)
        with _locked(found):
            study = cls.read(found)
            if study._is_new:
                study._begin_history()
            study._catch_up()
            yield study
            study._commit()

    @property
    def claims(self) -> dict[int, tuple[str, str]]:
        """The points that `ltppm run` has taken: by id, the run's token and the folder's name."""
        return {id_: (token, folder) for id_, token, folder in self._state["claims"]}

    @claims.setter
    def claims(self, claims: dict[int, tuple[str, str]]) -> None:
        self._changed |= claims != self.claims
        self._state["claims"] = [[id_, *claim] for id_, claim in claims.items()]

    def records(self) -> Records:
        """The history. Beyond what the checkpoint confirms, only as far as it is intact."""
        if self._is_new:
            return np.zeros(0, self.history.dtype)
        records, confirmed = self.history.read(), self._state["records"]
        if len(records) < confirmed:
            lacking = counted(confirmed - len(records), "evaluation")
            say(f"warning: {self.history.path} lacks {lacking}; the front is not affected")
        return records[: confirmed + sum(1 for _ in takewhile(is_intact, records[confirmed:]))]

    def progress(self) -> str:
        optimizer = self.optimizer
        budget = "" if optimizer.max_evaluations is None else f" of {optimizer.max_evaluations:,}"
        return (
            f"{optimizer.n_evaluations:,}{budget} evaluated, "
            f"{optimizer.n_failed:,} failed, {optimizer.n_pending:,} pending"
        )

    def variable_cells(self, x: Floats) -> list[Cell]:
        """One point for printing, with integer and categorical variables as integers."""
        cells: list[Any] = x.tolist()
        for k in np.flatnonzero(self.optimizer.integer | self.optimizer.categorical).tolist():
            cells[k] = int(cells[k])
        return cells

    def ask(self, n: int | None) -> Batch:
        batch = self.optimizer.ask(n)
        self._changed |= len(batch) > 0
        return batch

    def cancel(self, ids: Ints) -> None:
        self.optimizer.cancel(ids)
        self._changed = True

    def set_budget(self, evaluations: int | None) -> None:
        self.optimizer.max_evaluations = evaluations
        self._changed = True

    def tell(self, ids: Ints, outputs: Floats, failure: Status = Status.FAILED) -> None:
        """`outputs` are objectives, then constraints. Rows with NaN are recorded as `failure`."""
        pending = self.optimizer.pending
        x = pending.x[np.searchsorted(pending.ids, ids)]
        status = np.where(np.isfinite(outputs).all(axis=1), Status.OK, failure)
        self._record(ids, x, outputs, status)

    def add(self, x: Floats, outputs: Floats, ids: Ints | None = None) -> None:
        """`ids` name the failed evaluations, if any, that these results make up for."""
        ids = np.full(len(x), NO_ID) if ids is None else ids
        self._record(ids, x, outputs, np.full(len(x), Status.ADDED))

    def _record(self, ids: Ints, x: Floats, outputs: Floats, status: Ints) -> None:
        f, g = np.hsplit(outputs, [self.optimizer.n_objectives])
        records = self.history.new_records(ids, x, f, g, status)
        self._learn(records)
        self._unwritten.append(records)

    def _learn(self, records: Records) -> None:
        """Tell what is pending and add the rest, such as results newer than a restored backup."""
        if not len(records):
            return
        optimizer, pending = self.optimizer, self.optimizer.pending
        rows = {id_: row for row, id_ in enumerate(pending.ids.tolist())}
        awaited = np.zeros(len(records), dtype=bool)
        for k, id_ in enumerate(records["id"].tolist()):
            if id_ in rows and np.array_equal(pending.x[rows[id_]], records["x"][k]):
                awaited[k] = True
                del rows[id_]
        told, added = records[awaited], records[~awaited]
        if len(told):
            optimizer.tell(told["id"], told["f"], told["g"] if optimizer.n_constraints else None)
        if len(added):
            optimizer.add(added["x"], added["f"], added["g"] if optimizer.n_constraints else None)
        self._changed = True

    def _catch_up(self) -> None:
        records = self.records()
        unheard = records[self._state["records"] :]
        if len(unheard):
            self._learn(unheard)
            say(f"recovered {counted(len(unheard), 'evaluation')} from {self.history.path}")
        self._changed |= len(records) != self._state["records"]
        self._state["records"] = len(records)

    def _commit(self) -> None:
        if self._unwritten:
            records = np.concatenate(self._unwritten, dtype=self.history.dtype)
            self.history.append(records, after=self._state["records"])
            self._state["records"] += len(records)
        if self._changed:
            self.optimizer.save(self.path)

    def _begin_history(self) -> None:
        """Save a new key, after setting aside what a deleted study of this name left behind."""
        for leftover in (self.history.path, self.runs_folder):
            if leftover.exists():
                names = (beside(leftover, f"old{k}") for k in count(1))
                aside = leftover.rename(next(name for name in names if not name.exists()))
                say(f"moved an earlier study's {leftover.name} to {aside.name}")
        self.optimizer.save(self.path)
        self._is_new = False


def start_numba() -> None:
    """Most of an ask's or a tell's time. Spent before locking, it keeps no other job waiting."""
    LTPPM([0.0], [1.0], 2, strategy="paper", seed=0).ask(1)


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


def _existing(path: str | Path) -> Path:
    # Resolved, so that every way of naming a study leads to one lock.
    found = Path(path).resolve()
    if not found.is_file():
        raise ValueError(f"there is no study at {path}: create one with ltppm init")
    return found


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    import filelock

    lock = filelock.FileLock(beside(path, "lock"))
    try:
        lock.acquire(timeout=_SECONDS_BEFORE_LOCK_NOTICE, poll_interval=0.01)
    except filelock.Timeout:
        say(f"waiting for other jobs to release {lock.lock_file}")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _names(path: Path, optimizer: LTPPM) -> Names:
    """The names in the metadata. A checkpoint saved from Python without any gets x1, f1, g1, ..."""
    groups = []
    for key, letter, size in [
        ("variables", "x", optimizer.n_variables),
        ("objectives", "f", optimizer.n_objectives),
        ("constraints", "g", optimizer.n_constraints),
    ]:
        names = optimizer.metadata.get(key, [f"{letter}{k + 1}" for k in range(size)])
        if not isinstance(names, list) or [type(name) for name in names] != [str] * size:
            raise ValueError(f"{path}: metadata[{key!r}] must be a list of {counted(size, 'name')}")
        groups.append(names)
    everything = ["id", *(name for group in groups for name in group)]
    if len(set(everything)) < len(everything):
        raise ValueError(f"{path}: the names in its metadata must differ, and none may be 'id'")
    return Names(*groups)


def _state(path: Path, optimizer: LTPPM) -> dict[str, Any]:
    fresh = {"version": _VERSION, "key": os.urandom(16).hex(), "records": 0, "claims": []}
    state: dict[str, Any] = optimizer.metadata.setdefault("command", fresh)
    match state:
        case {"version": int(version)} if version > _VERSION:
            raise ValueError(f"{path} was written by a newer release: upgrade ltppm-ask-tell")
        case {"version": 1, "key": str(key), "records": int(records), "claims": list(claims)}:
            if re.fullmatch("[0-9a-f]{32}", key) and records >= 0 and all(map(_is_claim, claims)):
                return state
    raise ValueError(
        f"{path}: metadata['command'] is reserved for the ltppm command, and is damaged"
    )


def _is_claim(claim: object) -> bool:
    """Strict, because the names are joined to a path and the folder is later removed."""
    match claim:
        case [int(), str(token), str(folder)]:
            return bool(re.fullmatch("[0-9a-f]+", token) and re.fullmatch(r"\d+(\.\d+)?", folder))
    return False
