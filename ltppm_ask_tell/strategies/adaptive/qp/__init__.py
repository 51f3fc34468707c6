"""The subproblem: a quadratic programme that has a solution even when its rows conflict."""

import numpy as np

from ...._typing import Bools, Floats, Ints
from .. import tuning
from . import bounds, dense, interior
from .problem import Hessian, Programme, SolverError

__all__ = ["Hessian", "Programme", "SolverError", "solve"]


def solve(
    programme: Programme, n_firm: int = 0, near: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """The best step, and a multiplier for each row.

    Where no step meets all rows, the greatest distance to one of them is least. The first
    `n_firm` rows never give way. The units of the rows and of the value do not matter. `near`
    is the solution of a like programme, and only saves time.

    Raises:
        SolverError: The numbers are too extreme, or the solver gave up.
    """
    rows, low, high = programme.rows, programme.low, programme.high
    multipliers = np.zeros(len(rows))
    try:
        step = bounds.solve(programme)
        if (rows @ step > programme.room).any():
            # Only rows that some step could break, and some step could change.
            spread = np.abs(rows) @ (high - low) / 2
            may_bind = (rows @ (low + high) / 2 + spread > programme.room) & (spread > 0)
            if len(kept := may_bind.nonzero()[0]):
                step, multipliers[kept] = _with_slack(programme, kept, kept >= n_firm, near)
    except np.linalg.LinAlgError as error:
        raise SolverError(str(error)) from None
    if not (np.isfinite(step).all() and np.isfinite(multipliers).all()):
        raise SolverError("the solution is not finite")
    return step, multipliers


def _with_slack(
    programme: Programme, kept: Ints, soft: Bools, near: tuple[Floats, Floats] | None
) -> tuple[Floats, Floats]:
    """Solve for the variables that can move, scaled to about 1, and one highly priced slack."""
    free = programme.high > programme.low
    step = programme.low * ~free
    unit = (programme.high - programme.low)[free]
    rows = programme.rows[kept]
    room = programme.room[kept] - rows @ step
    rows = rows.compress(free, axis=1) * unit
    lengths = np.linalg.norm(rows, axis=1)
    rows /= lengths[:, None]
    room /= lengths
    whole = programme.hessian
    gradient = (programme.gradient + whole @ step)[free] * unit
    hessian = Hessian(whole.diagonal[free], whole.factors[:, free], whole.signs)
    size = float(np.mean(np.abs(gradient) + hessian.diagonal * unit**2))
    hessian = hessian.rescaled(unit, size)
    price = tuning.SLACK_PRICE * np.sqrt(len(unit))
    most_slack = np.sqrt(len(unit)) + max(-room.min(), 0.0)
    scaled = Programme(
        np.append(gradient / size, price),
        hessian.extended(np.array([price / most_slack])),
        np.append(programme.low[free] / unit, 0.0),
        np.append(programme.high[free] / unit, most_slack),
        np.column_stack([rows, -1.0 * soft]),
        room,
    )
    if not all(np.isfinite(part).all() for part in (scaled.gradient, hessian.diagonal, rows, room)):
        raise SolverError("the programme is not finite")
    few_rows = len(unit) > tuning.SMALL_PROGRAMME and len(rows) < tuning.MANY_ROWS * len(unit)
    if few_rows:
        solution, multipliers = interior.solve(scaled)
    elif near is None:
        solution, multipliers = dense.solve(scaled)
    else:
        tolerance = 1e-9 * unit
        at_low = (near[0] - programme.low)[free] < tolerance
        at_high = (programme.high - near[0])[free] < tolerance
        binding = np.concatenate([1.0 * at_high - at_low, [-1.0], near[1][kept] > 0])
        solution, multipliers = dense.solve(scaled, binding)
    step[free] = solution[:-1] * unit
    return step.clip(programme.low, programme.high), multipliers.clip(0) * size / lengths
