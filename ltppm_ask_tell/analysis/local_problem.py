"""The problem near one design, as a quadratic program, solved with a limit as it is and looser."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints
from ..solvers import qp
from .taylor import Taylor

# A design is never quite optimal, so a limit or a bound within this distance may hold it back.
NEAR = 0.01
LEAST_CURVATURE = 0.02  # Against each variable's slopes. It makes a linear model strictly convex.
# Of an objective's share. With less, the design is at another's end of the front.
LEAST_WEIGHT = 1e-3
MOST_NODES, _GAP = 200, 0.002  # Of branch and bound.


class Design(NamedTuple):
    """Over the variables that have an order, in shares of their ranges.

    Attributes:
        steps: Each whole variable's, and 0 for a real one.
        g: The constraints' values.
        rules, room: Rows of length 1, and the room under each.
    """

    unit_point: Floats
    steps: Floats
    g: Floats
    rules: Floats
    room: Floats


class LocalProblem:
    """Linear outputs, and the curvature of their Lagrangian.

    Attributes:
        weights: (M,) of the objectives, for which the design is nearest to optimal.
    """

    def __init__(self, design: Design, taylor: Taylor) -> None:
        self._design, self.jacobian = design, taylor.jacobian
        self._rows = np.vstack([taylor.jacobian, design.rules])
        m = len(taylor.jacobian) - len(design.g)
        self._room = np.concatenate([np.zeros(m), -design.g, design.room]).clip(0)
        factors, self._residual = self._balance(m)
        self.weights = factors[:m]
        curvatures, axes = np.linalg.eigh(taylor.hessian(factors[: len(taylor.jacobian)]))
        slopes = factors @ np.abs(self._rows)
        least = LEAST_CURVATURE * (slopes + 1e-6 * slopes.max()) + 1e-200
        roots = (axes * np.sqrt(curvatures.clip(0))).T[curvatures > 0]
        self._hessian = qp.Hessian(least, roots, np.ones(len(roots)))

    def bend(self, objective: int, move: Floats) -> float:
        return float(move @ (self._hessian @ move) / 2 / self.weights[objective])

    def gain(
        self, objective: int, constraints: Ints, slack: float, *, is_optimal: bool = True
    ) -> tuple[float, Floats, Floats]:
        """With the step to the relaxed optimum, and the outputs' multipliers (K,) there.

        If the design `is_optimal`, the slope that no limit balances is taken for the fit's error.
        """
        if not (weight := self.weights[objective]):
            raise qp.SolverError("the objective has no weight")
        gradient = self._rows[objective] - is_optimal * self._residual / weight
        hessian, unit_point = self._hessian.rescaled(1.0, weight), self._design.unit_point
        rows, looser = self._rows.copy(), self._room.copy()
        rows[objective] = 0.0
        looser[relaxed := len(self.weights) + constraints] += slack
        posed = qp.QP(gradient, hessian, -unit_point, 1 - unit_point, rows, self._room)
        steps, reach = self._design.steps, slack / np.linalg.norm(rows[relaxed], axis=1).max()
        while True:
            before, start, pulls = _solved(posed, steps, reach)
            after, step, later = _solved(replace(posed, rhs=looser), steps, reach)
            is_net = np.abs(step - start) > steps / 2
            if not (is_idle := (steps > 0) & ~is_net & (np.abs(start) > steps / 2)).any():
                break
            # The looser limit is not why they moved, so they stay as the design has them.
            posed = replace(posed, low=posed.low * ~is_idle, high=posed.high * ~is_idle)
        factors = np.maximum(pulls, later)[: len(self.jacobian)]
        factors[objective] = 1.0
        if before - after <= 1e-6 * abs(after):
            return 0.0, 0 * step, factors
        return before - after, step, factors

    def _balance(self, m: int) -> tuple[Floats, Floats]:
        """The rows' factors that best cancel them, by non-negative least squares; and what they
        leave of the real variables' slopes. A whole variable need not be stationary.
        """
        from scipy.optimize import nnls

        unit_point, is_real = self._design.unit_point, self._design.steps == 0
        normals = np.vstack([self._rows, -np.eye(len(unit_point)), np.eye(len(unit_point))])
        lengths = np.linalg.norm(normals, axis=1) + 1e-300
        distances = np.concatenate([self._room, unit_point, 1 - unit_point]) / lengths
        used = distances < NEAR
        columns = (normals / lengths[:, None])[used].T * np.where(is_real, 1, 0.01)[:, None]
        # The objectives' shares sum to 1, and of limits that would do alike, the nearer is taken.
        system = np.vstack([columns, distances[used], 100.0 * (np.arange(used.sum()) < m)])
        target = 100.0 * (np.arange(len(system)) == len(system) - 1)
        shares = np.zeros(len(normals))
        shares[used] = nnls(system, target, maxiter=30 * used.sum())[0]
        shares[:m] *= shares[:m] > LEAST_WEIGHT
        factors = shares / lengths
        return factors[: len(self._rows)], factors @ normals * is_real


def _solved(posed: qp.QP, steps: Floats, reach: float) -> tuple[float, Floats, Floats]:
    """In the least box that holds the solution, as a solver's tolerance is a share of its box."""
    while True:
        reach = min(10 * max(reach, 1e-12), 1.0)
        half = reach + 2 * steps
        low, high = np.maximum(posed.low, -half), np.minimum(posed.high, half)
        found = _branch_and_bound(replace(posed, low=low, high=high), steps)
        if not reach < 1 or (np.abs(found[1]) <= 0.9 * reach + steps).all():
            return found


def _branch_and_bound(posed: qp.QP, steps: Floats) -> tuple[float, Floats, Floats]:
    """The least value and its move; and the multipliers of the relaxation."""
    least, best, multipliers = 0.0, np.zeros(len(steps)), list[Floats]()
    nodes, is_whole = [posed], steps > 0
    while nodes:
        if len(multipliers) == MOST_NODES:
            raise qp.SolverError("too many nodes")
        move, own = qp.solve(node := nodes.pop())
        multipliers.append(own)
        tolerances = 1e-5 * np.abs(node.rows) @ (posed.high - posed.low)
        if (node.rows @ move > node.rhs + tolerances).any() or node.value(move) >= least * (
            1 + _GAP
        ):
            continue
        counts = move / np.where(is_whole, steps, np.inf)
        if (off := np.abs(counts - np.rint(counts))).max() < 1e-3:
            least, best = node.value(move), move
            continue
        is_split = np.arange(len(steps)) == (off * steps).argmax()
        down = replace(node, high=np.where(is_split, np.floor(counts) * steps, node.high))
        up = replace(node, low=np.where(is_split, np.ceil(counts) * steps, node.low))
        sides = [up, down] if counts[is_split] % 1 < 0.5 else [down, up]
        nodes += [side for side in sides if (side.low <= side.high + 1e-12).all()]
    return least, best, multipliers[0]
