"""The values that a user would be content with, and how a front stands to them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import Floats
from .._wording import counted, listed, quoted
from ..variables.domains import number
from .definition import Definition
from .front import Front
from .replay import State


def as_setting(definition: Definition, targets: object) -> list[float | None] | None:
    """One for each objective. An array's holds for every element."""
    if not isinstance(targets, Mapping | None):
        raise TypeError(f"targets must be a dict of values by objective, got {targets!r:.60}")
    outputs, found = definition.outputs, dict[str, float]()
    for name, value in (targets or {}).items():
        if not set(elements := outputs.arrays.elements(name)) <= set(outputs.objectives):
            objectives = listed(list(map(quoted, outputs.arrays.owners(outputs.objectives))))
            raise ValueError(
                f"a target is for one of the objectives, {objectives}, and not for "
                f"{name!r:.60}. Give any other output a limit"
            )
        try:
            target = number(value)
        except ValueError:
            target = math.nan
        if not math.isfinite(target):
            raise ValueError(f"the target of {quoted(name)} must be a number, got {value!r:.60}")
        found |= dict.fromkeys(elements, target)
    return [found.get(name) for name in outputs.objectives] if found else None


def by_name(state: State) -> dict[str, float]:
    targets = state.optimizer.formulation.settings.targets or ()
    pairs = zip(state.definition.outputs.objectives, targets, strict=False)
    return {name: target for name, target in pairs if target is not None}


def kept(state: State, new: Definition) -> dict[str, float]:
    """Those of the objectives that a new definition has too, in the same direction."""
    old = state.definition
    goals = [set(zip(each.outputs.objectives, each.maximize, strict=True)) for each in (old, new)]
    names = {name for name, _ in goals[0] & goals[1]}
    return {name: target for name, target in by_name(state).items() if name in names}


def shortfalls(state: State, front: Front) -> Floats:
    """By how much each design is worse than each objective's target, if it is."""
    signs, targets = state.definition.signs, state.optimizer.formulation.settings.targets
    excess = (front.outputs[:, : len(signs)] - np.array(targets, np.float64)) * signs
    missed: Floats = np.fmax(excess, 0.0)
    return missed


def standing(state: State, front: Front) -> dict[str, Any] | None:
    """How many designs meet the "values", and else what the nearest "misses" them by."""
    if not (values := by_name(state)):
        return None
    missed = shortfalls(state, front)[: len(front) * front.feasible]
    n_met, misses = int((~missed.any(axis=1)).sum()), {}
    if len(missed) and not n_met:
        nearest = missed[(missed / (missed.max(axis=0) + 1e-300)).max(axis=1).argmin()]
        pairs = zip(state.definition.outputs.objectives, nearest.tolist(), strict=True)
        misses = {name: miss for name, miss in pairs if miss}
    return {"values": values, "met_by": n_met, "misses": misses}


def in_words(found: dict[str, Any]) -> str:
    values = ", ".join(f"{name} {value:.6g}" for name, value in found["values"].items())
    if found["met_by"]:
        return f"{values}: met by {counted(found['met_by'], 'design')}"
    misses = " and ".join(f"{name} by {miss:.3g}" for name, miss in found["misses"].items())
    nearest = f". The front has the nearest, of which one misses {misses}" if misses else ""
    return f"{values}: not reached by any design{nearest}"
