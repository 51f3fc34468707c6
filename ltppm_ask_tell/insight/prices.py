"""What each objective would gain if a limit were relaxed, by a quadratic model round one design.

The design is taken as the optimum for some weights of the objectives, and the optimality conditions
give those. The model is solved with the limit as it is and relaxed, and the difference is charged
to one objective at a time, with the others held.
"""

import numpy as np

from .._typing import Bools, Floats, Ints
from ..strategies.adaptive.subproblem import qp
from .surface import Surface

STEP = 0.02  # Of each range, for the surface's curvatures.
ON_BOUND = 1e-3
# A design is never quite optimal, so a constraint within this distance of it may hold it back.
NEAR = 0.01
LEAST_CURVATURE = 0.05  # Against a typical slope. It makes a linear model strictly convex.
# Of an objective's share. With less, the design is at another's end of the front.
LEAST_WEIGHT = 1e-3


class LocalProblem:
    """Of a surface of the minimised objectives and then the constraints, which are `g` at `place`.

    Args:
        moving: The variables that may change by any amount.
        rules: Further rows, and the room under each.
    """

    def __init__(
        self,
        surface: Surface,
        place: Floats,
        g: Floats,
        moving: Bools,
        rules: tuple[Floats, Floats],
    ) -> None:
        jacobian, curvature = _derivatives(surface, place)
        m, self._n_rules = len(jacobian) - len(g), len(rules[1])
        self._low = np.where(moving, -place, 0.0)
        self._high = np.where(moving, 1 - place, 0.0)
        self._rows = np.vstack([rules[0], jacobian[m:]]) * moving
        self._room = np.append(rules[1], -g).clip(0)
        self.weights, pulls, self._gradient = self._balance(jacobian[:m] * moving)
        bends = self.weights @ curvature[:m] + pulls[self._n_rules :] @ curvature[m:]
        least = LEAST_CURVATURE * (self.weights @ np.abs(jacobian[:m])).mean() + 1e-200
        self._hessian = qp.Hessian.separable(np.maximum(bends, least))
        self._value = self._solved(self._room)

    def gains(self, constraints: Ints, slacks: Floats) -> Floats:
        """(M,) were those constraints so much looser. NaN for an objective that has no weight."""
        room = self._room.copy()
        room[self._n_rules + constraints] += slacks
        gain = max(self._value - self._solved(room), 0.0)
        gains: Floats = gain / np.where(self.weights > 0, self.weights, np.nan)
        return gains

    def _solved(self, room: Floats) -> float:
        posed = qp.QP(self._gradient, self._hessian, self._low, self._high, self._rows, room)
        return posed.value(qp.solve(posed)[0])

    def _balance(self, gradients: Floats) -> tuple[Floats, Floats, Floats]:
        """The weights and multipliers that best cancel the gradients, by non-negative least
        squares; and the weighted gradient, less what they leave, which is the models' error.
        """
        from scipy.optimize import nnls

        m, eye = len(gradients), np.eye(len(self._low))
        normals = np.vstack([gradients, self._rows, -eye, eye])
        lengths = np.linalg.norm(normals, axis=1) + 1e-300
        is_near = self._room < NEAR * lengths[m : m + len(self._room)]
        used = np.concatenate(
            [np.ones(m, bool), is_near, -self._low < ON_BOUND, self._high < ON_BOUND]
        )
        columns = (normals / lengths[:, None])[used].T
        total = 100.0 * (np.arange(used.sum()) < m)  # The objectives' shares sum to 1.
        shares = np.zeros(len(normals))
        target = np.append(np.zeros(len(columns)), 100.0)
        shares[used] = nnls(np.vstack([columns, total]), target, maxiter=30 * len(total))[0]
        shares[:m] *= shares[:m] > LEAST_WEIGHT
        factors = shares / lengths
        return factors[:m], factors[m : m + len(self._room)], -factors[m:] @ normals[m:]


def _derivatives(surface: Surface, place: Floats) -> tuple[Floats, Floats]:
    """(K, D) first and second, by a parabola through two more places inside the box."""
    inward = np.where(place < 0.5, STEP, -STEP)
    is_central = np.abs(place - 0.5) < 0.5 - STEP
    a, b = inward, np.where(is_central, -inward, 2 * inward)
    base = surface(place[None])
    first, second = ((surface(place + np.diag(each)) - base).T / each for each in (a, b))
    halves = (first - second) / (a - b)
    return first - halves * a, 2 * halves
