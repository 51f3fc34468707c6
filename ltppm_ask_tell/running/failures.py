"""Reporting the function's exceptions, and telling a broken function from a flaky one."""

import logging

from ltppm_ask_tell import Batch
from ltppm_ask_tell.running.functions import Outcome
from ltppm_ask_tell.running.workers import Finished

logger = logging.getLogger("ltppm_ask_tell")

TRIAL_POINTS = 20
TRIAL_CALLS = 3


class Failures:
    """Sees every call start and finish.

    Until one call has returned, those that raised are held back. If the function proves broken,
    their points are still pending, so a typo costs neither budget nor starting points.
    """

    def __init__(self) -> None:
        self.held: list[Finished] = []
        self._proven = self._jac_raised = False
        self._n_raised = 0
        self._origins: set[str | None] = set()
        # The trial is of the first calls started, not finished: crashes tend to finish first.
        self._trial_points = 0
        self._trial_calls = 0
        self._awaited: set[int] = set()

    @property
    def broken(self) -> bool:
        """Whether the first calls have all raised."""
        return not self._proven and self._trial_is_full and not self._awaited

    @property
    def _trial_is_full(self) -> bool:
        return self._trial_points >= TRIAL_POINTS and self._trial_calls >= TRIAL_CALLS

    def started(self, batch: Batch) -> None:
        if not self._trial_is_full:
            self._trial_points += len(batch)
            self._trial_calls += 1
            self._awaited.add(int(batch.ids[0]))

    def finished(self, batch: Batch, outcome: Outcome) -> list[Finished]:
        """Report an exception, and give the calls that can be told now."""
        self._awaited.discard(int(batch.ids[0]))
        self.held.append((batch, outcome))
        if outcome.jac_error:
            level = logging.DEBUG if self._jac_raised else logging.WARNING
            self._jac_raised = True
            logger.log(level, "jac failed, so probes take its place:\n%s", outcome.jac_error)
        if outcome.error is None:
            self._proven = True
        else:
            self._n_raised += 1
            level = logging.DEBUG if outcome.origin in self._origins else logging.WARNING
            self._origins.add(outcome.origin)
            logger.log(level, "The evaluation of point %d failed:\n%s", batch.ids[0], outcome.error)
        return self.release() if self._proven else []

    def release(self) -> list[Finished]:
        released, self.held = self.held, []
        return released

    def explain(self) -> RuntimeError:
        return RuntimeError(
            f"the first {len(self.held)} calls of fun all raised, so the run was stopped. If such "
            "failures are expected, catch them and return NaN. The first one:\n\n"
            f"{self.held[0][1].error}"
        )

    def summarize(self) -> None:
        if self._proven and self._n_raised > len(self._origins):
            logger.warning(
                "%d calls of fun raised; each distinct traceback was shown once", self._n_raised
            )
