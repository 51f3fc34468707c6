"""The loop itself: keep the workers fed, and tell each result as it arrives."""

from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor

from tqdm.auto import tqdm

from ltppm_ask_tell import LTPPM, Batch
from ltppm_ask_tell.running.failures import Failures
from ltppm_ask_tell.running.functions import Evaluator
from ltppm_ask_tell.running.resuming import CRASHES_BEFORE_FAILING, Store
from ltppm_ask_tell.running.signals import Signals
from ltppm_ask_tell.running.workers import Finished, Inline, Pool

# How long to wait for a result before seeing to the checkpoint and the cluster's size.
POLL_SECONDS = 0.5


class Run:
    """One call of `minimize`."""

    def __init__(
        self,
        store: Store,
        evaluator: Evaluator,
        workers: Inline | Pool,
        signals: Signals,
        callback: Callable[[LTPPM], object] | None,
    ) -> None:
        self._store = store
        self._optimizer = store.optimizer
        self._evaluator = evaluator
        self._workers = workers
        self._signals = signals
        self._callback = callback
        self._failures = Failures()
        self._to_rerun = self._optimizer.pending
        self._stopping = False

    def complete(self, progress: bool | None) -> None:
        """Run to the end, and save however it ends."""
        try:
            with tqdm(
                total=self._optimizer.max_evaluations,
                initial=self._optimizer.n_evaluations,
                unit="eval",
                disable=None if progress is None else not progress,
            ) as bar:
                while self._step():
                    if self._optimizer.n_failed:
                        bar.set_postfix_str(f"{self._optimizer.n_failed} failed", refresh=False)
                    bar.update(self._optimizer.n_evaluations - bar.n)
            self._settle_held_failures()
        except BaseException as error:
            self._salvage(error)
            raise
        finally:
            self._store.save()
            self._failures.summarize()

    def _step(self) -> bool:
        """Feed the workers and take what they have finished. False once nothing is left to do."""
        while not self._stopping and self._workers.vacancies() > 0 and len(batch := self._next()):
            self._failures.started(batch)
            self._workers.submit(batch)
        if not self._workers.in_flight:
            return False
        told_before = self._optimizer.n_evaluations
        for batch, outcome in self._workers.collect(POLL_SECONDS):
            self._tell(self._failures.finished(batch, outcome))
            if outcome.jac_refusal:
                raise ValueError(outcome.jac_refusal)
        if self._failures.broken:
            raise self._failures.explain()
        self._store.save_if_due()
        if self._callback and not self._stopping and self._optimizer.n_evaluations > told_before:
            with self._signals.allowed():
                self._stopping = bool(self._callback(self._optimizer))
            if self._stopping:
                self._workers.drop_queued()
        return True

    def _next(self) -> Batch:
        n = 1
        if self._evaluator.vectorized:
            n = -(-self._optimizer.batch_size // self._workers.count)
        if not len(waiting := self._to_rerun):
            return self._optimizer.ask(n)
        self._to_rerun = Batch(waiting.x[n:], waiting.ids[n:], waiting.needs_jac[n:])
        return Batch(waiting.x[:n], waiting.ids[:n], waiting.needs_jac[:n])

    def _tell(self, finished: Iterable[Finished]) -> None:
        for batch, outcome in finished:
            self._store.tell(batch, outcome)

    def _settle_held_failures(self) -> None:
        """The budget ended before any call returned: only an earlier success clears `fun`."""
        if self._failures.held and self._optimizer.n_evaluations == self._optimizer.n_failed:
            raise self._failures.explain()
        self._tell(self._failures.release())

    def _salvage(self, error: BaseException) -> None:
        self._tell(self._workers.abandon())
        if isinstance(error, BrokenExecutor):
            pending = set(self._optimizer.pending_ids.tolist())
            suspects = (batch for batch in self._workers.in_flight if batch.ids[0] in pending)
            for batch in self._store.blame(suspects):
                self._store.tell(batch, self._evaluator.failure(len(batch), error))
            error.add_note(
                "With a checkpoint, the same call on a new executor resumes the run. Points in "
                f"flight at {CRASHES_BEFORE_FAILING} crashes in a row count as failed."
            )
