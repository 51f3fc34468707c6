"""What a report shows beyond the front: all evaluations, where runs fail, and the models."""

import base64
from typing import Any

import numpy as np

from ..._typing import Bools, Floats
from ...analysis.surface import Surface
from ...models.features import FeatureMap
from ...models.regression.process import PRODUCTS, SMOOTH, Posterior, Process
from ...optimizer.quiet import quietly
from ...running.outcome import Status
from ...variables.domains import Choice
from .. import importance, surfaces
from ..front import Front
from ..replay import State
from ..summary import Course

_MOST_EVALUATIONS, _MOST_FAILURE_VALUES = 4000, 2_000_000
_MOST_VARIABLES = 600  # Beyond this a fit takes long, and is seldom good.
_MOST_VALUES = 450_000  # With the front's own. The file then stays under 10 MB.
_N_ANCHORS = 20  # Designs of the front, near which the slices' models are fitted.
_NEAR = 0.9  # A point is near the results within this quantile of their gaps to a neighbour.
_VARIABLES_SHOWN, _PLACES_SHOWN, _BINS, _STEPS = 15, 6, 10, 25


def packed(values: Floats) -> str:
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


def evaluations(state: State, course: Course) -> dict[str, Any]:
    """The successes' objectives, evenly thinned."""
    worked = np.flatnonzero(course.statuses < Status.FAILED)
    rows = worked[:: len(worked) // _MOST_EVALUATIONS + 1]
    return {
        "count": len(worked),
        "objectives": packed(course.f[rows] * np.where(state.definition.maximize, -1.0, 1.0)),
        "feasible": "".join(map(str, 1 * course.feasible[rows])),
    }


def failure_places(state: State, course: Course) -> dict[str, Any] | None:
    """The share of the runs that failed in each tenth of a range, where that differs most."""
    if not (is_failure := course.statuses >= Status.FAILED).any() or is_failure.all():
        return None
    stride = len(is_failure) * state.optimizer.n_variables // _MOST_FAILURE_VALUES + 1
    runs, failures = np.zeros((2, state.optimizer.formulation.space.box.size, _BINS))
    for records in filter(len, state.logbook.results()):
        unit_x = surfaces.unit_points_of(state, records["x"][::stride])
        cells = np.arange(unit_x.shape[1]), np.minimum(unit_x * _BINS, _BINS - 1).astype(np.int64)
        np.add.at(runs, cells, 1.0)
        np.add.at(failures, cells, (records["status"][::stride] >= Status.FAILED)[:, None])
    shares = failures / np.maximum(runs, 1)
    spreads = (runs * (shares - failures[0].sum() / runs[0].sum()) ** 2).sum(axis=1)
    shown = np.argsort(-spreads, kind="stable")[:_PLACES_SHOWN]
    return {
        "columns": (
            len(state.definition.outputs.names) + state.optimizer.formulation.space.free[shown]
        ).tolist(),
        "runs": runs[shown].tolist(),
        "failures": failures[shown].tolist(),
    }


@quietly
def models(state: State, front: Front) -> dict[str, Any] | None:
    """For the objectives: their fits, the variables that matter most, and what a slice needs."""
    if not len(front) or state.optimizer.formulation.space.box.size > _MOST_VARIABLES:
        return None
    names, successes = state.definition.outputs.objectives, surfaces.successes_of(state)
    results = successes.unit_x, successes.outputs[:, : len(names)]
    if (surface := surfaces.over_box(state, *results)) is None:
        return None
    found = importance.importance_on(state, surface, names)
    unit_x = surfaces.unit_points_of(state, front.x)
    local = surfaces.near(state, *results, unit_x[:: len(unit_x) // _N_ANCHORS + 1])
    return {
        "fits": [found.fit[name] for name in names],
        "shares": [list(found[name].items())[:_VARIABLES_SHOWN] for name in names],
        "slicing": local and _slicing(state, front, unit_x, *local),
    }


def _slicing(
    state: State, front: Front, unit_x: Floats, surface: Surface, fits: Bools
) -> dict[str, Any] | None:
    """The page evaluates the models itself, so that any design has a slice through any variable."""
    models = surface.models
    feature_maps = list(
        {id(each.process.feature_map): each.process for each in models.posteriors}.values()
    )
    curved = [each.process.feature_map for each in models.posteriors if each.process.is_curved]
    known = [
        each.known.features[: None if each.feature_map in curved else 0] for each in feature_maps
    ]
    size = sum(each.size + len(unit_x) * each.shape[1] for each in known)
    if size + front.x.size + front.outputs.size > _MOST_VALUES:
        return None
    steps = _steps(state)
    warps = models.objective_warps
    return {
        "fits": fits.tolist(),
        "extremes": np.column_stack([surface.values.min(0), surface.values.max(0)]).tolist(),
        "steps": [
            each | {"covered": _are_covered(own, tried).tolist()}
            for (each, own), tried in zip(steps, surface.unit_x.T, strict=True)
        ],
        "views": [
            {
                "known": packed(features),
                "designs": packed(process.feature_map(unit_x)),
                "steps": [
                    _features_along(process.feature_map, j, own) for j, (_, own) in enumerate(steps)
                ],
            }
            for process, features in zip(feature_maps, known, strict=True)
        ],
        "posteriors": [
            _described(
                each,
                [process.feature_map for process in feature_maps].index(each.process.feature_map),
            )
            for each in models.posteriors
        ],
        "warps": np.column_stack([warps.kinds, warps.origins]).tolist(),
    }


def _steps(state: State) -> list[tuple[dict[str, Any], Floats]]:
    """For each free variable: its column and some values over its range; and their points."""
    space = state.optimizer.formulation.space
    box = state.optimizer.formulation.space.box
    encoding = state.definition.encoding
    unit_x = np.tile(np.linspace(0, 1, _STEPS)[:, None], box.size)
    counts = box.unit[box.integers]
    unit_x[:, box.integers] = np.rint(unit_x[:, box.integers] * counts) / counts
    rows = box.lower + unit_x * box.unit
    rows[:, box.integers] = np.rint(rows[:, box.integers])
    x, domains, steps = space.to_points(rows), list(encoding.domains.values()), []
    for j, k in enumerate(space.free.tolist()):
        own, firsts = np.unique(unit_x[:, j], return_index=True)
        domain, values = domains[k], x[firsts, k].tolist()
        is_labelled = isinstance(domain, Choice) and not {*map(type, domain.values)} <= {int, float}
        values = values if is_labelled else [float(f"{domain.value(each):.6g}") for each in values]
        steps.append(({"column": len(state.definition.outputs.names) + k, "values": values}, own))
    return steps


def _are_covered(own: Floats, tried: Floats) -> Bools:
    """Whether each step of a variable is within the range that it has in the results."""
    covered: Bools = np.abs(own - own.clip(tried.min(), tried.max())) < 1 / _STEPS
    return covered


def _reach(process: Process) -> float:
    """How far from a result the fit was checked, since each was forecast from its neighbours."""
    from scipy.spatial.distance import cdist

    gaps = cdist(process.known.scaled, process.known.scaled)
    return float(np.quantile(np.partition(gaps, 1)[:, 1], _NEAR))


def _features_along(feature_map: FeatureMap, variable: int, own: Floats) -> dict[str, Any]:
    unit_x = np.zeros((len(own), feature_map.owners.max() + 1))
    unit_x[:, variable] = own
    columns = np.flatnonzero(feature_map.owners == variable)
    return {
        "columns": columns.tolist(),
        "features": feature_map(unit_x)[:, columns].round(9).tolist(),
    }


def _described(posterior: Posterior, feature_map: int) -> dict[str, Any]:
    process = posterior.process
    return {
        "view": feature_map,
        "outputs": posterior.columns.tolist(),
        "means": posterior.means.tolist(),
        "basis": packed((posterior.coefficients * process.basis_sizes[:, None]).T),
        "weights": packed(posterior.weights[: None if process.is_curved else 0].T),
        "scales": process.scales.tolist(),
        "products": process.variances[PRODUCTS],
        "smooth": process.variances[SMOOTH],
        "reach": _reach(process) if process.is_curved else None,
    }
