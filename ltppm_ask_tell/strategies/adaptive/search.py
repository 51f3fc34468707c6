"""What leaders, the bundle and the swarm have in common."""

from abc import ABC, abstractmethod

from ..._typing import Floats, Ints
from ...kernels.tickets import INDEX
from ...particles.state import Saved
from .context import Context
from .request import Request
from .sweep import Sweep
from .trials import Trials


class Search(Saved, ABC):
    """Has one stage out at a time, and plans the next from its results."""

    FIELDS = {"request": Request, "sweep": Sweep, "trials": Trials}

    def __init__(self) -> None:
        self.request: Request | None = None
        self.sweep: Sweep | None = None
        self.trials: Trials | None = None

    @property
    def stage(self) -> Request | Sweep | Trials | None:
        return self.request or self.sweep or self.trials

    def hear(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        """Take results that belong to the current stage."""
        if (stage := self.stage) is not None:
            stage.record(tickets[INDEX], outputs)

    @abstractmethod
    def advance(self, context: Context) -> None:
        """Close the current stage, and open the next unless the budget is too short for it."""
