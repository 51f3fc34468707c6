"""Carrying a study's results into a new one, with other bounds or limits."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import compress
from typing import Any

import numpy as np

from .._typing import Bools, Floats
from .._wording import counted, listed, logger, quoted
from ..optimizer import recovery
from ..running.outcome import Status
from ..variables.domains import Domain, Real
from ..variables.encoding import Encoding
from ..variables.limits import parse_limit
from ..variables.names import tidy
from .definition import Definition, Names, as_list
from .deriving import define_study
from .history import Event
from .listing import with_listing
from .replay import State
from .storage import Storage


def redefine(
    old: Definition,
    variables: Mapping[str, Domain],
    constraints: Names | None,
    rules: Names | None,
    noisy: bool | Names | None,
) -> Definition:
    """Outputs that lose their limits are still recorded."""
    for name, domain in variables.items():
        if (array := old.arrays.owner(name)) != name:
            raise ValueError(f"give all of {quoted(array)}, with bounds by element, and not {name}")
        if name not in old.variables:
            raise ValueError(f"the study has no variable {name!r:.60}, so no result has its value")
        if (size := old.variables[name].size) != getattr(domain, "size", size):
            raise ValueError(f"{quoted(name)} must keep its size, {size}, and got {domain.size}")
    limits, objectives, sizes = old.outputs.limits, old.outputs.objectives, old.outputs.arrays.sizes
    if constraints is not None:
        limits = [parse_limit(each, old.spice) for each in as_list(constraints)]
    known = set(map(tidy, [*old.outputs.names, *sizes]))
    if unknown := [quoted(limit.name) for limit in limits if tidy(limit.name) not in known]:
        raise ValueError(f"the study has no output {listed(unknown)}, so no result has its value")
    others, maximized = old.outputs.names[len(objectives) :], compress(objectives, old.maximize)
    rules = old.rules if rules is None else rules
    derived: dict[str, Any] = {}
    if (formulas := old.formulas) is not None and formulas.texts and formulas.picks:
        derived = {"formulas": formulas.texts, "data": formulas.data}
        # Arrays that the formulas have are recorded as a whole.
        wholes = {*formulas.texts, *formulas.responses}
        others = [name for name in others if old.arrays.owner(name) not in wholes]
    declared = old.variables | dict(variables), objectives, maximized, limits, others, rules
    derived["fidelities"] = old.fidelities or None
    new = define_study(*declared, sizes=sizes, spice=old.spice, **derived)
    if (listing := old.encoding.listing) is not None:
        x = _coordinates(listing.candidates.x, old.encoding, new.encoding)
        rows = np.flatnonzero(~np.isnan(x).any(axis=1)).tolist()
        labels = {name: [column[k] for k in rows] for name, column in listing.labels.items()}
        new = with_listing(new, x[rows], labels)
    if noisy is None:  # An output that gains a limit is noisy if all the others were.
        were_all = old.noisy == old.with_noise(True).noisy
        noisy = were_all or [name for name in old.noisy if name in new.with_noise(True).noisy]
    return new.with_noise(noisy)


def carry(state: State, target: Storage, new: Definition, seed: int | None) -> None:
    """Ids, statuses and pending points stay. What the new bounds or rules exclude does not."""
    old = state.optimizer
    settings = vars(old.formulation.settings) | {"seed": seed}
    if old.linear is not None and not state.definition.rules and not new.rules:
        raise ValueError("this study's rules were given as linear=, so carry needs them as rules=")
    optimizer = new.optimizer(**settings)
    recovery.recount(optimizer, next_id=old.n_asked)
    columns = [state.definition.outputs.columns[name] for name in new.outputs.names]
    logbook, pending, n_carried, n_outside, n_lacking = state.logbook, state.pending, 0, 0, 0
    with target.creating(optimizer, new, dict(state.notes.units)) as carried:
        for records in logbook.points(with_rough=True):
            (x, inside), values = _moved(records["x"], state, carried), records["outputs"]
            usable, status = new.outputs.succeeded(values[:, columns]), records["status"]
            lacking = inside & ~usable & state.definition.outputs.succeeded(values)
            status = np.where(lacking & (status == Status.OK), Status.FAILED, status)
            n_carried, n_outside = n_carried + inside.sum(), n_outside + (~inside).sum()
            n_lacking += lacking.sum()
            carried.record(
                carried.history.new(status, records["id"], x, values[:, columns])[inside]
            )
            target.append(carried)
        carried.note_causes(logbook.causes())
        carried.note_texts(logbook.texts.values())
        x, inside = _moved(pending.x, state, carried)
        asked = carried.history.new(Event.ASKED, pending.ids, x)
        asked["outputs"][np.isin(pending.ids, list(state.notes.claims))] = 0  # Any run's to take.
        carried.record(asked[inside])
    logger.info(f"carried {counted(n_carried, 'evaluation')} into {target.path.name}")
    if n_outside:
        walls = "bounds or rules" if new.rules else "bounds"
        logger.warning(f"left behind {counted(n_outside, 'evaluation')} outside the new {walls}")
    if n_lacking:
        logger.warning(
            f"{counted(n_lacking, 'evaluation')} did not record an output that has a limit"
        )


def _moved(x: Floats, old: State, new: State) -> tuple[Floats, Bools]:
    """The new coordinates, and which points the new bounds and rules allow."""
    encoding = new.definition.encoding
    x = _coordinates(x, old.definition.encoding, encoding)
    inside: Bools = np.isnan(x).sum(axis=1) == 0
    inside[inside] = new.space.meets_rules(encoding.true(x[inside]))
    return x, inside


def _coordinates(x: Floats, old: Encoding[Domain], new: Encoding[Domain]) -> Floats:
    """NaN where an active variable cannot take the old value, or had none."""
    x, had_none = x.copy(), old.inactive(x)
    for k, (name, after) in enumerate(new.domains.items()):
        before = old.domains[name]
        if before == after:
            continue
        if isinstance(before, Real) and isinstance(after, Real) and not (before.step or after.step):
            x[(x[:, k] < after.lower) | (x[:, k] > after.upper), k] = np.nan
            continue
        distinct, indices = np.unique(x[:, k], return_inverse=True)
        moved = np.full(len(distinct), np.nan)
        for j, coordinate in enumerate(distinct.tolist()):
            with suppress(ValueError):
                moved[j] = after.coordinate(before.value(coordinate))
        x[:, k] = moved[indices]
    is_lost, lower = np.isnan(x) | had_none, new.arguments()["lower"]
    x = new.settled(np.where(is_lost, lower, x))
    return np.where(is_lost & ~new.inactive(x), np.nan, x)
