"""Differences as fine as the outputs' digits allow: of the gradient, and of the whole Hessian."""

import numpy as np

from ..._typing import Floats, Ints
from ...data.state import Array, Saved
from ...formulation.box import Box
from ...models.quadratic import QuadraticModel
from ..failures import Failures
from ..rule_rows import RuleRows
from ..trials import LENGTH, Trials, plan
from .stencil import ONE_SIDED_REACH, Stencil, values_around

N_ON_LINE, DEGREE = 8, 3
FIRST_LINE, LINE_GROWTH = 1e-7, 30.0
FINEST_STEP, FIRST_STEP, WIDEST_STEP = 1e-9, 1e-4, 0.01
COARSE = 2e-6  # Forward differences wider than this are too biased for a narrow valley.
# Over one step, curvature changes the outputs by so many times their resolution.
FORWARD_SIGNAL, CENTRAL_SIGNAL, HESSIAN_SIGNAL = 4.0, 1e4, 1e5
EPSILON = np.finfo(float).eps


class FineDifferences(Saved):
    """Steps in the `real` variables follow from the outputs' resolution (Gill and others, 1983).

    Attributes:
        resolution: (O,) the outputs' rounding error, as the last line showed it.
        curvatures: (K,) of the Lagrangian along each variable, or 0 before the first gradient.
        error: The Lagrangian's rounding error.
    """

    FIELDS = {
        "resolution": Array(np.float64, ("outputs",)),
        "curvatures": Array(np.float64, ("real",)),
        **dict.fromkeys(("line_length", "error"), float),
        "is_central": bool,
    }

    def __init__(self, box: Box, failures: Failures, n_outputs: int) -> None:
        self._box, self._failures, self._n_outputs = box, failures, n_outputs
        self.real: Ints = np.delete(np.arange(box.size), box.integers)
        self.forget()

    def forget(self) -> None:
        self.resolution: Floats = np.zeros(self._n_outputs)
        self.curvatures: Floats = np.zeros(len(self.real))
        self.line_length, self.error, self.is_central = FIRST_LINE, 0.0, False

    def line(self, x: Floats, y: Floats, rng: np.random.Generator) -> Trials | None:
        """Unevenly spaced, so that rounding errors follow no pattern. None at a vertex."""
        directions = self._free_directions(x, np.full(len(self.real), self.line_length))
        if len(directions) < 2:
            return None
        move = rng.standard_normal(len(directions)) @ directions / np.sqrt(len(directions))
        lengths = (np.arange(N_ON_LINE) + rng.uniform(0.3, 1.0, N_ON_LINE)) / N_ON_LINE
        return Trials(x, y, move[None], plan(0, lengths))

    def resolve(self, line: Trials, n_objectives: int) -> bool:
        """Take what a cubic leaves of the outputs (Moré and Wild, 2011), if the objectives moved.

        If they did not, the next line is longer.
        """
        is_known = ~np.isnan(line.outputs[:, 0])
        lengths, outputs = line.plan[is_known, LENGTH], line.outputs[is_known]
        is_flat = (np.diff(outputs, axis=0) == 0).sum(axis=0) > (len(lengths) - 1) / 2
        if len(lengths) <= DEGREE + 1 or is_flat[:n_objectives].all():
            self.line_length *= LINE_GROWTH
            return False
        powers, changes = np.vander(lengths, DEGREE + 1), outputs - outputs[0]
        misses = changes - powers @ np.linalg.lstsq(powers, changes)[0]
        found = np.sqrt(np.square(misses).sum(axis=0) / (len(lengths) - DEGREE - 1))
        self.resolution = np.where(is_flat, 0.0, np.maximum(found, EPSILON * np.abs(outputs[0])))
        return True

    @property
    def is_too_coarse(self) -> bool:
        return self.line_length >= WIDEST_STEP

    def weigh(self, model: QuadraticModel, factors: Floats) -> None:
        """Take the `factors` that the outputs have in the Lagrangian."""
        found = np.abs(factors) @ np.abs(model.curvature)
        self.curvatures = np.maximum(found, 0.01 * found.mean()) + 1e-300
        self.error = float(factors @ self.resolution)
        self.is_central |= bool(np.median(self._steps(FORWARD_SIGNAL)) > COARSE)

    def stencil(self, x: Floats, rng: np.random.Generator, *, is_central: bool = False) -> Stencil:
        box, steps, is_central = self._box, np.zeros(len(x)), is_central or self.is_central
        signal, reach = (CENTRAL_SIGNAL, 1.0) if is_central else (FORWARD_SIGNAL, ONE_SIDED_REACH)
        steps[self.real], one_sided = self._steps(signal) / reach, np.full(len(x), not is_central)
        pairs = values_around(box, x, steps, one_sided, self._failures.bounds_at(x, steps))
        return Stencil(box, rng, x, pairs, one_sided, self.real, 0, self._n_outputs)

    def hessian_probes(self, x: Floats, y: Floats) -> Trials | None:
        """Each free direction both ways, and the sum of every two."""
        directions = self._free_directions(x, self._steps(HESSIAN_SIGNAL))
        i, j = np.triu_indices(len(directions), 1)
        trends = np.vstack([directions, -directions, directions[i] + directions[j]])
        return Trials(x, y, trends, plan(np.arange(len(trends)))) if len(trends) else None

    def hessian(self, probes: Trials, y: Floats, factors: Floats) -> Floats:
        """(K, K) of the Lagrangian (Nocedal and Wright, 2006, eq. 8.21).

        Across the free directions it has the `curvatures`. An entry whose probe failed is 0.
        """
        count = int(np.sqrt(2 * probes.n_points)) - 1
        ahead, behind, pairs = np.split((probes.outputs - y) @ factors, [count, 2 * count])
        reduced, (i, j) = np.diag(ahead + behind), np.triu_indices(count, 1)
        reduced[i, j] = reduced[j, i] = pairs - ahead[i] - ahead[j]
        inverse = np.linalg.pinv(directions := probes.trends[:count, self.real])
        across = np.eye(len(self.real)) - inverse @ directions
        along: Floats = inverse @ np.nan_to_num(reduced) @ inverse.T
        return along + (across * self.curvatures) @ across

    def _steps(self, signal: float) -> Floats:
        if not self.curvatures.any():
            first = np.clip(LINE_GROWTH * self.line_length, FIRST_STEP, WIDEST_STEP)
            return np.full(len(self.real), first)
        steps: Floats = np.sqrt(signal * self.error / self.curvatures)
        return steps.clip(FINEST_STEP, WIDEST_STEP)

    def _free_directions(self, x: Floats, steps: Floats) -> Floats:
        """(k, D) moves of about `steps`, that span what the near bounds and rules leave free."""
        box, real = self._box, self.real
        unit_x, rules = box.to_unit(x)[real], RuleRows(box, self._failures, x, real)
        is_inside = np.minimum(unit_x, 1 - unit_x) > 2 * steps
        directions, rows = np.diag(steps)[is_inside], rules.rows * steps
        near = rows[rules.room < 2 * np.linalg.norm(rows, axis=1)][:, is_inside]
        if near.size:
            from scipy.linalg import null_space

            directions = null_space(near).T @ directions
        moves = np.zeros((len(directions), box.size))
        moves[:, real] = directions
        return moves
