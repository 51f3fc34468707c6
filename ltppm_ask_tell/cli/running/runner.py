"""The loop of ``ltppm run``.

A point is claimed in the same save that hands it out, and released in the same save that tells its
result. In between, its folder says how far it got. So no moment is a bad one to be killed.
"""

import shutil
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np

from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.cli.messages import Exit, SimulatorError, counted, listed, say
from ltppm_ask_tell.running.link import Link, Presence, presence_of
from ltppm_ask_tell.running.programs import Outcome, Simulator, read_outcome
from ltppm_ask_tell.running.supervisor import OUTCOME
from ltppm_ask_tell.study.files import Study
from ltppm_ask_tell.study.history import Status

_SECONDS_BETWEEN_LOOKS = 0.2
_SECONDS_BETWEEN_REPORTS = 10.0 if sys.stderr.isatty() else 60.0
_FAILURES_SHOWN = 20


def run(args: Namespace) -> int:
    if not args.simulator:
        raise ValueError("give the simulator's command after --, as in: -- ./sim {input} {output}")
    simulator = Simulator(args.simulator, args.format, args.timeout)
    study = Study.read(args.study)
    with Study.editing(study.path) as study:
        if study.optimizer.max_evaluations is None:
            say("the study has no budget, so this runs until it is interrupted")
    return _Runner(study, simulator, args).run()


class _Runner:
    def __init__(self, study: Study, simulator: Simulator, args: Namespace) -> None:
        self._study, self._simulator = study, simulator
        self._workers: int = args.workers
        self._give_up_after: int = args.give_up_after
        self._keep: bool = args.keep
        self._link = Link(study.runs_folder)
        self._interrupted = False
        self._mine: dict[int, Path] = {}
        self._others: dict[int, tuple[str, str]] = {}
        self._n_successes = self._n_failures = 0
        self._last_failure: Outcome | None = None
        self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    def run(self) -> int:
        with self._noting_signals():
            try:
                self._step()
                if self._others:
                    say(f"another run has {counted(len(self._others), 'simulation')} under way")
                while self._is_waiting() and not self._is_stopping():
                    if self._link.wait(_SECONDS_BETWEEN_LOOKS) or self._others_have_news():
                        self._step()
                    self._report_now_and_then()
            finally:
                self._link.close()
            if self._is_stopping():
                self._step()
                say(f"interrupted: {self._study.progress()}. The same command resumes")
                return Exit.INTERRUPTED
        return self._conclude()

    @contextmanager
    def _noting_signals(self) -> Iterator[None]:
        """The first signal ends the run in good order, and a second one at once."""

        def note(*_: object) -> None:
            if self._interrupted:
                raise KeyboardInterrupt
            self._interrupted = True

        before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _is_stopping(self) -> bool:
        return self._interrupted or self._link.stopped

    def _looks_broken(self) -> bool:
        """Crashes tend to end first, so the verdict waits for whatever is still running."""
        return not self._n_successes and 0 < self._give_up_after <= self._n_failures

    def _is_waiting(self) -> bool:
        return bool(self._mine or (self._others and not self._looks_broken()))

    def _others_have_news(self) -> bool:
        runs = self._study.runs_folder
        tokens = {token for token, _ in self._others.values()}
        return any(presence_of(runs, token) is Presence.GONE for token in tokens) or any(
            (runs / folder / OUTCOME).exists() or not (runs / folder).exists()
            for _, folder in self._others.values()
        )

    def _step(self) -> None:
        """Tell what has ended and start what there is room for, in one edit of the study."""
        with Study.editing(self._study.path) as study:
            claims = study.claims
            # Seen before the folders are, so that a supervisor found gone has left all it will.
            tokens = {token for token, _ in claims.values()} - {self._link.token}
            presence = {token: presence_of(study.runs_folder, token) for token in tokens}
            spent_folders = self._collect(study, claims)
            points = {}
            if not self._is_stopping() and not self._looks_broken():
                points = self._choose(study, claims, presence)
            for id_ in points:
                self._mine[id_] = _unused_folder(study.runs_folder, id_)
                claims[id_] = (self._link.token, self._mine[id_].name)
            study.claims = claims
        self._study = study
        self._others = {id_: claim for id_, claim in claims.items() if id_ not in self._mine}
        for id_, x in points.items():
            self._link.submit(self._simulator.prepare(study, id_, x, self._mine[id_]))
        for folder in [] if self._keep else spent_folders:
            shutil.rmtree(folder, ignore_errors=True)

    def _collect(self, study: Study, claims: dict[int, tuple[str, str]]) -> list[Path]:
        """Tell and release this run's and dead runs' ended points. Returns folders to remove."""
        pending = set(study.optimizer.pending_ids.tolist())
        spent_folders = []
        for id_, (token, name) in list(claims.items()):
            is_mine = token == self._link.token
            if not is_mine and presence_of(study.runs_folder, token) is Presence.ALIVE:
                continue
            outcome = read_outcome(study.runs_folder / name, study.names)
            if outcome is None:
                if id_ not in pending and not is_mine:
                    del claims[id_]
                continue
            del claims[id_]
            self._mine.pop(id_, None)
            if id_ in pending:
                study.tell(np.array([id_]), outcome.outputs[None], outcome.status)
                self._count(id_, outcome, is_mine)
            elif id_ not in study.records()["id"]:
                say(f"id {id_} was cancelled while it ran. Its files are in {outcome.folder}")
                continue
            if outcome.status is Status.OK:
                spent_folders.append(outcome.folder)
        return spent_folders

    def _count(self, id_: int, outcome: Outcome, is_mine: bool) -> None:
        """Only this run's own simulations say whether its command works."""
        if outcome.status is Status.OK:
            self._n_successes += is_mine
            return
        if self._n_failures < _FAILURES_SHOWN:
            say(f"id {id_} failed: {outcome.cause}. See {outcome.folder}")
        if is_mine:
            self._n_failures += 1
            self._last_failure = outcome
            if self._n_failures == _FAILURES_SHOWN:
                say("further failures are only counted; ltppm log lists them all")

    def _choose(
        self, study: Study, claims: dict[int, tuple[str, str]], presence: dict[str, Presence]
    ) -> dict[int, Floats]:
        """Points for the idle workers: first those that a dead run left unfinished."""
        owners = {id_: presence.get(token) for id_, (token, _) in claims.items()}
        # What a killed run left running still takes up a processor or a licence.
        room = self._workers - len(self._mine) - list(owners.values()).count(Presence.ORPHANED)
        abandoned = [id_ for id_, owner in owners.items() if owner is Presence.GONE][: max(room, 0)]
        points = {}
        if abandoned:
            pending = study.optimizer.pending
            points = {id_: pending.x[np.searchsorted(pending.ids, id_)] for id_ in abandoned}
        if room > len(points):
            batch = study.ask(room - len(points))
            points.update(zip(batch.ids.tolist(), batch.x, strict=True))
        return points

    def _report_now_and_then(self) -> None:
        if time.monotonic() >= self._next_report:
            self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            say(self._study.progress())

    def _conclude(self) -> int:
        optimizer, failure = self._study.optimizer, self._last_failure
        never_succeeded = optimizer.n_failed == optimizer.n_evaluations
        if failure and (self._looks_broken() or never_succeeded):
            lines = [
                f"stopped after {counted(self._n_failures, 'failure')} and no success.",
                f"The last, in {failure.folder}: {failure.cause}.",
            ]
            if stderr := failure.end_of_stderr():
                lines.append(f"Its stderr ends:\n{stderr}")
            if paths := self._simulator.relative_paths():
                lines.append(
                    "Each simulation runs in a folder of its own. "
                    f"For what is in this one, write {listed(['{here}/' + path for path in paths])}"
                )
            if not optimizer.done:
                lines.append("If such failures are to be expected, use --give-up-after 0.")
            raise SimulatorError("\n".join(lines))
        say(f"finished: {self._study.progress()}")
        if optimizer.n_pending:
            say("the pending points were handed out by ltppm ask: tell or cancel them")
        return Exit.OK


def _unused_folder(runs_folder: Path, id_: int) -> Path:
    """A second attempt gets a new folder, in case the first is somehow still writing."""
    names = (str(id_) if attempt == 1 else f"{id_}.{attempt}" for attempt in count(1))
    return next(runs_folder / name for name in names if not (runs_folder / name).exists())
