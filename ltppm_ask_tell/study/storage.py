"""A study's files, changed under a lock. The history is the truth, and the checkpoint its cache."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np

from .._wording import counted, logger
from ..optimizer import LTPPM, checkpoint, recovery
from ..optimizer.checkpoint import CheckpointError
from . import locating
from .definition import Definition, definition_of
from .history import Header, History, are_results
from .locating import beside
from .measures import Units
from .notes import KEY, Notes, counts_of, notes_in
from .rebuilding import blank_study
from .replay import State


class Storage:
    """Keeps the last state in memory, and uses it for as long as the checkpoint is the same."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._given = os.fspath(path)
        # Resolved, so that every way of naming a study leads to one lock.
        self.path = Path(path).resolve()
        self.runs_folder = beside(self.path, "runs")
        self._definition: tuple[str, Definition] | None = None
        self.damaged: set[int] = set()
        self._said: set[str] = set()
        self._is_tidy = False
        self._cached: tuple[bytes, State] | None = None
        self._rebuilt: State | None = None
        self._forget()

    @contextmanager
    def creating(self, optimizer: LTPPM, definition: Definition, units: Units) -> Iterator[State]:
        """The checkpoint is written after the block, so there is a whole study or none."""
        if not self.path.parent.is_dir():
            raise ValueError(f"there is no folder {self.path.parent}")
        refusal = ValueError(f"{self._given} already exists, and init never overwrites a study")
        if self.path.exists():
            raise refusal
        with locating.locked(self.path):
            if self.path.exists():
                raise refusal
            self._clear_leftovers()
            notes = Notes(units=units, details=definition.details())
            state = State(optimizer, notes, definition, self._history(notes, definition), set())
            state.restate()
            state.is_unsaved = True
            yield state
            self._commit(state)

    @contextmanager
    def reading(self) -> Iterator[State]:
        """The state as the history has it. Nothing is written, and the lock is seldom needed."""
        with self._turn():
            state = self._load(repair=False)
            if state is None:
                with ExitStack() as stack:
                    with suppress(OSError):  # The folder may be read-only.
                        stack.enter_context(locating.locked(self.path))
                    state = self._load(repair=True)
            assert state is not None
            yield state

    @contextmanager
    def editing(self) -> Iterator[State]:
        """Hold the lock, and keep the changes unless the block raises."""
        with self._turn(), locating.locked(self.path):
            try:
                state = self._load(repair=True, writable=True)
                assert state is not None
                if state.notes.counts != counts_of(state.optimizer):
                    state.restate()
                yield state
                self._commit(state)
            except BaseException:
                self._cached = None
                raise

    def _forget(self) -> None:
        self._pid, self._mutex = os.getpid(), threading.RLock()
        self._cached = None

    @contextmanager
    def _turn(self) -> Iterator[None]:
        if self._pid != os.getpid():  # Forked, perhaps while another thread was halfway through.
            self._forget()
        with self._mutex:
            if not self.path.is_file():
                hint = "create one with ltppm init or Study.create"
                if beside(self.path, "history").is_file():
                    hint = f"an empty file of that name is rebuilt from its history; or {hint}"
                raise ValueError(f"there is no study at {self._given}: {hint}")
            yield

    def _load(self, *, repair: bool, writable: bool = False) -> State | None:
        """None if the checkpoint alone will not do, and there is to be no `repair`."""
        digest = checkpoint.digest_of(self.path)
        state = self._cached[1] if self._cached and self._cached[0] == digest else None
        self._cached = None
        try:
            state = state or self._state_of(LTPPM.load(self.path))
        except CheckpointError as error:
            if checkpoint.is_intact(self.path):
                raise
            if not repair:
                return None
            state = self._rebuild(error)
        notes, is_new = state.notes, KEY not in state.optimizer.metadata
        if is_new and writable:
            self._clear_leftovers()
            self._save(state)  # The key first: a history must not be left without its study.
        elif is_new:
            state.history.path = Path(os.devnull)
            return state
        self._find_history(state, writable)
        if state.history.checksum_before(notes.records) not in (None, notes.last) and notes.last:
            if not repair:
                return None
            state = self._rebuild(CheckpointError(f"{self.path} differs from its history"))
            notes = state.notes
        if writable and state is self._rebuilt:
            locating.copy(self.path, aside := locating.free_name(self.path, "damaged"))
            logger.info(f"the old checkpoint is kept as {aside.name}")
            self._rebuilt = None
            self._save(state)
            return state
        if len(state.history) < notes.records:
            self._accept_loss(state)
            return state
        if (end := state.history.end(notes.records)) > notes.records:
            if not repair:
                return None
            was_whole = notes.counts == counts_of(state.optimizer)
            if n_results := state.catch_up(end):
                recovered = counted(n_results, "evaluation")
                logger.info(f"recovered {recovered} from {state.history.path}")
            notes.counts = counts_of(state.optimizer) if was_whole else None
        self._cached = digest, state
        return state

    def _state_of(self, optimizer: LTPPM, notes: Notes | None = None) -> State:
        try:
            notes = notes or notes_in(optimizer.metadata)
            if self._definition is None or self._definition[0] != notes.key:
                self._definition = notes.key, definition_of(optimizer, notes.details)
        except (ValueError, TypeError, AttributeError) as error:
            raise ValueError(f"{self.path}: {error}") from None
        definition = self._definition[1]
        return State(optimizer, notes, definition, self._history(notes, definition), self.damaged)

    def _history(self, notes: Notes, definition: Definition) -> History:
        n_objectives, n_outputs = len(definition.maximize), len(definition.outputs.names)
        sizes = n_objectives, n_outputs - n_objectives, len(definition.encoding.names)
        return History(beside(self.path, "history"), Header(*sizes, notes.key))

    def _find_history(self, state: State, writable: bool) -> None:
        history, notes = state.history, state.notes
        history.path = beside(self.path, "history")
        if not history.path.exists() and (found := locating.find_history(self.path, notes.key)):
            if writable:
                locating.adopt_history(self.path, found)
            else:
                history.path = found
        if history.path.exists():
            if not history.check_header():
                self._warn(f"the header of {history.path} is damaged; the next change mends it")
        elif notes.results and notes.place and notes.place != locating.place_of(self.path):
            problem = (
                f"{self.path} was moved without its history: move {notes.place[0]}.history to "
                f"{history.path}. If it is lost, make an empty file of that name"
            )
            if writable:
                raise ValueError(problem)
            self._warn(problem)

    def _accept_loss(self, state: State) -> None:
        notes, history = state.notes, state.history
        notes.records, notes.counts = history.end(0), None
        notes.retracted = {id_: min(at, notes.records) for id_, at in notes.retracted.items()}
        chunks = history.chunks(0, notes.records)
        n_left = sum(int(are_results(chunk.records).sum()) for chunk in chunks)
        if notes.results > n_left:
            self._warn(
                f"{history.path} lacks {counted(notes.results - n_left, 'evaluation')}; the front "
                "is not affected. If the study was moved, move its history beside it"
            )
        notes.results = n_left

    def _rebuild(self, cause: CheckpointError) -> State:
        if (blank := blank_study(self.path)) is None:
            raise cause
        self._rebuilt = state = self._state_of(*blank)
        state.catch_up(state.history.end(0))
        self._warn(f"{cause}. The study was rebuilt from its history")
        return state

    def _commit(self, state: State) -> None:
        if not (state.unwritten or state.is_unsaved):
            return
        n_records, n_results = state.notes.records, state.notes.results
        if not self._is_tidy:  # A process that starts after a kill.
            checkpoint.remove_leftovers(state.history.path)
        self.append(state)
        state.notes.counts = counts_of(state.optimizer)
        try:
            self._save(state)
        except OSError:
            if state.notes.results == n_results:
                state.history.cut(n_records)
            else:
                logger.warning(f"the results are safe in {state.history.path}")
            raise

    def append(self, state: State) -> None:
        """Write the change so far to the history."""
        notes, history = state.notes, state.history
        if any(map(len, state.unwritten)):
            records = np.concatenate(state.unwritten, dtype=history.dtype)
            history.append(records, after=notes.records)
            notes.records, notes.last = notes.records + len(records), int(records["checksum"][-1])
            notes.results += int(are_results(records).sum())
        state.unwritten = []

    def _save(self, state: State) -> None:
        if not self._is_tidy or state.is_unsaved:
            checkpoint.remove_leftovers(self.path)
        state.notes.place = locating.place_of(self.path)
        state.notes.put_in(state.optimizer)
        recovery.save_without_table(state.optimizer, self.path)  # The history has its rows.
        self._is_tidy, state.is_unsaved = True, False
        self._cached = checkpoint.digest_of(self.path), state

    def _clear_leftovers(self) -> None:
        """Set aside what a deleted study of this name left behind."""
        for leftover in (beside(self.path, "history"), self.runs_folder):
            if leftover.exists():
                aside = leftover.rename(locating.free_name(leftover, "old"))
                logger.info(f"moved an earlier study's {leftover.name} to {aside.name}")

    def _warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            logger.warning(message)


@cache
def start_numba() -> None:
    """Most of a first ask's or tell's time. Spent before locking, it keeps no other job waiting."""
    LTPPM([0.0], [1.0], 2, strategy="paper", seed=0).ask(1)
