"""What the optimizer hands out. The caller owns every array."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import migrations
from ._typing import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Batch:
    """Points to evaluate: `x` is (n, D), and `ids` (n,) names them when they are told.

    `needs_jac` (n,) marks the points whose derivatives are wanted; by default, none.
    `fidelity` (n,) is each point's level, as an index into `costs`; without those, 0.
    """

    x: Floats
    ids: Ints
    needs_jac: Bools = field(default_factory=lambda: np.empty(0, np.bool_))
    fidelity: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def __post_init__(self) -> None:
        if not len(self.needs_jac):
            object.__setattr__(self, "needs_jac", np.zeros(np.shape(self.ids), np.bool_))
        if not len(self.fidelity):
            object.__setattr__(self, "fidelity", np.zeros(np.shape(self.ids), np.int64))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(migrations.upgrade_batch(state))

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: slice | Ints) -> "Batch":
        """Some of its points."""
        return Batch(self.x[rows], self.ids[rows], self.needs_jac[rows], self.fidelity[rows])


@dataclass(frozen=True, eq=False)
class Result:
    """The best points, in the caller's units and signs, sorted by the first objective.

    `x` is (n, D), `f` (n, M), `g` (n, n_constraints) and `feasible` (n,). Outputs declared noisy
    are estimates, with standard errors in `f_error` and `g_error`. The others' errors are 0.
    With formulas, `y` (n, K) has the responses; of a design that was run again, their mean.
    """

    x: Floats
    f: Floats
    g: Floats
    feasible: Bools
    f_error: Floats
    g_error: Floats
    y: Floats

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(migrations.upgrade_result(state))

    def __len__(self) -> int:
        return len(self.f)


@dataclass(frozen=True, eq=False)
class Particles:
    """A copy of the archive.

    `x` is (n, D), `f` (n, M), `g` (n, n_constraints) and `sparseness` (n,). `trends` (n, D) are
    unit directions in the caller's units, or zero for a point that has not moved. The default
    strategy keeps no trend for a particle, so there all are zero.
    """

    x: Floats
    f: Floats
    g: Floats
    trends: Floats
    sparseness: Floats

    def __len__(self) -> int:
        return len(self.f)
