"""What limits a design: its margins, and what relaxing each limit would gain."""

from functools import cached_property
from typing import Any

import numpy as np

from .._typing import Floats, Ints
from .._wording import listed, logger, quoted
from ..analysis.local_problem import Design
from ..analysis.prices import AGREEMENT, Prices
from ..optimizer.quiet import quietly
from ..variables.limits import Limit
from . import picking, summary, surfaces
from .front import Front, front_of
from .replay import State
from .rows import as_id

RELAXED_BY = 0.01
NEAR_WITHIN = 0.2  # Of a limit's usual margin.
_HUGE = 1e100  # A fit would overflow on a larger change.


@quietly
def prices_of(state: State, id_: Any) -> list[dict[str, Any]]:
    """A row for each side of each limit, those with least room first."""
    outputs, front = state.definition.outputs, front_of(state)
    row = _row_of(state, front, id_)
    values, scales = front.outputs[row], summary.course_of(state).scales
    g = outputs.split(values[None])[1][0]
    errors = front.errors[row, outputs.side_columns]
    binds = -g <= summary.BINDS_WITHIN * scales + 3 * np.nan_to_num(errors)
    around, unknown = _Surroundings(state, front.x[row], values), []
    found = []
    for side, members in _sides_as_declared(state).items():
        own = np.array(members)
        closest = own[g[own].argmax()]
        slack = RELAXED_BY * (abs(min(side[1:], key=abs)) or float(np.median(scales[own])))
        seen = around.seen_gains(own, slack)
        # A search stops a little short of a limit that holds it back, so near one 0 needs proof.
        is_near = binds[own] | (-g[own] <= np.maximum(slack, NEAR_WITHIN * scales[own]))
        gains = np.full(len(seen), np.nan if is_near.any() or seen.any() else 0.0)
        if np.isnan(gains).any() and front.feasible:
            gains = around.prices.gains(own, slack)
            gains[seen > (1 + AGREEMENT) * gains] = np.nan
        unknown += [quoted(str(side))] * bool(np.isnan(gains).all())
        entry = {
            "limit": str(side),
            "value": values.item(outputs.side_columns[closest]),
            "margin": -g.item(closest) + 0.0,
            "binding": [outputs.sides[k].name for k in own[binds[own]]],
            "relaxed_by": slack,
            "gains": dict(zip(outputs.objectives, gains.tolist(), strict=True)),
        }
        found.append((-g[closest] / scales[closest], entry))
    if unknown:
        logger.warning(
            f"the gains are unknown for {listed(unknown)}: "
            "the results near this design do not agree on them"
        )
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
    owners = [limit for limit in outputs.limits for bound in limit[1:] if np.isfinite(bound)]
    for k, (limit, side) in enumerate(zip(owners, outputs.sides, strict=True)):
        whole = limit._replace(name=outputs.arrays.owner(limit.name))
        sides.setdefault(side._replace(name=whole.name) if whole in wholes else side, []).append(k)
    return sides


class _Surroundings:
    """The results, as seen from the design `x` with these `outputs`."""

    def __init__(self, state: State, x: Floats, outputs: Floats) -> None:
        self._state, self._x, (unit_x, results) = state, x, surfaces.successes_of(state)
        self._unit_x = surfaces.unit_points_of(state, x[None])[0]
        self._moves, signs = unit_x - self._unit_x, state.definition.signs
        f, g = state.definition.outputs.split(np.vstack([outputs, results]))
        self._rises, self._own_g, self._g = (f[1:] - f[0]) * signs, g[0], g[1:]

    def seen_gains(self, constraints: Ints, slack: float) -> Floats:
        """(M,) what results that need the looser limit have gained already. Luck is no gain."""
        excess = self._g.copy()
        excess[:, constraints] -= slack
        is_new = (excess <= 0).all(axis=1) & (self._g > 0).any(axis=1)
        is_new &= (self._rises <= 0).all(axis=1) & (not self._state.definition.noisy)
        gains: Floats = (-self._rises[is_new]).max(axis=0, initial=0.0)
        return gains

    @cached_property
    def prices(self) -> Prices:
        """Categories stay as they are."""
        space, box = self._state.space, self._state.space.box
        ordered = np.setdiff1d(np.arange(box.size), box.choices)
        units = box.per_unit.copy()
        units[box.logged] /= self._x[space.free[box.logged]]
        steps = (units * space.whole[space.free])[ordered]
        rules = np.empty((0, len(ordered))), np.empty(0)
        if (region := box.region) is not None:
            rules = region.linearised(space.rows_of("x", self._x)[0], ordered, 2 * len(region))[:2]
        design = Design(self._unit_x[ordered], steps, self._own_g, *rules)
        changes = np.hstack([self._rises, self._g - self._own_g])
        rows = ~self._moves[:, box.choices].any(axis=1) & (np.abs(changes) < _HUGE).all(axis=1)
        return Prices(design, self._moves[rows][:, ordered], changes[rows])
