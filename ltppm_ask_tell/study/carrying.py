"""Carrying a study's results into a new one, with other bounds or limits."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from .._typing import Bools, Floats
from .._wording import counted, listed, logger, quoted
from ..optimizer import recovery
from ..running.outcome import Status
from ..variables.domains import Domain, Real
from ..variables.limits import parse_limit
from ..variables.names import tidy
from . import causes, texts
from .definition import Definition, Names, define
from .history import Event, Header, History, Records
from .replay import State
from .storage import Storage


def redefine(
    old: Definition,
    variables: Mapping[str, Domain],
    constraints: list[str] | None,
    rules: list[str] | None,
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
    limits = (
        old.outputs.limits
        if constraints is None
        else [parse_limit(each, old.spice) for each in constraints]
    )
    sizes = old.outputs.arrays.sizes
    known = set(map(tidy, [*old.outputs.names, *sizes]))
    if unknown := [quoted(limit.name) for limit in limits if tidy(limit.name) not in known]:
        raise ValueError(f"the study has no output {listed(unknown)}, so no result has its value")
    goals = list(zip(old.outputs.objectives, old.maximize, strict=True))
    others = old.outputs.names[len(goals) :]
    rules = [rule.text for rule in old.rules] if rules is None else rules
    new = define(old.variables | dict(variables), goals, limits, others, old.spice, sizes, rules)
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
    n_objectives = len(new.maximize)
    sizes = n_objectives, len(new.outputs.names) - n_objectives, len(new.encoding.names)
    history = History(target.path, Header(*sizes, ""))
    places = {name: k for k, name in enumerate(state.definition.outputs.names)}
    columns = [places[name] for name in new.outputs.names]
    n_carried = n_outside = n_lacking = 0

    def are_inside(x: Floats) -> Bools:
        inside: Bools = np.isnan(x).sum(axis=1) == 0
        inside[inside] = optimizer.formulation.space.meets_rules(x[inside])
        return inside

    def past() -> Iterator[Records]:
        nonlocal n_carried, n_outside, n_lacking
        for records in state.logbook.points():
            x, values = _translated(records["x"], state.definition, new), records["outputs"]
            inside, usable = are_inside(x), new.outputs.succeeded(values[:, columns])
            lacking = inside & ~usable & state.definition.outputs.succeeded(values)
            status = np.where(
                lacking & (records["status"] == Status.OK), Status.FAILED, records["status"]
            )
            n_carried, n_outside = n_carried + inside.sum(), n_outside + (~inside).sum()
            n_lacking += lacking.sum()
            yield history.new(status, records["id"], x, values[:, columns])[inside]
        if known := causes.causes_in(state.logbook):
            yield causes.note_of(history, known)
        yield texts.note_of(history, texts.Texts(state.logbook).by_hash.values())
        pending = state.pending
        x = _translated(pending.x, state.definition, new)
        asked = history.new(Event.ASKED, pending.ids, x)
        asked["outputs"][np.isin(pending.ids, list(state.notes.claims))] = 0  # Any run's to take.
        yield asked[are_inside(x)]

    target.create(optimizer, new, dict(state.notes.units), past())
    logger.info(f"carried {counted(n_carried, 'evaluation')} into {target.path.name}")
    if n_outside:
        walls = "bounds or rules" if new.rules else "bounds"
        logger.warning(f"left behind {counted(n_outside, 'evaluation')} outside the new {walls}")
    if n_lacking:
        logger.warning(
            f"{counted(n_lacking, 'evaluation')} did not record an output that has a limit"
        )


def _translated(x: Floats, old: Definition, new: Definition) -> Floats:
    """The new coordinates, with NaN for a value that a variable can no longer take."""
    x = x.copy()
    for k, (name, after) in enumerate(new.encoding.domains.items()):
        before = old.encoding.domains[name]
        if before == after:
            continue
        if isinstance(before, Real) and isinstance(after, Real) and not (before.step or after.step):
            x[(x[:, k] < after.lower) | (x[:, k] > after.upper), k] = np.nan
            continue
        distinct, places = np.unique(x[:, k], return_inverse=True)
        moved = np.full(len(distinct), np.nan)
        for j, coordinate in enumerate(distinct.tolist()):
            with suppress(ValueError):
                moved[j] = after.coordinate(before.value(coordinate))
        x[:, k] = moved[places]
    return x
