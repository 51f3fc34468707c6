"""What the scheduler asks of a search."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

from .._typing import Floats, Ints
from ..kernels.tickets import INDEX
from ..data.state import Saved
from .context import Context
from .stage import Stage


class Search(Saved, ABC):
    """Has one stage out at a time, and plans the next from its results."""

    stage: Stage | None = None

    @classmethod
    @abstractmethod
    def is_wanted(cls, running: Sequence[Self], context: Context) -> bool:
        """Whether one more of this kind should start."""

    @classmethod
    @abstractmethod
    def claim(cls, running: Sequence[Self], context: Context, claimed: float) -> float:
        """The share of a batch that they want, where earlier kinds have `claimed` so much."""

    @classmethod
    def leads(cls, context: Context) -> bool:
        """Whether this kind is to have every point, for now."""
        return False

    @abstractmethod
    def __init__(self, context: Context, n_running: int) -> None: ...

    def is_idle(self, context: Context) -> bool:
        """Whether there is no point in asking it for a new stage."""
        return not (context.n_probed or context.n_requested)

    def hear(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        """Take results that belong to the current stage."""
        if self.stage is not None:
            self.stage.record(tickets[INDEX], outputs)

    def advance(self, context: Context) -> Stage | None:
        self.stage = self._next_stage(context, self.stage)
        return self.stage

    @abstractmethod
    def _next_stage(self, context: Context, done: Stage | None) -> Stage | None: ...
