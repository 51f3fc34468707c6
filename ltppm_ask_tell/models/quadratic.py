"""The local model of every objective and every constraint."""

import numpy as np

from .._typing import Bools, Floats, Ints
from ..data.state import Array, Saved

INSIDE = 1e-8  # Steps aim this far inside each constraint, where rounding cannot put them outside.
CARRIED_ERROR = 0.05  # Slopes serve at another point if they predict the change there this well.


class QuadraticModel(Saved):
    """A separable quadratic in K variables, for each output.

    A category, or an integer with few values in reach, has no in-between: each of its probes is a
    *jump*, which a step takes whole or not at all.

    Attributes:
        x, base: Where the model was made, and the outputs there.
        variables: (K,) ascending.
        steps: (K,) how far each was probed; 0 for one that only jumps, or must stay.
        jacobian, curvature: (O, K) first and second derivatives.
        norms: (O,) the length of each gradient.
        margin: (O,) how far inside a limit to aim, for noise and rounding.
        jumpers, jumps, jump_changes: Each jump's place in `variables`, its length, and its
            change to the outputs (O, n).
    """

    FIELDS = {
        "x": Array(np.float64, ("variables",)),
        **dict.fromkeys(("base", "norms", "margin"), Array(np.float64, ("outputs",))),
        "variables": Array(np.int64, ("modelled",), below="variables"),
        "steps": Array(np.float64, ("modelled",)),
        **dict.fromkeys(("jacobian", "curvature"), Array(np.float64, ("outputs", "modelled"))),
        "jumpers": Array(np.int64, ("jumps",), below="modelled"),
        "jumps": Array(np.float64, ("jumps",)),
        "jump_changes": Array(np.float64, ("outputs", "jumps")),
    }

    def __init__(
        self,
        x: Floats,
        base: Floats,
        variables: Ints,
        steps: Floats,
        derivatives: tuple[Floats, Floats],
        noise: Floats | float = 0.0,
    ) -> None:
        self.x, self.base, self.variables, self.steps = x, base, variables, steps
        self.jacobian, self.curvature = derivatives
        self.norms: Floats = np.sqrt(np.einsum("ok,ok->o", self.jacobian, self.jacobian))
        self.margin: Floats = 2 * noise + INSIDE * self.norms
        self.set_jumps(variables[:0], np.empty(0), np.empty((len(base), 0)))

    def set_jumps(self, variables: Ints, lengths: Floats, changes: Floats) -> None:
        self.jumpers: Ints = self.variables.searchsorted(variables)
        self.jumps, self.jump_changes = lengths, changes

    @property
    def coverage(self) -> float:
        return len(self.variables) / len(self.x)

    @property
    def is_complete(self) -> bool:
        return len(self.variables) == len(self.x)

    @property
    def graded(self) -> Bools:
        """(K,) the variables that a step may move by any amount."""
        return self.steps > 0

    def predict(self, move: Floats) -> Floats:
        """The change (O,) that a move (K,) makes to the outputs."""
        change: Floats = (self.jacobian + self.curvature * move / 2) @ move
        return change

    def jacobian_after(self, move: Floats, y: Floats) -> Floats:
        """At the end of a move; NaN for any of the outputs `y` there that it did not predict."""
        change = y - self.base
        held = np.abs(change - self.predict(move)) <= CARRIED_ERROR * np.abs(change)
        return np.where(held[:, None] & self.graded, self.jacobian + self.curvature * move, np.nan)

    def spread(self, values: Floats) -> Floats:
        """Values (..., K) as (..., D), with 0 for the variables that were not probed."""
        if self.is_complete:
            return values
        full = np.zeros((*values.shape[:-1], len(self.x)))
        full[..., self.variables] = values
        return full


def secant_curvature(old: Floats, move: Floats, change: Floats) -> Floats:
    """Curvatures (O, K), after a move (K,) that changed the caller's Jacobian by `change`.

    A variable that moved far takes its own secant, which is exact for a separable quadratic. One
    that hardly moved keeps its old curvature, scaled by how far off all the old ones were.
    """
    if not move.any():
        return old
    expected = np.linalg.norm(old * move, axis=1, keepdims=True)
    found = np.linalg.norm(change, axis=1, keepdims=True)
    prior = np.where(expected > 0, np.abs(old) * (found / expected), found / np.linalg.norm(move))
    weight = np.mean(move**2)
    sizes = np.hypot(change, np.sqrt(weight) * prior) / np.sqrt(move**2 + weight)
    signed: Floats = np.where(change @ move < 0, -1.0, 1.0)[:, None] * sizes
    return signed
