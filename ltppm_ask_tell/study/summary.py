"""How far a study is, and whether more budget would pay."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from .._typing import Bools, Floats, Ints
from .._wording import counted
from ..variables.limits import Limit
from . import measures
from .front import Front, front_of
from .replay import State

# "Lately" is this share of the log.
_RECENT = 0.2
_DIRECTIONS = 256
_ROWS_FOR_SCALE = 200
_LIMITS_NAMED = 3


@dataclass(frozen=True)
class Course:
    """Every row of the log, without its variables.

    Attributes:
        f: The objectives, all minimised.
        scales: The usual size of each limit's margin, among the first results.
    """

    ids: Ints
    statuses: Ints
    f: Floats
    feasible: Bools
    scales: Floats


def course_of(state: State) -> Course:
    outputs, signs = state.definition.outputs, np.where(state.definition.maximize, -1.0, 1.0)
    margins = np.empty((0, len(outputs.sides)))
    parts: list[tuple[Any, ...]] = []
    for chunk in chain([state.history.new(0, [])], state.logbook.results()):
        f, g = outputs.split(chunk["outputs"])
        succeeded = outputs.succeeded(chunk["outputs"])
        margins = np.vstack([margins, g[succeeded][: _ROWS_FOR_SCALE - len(margins)]])
        feasible = succeeded & (g <= 0).all(axis=1)
        parts.append((chunk["id"].copy(), chunk["status"].copy(), f * signs, feasible))
    # A search that is quick to reach a limit stays there, and only its very first results show it.
    starts = [np.abs(margins[:n]) for n in (_ROWS_FOR_SCALE // 20, _ROWS_FOR_SCALE)]
    medians = [np.median(start, axis=0) for start in starts if len(start)]
    scales = np.max([np.zeros(len(outputs.sides)), *medians], axis=0)
    ids, statuses, f, feasible = map(np.concatenate, zip(*parts, strict=True))
    return Course(ids, statuses, f, feasible, np.where(scales > 0, scales, 1.0))


def hypervolumes(course: Course, best: Floats, counts: Ints) -> Floats:
    """That of the first so many rows, as a share of the whole log's.

    The box spans the front `best` and a tenth more. The volume is summed over fixed rays from its
    far corner, which costs the same for any number of objectives.
    """
    n_objectives, low, span = best.shape[1], best.min(axis=0), np.ptp(best / 2, axis=0)
    span = np.where(span > 0, span, np.where(low != 0, np.abs(low) / 2, 1.0))
    with np.errstate(all="ignore"):
        room = 1.1 - (course.f / 2 - low / 2) / span
    rows = np.flatnonzero(course.feasible & (room > 0).all(axis=1))
    rays = np.abs(np.random.default_rng(0).standard_normal((n_objectives, _DIRECTIONS)))
    inverse = (np.linalg.norm(rays, axis=0) / rays).astype(np.float32)
    reach, volumes = np.zeros(_DIRECTIONS), []
    for group in np.split(room[rows].clip(max=1e6).astype(np.float32), rows.searchsorted(counts)):
        for start in range(0, len(group), 1024):
            lengths = (group[start : start + 1024].T[:, :, None] * inverse[:, None]).min(axis=0)
            reach = np.maximum(reach, lengths.max(axis=0))
        volumes.append((reach**n_objectives).mean())
    shares: Floats = np.array(volumes[:-1]) / (volumes[-1] or 1.0)
    return shares


def objectives_of(state: State, front: Front) -> Floats:
    """All minimised."""
    signs = np.where(state.definition.maximize, -1.0, 1.0)
    return front.outputs[:, : len(signs)] * signs


def status_of(
    state: State, front: Front | None = None, course: Course | None = None
) -> dict[str, Any]:
    optimizer, definition = state.optimizer, state.definition
    front, course = front_of(state) if front is None else front, course or course_of(state)
    objectives = [
        {
            "name": name,
            "goal": "maximize" if maximize else "minimize",
            "best": (max if maximize else min)(values.tolist()) if front.feasible else None,
        }
        for name, maximize, values in zip(
            definition.outputs.objectives, definition.maximize, front.outputs.T, strict=False
        )
    ]
    return {
        "variables": optimizer.n_variables,
        "objectives": objectives,
        "constraints": [limit.label for limit in definition.limits],
        "rules": [rule.text for rule in definition.rules],
        "noisy": definition.noisy,
        "units": measures.by_name(state.notes.units, definition.outputs),
        "strategy": optimizer.strategy,
        "max_evaluations": optimizer.max_evaluations,
        "evaluations": optimizer.n_evaluations,
        "failed": optimizer.n_failed,
        "pending": optimizer.n_pending,
        "done": optimizer.done,
        "front": len(front),
        "feasible": front.feasible,
        "feasible_share": float(course.feasible.mean()) if len(course.ids) else None,
        "recent_gain": _recent_gain(state, front, course),
        "furthest_limits": _furthest_limits(state, front, course),
        "seconds_left": _seconds_left(state),
    }


def outlook(status: dict[str, Any]) -> dict[str, str]:
    """What a status says of the road ahead, in words, by label."""
    lines = {}
    if status["constraints"] and status["feasible_share"] is not None:
        lines["feasible"] = f"{_percent(status['feasible_share'])} of the evaluations"
    if limits := status["furthest_limits"]:
        lines["furthest off"] = ", ".join(
            f"{each['limit']} (at {each['value']:.6g})" for each in limits
        )
    if gain := status["recent_gain"]:
        recent = counted(gain["evaluations"], "evaluation")
        lines["gain"] = f"{_percent(gain['share'])} of the hypervolume came in the last {recent}"
    if status["seconds_left"]:
        lines["time left"] = f"about {_duration(status['seconds_left'])}, at the recent pace"
    return lines


def bulletin(state: State) -> str:
    """All of it on one line, for a run."""
    status = status_of(state)
    best = [f"{o['name']} {o['best']:.6g}" for o in status["objectives"] if o["best"] is not None]
    parts = ({"best": ", ".join(best)} if best else {}) | outlook(status)
    return "; ".join([progress(state), *(f"{label}: {text}" for label, text in parts.items())])


def progress(state: State) -> str:
    optimizer = state.optimizer
    budget = "" if optimizer.max_evaluations is None else f" of {optimizer.max_evaluations:,}"
    return (
        f"{optimizer.n_evaluations:,}{budget} evaluated, "
        f"{optimizer.n_failed:,} failed, {optimizer.n_pending:,} pending"
    )


def _recent_gain(state: State, front: Front, course: Course) -> dict[str, Any] | None:
    n_recent = int(_RECENT * len(course.ids))
    if not (n_recent and front.feasible and course.feasible.any()):
        return None
    counts = np.array([len(course.ids) - n_recent])
    (before,) = hypervolumes(course, objectives_of(state, front), counts).tolist()
    return {"share": 1 - before, "evaluations": n_recent}


def _furthest_limits(state: State, front: Front, course: Course) -> list[dict[str, Any]]:
    """Those that the least violating design misses, by the usual size of their margins."""
    if front.feasible or not len(front):
        return []
    outputs = state.definition.outputs
    excess = outputs.split(front.outputs)[1][0] / course.scales
    missed: list[Limit] = [outputs.sides[k] for k in np.argsort(-excess) if excess[k] > 0]
    return [
        {"limit": str(side), "value": float(front.outputs[0, outputs.names.index(side.name)])}
        for side in missed[:_LIMITS_NAMED]
    ]


def _seconds_left(state: State) -> float | None:
    optimizer, marks = state.optimizer, state.notes.pace
    if optimizer.done:
        return 0.0
    if optimizer.max_evaluations is None or not marks:
        return None
    seconds, evaluations = (last - first for first, last in zip(marks[0], marks[-1], strict=True))
    n_left = optimizer.max_evaluations - optimizer.n_evaluations
    return n_left * seconds / evaluations if seconds > 0 and evaluations > 0 else None


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 or not share else f"{max(100 * share, 0.001):.2g}%"


def _duration(seconds: float) -> str:
    for unit, size in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return counted(round(seconds / size), unit)
    return counted(max(round(seconds), 1), "second")
