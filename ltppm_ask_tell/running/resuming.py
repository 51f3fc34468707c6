"""`minimize`'s campaign: an optimizer, its checkpoint and its log, and how it resumes from them."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .._typing import Floats
from ..analysis.gain import Gain, recent_gain
from ..optimizer import LTPPM, recovery
from ..optimizer.checkpoint import CheckpointError, remove_leftovers
from ..records import Batch
from .json_log import Log
from .loop import Campaign
from .outcome import Outcome

NOTES_KEY = "minimize"
NOTES_VERSION = 1


class ArrayCampaign(Campaign):
    """Holds the optimizer: the checkpoint's if there is one, or else `fresh`.

    Raises:
        CheckpointError: The checkpoint cannot be read, or was made with other settings.
        OSError: A file cannot be written.
    """

    def __init__(
        self,
        fresh: LTPPM,
        checkpoint: Path | None,
        interval: float,
        log: Path | None,
        vectorized: bool,
        watches_gain: bool,
    ) -> None:
        self._optimizer = (
            _resume(checkpoint, fresh) if checkpoint and checkpoint.exists() else fresh
        )
        self._outputs = fresh.formulation.outputs
        self.n_outputs = self._outputs.n_told
        self._vectorized, self._truth = vectorized, len(fresh.counts) - 1
        self._checkpoint = checkpoint
        self._interval = interval
        self._notes = self.optimizer.metadata.setdefault(
            NOTES_KEY,
            {"version": NOTES_VERSION, "run": uuid.uuid4().hex[:12], "logged": 0, "crashes": {}},
        )
        if self._notes["version"] > NOTES_VERSION:
            raise CheckpointError(f"{checkpoint} was saved by a newer release of minimize")
        self._log = Log(log, self._notes["run"], has_levels=self._truth > 0) if log else None
        try:
            if self._log and self.optimizer is not fresh:
                self._recover(self._log)
            if checkpoint:
                remove_leftovers(checkpoint)
            # An unwritable checkpoint should show now, not after the first simulations.
            self._save()
        except BaseException:
            if self._log:
                self._log.close()
            raise
        self._to_rerun = self.optimizer.pending
        self._signs = np.where(fresh.maximize, -1.0, 1.0)
        # A checkpoint has no history, so the results start again from its front.
        front = recovery.feasible_objectives(self.optimizer)
        self._results = [front] if watches_gain else None
        self._is_searched = [False] * len(front)
        self._first_searched = self.optimizer.n_asked + len(recovery.starts(self.optimizer))

    @property
    def optimizer(self) -> LTPPM:
        return self._optimizer

    @contextmanager
    def changing(self) -> Iterator[None]:
        yield
        if self._unsaved and time.monotonic() - self._saved_at >= self._interval:
            self._save()

    def ask(self, n_calls: int, n_workers: int) -> list[Batch]:
        size = -(-self.optimizer.batch_size // n_workers) if self._vectorized else 1
        batches: list[Batch] = []
        while len(batches) < n_calls and len(batch := self._next(size)):
            batches.append(batch)
        return batches

    def tell(self, batch: Batch, outcome: Outcome) -> None:
        if batch.ids[0] not in self.optimizer.pending_ids:
            return
        outputs, observed, error = self._outputs, outcome.outputs, outcome.error
        if outputs.n_responses:
            observed, _ = outputs.derive(batch.x, observed, None)
            error = error or next(filter(None, outputs.faults(observed)), None)
        f, g, y = np.hsplit(observed, [outputs.n_objectives, outputs.n_criteria])
        self._unsaved = True
        if self._results is not None and (is_true := batch.fidelity == self._truth).any():
            is_feasible = np.hstack([np.isfinite(observed), g <= 0]).all(1, keepdims=True)
            self._results.append(np.where(is_feasible, f * self._signs, np.nan)[is_true])
            self._is_searched += (batch.ids[is_true] >= self._first_searched).tolist()
        try:
            self.optimizer.tell(batch.ids, *_as_told(f, g, y), jac=outcome.jac)
        finally:  # The caller's filters may turn a warning into an error.
            if self._log:
                self._log.write(batch, f, g, y, error)

    def swap_crashes(self, change: Callable[[dict[str, int]], dict[str, int]]) -> None:
        self._notes["crashes"] = change(self._notes["crashes"])

    def find_proof(self) -> Batch | None:
        if self.optimizer.n_evaluations == self.optimizer.n_failed:
            return None
        x, truth = self.optimizer.result().x[:1], np.array([self._truth])
        return Batch(x, np.array([-1]), fidelity=truth) if len(x) else None

    def recent_gain(self) -> Gain | None:
        assert self._results is not None
        self._results = [np.vstack(self._results)]
        best = recovery.feasible_objectives(self.optimizer)
        size = self.optimizer.formulation.space.box.size
        return recent_gain(self._results[0], best, size, np.array(self._is_searched, np.bool_))

    def close(self) -> None:
        try:
            self._save()
        finally:
            if self._log:
                self._log.close()

    def _next(self, n: int) -> Batch:
        if not len(waiting := self._to_rerun):
            return self.optimizer.ask(n)
        self._to_rerun = waiting.take(slice(n, None))
        return waiting.take(slice(n))

    def _save(self) -> None:
        if self._checkpoint:
            if self._log:
                self._notes["logged"] = self._log.sync()
            self.optimizer.save(self._checkpoint)
        self._unsaved = False
        self._saved_at = time.monotonic()

    def _recover(self, log: Log) -> None:
        """Take in the evaluations that finished between the last checkpoint and a kill."""
        optimizer = self.optimizer
        pending = optimizer.pending
        asked = {id_: pending.take(slice(k, k + 1)) for k, id_ in enumerate(pending.ids.tolist())}
        for record in log.read_from(self._notes["logged"]):
            point_id = record["id"]
            # Asking again keeps the log's ids unique, and often gives the very same points.
            while optimizer.n_asked <= point_id and len(batch := optimizer.ask(1)):
                asked[int(batch.ids[0])] = batch
            x, f, g, y = (np.array([record.get(name, [])], dtype=np.float64) for name in "xfgy")
            point, level = asked.pop(point_id, None), record.get("fidelity", 0)
            if point is not None and np.array_equal(point.x, x) and point.fidelity[0] == level:
                optimizer.tell([point_id], *_as_told(f, g, y))
                continue
            if point is not None:
                optimizer.cancel([point_id])
            optimizer.add(x, *_as_told(f, g, y), fidelity=level)
            failed = int(np.isnan(f).any() or np.isnan(g).any())
            recovery.recount(optimizer, told=1, failed=failed, next_id=point_id + 1)
            recovery.recount_rough(optimizer, np.array([self._truth - level]), 1)


def _as_told(f: Floats, g: Floats, y: Floats) -> tuple[Floats, Floats | None]:
    return (y, None) if y.size else (f, g if g.size else None)


def _resume(checkpoint: Path, fresh: LTPPM) -> LTPPM:
    saved = LTPPM.load(checkpoint)
    if difference := saved.formulation.difference(fresh.formulation):
        name, found, given = difference
        cause = f"its {name} is {found}, but this call has {given}"
        if name in ("linear", "rules"):
            cause = f"its rules differ from this call's {name}"
        elif name == "formulas":
            cause = "its formulas or their data differ from this call's"
        raise CheckpointError(
            f"checkpoint {checkpoint} belongs to another run: {cause}. "
            "Name another file to start afresh"
        )
    if saved.max_evaluations != fresh.max_evaluations:
        saved.max_evaluations = fresh.max_evaluations
    return saved
