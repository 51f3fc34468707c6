"""Passing a host's results to the optimizer, whoever chose the points."""

from collections.abc import Sequence

import numpy as np

from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.optimizer import LTPPM
from ltppm_ask_tell.records import Batch


class Ledger:
    """An optimizer, and the points it has handed to the host.

    Hosts repair, override and invent points. The strategy reads a told result as the answer to
    its own question, so only a point evaluated exactly as asked is told; any other is added.
    """

    def __init__(self, optimizer: LTPPM) -> None:
        self.optimizer = optimizer
        self.asked: dict[int, Floats] = {}

    def ask(self, n: int | None, fixed: dict[int, float] | None = None) -> Batch:
        """Exactly n points. The host decides when to stop, so a spent budget is lifted."""
        optimizer = self.optimizer
        if optimizer.max_evaluations is not None and self.unspent() < (n or 1):
            optimizer.max_evaluations = None
        batch = optimizer.ask(n, fixed=fixed)
        self.asked.update(zip(batch.ids.tolist(), batch.x.copy(), strict=True))
        return batch

    def plan(self, n_left: int | None) -> None:
        """Set the budget by how many more points the host will ask for, if that is known."""
        spent = self.optimizer.n_evaluations + self.optimizer.n_pending
        self.optimizer.max_evaluations = spent + n_left if n_left and n_left > 0 else None

    def unspent(self) -> int:
        """What is left to ask of the budget: 0 if there is none."""
        optimizer = self.optimizer
        return max(0, (optimizer.max_evaluations or 0) - optimizer.n_evaluations - len(self.asked))

    def report(self, ids: Sequence[int | None], x: Floats, f: Floats, g: Floats) -> None:
        """Take in n results: x (n, D), f (n, M), g (n, n_constraints). Foreign ids are None.

        A foreign point outside the bounds or the rules is left out.
        """
        optimizer = self.optimizer
        as_asked = np.zeros(len(ids), dtype=bool)
        told: list[int] = []
        changed: list[int] = []
        for row, point_id in enumerate(ids):
            if point_id is not None and (point := self.asked.pop(point_id, None)) is not None:
                as_asked[row] = np.array_equal(point, x[row])
                (told if as_asked[row] else changed).append(point_id)
        if told:
            optimizer.tell(told, f[as_asked], g[as_asked] if g.size else None)
        if changed:
            optimizer.cancel(changed)
        if as_asked.all():
            return
        inside = (optimizer.lower <= x) & (x <= optimizer.upper)
        whole = ~(optimizer.integer | optimizer.categorical) | (x == np.rint(x))
        foreign = ~as_asked & (inside & whole).all(axis=1)
        foreign[foreign] = optimizer.formulation.space.meets_rules(x[foreign])
        if foreign.any():
            optimizer.add(x[foreign], f[foreign], g[foreign] if g.size else None)
