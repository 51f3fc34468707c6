"""Carrying a study's results into a new one, whose definition has changed."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._typing import Bools, Floats
from .._wording import counted, listed, logger, quoted
from ..optimizer import recovery
from ..running.outcome import Status
from ..variables.domains import Choice, Domain, has_words, number
from . import outside, picking
from .definition import Definition
from .front import front_of
from .history import Event, Records
from .listing import with_listing
from .replay import State
from .storage import Storage
from .summary import objectives_of

_N_STARTS = 10


class _Move:
    """From the old study's loose points to the new one's. `dropped` has the new one's words."""

    def __init__(self, old: Definition, new: Definition, was: Mapping[str, Any]) -> None:
        self._old, self._new, self.dropped = old, new, dict[str, list[Any]]()
        self._places = {name: k for k, name in enumerate(old.encoding.names)}
        given, domains = new.encoding.arrays.spread(_by_element(new, was)), new.encoding.domains
        self._given = {name: self._coded(name, domains[name], v) for name, v in given.items()}
        self._codes = {
            name: np.array([self._coded(name, domains[name], word) for word in _words(old, name)])
            for name, domain in old.encoding.domains.items()
            if has_words(domain)
        }

    def __call__(self, loose: Floats, inactive: Bools | None = None) -> tuple[Floats, Floats]:
        """Loose points, NaN where an active variable had no value; and coordinates, NaN also
        where it cannot take its value.
        """
        encoding = self._new.encoding
        moved = np.full((len(loose), len(encoding.names)), np.nan)
        for k, (name, domain) in enumerate(encoding.domains.items()):
            if (j := self._places.get(name)) is None:
                moved[:, k] = self._given.get(name, np.nan)
                continue
            if name in self._codes:
                moved[:, k] = self._codes[name][loose[:, j].astype(np.int64)]
            elif has_words(domain):
                moved[:, k] = [self._coded(name, domain, each) for each in loose[:, j].tolist()]
            else:
                moved[:, k] = loose[:, j]
            if inactive is not None:
                moved[inactive[:, j], k] = np.nan
        x, lower = outside.tightened(encoding, moved), encoding.arguments()["lower"]
        is_idle = encoding.inactive(np.where(np.isnan(x), lower, x))
        least = outside.loosened(encoding, lower[None])
        return np.where(is_idle, least, moved), np.where(is_idle, lower, x)

    def of_points(self, x: Floats) -> tuple[Floats, Floats]:
        encoding = self._old.encoding
        return self(outside.loosened(encoding, x), encoding.inactive(x))

    def _coded(self, name: str, domain: Domain, value: Any) -> float:
        if not (isinstance(domain, Choice) and has_words(domain)):
            with suppress(ValueError):
                if np.isfinite(coded := number(value)):
                    return coded
            raise ValueError(f"{quoted(name)} is to be a number, and was {value!r:.60}")
        with suppress(ValueError):
            return domain.coordinate(value)
        if value not in (dropped := self.dropped.setdefault(name, [])):
            dropped.append(value)
        return len(domain.values) + dropped.index(value)


def _words(definition: Definition, name: str) -> list[Any]:
    values = getattr(definition.encoding.domains[name], "values", ())
    return [*values, *definition.dropped.get(name, ())]


def _by_element(new: Definition, was: Mapping[str, Any]) -> dict[str, Any]:
    """One value goes for a whole array."""
    sizes = new.encoding.arrays.sizes
    return {
        name: [value] * sizes[name] if name in sizes and not np.ndim(value) else value
        for name, value in was.items()
    }


def carry(
    state: State, target: Storage, new: Definition, was: Mapping[str, Any], settings: dict[str, Any]
) -> None:
    """Ids, statuses and pending points stay, as far as the new space has room for them."""
    old, move = state.optimizer, _Move(state.definition, new, was)
    if old.linear is not None and not state.definition.rules and not new.rules:
        raise ValueError("this study's rules were given as linear=, so carry needs them as rules=")
    if (listing := state.definition.encoding.listing) is not None:
        x = move.of_points(listing.candidates.x)[1]
        rows = np.flatnonzero(~np.isnan(x).any(axis=1)).tolist()
        labels = {name: [column[k] for k in rows] for name, column in listing.labels.items()}
        new = with_listing(new, x[rows], labels)
    new, settings = replace(new, dropped=move.dropped), vars(old.formulation.settings) | settings
    optimizer = new.optimizer(**settings)
    if not (is_modelled := recovery.do_models_lead(optimizer)):
        optimizer = new.optimizer(**settings, x0=_starts(state, new, move))
    recovery.recount(optimizer, next_id=old.n_asked)
    logbook, pending = state.logbook, state.pending
    with target.creating(optimizer, new, dict(state.notes.units)) as carried:
        tally = _Tally(state, carried)
        for records in logbook.points(with_rough=True):
            carried.record(tally.sorted(records, *move.of_points(records["x"])))
            target.append(carried)
        for records in logbook.outside():
            records["status"] = Status.ADDED
            carried.record(tally.sorted(records, *move(records["x"])))
        carried.note_causes(logbook.causes())
        carried.note_texts(logbook.texts.values())
        carried.note_remarks(logbook.remarks())
        x = move.of_points(pending.x)[1]
        asked = carried.history.new(Event.ASKED, pending.ids, x)
        asked["outputs"][np.isin(pending.ids, list(state.notes.claims))] = 0  # Any run's to take.
        carried.record(asked[is_inside := _are_inside(carried, x)])
    tally.report(target.path.name, is_modelled)
    if left := pending.ids[~is_inside].tolist():
        logger.warning(f"left behind the pending points outside the new space: id {listed(left)}")


def _are_inside(state: State, x: Floats) -> Bools:
    inside: Bools = np.isnan(x).sum(axis=1) == 0
    inside[inside] = state.space.meets_rules(state.definition.encoding.true(x[inside]))
    return inside


def _starts(state: State, new: Definition, move: _Move) -> Floats | None:
    """Without models, all that results outside the space can give: the designs nearest to them."""
    loose, x = move.of_points((front := front_of(state)).x)
    if not len(x) or not np.isnan(x).any(axis=1).all() or np.isnan(loose).any():
        return None
    scaled = picking.scaled_to_unit(objectives_of(state, front))
    x = outside.nearest(new.encoding, loose[picking.spread(scaled, 0, _N_STARTS)])
    x = np.unique(x[new.space.meets_rules(x)], axis=0)
    return x if len(x) and new.encoding.listing is None else None


class _Tally:
    """Sorts old results into the new study's records, and counts what became of them."""

    def __init__(self, old: State, new: State) -> None:
        self._old, self._new = old.definition, new
        self._counts, self._walls = Counter[str](), Counter[str]()

    def sorted(self, records: Records, loose: Floats, x: Floats) -> Records:
        new, status = self._new.definition, records["status"]
        told = np.full((len(records), len(new.told.names)), np.nan)
        for k, name in enumerate(new.told.names[: len(told.T) - new.told.n_errors]):
            told[:, k] = records["outputs"][:, self._old.outputs.columns[name]]
        values = new.derived(loose, told)
        had_worked = self._old.outputs.succeeded(records["outputs"]) | (status == Status.ADDED)
        works, inside = new.outputs.succeeded(values), _are_inside(self._new, x)
        lacks = had_worked & ~works & ~new.told.succeeded(told)
        status = np.where(works & ~had_worked, Status.OK, status)
        status = np.where(had_worked & ~works, np.where(lacks, Status.ADDED, Status.FAILED), status)
        is_kept = (works | lacks) & ~np.isnan(loose).any(axis=1)
        is_kept &= ~inside & (new.encoding.roughness(np.nan_to_num(x)) == 0)
        for name, mask in {"in": inside, "lacking": inside & lacks, "out": is_kept}.items():
            self._counts[name] += int(mask.sum())
        self._counts["unknown"] += int((is_unknown := np.isnan(loose).any(axis=1)).sum())
        self._counts["failed"] += int((~inside & ~is_kept & ~is_unknown).sum())
        for row in np.isnan(x[is_kept]):
            name = new.arrays.owner(new.encoding.names[row.argmax()])
            self._walls[quoted(name) if row.any() else "the rules or the list"] += 1
        status, x = np.where(inside, status, Event.OUTSIDE), np.where(inside[:, None], x, loose)
        return self._new.history.new(status, records["id"], x, values).compress(inside | is_kept)

    def report(self, name: str, is_modelled: bool) -> None:
        counts = {kind: counted(n, "evaluation") for kind, n in self._counts.items() if n}
        logger.info(f"carried {counts.get('in', '0 evaluations')} into {name}")
        use = "They stay off the front and cost no budget"
        use += ", but inform the models" if is_modelled else ", and this search has no models"
        walls = listed([f"{n:,} by {wall}" for wall, n in self._walls.most_common()])
        for kind, (before, after) in {
            "out": ("kept ", f"outside the new space: {walls}. {use}"),
            "lacking": ("", f"did not record an output that is now needed. {use}"),
            "failed": ("left behind ", "outside the new space that failed, or were rough"),
            "unknown": ("left behind ", "with no value for a variable that is now active"),
        }.items():
            if kind in counts:
                logger.warning(f"{before}{counts[kind]} {after}")
