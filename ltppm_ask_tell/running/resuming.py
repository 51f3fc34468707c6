"""What a run keeps on disk, its checkpoint and its log, and how it resumes from them."""

import time
import uuid
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ltppm_ask_tell import LTPPM, Batch, CheckpointError
from ltppm_ask_tell.running.functions import Outcome
from ltppm_ask_tell.running.json_log import Log

NOTES_KEY = "minimize"
NOTES_VERSION = 1
CRASHES_BEFORE_FAILING = 3
SETTINGS = (
    "n_variables",
    "n_objectives",
    "n_constraints",
    "lower",
    "upper",
    "integer",
    "categorical",
    "log_scale",
    "jacobian",
    "maximize",
    "strategy",
    "archive_size",
)


class Store:
    """Holds the optimizer: the checkpoint's if there is one, or else `fresh`.

    Raises:
        CheckpointError: The checkpoint cannot be read, or was made with other settings.
        OSError: A file cannot be written.
    """

    def __init__(
        self, fresh: LTPPM, checkpoint: Path | None, interval: float, log: Path | None
    ) -> None:
        self.optimizer = _resume(checkpoint, fresh) if checkpoint and checkpoint.exists() else fresh
        self._checkpoint = checkpoint
        self._interval = interval
        self._notes = self.optimizer.metadata.setdefault(
            NOTES_KEY,
            {"version": NOTES_VERSION, "run": uuid.uuid4().hex[:12], "logged": 0, "crashes": {}},
        )
        if self._notes["version"] > NOTES_VERSION:
            raise CheckpointError(f"{checkpoint} was saved by a newer release of minimize")
        self._log = Log(log, self._notes["run"]) if log else None
        try:
            if self._log and self.optimizer is not fresh:
                self._recover(self._log)
            # An unwritable checkpoint should show now, not after the first simulations.
            self.save()
        except BaseException:
            self.close()
            raise

    def tell(self, batch: Batch, outcome: Outcome) -> None:
        self._unsaved = True
        if self._log:
            self._log.write(batch, outcome)
        g = outcome.g if outcome.g.size else None
        self.optimizer.tell(batch.ids, outcome.f, g, jac=outcome.jac)

    def save(self) -> None:
        if self._checkpoint:
            if self._log:
                self._notes["logged"] = self._log.sync()
            self.optimizer.save(self._checkpoint)
        self._unsaved = False
        self._saved_at = time.monotonic()

    def save_if_due(self) -> None:
        if self._unsaved and time.monotonic() - self._saved_at >= self._interval:
            self.save()

    def blame(self, batches: Iterable[Batch]) -> list[Batch]:
        """Count a crash of the executor against each call in flight, and give those to give up.

        Otherwise a point that kills its worker would break every resumed run in turn.
        """
        before, after = self._notes["crashes"], {}
        hopeless = []
        for batch in batches:
            key = str(batch.ids[0])
            after[key] = before.get(key, 0) + 1
            if after[key] >= CRASHES_BEFORE_FAILING:
                hopeless.append(batch)
        self._notes["crashes"] = after
        return hopeless

    def close(self) -> None:
        if self._log:
            self._log.close()

    def _recover(self, log: Log) -> None:
        """Take in the evaluations that finished between the last checkpoint and a kill."""
        optimizer = self.optimizer
        pending = optimizer.pending
        asked = dict(zip(pending.ids.tolist(), pending.x, strict=True))
        for record in log.read_from(self._notes["logged"]):
            point_id = record["id"]
            # Asking again keeps the log's ids unique, and often gives the very same points.
            while optimizer.n_asked <= point_id and len(batch := optimizer.ask(1)):
                asked[int(batch.ids[0])] = batch.x[0]
            x, f, g = (np.array([record[name]], dtype=np.float64) for name in "xfg")
            point = asked.pop(point_id, None)
            if point is not None and np.array_equal(point, x[0]):
                optimizer.tell([point_id], f, g if g.size else None)
                continue
            if point is not None:
                optimizer.cancel([point_id])
            optimizer.add(x, f, g if g.size else None)


def _resume(checkpoint: Path, fresh: LTPPM) -> LTPPM:
    saved = LTPPM.load(checkpoint)
    for name in SETTINGS:
        found, given = getattr(saved, name), getattr(fresh, name)
        if not np.array_equal(found, given):
            if np.ndim(found):
                index = np.flatnonzero(found != given)[0]
                name, found, given = f"{name}[{index}]", found[index], given[index]
            raise CheckpointError(
                f"checkpoint {checkpoint} belongs to another run: its {name} is {found}, but this "
                f"call has {given}. Name another file to start afresh"
            )
    if saved.max_evaluations != fresh.max_evaluations:
        saved.max_evaluations = fresh.max_evaluations
    return saved
