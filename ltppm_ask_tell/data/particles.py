"""The run's own archive, whose slots are rows of the store."""

import numpy as np

from .._typing import Floats
from ..formulation.outputs import Outputs
from .archive import Archive, bounded
from .responses import MemberResponses
from .store import Store


class ParticleArchive(Archive):
    def __init__(
        self,
        store: Store,
        capacity: int,
        outputs: Outputs,
        width: float,
        targets: Floats | None = None,
    ) -> None:
        super().__init__(capacity, outputs.n_objectives, outputs.n_constraints, width, targets)
        self.store, self.box, self.n_outputs = store, store.box, outputs.n_criteria
        self.responses = MemberResponses(self, outputs.n_responses)

    def points(self, members: slice | np.ndarray = slice(None)) -> Floats:
        points: Floats = self.store.points[self.slots[members]]
        return points

    def member(self, index: int | np.integer) -> tuple[Floats, Floats]:
        """A copy of its point and its outputs."""
        return self.store.points[self.slots[index]].copy(), bounded(self.outputs[index])

    def best_member(self, costs: Floats) -> tuple[Floats, Floats]:
        """The member of least cost; the least violating one while none is feasible."""
        return self.member(costs.argmin() if self.feasible else 0)
