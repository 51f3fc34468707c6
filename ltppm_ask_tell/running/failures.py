"""The failure policy: telling a simulator that is broken, or down, from points that fail."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._wording import counted, logger
from ..records import Batch
from .outcome import Finished, Outcome

_MOST_SHOWN = 20
# At the end of a run, fewer failures than this are not worth a simulation to check.
_FEWEST_CHECKED = 3
# A simulator that has failed and then worked may fail a check by chance.
_CHECKS_IF_FLAKY = 3


@dataclass(frozen=True)
class Patience:
    """A streak of failures is long once it has both this many calls and points; with 0, never.

    Attributes:
        spares_first: Whether exceptions cost no budget until a call has returned.
        retries: How often a call that fails is repeated before it counts as one failure.
    """

    calls: int
    points: int
    spares_first: bool
    retries: int = 0

    def ends_at(self, streak: list[int]) -> bool:
        """`streak` has the size of each call."""
        return 0 < self.calls <= len(streak) and self.points <= sum(streak)


FOR_FUNCTIONS = Patience(calls=3, points=20, spares_first=True)


class Failures:
    """Sees every call start and finish, and says which to tell.

    Once some point is known to work, a failure is held, with its point pending, until a call that
    started later succeeds. After a long streak, the point that worked is run again as a check.

    Before that there is nothing to check by, and a long streak from the start ends the run.
    """

    def __init__(self, patience: Patience, find_proof: Callable[[], Batch | None]) -> None:
        self._patience, self._find_proof = patience, find_proof
        self._proof: Batch | None = None
        self._check: Batch | None = None
        self._n_failed_checks = 0
        self._is_flaky = self._has_returned = self._jac_raised = False
        self._clock = 0
        self._started_at: dict[Batch, int] = {}
        self._held: list[tuple[int, Finished]] = []
        self._streak: list[int] = []
        # The first calls started, not finished: crashes tend to finish first.
        self._first_calls: list[Batch] = []
        self._first: Outcome | None = None
        self._last: Outcome | None = None
        self._origins: set[str | int] = set()
        self._n_errors = 0

    @property
    def may_ask(self) -> bool:
        if not self._patience.ends_at(self._streak):
            return not self._is_down
        if self._proof is None and self._patience.spares_first:
            return any(batch in self._started_at for batch in self._first_calls)
        return False

    @property
    def _is_down(self) -> bool:
        return self._n_failed_checks >= (_CHECKS_IF_FLAKY if self._is_flaky else 1)

    def started(self, batch: Batch) -> None:
        self._clock += 1
        self._started_at[batch] = self._clock
        if self._proof is None and not self._patience.ends_at([*map(len, self._first_calls)]):
            self._first_calls += [batch] if self._patience.spares_first else []

    def due_check(self, *, at_the_end: bool) -> Batch | None:
        """A point that worked before, if it is time to run it again."""
        if self._proof is None and self._held and at_the_end:  # Another run may have found one.
            self._proof = self._find_proof()
        if self._proof is None or self._check is not None or self._is_down:
            return None
        if self._patience.ends_at(self._streak) or (
            at_the_end and len(self._held) >= _FEWEST_CHECKED
        ):
            self._check = self._proof.take(slice(None))
            self._streak = self._streak or [0]
        return self._check

    def finished(self, batch: Batch, outcome: Outcome) -> list[Finished]:
        """Report a failure, and give the calls that can be told now."""
        started_at, is_check = self._started_at.pop(batch), batch is self._check
        self._check = None if is_check else self._check
        self._report(batch, outcome)
        if outcome.succeeded:
            return [*self._succeeded(batch, outcome, started_at, is_check), (batch, outcome)]
        self._first, self._last = self._first or outcome, outcome
        if is_check:
            self._n_failed_checks += bool(self._streak)  # Unless another call worked meanwhile.
            return []
        if self._proof is None and self._patience.calls:
            self._proof = self._find_proof()
        if self._proof is None and self._patience.spares_first:
            # A function that returns NaN is not broken, however long that lasts.
            self._has_returned |= outcome.error is None
            if self._has_returned:
                self._streak = []
                return [*self._release(self._clock), (batch, outcome)]
        self._streak.append(len(batch))
        if self._patience.calls and (self._proof is not None or self._patience.spares_first):
            self._held.append((self._clock, (batch, outcome)))
            return []
        return [(batch, outcome)]

    def verdict(self) -> tuple[str, Outcome] | None:
        """Once nothing is running: why the run has failed, if it has, and a call that shows it."""
        if self._first is None or self._last is None:
            return None
        if self._is_down:
            n_pending = sum(len(batch) for _, (batch, _) in self._held)
            return (
                f"the simulator has stopped working: {counted(n_pending, 'point')} failed, and "
                "then one that had worked before. They are still pending. The last failure:",
                self._last,
            )
        if self._proof is not None or not self._streak or self._find_proof() is not None:
            return None
        if self._patience.spares_first:
            return (
                f"the first {len(self._streak)} calls of fun all raised, or returned what cannot "
                "be read, so the run was stopped. If such failures are expected, catch them "
                "and return NaN. The first one:",
                self._first,
            )
        return (
            f"stopped after {counted(len(self._streak), 'failure')} and no success. If such "
            "failures are to be expected, use --give-up-after 0. The last one:",
            self._last,
        )

    def leftovers(self) -> list[Finished]:
        """At the end, the held failures if they are too few to suspect the simulator."""
        return self._release(self._clock) if len(self._held) < _FEWEST_CHECKED else []

    def summarize(self) -> None:
        if (self._proof is not None or self._has_returned) and self._n_errors > len(self._origins):
            calls = "calls of fun raised" if self._patience.spares_first else "simulations failed"
            logger.warning("%d %s; %d were shown", self._n_errors, calls, len(self._origins))

    def _succeeded(
        self, batch: Batch, outcome: Outcome, started_at: int, is_check: bool
    ) -> list[Finished]:
        released = self._release(self._clock if self._proof is None else started_at - 1)
        self._is_flaky |= bool(released)
        self._streak, self._n_failed_checks = [], 0
        if is_check:  # The region really fails, so each check would be a waste.
            calls, points = self._patience.calls, self._patience.points
            self._patience = replace(self._patience, calls=2 * calls, points=2 * points)
        row = np.isfinite(outcome.outputs).sum(axis=1).argmax()
        self._proof = replace(batch.take(slice(row, row + 1)), needs_jac=np.zeros(1, np.bool_))
        return released

    def _release(self, until: int) -> list[Finished]:
        released = [finished for ended_at, finished in self._held if ended_at <= until]
        self._held = self._held[len(released) :]
        return released

    def _report(self, batch: Batch, outcome: Outcome) -> None:
        if outcome.jac_error:
            level = logging.DEBUG if self._jac_raised else logging.WARNING
            self._jac_raised = True
            logger.log(level, "jac failed, so probes take its place:\n%s", outcome.jac_error)
        if outcome.error is None:
            return
        self._n_errors += 1
        origin = outcome.origin or self._n_errors
        is_shown = origin not in self._origins and len(self._origins) < _MOST_SHOWN
        self._origins |= {origin} if is_shown else set()
        level = logging.WARNING if is_shown else logging.DEBUG
        logger.log(level, "id %d failed: %s", batch.ids[0], outcome.error)
