"""What the scheduler asks of a search."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

from .._typing import Floats, Ints
from ..data.state import Saved
from ..kernels.tickets import INDEX
from .progress import Progress, Turn
from .stage import Stage


class Search(Saved, ABC):
    """Has one stage out at a time, and plans the next from its results.

    Its constructor takes what it reads, and `start` makes its own state, which alone is saved.
    """

    stage: Stage | None = None

    @abstractmethod
    def is_wanted(self, progress: Progress) -> bool:
        """Whether it should start."""

    @abstractmethod
    def claim(self, running: Sequence[Self], progress: Progress, claimed: float) -> float:
        """The share of a batch for those of its kind, where others have `claimed` so much."""

    def start(self, turn: Turn) -> None:
        pass

    def is_idle(self, progress: Progress) -> bool:
        """Whether there is no point in asking it for a new stage."""
        return False

    def tell(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        """Take results that belong to the current stage."""
        if self.stage is not None:
            self.stage.record(tickets[INDEX], outputs)

    def advance(self, turn: Turn) -> Stage | None:
        self.stage = self._next_stage(turn, self.stage)
        return self.stage

    @abstractmethod
    def _next_stage(self, turn: Turn, done: Stage | None) -> Stage | None: ...
