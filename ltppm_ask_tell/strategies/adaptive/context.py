"""What all leaders share."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats, Ints
from ...archive import HUGE, Archive
from ...kernels.box import LOWER, PER_UNIT
from ...store import Store
from .survey import Survey


@dataclass
class Context:
    """The run as a leader sees it while it plans one stage.

    Attributes:
        widest: The first and widest probe width.
        decay: The share of its width that a probe keeps after a turn of modest gain.
        n_probed: How many variables a new sweep may probe; 0 when none should start.
        n_trials: The size of a round of trials.
    """

    store: Store
    archive: Archive
    survey: Survey
    rng: np.random.Generator
    widest: float
    decay: float
    n_told: int
    n_probed: int
    n_trials: int

    def member(self, index: int) -> tuple[Floats, Floats]:
        """A copy of an archive member's point and outputs."""
        x = self.store.points[self.archive.slots[index]].copy()
        return x, self.archive.outputs[index].clip(-HUGE, HUGE)

    def n_at_edge(self) -> Ints:
        """(members,) how many positional variables lie near a bound.

        Many problems hide other variables there, by multiplying their effect by zero.
        """
        positional, box = self.survey.positional, self.store.box
        x = self.store.points[np.ix_(self.archive.slots, positional)]
        places = (x - box[LOWER, positional]) * box[PER_UNIT, positional]
        counts: Ints = (np.abs(places - 0.5) > 0.42).sum(axis=1)
        return counts
