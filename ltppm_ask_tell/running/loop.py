"""The loop: keep the workers fed, and tell each result as it arrives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager

from .._wording import logger
from ..analysis.gain import Gain
from ..optimizer import LTPPM
from ..records import Batch
from .failures import Failures, Patience
from .functions import failure
from .outcome import Finished, Outcome, SimulatorError
from .signals import Signals
from .stopping import Stopping
from .workers import Workers

# How long to wait for a result before seeing to the files, other runs and the cluster's size.
POLL_SECONDS = 0.25
CRASHES_BEFORE_FAILING = 3
FEWEST_ROUNDS = 5  # The first round is blind, and the search learns only between rounds.


class Campaign(ABC):
    """Where a run's points come from, and where its results go."""

    # Whether other runs have points in hand, which this one takes over if they die.
    awaits_others = False
    n_outputs: int

    @property
    @abstractmethod
    def optimizer(self) -> LTPPM:
        """As of the last change."""

    @abstractmethod
    def changing(self) -> AbstractContextManager[None]:
        """The methods below are called inside this, which saves what they did."""

    @abstractmethod
    def ask(self, n_calls: int, n_workers: int) -> list[Batch]:
        """Points for up to this many calls; first those that an earlier run left unfinished."""

    @abstractmethod
    def tell(self, batch: Batch, outcome: Outcome) -> None:
        """Points that were told before are passed over."""

    @abstractmethod
    def swap_crashes(self, change: Callable[[dict[str, int]], dict[str, int]]) -> None:
        """Replace the saved counts of the crashes that each point was in flight at."""

    @abstractmethod
    def find_proof(self) -> Batch | None:
        """A point that has been simulated with success. This one needs no `changing`."""

    @abstractmethod
    def recent_gain(self) -> Gain | None:
        """Of all results so far. It needs no `changing`."""

    def review(self, outcome: Outcome) -> Outcome:
        """The outcome as it will be told. It needs no `changing`."""
        return outcome


class Loop:
    """One run. A `callback` that returns true stops it."""

    def __init__(
        self,
        campaign: Campaign,
        workers: Workers,
        patience: Patience,
        signals: Signals,
        callback: Callable[[], object] | None,
        stopping: Stopping,
    ) -> None:
        self._stopping_rule = stopping
        self._campaign, self._workers = campaign, workers
        self._signals, self._callback = signals, callback
        self._failures = Failures(patience, campaign.find_proof)
        self._ready: list[Finished] = []
        self._stopping = self._has_warned = False
        self._most_retries = patience.retries
        self._retries: dict[Batch, int] = {}

    def complete(self, progress: bool | None) -> None:
        """Run to the end. Whatever has finished is told, however it ends."""
        from tqdm.auto import tqdm

        optimizer = self._campaign.optimizer
        try:
            with tqdm(
                total=optimizer.max_evaluations,
                initial=round(optimizer.cost),
                unit="eval",
                disable=None if progress is None else not progress,
            ) as bar:
                while self._step():
                    optimizer = self._campaign.optimizer
                    if optimizer.n_failed:
                        bar.set_postfix_str(f"{optimizer.n_failed} failed", refresh=False)
                    bar.update(round(optimizer.cost) - bar.n)
                self._conclude()
                bar.update(round(self._campaign.optimizer.cost) - bar.n)
        except BaseException as error:
            self._salvage(error)
            raise
        finally:
            self._failures.summarize()

    def _step(self) -> bool:
        """Tell, feed the workers and wait for them. False once nothing is left to do."""
        workers, failures = self._workers, self._failures
        if self._callback and self._ready and not self._stopping:
            self._exchange(0)
            with self._signals.allowed():
                self._stopping = bool(self._callback())
            if self._stopping:
                workers.drop_queued()
        if not self._stopping and self._stopping_rule.can_end_a_run:
            self._stop_if_due()
        is_asking = failures.may_ask and not self._stopping
        batches = self._exchange(workers.vacancies() if is_asking else 0)
        if not self._stopping and not batches and workers.vacancies() > 0:
            check = failures.due_check(at_the_end=not workers.in_flight)
            batches = [] if check is None else [check]
        for batch in batches:
            failures.started(batch)
            workers.submit(batch)
        if not workers.in_flight:
            if failures.verdict():
                return False
            self._ready += failures.leftovers()
            if not (is_asking and self._campaign.awaits_others):
                return False
        for batch, outcome in workers.collect(POLL_SECONDS):
            outcome = self._campaign.review(outcome)
            if not self._is_retried(batch, outcome):
                self._ready += failures.finished(batch, outcome)
            if outcome.jac_refusal:
                raise ValueError(outcome.jac_refusal)
        return True

    def _stop_if_due(self) -> None:
        optimizer = self._campaign.optimizer
        is_spent = optimizer.n_spent == optimizer.max_evaluations
        if is_spent and not self._workers.in_flight:
            return
        if reason := self._stopping_rule.reason(
            optimizer.n_evaluations, self._campaign.recent_gain
        ):
            logger.warning(f"the run stops early, once what is under way has ended: {reason}")
            self._stopping = True
            self._workers.drop_queued()

    def _is_retried(self, batch: Batch, outcome: Outcome) -> bool:
        n_retries = self._retries.pop(batch, 0)
        if outcome.succeeded or n_retries >= self._most_retries:
            return False
        logger.debug("id %d is tried again: %s", batch.ids[0], outcome.error)
        self._retries[batch] = n_retries + 1
        self._workers.submit(batch)
        return True

    def _exchange(self, n_calls: int) -> list[Batch]:
        """Tell and ask in one change, which a study saves once."""
        with self._campaign.changing():
            for batch, outcome in self._ready:
                self._campaign.tell(batch, outcome)
            batches = self._campaign.ask(n_calls, self._workers.count) if n_calls > 0 else []
        self._ready = []
        if batches and not self._has_warned:
            self._warn_of_few_rounds(len(batches[0]) * self._workers.count)
        return batches

    def _warn_of_few_rounds(self, n_at_once: int) -> None:
        budget, n_workers = self._campaign.optimizer.max_evaluations, self._workers.count
        if len(self._campaign.optimizer.counts) > 1:
            return  # How many runs the budget buys is not known yet.
        if budget is not None and n_workers > FEWEST_ROUNDS and budget < FEWEST_ROUNDS * n_at_once:
            self._has_warned = True
            logger.warning(
                f"{n_workers:,} workers spend a budget of {budget:,} in under {FEWEST_ROUNDS} "
                "rounds, and the search learns only between rounds. Fewer workers, or a larger "
                "budget, would give a better front"
            )

    def _conclude(self) -> None:
        if verdict := self._failures.verdict():
            reason, outcome = verdict
            raise SimulatorError(f"{reason}\n\n{self._workers.describe(outcome)}")
        if self._ready:
            self._exchange(0)
            if self._callback and not self._stopping:
                self._callback()

    def _salvage(self, error: BaseException) -> None:
        for batch, outcome in self._workers.abandon():
            self._ready.append((batch, self._campaign.review(outcome)))
        if self._ready:
            self._exchange(0)
        if isinstance(error, BrokenExecutor):
            with self._campaign.changing():
                self._campaign.swap_crashes(lambda before: self._blame(before, error))
            error.add_note(
                "With a checkpoint or a study, the same call on a new executor resumes the run. "
                f"Points in flight at {CRASHES_BEFORE_FAILING} crashes in a row count as failed."
            )

    def _blame(self, before: dict[str, int], error: BaseException) -> dict[str, int]:
        """Or a point that kills its worker would break every resumed run in turn."""
        after = {}
        for batch in self._workers.in_flight:
            key = str(batch.ids[0])
            after[key] = before.get(key, 0) + 1
            if after[key] >= CRASHES_BEFORE_FAILING:
                self._campaign.tell(batch, failure(len(batch), self._campaign.n_outputs, error))
        return after
