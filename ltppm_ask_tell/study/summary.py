"""How far a study is, and whether more budget would pay."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from .._typing import Bools, Floats, Ints
from .._wording import counted, duration, percent
from ..analysis.gain import Gain, recent_gain
from ..running.outcome import Status
from . import measures, targets
from .front import Front, front_of
from .history import Event, NoteReader
from .levels import levels_of
from .replay import State

_ROWS_FOR_SCALE = 200
_LIMITS_NAMED = 3
BINDS_WITHIN = 0.02  # Of a limit's usual margin.


@dataclass(frozen=True)
class Course:
    """Every row of the log, without its variables.

    Attributes:
        f: The objectives, all minimised.
        scales: The usual size of each limit's margin, among the first results.
        is_searched: Whether this study's search chose it: it was not a start, added or carried.
    """

    ids: Ints
    statuses: Ints
    f: Floats
    feasible: Bools
    scales: Floats
    is_searched: Bools

    @property
    def feasible_f(self) -> Floats:
        return np.where(self.feasible[:, None], self.f, np.nan)


def course_of(state: State) -> Course:
    outputs, signs = state.definition.outputs, state.definition.signs
    margins = np.empty((0, len(outputs.sides)))
    parts: list[tuple[Any, ...]] = []
    for chunk in chain([state.history.new(0, [])], state.logbook.results()):
        f, g = outputs.split(chunk["outputs"])
        succeeded = outputs.succeeded(chunk["outputs"])
        margins = np.vstack([margins, g[succeeded][: _ROWS_FOR_SCALE - len(margins)]])
        feasible = succeeded & (g <= 0).all(axis=1)
        parts.append((chunk["id"].copy(), chunk["status"].copy(), f * signs, feasible))
    # A search that is quick to reach a limit stays there, and only its very first results show it.
    starts = [np.abs(margins[:n]) for n in (3, 10, _ROWS_FOR_SCALE)]
    medians = [np.median(start, axis=0) for start in starts if len(start)]
    scales = np.max([np.zeros(len(outputs.sides)), *medians], axis=0)
    ids, statuses, f, feasible = map(np.concatenate, zip(*parts, strict=True))
    is_added = statuses == Status.ADDED
    is_searched = ~is_added & (ids >= _first_searched_id(state, ids[is_added]))
    return Course(ids, statuses, f, feasible, np.where(scales > 0, scales, 1.0), is_searched)


def _first_searched_id(state: State, added: Ints) -> int:
    """The note that opens a history has the ids that were taken by then, and the starts."""
    reader = NoteReader()
    for records, *_ in state.history.chunks(0, state.notes.records):
        is_opening = np.logical_and.accumulate(records["status"] == Event.NOTE)
        for note in reader.take(records[is_opening]):
            if "arguments" in note:
                _, _, n_asked, *_ = note["counts"]
                n_starts, added = len(note["arguments"].get("x0") or ()), added[added >= n_asked]
                free = np.setdiff1d(n_asked + np.arange(n_starts + len(added) + 1), added)
                return int(free[n_starts])
        if not is_opening.all():
            break
    return 0


def objectives_of(state: State, front: Front) -> Floats:
    """All minimised."""
    return front.outputs[:, : len(state.definition.signs)] * state.definition.signs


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
        "variables": len(definition.encoding.variables),
        "objectives": objectives,
        "constraints": [limit.label for limit in definition.limits],
        "rules": list(definition.rules),
        **({"formulas": dict(formulas.texts)} if (formulas := definition.formulas) else {}),
        **({"candidates": len(listed)} if (listed := state.space.listed) else {}),
        **({"fidelities": levels_of(state)} if definition.encoding.has_levels else {}),
        **({"targets": found} if (found := targets.standing(state, front)) else {}),
        **({"outside": state.notes.outside} if state.notes.outside else {}),
        **({"confidence": optimizer.formulation.settings.confidence} if definition.noisy else {}),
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
        "recent_gain": gain._asdict() if (gain := gain_of(state, front, course)) else None,
        "furthest_limits": _furthest_limits(state, front, course),
        "seconds_left": _seconds_left(state),
    }


def outlook(status: dict[str, Any]) -> dict[str, str]:
    """What a status says of the road ahead, in words, by label."""
    lines = {f"level {each['name']}": _in_words(each) for each in status.get("fidelities", ())}
    if "targets" in status:
        lines["targets"] = targets.in_words(status["targets"])
    if "outside" in status:
        lines["outside"] = f"{counted(status['outside'], 'result')} from before a carry"
    if status["constraints"] and status["feasible_share"] is not None:
        lines["feasible"] = f"{percent(status['feasible_share'])} of the evaluations"
    if limits := status["furthest_limits"]:
        lines["furthest off"] = ", ".join(
            f"{each['limit']} (at {each['value']:.6g})" for each in limits
        )
    if gain := status["recent_gain"]:
        recent = counted(gain["evaluations"], "evaluation")
        lines["gain"] = f"{percent(gain['share'])} of the hypervolume came in the last {recent}"
    elif status["feasible"]:
        lines["gain"] = "unknown, until the search has had time to show one"
    if status["seconds_left"]:
        lines["time left"] = f"about {duration(status['seconds_left'])}, at the recent pace"
    return lines


def _in_words(level: dict[str, Any]) -> str:
    runs = f"{counted(level['evaluations'], 'run')} for a cost of {level['spent']:.3g}"
    if not (known := {k: r for k, r in level["correlation"].items() if r is not None}):
        return runs
    name = min(known, key=known.__getitem__)
    return f"{runs}, correlated with the truth by {known[name]:.2f} or more (least in {name})"


def bulletin(state: State) -> str:
    """All of it on one line, for a run."""
    status = status_of(state)
    best = [f"{o['name']} {o['best']:.6g}" for o in status["objectives"] if o["best"] is not None]
    parts = ({"best": ", ".join(best)} if best else {}) | outlook(status)
    return "; ".join([progress(state), *(f"{label}: {text}" for label, text in parts.items())])


def progress(state: State) -> str:
    optimizer = state.optimizer
    budget = "" if optimizer.max_evaluations is None else f" of {optimizer.max_evaluations:,}"
    spent = f"{optimizer.n_evaluations:,}{budget} evaluated"
    if state.definition.encoding.has_levels:
        spent = f"{optimizer.n_evaluations:,} evaluated for a cost of {optimizer.cost:.4g}{budget}"
    return f"{spent}, {optimizer.n_failed:,} failed, {optimizer.n_pending:,} pending"


def gain_of(state: State, front: Front, course: Course) -> Gain | None:
    best = objectives_of(state, front)[: len(front) * front.feasible]
    return recent_gain(course.feasible_f, best, state.space.box.size, course.is_searched)


def _furthest_limits(state: State, front: Front, course: Course) -> list[dict[str, Any]]:
    """Those that the least violating design misses, by the usual size of their margins."""
    if front.feasible or not len(front):
        return []
    outputs = state.definition.outputs
    excess = outputs.split(front.outputs)[1][0] / course.scales
    missed = [k for k in np.argsort(-excess) if excess[k] > 0][:_LIMITS_NAMED]
    values = front.outputs[0, outputs.side_columns].tolist()
    return [{"limit": str(outputs.sides[k]), "value": values[k]} for k in missed]


def _seconds_left(state: State) -> float | None:
    optimizer, marks = state.optimizer, state.notes.pace
    if optimizer.done:
        return 0.0
    if optimizer.max_evaluations is None or not marks:
        return None
    seconds, evaluations = (last - first for first, last in zip(marks[0], marks[-1], strict=True))
    n_left = optimizer.max_evaluations - optimizer.cost
    return n_left * seconds / evaluations if seconds > 0 and evaluations > 0 else None
