"""A study as the loop's campaign, which any number of runs may share.

A point is claimed in the change that hands it out, and released in the one that tells its result.
In between, a program's folder says how far it got. So no moment is a bad one to be killed.
"""

import logging
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._typing import Ints
from .._wording import counted, logger
from ..analysis.gain import Gain
from ..optimizer import LTPPM
from ..records import Batch
from ..running import folders, remote
from ..running.loop import Campaign
from ..running.outcome import Outcome, Status
from ..running.presence import Liveness, Presence, liveness_of
from ..tables.printouts import Reader
from ..variables.names import NamedError
from . import intake, measures, summary
from .front import front_of
from .remarks import known_errors
from .storage import Storage

_SECONDS_BETWEEN_REPORTS = {True: 10.0, False: 60.0}  # On a terminal, and in a file.
# A report reads the whole history, so they come seldom enough to take this share of the time.
_MOST_REPORTING = 0.02


class StudyCampaign(Campaign):
    """Close it to give up the points that it has in hand. It adopts the jobs of its `scheduler`."""

    def __init__(
        self,
        storage: Storage,
        reader: Reader,
        units: Mapping[str, str],
        *,
        keep: bool,
        scheduler: str | None,
    ) -> None:
        self._storage, self._reader, self._keep, self._scheduler = storage, reader, keep, scheduler
        with storage.editing() as self._state:
            measures.declare(self._state, units)
            self.presence = Presence(storage.runs_folder)
            if len(list(storage.runs_folder.glob(".*.lock"))) == 1:
                self._state.notes.pace = []  # The pause since the last run is no part of it.
        self.n_outputs = len(self._state.definition.told.names)
        self._in_hand: set[int] = set()
        self._told: list[int] = []
        self._spent_folders: list[Path] = []
        self._has_met_others = False
        self._plan_report(0.0)

    @property
    def optimizer(self) -> LTPPM:
        return self._state.optimizer

    @contextmanager
    def changing(self) -> Iterator[None]:
        self._told, self._spent_folders = [], []
        with self._storage.editing() as self._state:
            yield
        self._in_hand.difference_update(self._told)
        for folder in [] if self._keep else self._spent_folders:
            shutil.rmtree(folder, ignore_errors=True)
        if (start := time.monotonic()) > self._next_report and logger.isEnabledFor(logging.INFO):
            with self._storage.reading() as state:
                logger.info(summary.bulletin(state))
            self._plan_report(time.monotonic() - start)

    def ask(self, n_calls: int, n_workers: int) -> list[Batch]:
        state, token = self._state, self.presence.token
        owners = self._others()
        # What a killed run left running still takes up a processor or a licence.
        room = max(n_calls - list(owners.values()).count(Liveness.ORPHANED), 0)
        left = [id_ for id_, owner in owners.items() if owner is Liveness.GONE]
        # Jobs are adopted even beyond the room, or nothing would watch or cancel them.
        ids = [id_ for id_ in left if self._has_job(id_)]
        ids += [id_ for id_ in left if id_ not in ids][: max(room - len(ids), 0)]
        state.claim(ids, token)
        x = state.pending_points(ids)
        if room > len(ids):
            new = state.ask(room - len(ids), token)
            ids, x = [*ids, *new.ids.tolist()], np.vstack([x, new.x])
        self.awaits_others = bool(others := owners.keys() - ids)
        if not self._has_met_others and Liveness.ALIVE in owners.values():
            self._has_met_others = True
            logger.info(f"another run has {counted(len(others), 'simulation')} under way")
        self._in_hand.update(ids)
        return [Batch(x[k : k + 1], np.array([id_])) for k, id_ in enumerate(ids)]

    def tell(self, batch: Batch, outcome: Outcome) -> None:
        state, id_ = self._state, int(batch.ids[0])
        if id_ in self._in_hand and id_ not in self._told:
            self._told.append(id_)
            if id_ in state.optimizer.pending_ids:
                self._tell(batch.ids, outcome)
                if outcome.cause:
                    state.note_causes({id_: outcome.cause})
            elif not intake.stories_of(state, {id_})[id_].results:
                self._keep_cancelled(batch, outcome)
                return
        if outcome.succeeded and outcome.folder:
            self._spent_folders.append(outcome.folder)

    def swap_crashes(self, change: Callable[[dict[str, int]], dict[str, int]]) -> None:
        self._state.notes.crashes = change(self._state.notes.crashes)
        self._state.is_unsaved = True

    def find_proof(self) -> Batch | None:
        with self._storage.reading() as state:
            if state.optimizer.n_evaluations == state.optimizer.n_failed:
                return None
            front = front_of(state)
        latest = np.argsort(-front.ids, kind="stable")[:1]
        return Batch(front.x[latest], front.ids[latest]) if len(front) else None

    def recent_gain(self) -> Gain | None:
        with self._storage.reading() as state:
            return summary.gain_of(state, front_of(state), summary.course_of(state))

    def review(self, outcome: Outcome) -> Outcome:
        if measures.are_as_usual(self._state.notes.units, outcome.units):
            return self._with_sound_errors(outcome)
        with self._storage.editing() as self._state:
            return self._in_own_units(outcome)

    def close(self) -> None:
        self.presence.close()

    def _tell(self, ids: Ints, outcome: Outcome) -> None:
        state = self._state
        state.note_texts(outcome.texts)
        rows = state.definition.completed(state.pending_points(ids), outcome.outputs)
        state.tell(ids, rows, outcome.status)
        if state.definition.told.n_errors and outcome.succeeded:
            errors = known_errors(state.definition, state.notes.units, outcome.outputs[0])
            state.note_remarks({ids.item(0): errors})

    def _plan_report(self, seconds_taken: float) -> None:
        interval = _SECONDS_BETWEEN_REPORTS[bool(sys.stderr and sys.stderr.isatty())]
        self._next_report = time.monotonic() + max(interval, seconds_taken / _MOST_REPORTING)

    def _in_own_units(self, outcome: Outcome) -> Outcome:
        try:
            row = measures.in_own_units(self._state, outcome.outputs[0], outcome.units)
        except NamedError as error:
            return outcome.refused(error)
        return self._with_sound_errors(replace(outcome, outputs=row[None]))

    def _with_sound_errors(self, outcome: Outcome) -> Outcome:
        try:
            known_errors(self._state.definition, self._state.notes.units, outcome.outputs[0])
        except NamedError as error:
            return outcome.refused(error)
        return outcome

    def _others(self) -> dict[int, Liveness]:
        """Other runs' points, after collecting the results that dead ones left in their folders."""
        state, runs_folder = self._state, self._storage.runs_folder
        own = self.presence.token
        claims = {id_: token for id_, token in state.notes.claims.items() if token != own}
        # Seen before the folders are, so that a supervisor found gone has left all it will.
        liveness = {token: liveness_of(runs_folder, token) for token in set(claims.values())}
        pending, owners = set(state.optimizer.pending_ids.tolist()) if claims else set(), {}
        for id_, token in claims.items():
            if id_ not in pending:
                del state.notes.claims[id_]
            elif liveness[token] is Liveness.ALIVE:
                owners[id_] = Liveness.ALIVE
            elif owner := self._collect(id_, liveness[token]):
                owners[id_] = owner
        return owners

    def _collect(self, id_: int, owner: Liveness) -> Liveness | None:
        """Tell the success that a dead run left. Otherwise, say who has the point."""
        folder, _ = folders.attempts(self._storage.runs_folder, id_)
        is_running = remote.is_held(folder) and not self._has_job(id_)
        if (outcome := folders.read_outcome(folder, self._reader)) is None:
            return Liveness.ORPHANED if is_running else owner
        if not (outcome := self._in_own_units(outcome)).succeeded:
            return Liveness.GONE  # An outage may have caused it, and have ended that run.
        self._tell(np.array([id_]), outcome)
        self._spent_folders.append(folder)
        remote.retire(folder)
        return None

    def _has_job(self, id_: int) -> bool:
        if self._scheduler is None:
            return False
        folder, _ = folders.attempts(self._storage.runs_folder, id_)
        return remote.scheduler_of(folder) == self._scheduler

    def _keep_cancelled(self, batch: Batch, outcome: Outcome) -> None:
        message = f"id {batch.ids[0]} was cancelled while it ran."
        if outcome.folder:
            logger.info(f"{message} Its files are in {outcome.folder}")
        elif outcome.succeeded:
            new, rows = (
                self._state.history.new,
                self._state.definition.completed(batch.x, outcome.outputs),
            )
            self._state.note_texts(outcome.texts)
            self._state.record(new(Status.ADDED, batch.ids, batch.x, rows))
            logger.info(f"{message} Its result was added")
