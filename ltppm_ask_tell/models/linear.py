"""The constraints' linearisation at a point that moves."""

from typing import Self

import numpy as np

from .._typing import Floats, Ints
from ..data.state import Array, Saved
from .quadratic import INSIDE, QuadraticModel


class LinearConstraints(Saved):
    """Values `g` at `x`, and slopes in K `variables`. A constraint with no value has zeros.

    Attributes:
        norms: The lengths of the first gradients, which turn violations into distances.
        margin: How far inside each limit to aim.
    """

    FIELDS = {
        "x": Array(np.float64, ("variables",)),
        **dict.fromkeys(("g", "norms", "margin"), Array(np.float64, ("constraints",))),
        "variables": Array(np.int64, ("modelled",), below="variables"),
        "jacobian": Array(np.float64, ("constraints", "modelled")),
    }

    def __init__(
        self, x: Floats, g: Floats, variables: Ints, jacobian: Floats, margin: Floats | float = 0.0
    ) -> None:
        self.x, self.g, self.variables, self.jacobian = x, g, variables, jacobian
        self.norms: Floats = np.maximum(np.linalg.norm(jacobian, axis=1), 1e-100)
        self.margin: Floats = margin + INSIDE * self.norms

    @classmethod
    def from_model(cls, model: QuadraticModel, x: Floats, move: Floats, g: Floats) -> Self:
        """At `x`, which is a `move` (D,) away from the model's own point."""
        rows, graded = slice(len(model.base) - len(g), None), model.graded
        jacobian = model.jacobian[rows] + model.curvature[rows] * move[model.variables]
        return cls(x, g, model.variables[graded], jacobian[:, graded], model.margin[rows])

    def distance(self, g: Floats) -> float:
        """The violation: about how far a point with the values `g` is from meeting them all."""
        return float(np.linalg.norm(g.clip(0) / self.norms))

    def update(self, x: Floats, move: Floats, g: Floats) -> float:
        """Learn from the values at `x`, and go there if it is better. Returns its violation.

        This is Broyden's update, with each slope changed in proportion to its size, so that zeros
        stay as in Schubert's (1970).
        """
        move, g = move[self.variables], np.where(np.isnan(g), self.g.clip(max=0), g)
        errors, shares = g - self.g - self.jacobian @ move, np.abs(self.jacobian) * move
        totals = shares @ move
        self.jacobian = self.jacobian + shares * np.where(totals > 0, errors / totals, 0)[:, None]
        if self.distance(g) < self.distance(self.g):
            self.x, self.g = x, g
        return self.distance(g)
