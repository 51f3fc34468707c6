"""What each objective would gain if a limit were relaxed, by quadratic models round one design.

A model is solved with the limit as it is and relaxed, for one objective at a time, with the others
held. The difference stands only if it stays when any third of the results is left out, and if a
model of higher order, of the results out to the relaxed optimum, bears it out.
"""

from contextlib import suppress
from itertools import product

import numpy as np

from .._typing import Floats, Ints
from ..solvers import qp
from .local_problem import Design, LocalProblem
from .surface import n_rows
from .taylor import Taylor

AGREEMENT = 0.15  # Of a gain: how far any check may be from it.
N_FOLDS = 3
FEWEST_ROWS, ROWS_PER_VARIABLE = 20, 5


class Prices:
    """From the results' `moves` (n, D) and `changes` (n, K): minimised objectives, then limits.

    Where the checks fail, ever fewer of the nearest results are tried, since a kink or a jump
    among them spoils a fit.
    """

    def __init__(self, design: Design, moves: Floats, changes: Floats) -> None:
        order, size = np.linalg.norm(moves, axis=1).argsort(kind="stable"), moves.shape[1]
        self._design, self._moves, self._changes = design, moves[order], changes[order]
        most = min(len(moves), 2 * n_rows(size))
        fewer = (most // 2**k for k in range(1, most.bit_length()))
        self._counts = [most, *(n for n in fewer if n >= FEWEST_ROWS + ROWS_PER_VARIABLE * size)]
        self._models: dict[int, list[LocalProblem]] = {}

    def gains(self, constraints: Ints, slack: float) -> Floats:
        """(M,) were those constraints so much looser. NaN where that is unknown."""
        gains = np.full(self._changes.shape[1] - len(self._design.g), np.nan)
        for count, k in product(self._counts, range(len(gains))):
            if np.isnan(gains[k]):
                with suppress(qp.SolverError, np.linalg.LinAlgError, RuntimeError):
                    gains[k] = self._checked(count, k, constraints, slack)
        return gains

    def _checked(self, count: int, objective: int, constraints: Ints, slack: float) -> float:
        if count not in self._models:
            rows = np.arange(count)
            self._models[count] = [
                LocalProblem(self._design, Taylor(self._moves[own], self._changes[own]))
                for own in (*(rows[rows % N_FOLDS != k] for k in range(N_FOLDS)), rows)
            ]
        *folds, whole = self._models[count]
        gain, step, factors = whole.gain(objective, constraints, slack)
        errors = [fold.gain(objective, constraints, slack)[0] - gain for fold in folds]
        errors.append(whole.gain(objective, constraints, slack, is_optimal=False)[0] - gain)
        scale = gain
        if not gain:  # That needs as much evidence, from a step across the limit.
            normal = whole.jacobian[len(whole.weights) + constraints].sum(axis=0)
            step = slack * normal / (normal @ normal + 1e-300)
            scale = float(np.linalg.norm(whole.jacobian[objective]) * np.linalg.norm(step))
            scale += whole.bend(objective, step)
        if np.abs(errors).max() > AGREEMENT * gain:
            return np.nan
        of_limits = factors * (np.arange(len(factors)) != objective)
        wider = self._reaching(step, count, np.column_stack([factors, of_limits]))
        bends = wider.changes(step) - np.array([factors, of_limits]) @ whole.jacobian @ step
        error = np.hypot(bends[0] - whole.bend(objective, step), 2 * wider.deviation(step, 0))
        # The Lagrangian accounts for the limits' own bending only while that is small.
        is_sound = max(error, abs(bends[1])) < AGREEMENT * scale
        return gain if is_sound or not step.any() else np.nan

    def _reaching(self, step: Floats, count: int, factors: Floats) -> Taylor:
        """A model of these sums of the outputs, from results out to beyond the step's end."""
        within = np.linalg.norm(self._moves, axis=1).searchsorted(np.linalg.norm(step))
        stop = min(max(count, within + FEWEST_ROWS), len(self._moves))
        rows = np.linspace(0, stop - 1, min(stop, self._counts[0])).astype(np.int64)
        return Taylor(self._moves[rows], self._changes[rows] @ factors)
