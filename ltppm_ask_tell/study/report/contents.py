"""What a report shows, as JSON values. Its size does not grow with the history."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ..._typing import Floats
from ...analysis import gain
from ...running import folders
from ...running.outcome import Status
from ...tables.printouts import Reader
from ...variables.domains import Choice, Real
from .. import picking, summary
from ..front import Front, front_of
from ..prices import prices_of
from ..replay import State
from ..summary import Course
from . import fitted, learned

_MOST_VALUES = 700_000
_MOST_DESIGNS = 1500
_STEPS = 200
_ROWS_SHOWN = 30
_FOLDERS_READ, _CAUSES_SHOWN = 300, 50
_AT_BOUND_WITHIN, _CHANGES_BY = 0.005, 0.05  # Of a variable's range.
_AT_BOUND_SHARE = 0.9
_NEAREST_SHADE = 0.5  # Of a limit that has room, against one that binds.
_CAUSES = {
    Status.FAILED: "no finite value",
    Status.CRASHED: "crashed, or raised an exception",
    Status.TIMEOUT: "ran out of time",
    Status.UNREADABLE: "unreadable output",
}


def contents_of(state: State, runs_folder: Path) -> dict[str, Any]:
    whole, course = front_of(state), summary.course_of(state)
    status = summary.status_of(state, whole, course)
    front, knee = _shown(state, whole)
    outputs, encoding = state.definition.outputs, state.definition.encoding
    values = np.hstack([front.outputs, front.x])
    labels, errors = {}, state.definition.error_columns
    for k, domain in enumerate(encoding.domains.values(), len(outputs.names)):
        if isinstance(domain, Choice) and not domain.is_numeric:
            labels[k] = [str(v).lower() if isinstance(v, bool) else str(v) for v in domain.values]
        elif not (isinstance(domain, Real) and domain.step is None):
            values[:, k] = [domain.value(each) for each in values[:, k].tolist()]
    values[:, len(outputs.names) :][encoding.inactive(front.x)] = np.nan
    logbook, own = state.logbook, state.own_columns
    remarks = logbook.remarks() if own else {}
    pairs = zip(front.ids.tolist(), front.x, strict=True) if own or encoding.labels else ()
    designs = [remarks.get(id_, {}) | encoding.design(x) for id_, x in pairs]
    for name in [*encoding.labels, *own]:
        texts = [design.get(name) for design in designs]
        words, codes = np.unique(["" if v is None else str(v) for v in texts], return_inverse=True)
        labels[values.shape[1]], values = words.tolist(), np.column_stack([values, codes])
    cells = [logbook.named(outputs.names, row).values() for row in front.outputs]
    for k, column in enumerate(zip(*cells, strict=True)):
        if any(isinstance(cell, str) for cell in column):
            words, values[:, k] = np.unique(list(map(str, column)), return_inverse=True)
            labels[k] = words.tolist()
    logs = np.flatnonzero(state.optimizer.log_scale) + len(outputs.names)
    return {
        "status": status,
        "summary": {"progress": summary.progress(state), **summary.outlook(status)},
        "names": [*outputs.names, *encoding.columns, *own],
        "nOutputs": len(outputs.names),
        "nLimited": outputs.n_needed,
        "labels": labels,
        "logs": logs.tolist(),
        "ids": [None if id_ < 0 else id_ for id_ in front.ids.tolist()],
        "values": learned.packed(values),
        "errorColumns": list(errors.items()),
        "errors": learned.packed(front.errors[:, [*errors.values()]]),
        "knee": knee,
        "progress": _progress(state, whole, course),
        "limits": (limits := _limits(state, front, course)),
        "prices": _prices(state, front, knee),
        "variables": _variables(state, front),
        "walls": _walls(state),
        "arrays": _arrays(state),
        "fits": fitted.fits(state.definition, front),
        "failures": _failures(state, course, runs_folder),
        "failureMap": learned.failure_map(state, course),
        "evaluations": learned.evaluations(state, course),
        "models": learned.models(state, front, limits["tightest"]),
    }


def _shown(state: State, front: Front) -> tuple[Front, int | None]:
    """A front too large for a file that can be mailed is thinned. Also gives the knee."""
    if not len(front):
        return front, None
    scaled = picking.scaled_to_unit(summary.objectives_of(state, front))
    width = front.x.shape[1] + front.outputs.shape[1] + len(state.definition.error_columns)
    most = min(_MOST_DESIGNS, max(_MOST_VALUES // width, 3))
    kept = picking.spread(scaled, knee := picking.knee(scaled), most)
    kept.sort()
    return front.take(kept), kept.index(knee)


def _progress(state: State, front: Front, course: Course) -> dict[str, Any] | None:
    if not len(course.ids):
        return None
    counts = np.unique(np.linspace(1, len(course.ids), _STEPS).astype(np.int64))
    best = np.fmin.accumulate(course.feasible_f)[counts - 1]
    shares = np.diff(course.feasible.cumsum()[counts - 1], prepend=0).cumsum() / counts
    volumes = None
    if front.feasible and course.f.shape[1] > 1:
        objectives = summary.objectives_of(state, front)
        volumes = gain.hypervolumes(course.feasible_f, objectives, counts, course.is_searched)
    return {
        "counts": counts.tolist(),
        "best": _listed((best * state.definition.signs).T),
        "feasible": _listed(shares),
        "hypervolume": None if volumes is None else _listed(volumes),
    }


def _limits(state: State, front: Front, course: Course) -> dict[str, Any]:
    outputs = state.definition.outputs
    with np.errstate(over="ignore"):
        slack = -outputs.split(front.outputs)[1].T / course.scales[:, None]
    # 0 where it has room, 1 where it binds and 2 where it is missed.
    kinds = (slack <= summary.BINDS_WITHIN).astype(np.int64) + (slack < 0)
    order = np.lexsort((slack.min(axis=1, initial=np.inf), -kinds.sum(axis=1)))
    tightest, order = order[:_ROWS_SHOWN], np.sort(order[:_ROWS_SHOWN])
    shades = np.where(kinds, kinds, _NEAREST_SHADE * (1 - slack.clip(0, 1)))
    return {
        "count": len(kinds),
        "binding": int(kinds.any(axis=1).sum()),
        "labels": [str(outputs.sides[k]) for k in order.tolist()],
        "columns": outputs.side_columns[order].tolist(),
        "tightest": outputs.side_columns[tightest].tolist(),
        "kinds": shades[order].round(2).tolist(),
    }


def _prices(state: State, front: Front, knee: int | None) -> list[dict[str, Any]]:
    """The knee's, for the limits that bind."""
    if knee is None or not (front.feasible and state.definition.limits) or front.ids[knee] < 0:
        return []
    found = [each for each in prices_of(state, front.ids.item(knee)) if each["binding"]]
    return [
        {name: each[name] for name in ("limit", "relaxed_by")}
        | {"gains": _listed(np.array([*each["gains"].values()]))}
        for each in found[:_ROWS_SHOWN]
    ]


def _walls(state: State) -> dict[int, list[float | None]]:
    """By each limited output's column, the least and the most that it may be."""
    outputs = state.definition.outputs
    walls: dict[int, tuple[float, float]] = {}
    for name, lower, upper in outputs.limits:
        before = walls.get(column := outputs.columns[name], (lower, upper))
        walls[column] = max(lower, before[0]), min(upper, before[1])
    return {column: _listed(np.array(pair)) for column, pair in walls.items()}


def _arrays(state: State) -> list[dict[str, Any]]:
    """Each one's columns, with their limits or bounds."""
    definition, walls = state.definition, _walls(state)
    columns = dict(definition.outputs.columns)
    for k, (name, domain) in enumerate(definition.encoding.domains.items(), len(columns)):
        columns[name] = k
        if not isinstance(domain, Choice):
            walls[k] = [domain.lower, domain.upper]
    found = []
    for name in definition.arrays.sizes:
        own = [columns[each] for each in definition.arrays.elements(name)]
        lower, upper = zip(*(walls.get(k, [None, None]) for k in own), strict=True)
        found.append({"name": name, "columns": own, "lower": lower, "upper": upper})
    return found


def _variables(state: State, front: Front) -> dict[str, Any] | None:
    if not len(front):
        return None
    optimizer, first = state.optimizer, len(state.definition.outputs.names)
    rows = np.vstack([optimizer.lower, optimizer.upper, front.x])
    rows[:, optimizer.log_scale] = np.log(rows[:, optimizer.log_scale])
    span = rows[1] - rows[0]
    unit_x = ((rows[2:] - rows[0]) / np.where(span > 0, span, 1.0)).T
    unit_x[state.definition.encoding.inactive(front.x).T] = np.nan
    has_ends = (span > 0) & ~optimizer.categorical
    ranges = np.fmax.reduce(unit_x, axis=1) - np.fmin.reduce(unit_x, axis=1)
    changing = np.flatnonzero(ranges > _CHANGES_BY)
    most = np.argsort(-np.nanstd(unit_x[changing], axis=1), kind="stable")[:_ROWS_SHOWN]
    shown = np.sort(changing[most])

    def at(end: float) -> list[int]:
        shares = (np.abs(unit_x - end) <= _AT_BOUND_WITHIN).mean(axis=1)
        return list((np.flatnonzero(has_ends & (shares >= _AT_BOUND_SHARE)) + first).tolist())

    return {
        "changing": len(changing),
        "columns": (shown + first).tolist(),
        "unitX": _listed(unit_x[shown].round(3)),
        "atLower": at(0.0),
        "atUpper": at(1.0),
    }


def _failures(state: State, course: Course, runs_folder: Path) -> list[dict[str, Any]]:
    """Causes that differ only in their numbers are one. An old study has them in its folders."""
    definition, known = state.definition, state.logbook.causes()
    reader = Reader(definition.told, definition.encoding.names, definition.spice)
    groups: dict[tuple[Status, str], list[int]] = defaultdict(list)
    examples: dict[tuple[Status, str], str] = {}
    failed = np.flatnonzero(course.statuses >= Status.FAILED)
    for n_later, row in enumerate(failed[::-1].tolist()):
        id_, status = int(course.ids[row]), Status(course.statuses[row])
        cause = known.get(id_)
        if cause is None and n_later < _FOLDERS_READ:
            outcome = folders.read_outcome(folders.attempts(runs_folder, id_)[0], reader)
            cause = outcome.cause if outcome and outcome.status is status else None
        cause = re.sub(r", line \d+", "", cause or _CAUSES[status])[:200]
        key = status, re.sub(r"(?<!code )(?<!signal )\b[0-9][0-9.e+-]*", "#", cause)
        if key not in groups and len(groups) >= _CAUSES_SHOWN:
            key, cause = (status, ""), _CAUSES[status]
        groups[key].append(id_)
        examples.setdefault(key, cause)
    return [
        {
            "status": key[0].name.lower(),
            "cause": examples[key],
            "count": len(ids),
            "ids": sorted(ids)[-8:],
        }
        for key, ids in sorted(groups.items(), key=lambda item: -len(item[1]))
    ]


def _listed(values: Floats) -> Any:
    return np.where(np.isfinite(values), values, None).tolist()  # type: ignore[call-overload]
