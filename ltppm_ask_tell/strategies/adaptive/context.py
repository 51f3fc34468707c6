"""What all searches share."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from ...kernels.box import LOWER, PER_UNIT
from ...particles.archive import HUGE, Archive
from ...particles.store import Store
from .derivatives import Derivatives
from .survey import Survey


@dataclass
class Context:
    """The run as a search sees it while it plans one stage.

    Attributes:
        widest: The first and widest probe width.
        decay: The share of its width that a probe keeps after a turn of modest gain.
        small_gain: A turn that gains less is a poor one.
        large_gain: After a turn that gains more, probes stay as wide.
        n_probed: How many variables a new sweep may probe; 0 when none should start.
        n_requested: How many a new request for derivatives may cover; 0 likewise.
        usual_sweep: How many variables a sweep probes, away from the end of the budget.
        flow: How many points are usually out at once, which is what a round trip costs.
        roomy: Whether the budget affords restarts and swarms.
        affords_cuts: Whether it affords a bundle.
    """

    store: Store
    archive: Archive
    survey: Survey
    derivatives: Derivatives | None
    rng: np.random.Generator
    widest: float
    decay: float
    small_gain: float
    large_gain: float
    n_told: int
    n_probed: int
    n_requested: int
    usual_sweep: int
    flow: float
    horizon: int
    roomy: bool
    affords_cuts: bool

    def member(self, index: int | np.integer) -> tuple[Floats, Floats]:
        """A copy of an archive member's point and outputs."""
        x = self.store.points[self.archive.slots[index]].copy()
        return x, self.archive.outputs[index].clip(-HUGE, HUGE)

    def best_member(self, costs: Floats) -> tuple[Floats, Floats]:
        """The member of least cost; the least violating one while none is feasible."""
        return self.member(costs.argmin() if self.archive.feasible else 0)

    def place(self, x: Floats) -> Floats:
        """A point as shares of each range."""
        place: Floats = (x - self.store.box[LOWER]) * self.store.box[PER_UNIT]
        return place

    def move(self, start: Floats, end: Floats) -> Floats:
        move: Floats = (end - start) * self.store.box[PER_UNIT]
        return move
