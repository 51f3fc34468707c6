"""A study's front: the archive's, with each point replaced if the history has a better one.

The archive is bounded, so a point that it dropped can dominate one that came later.
With noisy outputs it is the optimizer's estimated front.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Floats, Ints
from ..records import Result
from .history import NO_ID, Records
from .replay import State, is_same_point


@dataclass(frozen=True)
class Front:
    """Sorted by the objectives. While nothing is feasible, these are the least violating."""

    ids: Ints
    x: Floats
    outputs: Floats
    errors: Floats
    feasible: bool

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: list[int]) -> "Front":
        return Front(
            self.ids[rows], self.x[rows], self.outputs[rows], self.errors[rows], self.feasible
        )


def front_of(state: State) -> Front:
    if state.definition.noisy:
        return _estimated_front(state)
    result, outputs = state.optimizer.result(), state.definition.outputs
    members = state.history.new(0, np.full(len(result), NO_ID), result.x)
    members["outputs"] = _rows_of(state, result)
    feasible, signs = bool(result.feasible.any()), state.definition.signs
    is_logged = np.zeros(len(members), np.bool_)
    for records in state.logbook.points():
        f, g = outputs.split(records["outputs"])
        usable = outputs.succeeded(records["outputs"]) & ((g <= 0).all(axis=1) == feasible)
        order = np.flatnonzero(usable)[np.lexsort((f * signs)[usable].T[::-1])]
        _improve(members, is_logged, records[order], signs, by_dominance=feasible)
    f = members["outputs"][:, : len(signs)]
    order = np.unique(f, axis=0, return_index=True)[1] if feasible else np.lexsort(f.T[::-1])
    ids, x, values = (members[field][order] for field in ("id", "x", "outputs"))
    return Front(ids, x, values, np.zeros(values.shape), feasible)


def _estimated_front(state: State) -> Front:
    """A design has the id, and the recorded outputs, of its first success."""
    state.fill_table()
    result, outputs = state.optimizer.result(), state.definition.outputs
    ids, x, values = np.full(len(result), NO_ID), result.x, _rows_of(state, result)
    # Points are alike only if one arbitrary sum of their coordinates is.
    sizes = np.maximum(np.abs(state.optimizer.lower), np.abs(state.optimizer.upper)) + 1e-300
    mixture, waiting = np.cos(np.arange(len(sizes))) / sizes, list(range(len(result)))
    for records in state.logbook.points():
        records = records[outputs.succeeded(records["outputs"])]
        sums = records["x"] @ mixture
        for k in list(waiting):
            alike = records[np.abs(sums - x[k] @ mixture) <= 1e-11 * len(sizes)]
            for first in alike[is_same_point(alike["x"], x[k])][:1]:
                ids[k], x[k] = first["id"], first["x"]
                values[k, outputs.n_needed :] = first["outputs"][outputs.n_needed :]
                waiting.remove(k)
    errors = outputs.join_errors(result.f_error, result.g_error)
    return Front(ids, x, values, errors, bool(result.feasible.any()))


def _rows_of(state: State, result: Result) -> Floats:
    return state.definition.as_rows(np.hstack([result.f, result.g, result.y]))


def _improve(
    members: Records, is_logged: np.ndarray, rivals: Records, signs: Floats, *, by_dominance: bool
) -> None:
    """The rivals are in lexicographic order, so none dominates the first that is as good."""
    theirs = np.ascontiguousarray((rivals["outputs"][:, : len(signs)] * signs).T)
    own = members["outputs"][:, : len(signs)] * signs
    for k, reach in enumerate(theirs[0].searchsorted(own[:, 0], side="right").tolist()):
        as_good = np.flatnonzero((theirs[:, :reach] <= own[k, :, None]).all(axis=0))
        if by_dominance and len(as_good) and (theirs[:, as_good[0]] < own[k]).any():
            members[k], is_logged[k] = rivals[as_good[0]], True
        elif len(as_good) and not is_logged[k]:
            equal = as_good[(theirs[:, as_good] == own[k, :, None]).all(axis=0)]
            for row in equal[is_same_point(rivals["x"][equal], members["x"][k])][:1]:
                members[k], is_logged[k] = rivals[row], True
