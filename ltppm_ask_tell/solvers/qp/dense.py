"""QPs with many rows, by DAQP (Arnström, Bemporad and Axehill, 2022)."""

import numpy as np

from ..._typing import Bools, Floats
from ..matrices import Cholesky
from .problem import QP, SolverError

FEASIBILITY, LEAST_CURVATURE = 1e-10, 1e-9
NO_LIMIT = -1e30
BOLD_GUESSES, MOST_GUESSES = 3, 40


def solve(qp: QP, binding: Floats | None = None) -> tuple[Floats, Floats]:
    """The step and the rows' multipliers.

    `binding` is a guess, for each variable and then each row: 1 at the upper limit, -1 at the
    lower, else 0. A good one saves most of the work.
    """
    import daqp

    size, n_rows = len(qp.low), len(qp.rhs)
    step, _, status, details = daqp.solve(
        qp.hessian.dense(),
        qp.gradient,
        np.ascontiguousarray(qp.rows),
        np.append(qp.high, qp.rhs),
        np.append(qp.low, np.full(n_rows, NO_LIMIT)),
        dual_start=binding,
        primal_tol=FEASIBILITY,
        iter_limit=10 * (size + n_rows) + 100,
    )
    if status < 1 and binding is not None:
        return solve(qp)
    if status < 1:
        raise SolverError(f"DAQP ended with status {status}")
    return np.array(step), np.array(details["lam"][size:])


def within_box(
    matrix: Floats, gradient: Floats, low: Floats, high: Floats, near: Floats
) -> tuple[Floats, Bools]:
    """The step under bounds alone, and which variables none holds. `near` is a like step.

    A few guesses at all the bounds that bind (Hintermüller, Ito and Kunisch, 2002) mostly cost far
    less than DAQP, which takes them one by one.

    Raises:
        LinAlgError, SolverError: The matrix is not positive definite.
    """
    import daqp

    scales = np.sqrt(matrix.diagonal())
    scaled, slope = matrix / scales / scales[:, None], gradient / scales
    sides = first = 1.0 * ((near >= high) & (slope < 0)) - ((near <= low) & (slope > 0))
    for n_guesses in range(MOST_GUESSES):
        is_free, step = sides == 0, np.where(sides > 0, high, low * (sides < 0))
        if is_free.any():
            pull = (slope + scaled @ (step * scales))[is_free, None]
            factor = Cholesky(scaled[np.ix_(is_free, is_free)])
            step[is_free] = -factor.solve(pull)[:, 0] / scales[is_free]
        holds = sides * (slope + scaled @ (step * scales)) < 0
        broken = 1.0 * (step > high) - (step < low)
        # Holding and releasing at once is quick, but may go round in circles.
        guess = broken + sides * (holds | (n_guesses >= BOLD_GUESSES and broken.any()))
        if (guess == sides).all():
            return step, is_free
        sides = guess
    size = np.abs(slope).max()
    for binding in (first, None):
        step, _, status, details = daqp.solve(
            scaled + LEAST_CURVATURE * np.eye(len(slope)),
            slope / size,
            np.empty((0, len(slope))),
            high * scales / size,
            low * scales / size,
            dual_start=binding,
            primal_tol=FEASIBILITY,
            iter_limit=10 * len(slope) + 100,
        )
        if status >= 1:
            sides, step = np.array(details["lam"]), (step * size / scales).clip(low, high)
            return np.where(sides > 0, high, np.where(sides < 0, low, step)), sides == 0
    raise SolverError(f"DAQP ended with status {status}")
