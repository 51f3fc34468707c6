"""What limits a design: its margins, and what relaxing each limit would gain."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._threads import one_blas_thread
from .._typing import Floats
from .._wording import logger
from ..insight.prices import LocalProblem
from ..optimizer.quiet import quietly
from ..strategies.adaptive.subproblem.qp import SolverError
from ..variables.limits import Limit
from . import picking, summary, surfaces
from .front import Front, front_of
from .replay import State
from .rows import as_id

RELAXED_BY = 0.01


@quietly
@one_blas_thread()
def prices_of(state: State, id_: Any) -> list[dict[str, Any]]:
    """A row for each side of each limit, those with least room first."""
    definition, front = state.definition, front_of(state)
    outputs, row = definition.outputs, _row_of(state, front, id_)
    values, scales = front.outputs[row], summary.course_of(state).scales
    g = outputs.split(values[None])[1][0]
    columns = {name: k for k, name in enumerate(outputs.names)}
    errors = front.errors[row, [columns[side.name] for side in outputs.sides]]
    binds = -g <= summary.BINDS_WITHIN * scales + 3 * np.nan_to_num(errors)
    problem = _local_problem(state, front.x[row], g) if binds.any() and front.feasible else None
    found = []
    for side, members in _sides_as_declared(state).items():
        own = np.array(members)
        closest = own[g[own].argmax()]
        slack = RELAXED_BY * (abs(min(side[1:], key=abs)) or float(np.median(scales[own])))
        gains = np.full(len(outputs.objectives), np.nan if binds[own].any() else 0.0)
        if problem is not None and binds[own].any():
            with suppress(SolverError):
                gains = problem.gains(own, np.full(len(own), slack))
        entry = {
            "limit": str(side),
            "value": values.item(columns[outputs.sides[closest].name]),
            "margin": -g.item(closest) + 0.0,
            "binding": [outputs.sides[k].name for k in own[binds[own]]],
            "relaxed_by": slack,
            "gains": dict(zip(outputs.objectives, gains.tolist(), strict=True)),
        }
        found.append((-g[closest] / scales[closest], entry))
    return [entry for _, entry in sorted(found, key=lambda pair: pair[0])]


def _row_of(state: State, front: Front, id_: Any) -> int:
    if not len(front):
        raise ValueError("no evaluation has succeeded yet, so there is no design")
    if id_ is None:
        return picking.knee(picking.scaled_to_unit(summary.objectives_of(state, front)))
    if (id_ := as_id(id_, state.optimizer.n_asked)) not in front.ids:
        raise ValueError(f"id {id_} is not on the front: take one that pick or front gives")
    return int((front.ids == id_).argmax())


def _sides_as_declared(state: State) -> dict[Limit, list[int]]:
    """Each one's constraints. A limit on a whole array is one."""
    outputs, wholes = state.definition.outputs, set(state.definition.limits)
    sides: dict[Limit, list[int]] = {}
    n_before = 0
    for limit in outputs.limits:
        whole = limit._replace(name=outputs.arrays.owner(limit.name))
        for _ in range(int(np.isfinite(limit[1:]).sum())):
            side = outputs.sides[n_before]._replace(name=(whole if whole in wholes else limit).name)
            sides.setdefault(side, []).append(n_before)
            n_before += 1
    return sides


def _local_problem(state: State, x: Floats, g: Floats) -> LocalProblem | None:
    optimizer, found = state.optimizer, surfaces.successes_of(state)
    store, places = optimizer._store, surfaces.places_of(state, x[None])
    moving = np.ones(store.n_variables, np.bool_)
    moving[store.integers] = False
    f, margins = state.definition.outputs.split(found.outputs)
    values = np.hstack([f * np.where(optimizer.maximize, -1.0, 1.0), margins])
    fitted = surfaces.near(state, found.places, values, places) if moving.any() else None
    if fitted is not None and fitted[1][: optimizer.n_objectives].all():
        rules = np.empty((0, store.n_variables)), np.empty(0)
        if (region := store.region) is not None:
            point = optimizer._space.rows_of("x", x)[0]
            rules = region.linearised(point, np.arange(store.n_variables), 2 * len(region))[:2]
        with suppress(SolverError, RuntimeError):
            return LocalProblem(fitted[0], places[0], g, moving, rules)
    logger.warning("the gains are unknown: they need real variables, and results that a model fits")
    return None
