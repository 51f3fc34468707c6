"""What a report shows beyond the front: all evaluations, where runs fail, and the models."""

import base64
from typing import Any

import numpy as np

from ..._typing import Bools, Floats
from ...analysis.surface import Surface
from ...optimizer.quiet import quietly
from ...running.outcome import Status
from ...variables.domains import has_words
from .. import surfaces
from ..front import Front
from ..importance import Importance, measure
from ..replay import State
from ..summary import Course

_MOST_EVALUATIONS, _MOST_FAILURE_VALUES = 4000, 2_000_000
_MOST_VARIABLES = 600  # Beyond this a fit takes long, and is seldom good.
# In all slices. The file then stays under 10 MB.
_MOST_PREDICTIONS = 600_000
_MOST_LIMITED = 4  # Outputs that are sliced beside the objectives.
_N_ANCHORS = 20  # Designs of the front, near which the slices' models are fitted.
_NEAR = 0.9  # A point is near the results within this quantile of their gaps to a neighbour.
_VARIABLES_SHOWN, _MAPPED, _BINS, _STEPS = 15, 6, 10, 25


def packed(values: Floats | Bools, dtype: str = "<f8") -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def evaluations(state: State, course: Course) -> dict[str, Any]:
    """The successes' objectives, evenly thinned."""
    worked = np.flatnonzero(course.statuses < Status.FAILED)
    rows = worked[:: len(worked) // _MOST_EVALUATIONS + 1]
    return {
        "count": len(worked),
        "objectives": packed(course.f[rows] * state.definition.signs),
        "feasible": "".join(map(str, 1 * course.feasible[rows])),
    }


def failure_map(state: State, course: Course) -> dict[str, Any] | None:
    """The share of the runs that failed in each tenth of a range, where that differs most."""
    if not (is_failure := course.statuses >= Status.FAILED).any() or is_failure.all():
        return None
    stride = len(is_failure) * state.optimizer.n_variables // _MOST_FAILURE_VALUES + 1
    runs, failures = np.zeros((2, state.space.box.size, _BINS))
    for records in filter(len, state.logbook.results()):
        unit_x = surfaces.unit_points_of(state, records["x"][::stride])
        cells = np.arange(unit_x.shape[1]), np.minimum(unit_x * _BINS, _BINS - 1).astype(np.int64)
        np.add.at(runs, cells, 1.0)
        np.add.at(failures, cells, (records["status"][::stride] >= Status.FAILED)[:, None])
    shares = failures / np.maximum(runs, 1)
    spreads = (runs * (shares - failures[0].sum() / runs[0].sum()) ** 2).sum(axis=1)
    shown = np.argsort(-spreads, kind="stable")[:_MAPPED]
    return {
        "columns": (len(state.definition.outputs.names) + state.space.free[shown]).tolist(),
        "runs": runs[shown].tolist(),
        "failures": failures[shown].tolist(),
    }


@quietly
def models(state: State, front: Front, limited: list[int]) -> dict[str, Any] | None:
    """For the objectives: their fits, the variables that matter most, and the slices. Those are
    also of the first of some `limited` outputs.
    """
    if not len(front) or state.space.box.size > _MOST_VARIABLES:
        return None
    names, (tried, values) = state.definition.outputs.objectives, surfaces.successes_of(state)
    results, found = (tried, values[:, : len(names)]), Importance()
    if (surface := surfaces.over_box(state, *results)) is None:
        return None
    measure(found, state, surface, names)
    unit_x = surfaces.unit_points_of(state, front.x)
    columns = [*dict.fromkeys([*range(len(names)), *limited])][: len(names) + _MOST_LIMITED]
    anchors = unit_x[:: len(unit_x) // _N_ANCHORS + 1]
    local = surfaces.near(state, tried, values[:, columns], anchors)
    slicing = local and _slicing(state, unit_x, *local)
    return {
        "fits": [found.fit[name] for name in names],
        "shares": [list(found[name].items())[:_VARIABLES_SHOWN] for name in names],
        "slicing": slicing and slicing | {"columns": columns},
    }


def _slicing(state: State, designs: Floats, surface: Surface, fits: Bools) -> dict[str, Any] | None:
    """Through every design, along as many variables as there is room for."""
    from scipy.spatial.distance import cdist

    steps, values = _steps(state)
    least, most = surface.values.min(axis=0), surface.values.max(axis=0)

    def heights(unit_x: Floats) -> Floats:
        """From 0 to 1 over the results, for which single floats do whatever the offset."""
        return np.asarray((surface(unit_x) - least) / np.where(most > least, most - least, 1.0))

    def along(j: int, through: Floats) -> Floats:
        unit_x = through.repeat(len(steps[j]), axis=0)
        unit_x[:, j] = np.tile(steps[j], len(through))
        return unit_x

    middle = designs[[len(designs) // 2]]
    ranges = [np.ptp(heights(along(j, middle)), axis=0).max() for j in range(len(steps))]
    effects = np.fmin(ranges, 1.0)
    ranked = np.argsort(-effects, kind="stable")
    sizes = np.cumsum([len(steps[j]) for j in ranked]) * len(designs) * len(fits)
    if not (shown := sorted(ranked[sizes <= _MOST_PREDICTIONS].tolist())):
        return None
    # How far from a result the fit was checked, since each was forecast from its neighbours.
    # In a distance, each variable counts by its effect.
    gaps = cdist(surface.unit_x, surface.unit_x, "sqeuclidean", w=effects)
    reach, variables = np.quantile(np.partition(gaps, 1)[:, 1], _NEAR), []
    distances = cdist(designs, surface.unit_x, "sqeuclidean", w=effects)
    for j in shown:
        tried = surface.unit_x[:, j]
        across = distances - effects[j] * np.square(designs[:, [j]] - tried)
        moves = np.square(steps[j][:, None] - tried)
        nearest = np.column_stack([(across + effects[j] * move).min(axis=1) for move in moves])
        # Among many variables, a gap in one of them adds little to a distance.
        is_near = (nearest <= reach) & (moves.min(axis=1) < _STEPS**-2)
        if (region := state.space.box.region) is not None:  # Other variables would have to follow.
            moved = along(j, designs)
            is_alike = region.inactive(moved) == region.inactive(designs).repeat(len(steps[j]), 0)
            is_active = is_alike.all(axis=1) & ~region.inactive(moved)[:, j]
            is_near &= is_active.reshape(is_near.shape)
        variables.append(
            {
                "column": len(state.definition.outputs.names) + state.space.free.item(j),
                "values": values[j],
                "heights": packed(heights(along(j, designs)), "<f4"),
                "near": packed(is_near, "u1"),
            }
        )
    return {
        "fits": fits.tolist(),
        "extremes": np.column_stack([least, most]).tolist(),
        "count": len(steps),
        "first": shown.index(ranked[0]),
        "variables": variables,
    }


def _steps(state: State) -> tuple[list[Floats], list[list[float]]]:
    """Some values over each free variable's range: in the unit box, and as the page has them."""
    box, domains = state.space.box, list(state.definition.encoding.domains.values())
    rows = box.from_unit(np.linspace(0, 1, _STEPS)[:, None])
    rows[:, box.integers] = np.rint(rows[:, box.integers])
    unit_x, x, steps, values = box.to_unit(rows), state.space.to_points(rows), [], []
    for j, k in enumerate(state.space.free.tolist()):
        own, firsts = np.unique(unit_x[:, j], return_index=True)
        shown = x[firsts, k].tolist()
        if not has_words(domains[k]):
            shown = [float(f"{domains[k].value(each):.6g}") for each in shown]
        steps.append(own)
        values.append(shown)
    return steps, values
