"""A study's front: the archive's, with each point replaced if the history has a better one.

The archive is bounded, so a point that it dropped can dominate one that came later.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Floats, Ints
from .history import NO_ID, Records
from .replay import State, is_same_point


@dataclass(frozen=True)
class Front:
    """Sorted by the objectives. While nothing is feasible, these are the least violating."""

    ids: Ints
    x: Floats
    outputs: Floats
    feasible: bool

    def __len__(self) -> int:
        return len(self.ids)


def front_of(state: State) -> Front:
    result, outputs = state.optimizer.result(), state.definition.outputs
    members = state.history.new(0, np.full(len(result), NO_ID), result.x)
    members["outputs"] = outputs.join(result.f, result.g)
    feasible, n_objectives = bool(result.feasible.any()), len(outputs.objectives)
    signs = np.where(state.definition.maximize, -1.0, 1.0)
    is_logged = np.zeros(len(members), np.bool_)
    for records in state.logbook.points():
        f, g = outputs.split(records["outputs"])
        usable = outputs.succeeded(records["outputs"]) & ((g <= 0).all(axis=1) == feasible)
        order = np.flatnonzero(usable)[np.lexsort((f * signs)[usable].T[::-1])]
        _improve(members, is_logged, records[order], signs, by_dominance=feasible)
    f = members["outputs"][:, :n_objectives]
    order = np.unique(f, axis=0, return_index=True)[1] if feasible else np.lexsort(f.T[::-1])
    return Front(members["id"][order], members["x"][order], members["outputs"][order], feasible)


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
