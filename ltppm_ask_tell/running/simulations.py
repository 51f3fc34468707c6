"""A program's simulations, each in a folder: what all ways of running them share, and the local."""

from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._wording import listed
from ..records import Batch
from . import folders, remote, scheduler, supervisor
from .link import Link
from .outcome import Finished, Outcome, Status
from .presence import Presence
from .programs import Program
from .signals import Signals
from .supervisor import STDERR, STDOUT
from .workers import Workers


class Simulations(Workers):
    """With `is_trial`, folders are named apart, so that no run takes one for its own."""

    is_trial = False

    def __init__(self, program: Program, presence: Presence, signals: Signals) -> None:
        self.program, self._signals = program, signals
        self._runs_folder = Path(presence.file.name).parent
        self.in_flight: dict[Batch, Path] = {}

    @abstractmethod
    def close(self) -> None:
        """End the simulations that are still running."""

    def abandon(self) -> list[Finished]:
        self.close()
        outcomes = [
            (batch, folders.read_outcome(folder, self.program.reader))
            for batch, folder in self.in_flight.items()
        ]
        return [(batch, outcome) for batch, outcome in outcomes if outcome and outcome.succeeded]

    def describe(self, outcome: Outcome) -> str:
        lines = [str(outcome.error)]
        if outcome.folder and (stderr := folders.end_of(outcome.folder / STDERR)):
            lines.append(f"Its stderr ends:\n{stderr}")
        if paths := self.program.relative_paths():
            lines.append(
                "Each simulation runs in a folder of its own. "
                f"For what is in this one, write {listed(['{here}/' + path for path in paths])}"
            )
        return "\n".join(lines)

    def _name_of(self, batch: Batch) -> str:
        id_ = int(batch.ids[0])
        return str(id_) if not self.is_trial else "try" if id_ < 0 else f"try-{id_}"

    def _prepare(self, batch: Batch) -> dict[str, Any]:
        """The supervisor's job, in a new folder."""
        latest, folder = folders.attempts(self._runs_folder, self._name_of(batch))
        if not self.is_trial:
            remote.retire(latest)
        job = self.program.prepare(batch, folder)
        self.in_flight[batch] = folder
        return job

    def _ended(self) -> Iterator[Finished]:
        for batch, folder in list(self.in_flight.items()):
            if outcome := folders.read_outcome(folder, self.program.reader):
                self._settle(batch)
                yield batch, outcome

    def _settle(self, batch: Batch) -> None:
        remote.retire(self.in_flight.pop(batch))


class Processes(Simulations):
    """On this machine, through one supervisor."""

    def __init__(self, program: Program, presence: Presence, signals: Signals, count: int) -> None:
        super().__init__(program, presence, signals)
        self.count = count
        self._link = Link(["-I", "-S", supervisor.__file__], presence)

    def submit(self, batch: Batch) -> None:
        self._link.send(self._prepare(batch))

    def collect(self, timeout: float) -> Iterator[Finished]:
        with self._signals.allowed():
            reports = self._link.wait(timeout)
        for batch, outcome in self._ended() if reports else ():
            if outcome.status is Status.UNREADABLE and outcome.folder:
                scheduler.require_no_job_left(folders.end_of(outcome.folder / STDOUT))
            yield batch, outcome

    def close(self) -> None:
        self._link.close()
