"""A request for derivatives: one flagged point, and sometimes a few more that check them."""

import numpy as np

from ..._typing import Floats, Ints
from ...particles.state import Array
from ...particles.store import Store
from ..screening import Gate
from .stage import Stage


class Request(Stage):
    """The first point is the flagged one. It is usually one that was evaluated before.

    Attributes:
        variables: (K,) those whose derivatives the model has room for.
        slopes: (O, K) for each share of a range; NaN where none has come.
        attempt: How many requests at this place came to nothing before this one.
    """

    FIELDS = {
        **Stage.FIELDS,
        "points": Array(np.float64, ("points", "variables")),
        "variables": Array(np.int64, ("modelled",), below="variables"),
        "slopes": Array(np.float64, ("outputs", "modelled")),
        "attempt": int,
    }

    def __init__(self, points: Floats, variables: Ints, n_outputs: int, attempt: int) -> None:
        super().__init__(len(points), n_outputs)
        self.points, self.variables, self.attempt = points, variables, attempt
        self.slopes: Floats = np.full((n_outputs, len(variables)), np.nan)

    def _write(self, store: Store, gate: Gate) -> int:
        first = self.n_issued
        return len(gate.let_through(self.points[first:], self.source, first, flag=True))
