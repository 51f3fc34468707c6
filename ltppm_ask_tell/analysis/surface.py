"""Models of some outputs, in their own units, for looking at and not for searching."""

import numpy as np

from .._typing import Floats, Ints
from ..data.archive import bounded
from ..data.replicates import Replicates
from ..formulation.box import Box
from ..models.regression import Regression

ROWS_PER_VARIABLE, N_ROWS = 10, (400, 1500)
_POINTS_AT_ONCE = 2000


def n_rows(n_variables: int) -> int:
    return int(np.clip(ROWS_PER_VARIABLE * n_variables, *N_ROWS))


def spread_rows(unit_x: Floats, count: int) -> Ints:
    """Up to so many, each the farthest from those before (Gonzalez, 1985)."""
    singles = (unit_x - unit_x.mean(axis=0)).astype(np.float32)
    squares = np.einsum("ij,ij->i", singles, singles)
    chosen, gaps = [int(squares.argmax())], np.full(len(unit_x), np.inf, np.float32)
    while len(chosen) < min(count, len(unit_x)):
        last = chosen[-1]
        gaps = np.minimum(gaps, squares + squares[last] - 2 * (singles @ singles[last]))
        gaps[last] = -np.inf
        chosen.append(int(gaps.argmax()))
    return np.array(chosen)


class Surface:
    """Of finite `values` (n, K) at `unit_x` (n, D). The last rows choose the kernels.

    Raises:
        LinAlgError: A covariance is singular.
    """

    def __init__(self, box: Box, unit_x: Floats, values: Floats, *, is_noisy: bool) -> None:
        merged = Replicates(unit_x, bounded(values))
        self.unit_x, self.values = unit_x[merged.rows], merged.means
        width = self.values.shape[1]
        # As objectives, since a limit has no bearing on how an output is best fitted.
        self.models = Regression(box).fit(self.unit_x, self.values, width, is_noisy=is_noisy)

    def __call__(self, unit_x: Floats) -> Floats:
        parts = np.array_split(unit_x, len(unit_x) // _POINTS_AT_ONCE + 1)
        return np.vstack(
            [self.models.objective_warps.undo(self.models.at(p).mean)[0] for p in parts]
        )

    def deviations(self, unit_x: Floats, *, of_results: bool = False) -> Floats:
        """Of the true values; or of results, which have noise too."""
        forecast = self.models.at(unit_x)
        slopes = self.models.objective_warps.undo(forecast.mean)[1]
        return forecast.deviation(0 if of_results else self.models.n_outputs) * slopes

    def misses(self) -> Floats:
        """(n, K) the error of each row's forecast from the others."""
        return self.values - self.models.left_out(self.values)[0]
