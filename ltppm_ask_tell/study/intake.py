"""Taking results in, and back. Repeating any of it is harmless."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Bools, Floats
from .._wording import counted, listed
from ..running import folders
from ..running.outcome import Status
from ..tables.numerals import contradicts
from ..tables.reading import split_unit
from ..variables.domains import Choice, is_blank, number
from ..variables.names import NamedError, tidy
from ..variables.outputs import read_outputs, texts_in, units_in
from . import ruling
from .definition import Definition
from .history import NO_ID, Event
from .measures import Designs, in_own_units
from .replay import State
from .rows import as_id, in_row
from .summary import progress

# No run has this token, so any run takes the point over.
NOBODY = "0"


@dataclass
class _Story:
    """What is known of one id. With no `x`, it was cancelled."""

    x: Floats | None = None
    results: list[Floats] = field(default_factory=list)
    was_a_runs: bool = False


def tell(state: State, results: list[tuple[Any, Any]]) -> Iterator[str]:
    """Take pairs of an id and its result, and say what came of them.

    Raises:
        NamedError: A row is neither new, nor late for a point that had failed, nor a repeat.
    """
    definition, outputs = state.definition, state.definition.outputs
    ids = []
    for row, (id_, _) in enumerate(results):
        with in_row(row):
            ids.append(as_id(id_, state.optimizer.n_asked))
    pending = set(state.optimizer.pending_ids.tolist()).intersection(ids)
    stories = stories_of(state, set(ids) - pending)
    stories |= zip(pending, map(_Story, state.pending_points(list(pending))), strict=True)
    new: dict[int, Floats] = {}
    late: dict[int, Floats] = {}
    designs, texts = Designs(definition.encoding, state.notes.units), list[str]()
    for row, (id_, (_, result)) in enumerate(zip(ids, results, strict=True)):
        with in_row(row):
            result = definition.arrays.spread(result)
            values, story = _outputs_in(state, result), stories[id_]
            if story.x is not None:
                values = definition.completed(story.x[None], values[None])[0]
            if story.x is not None and hasattr(result, "keys"):
                _require_same_design(definition, designs, id_, story.x, result)
            if _is_news(definition, id_, story, values):
                texts += texts_in(result, definition.told.recorded).values()
                (new if id_ in pending else late)[id_] = values
                story.results.append(values)
    state.set_units(designs.first)
    state.note_texts(texts)
    if new:
        state.tell(np.array(list(new)), np.array(list(new.values())))
    if late:
        points = np.array([stories[id_].x for id_ in late])
        state.record(state.history.new(Status.ADDED, list(late), points, list(late.values())))

    if new:
        yield f"told {counted(len(new), 'result')}; {progress(state)}"
    if failed := [id_ for id_, values in new.items() if not outputs.succeeded(values)]:
        observed = definition.observed(new[failed[0]][None])
        why = state.optimizer.formulation.outputs.faults(observed)[0] or "no finite value"
        yield f"{counted(len(failed), 'evaluation')} failed ({why}): id {listed(failed)}"
    if late:
        yield f"added a result for what had failed before: id {listed(list(late))}"
    if n_repeats := len(ids) - len(new) - len(late):
        yield f"skipped {counted(n_repeats, 'result')} already told"
    if not ids:
        yield "there are no rows, so nothing was told"


def add(state: State, rows: list[Any], skip_outside: bool) -> tuple[int, list[int], list[int]]:
    """Gives the number of rows that were new; then which rows failed, and which lie outside."""
    encoding, outputs = state.definition.encoding, state.definition.outputs
    points, results, texts, failed, outside = [], [], [], [], []
    designs = Designs(encoding, state.notes.units)
    for k, row in enumerate(rows):
        with in_row(k):
            row = designs.plain(state.definition.arrays.spread(row))
            values = _outputs_in(state, row)
            try:
                x = encoding.point(row)
                if state.space.box.region is not None or state.space.listed is not None:
                    ruling.require_met(state.space, state.definition, x)
            except NamedError as error:
                if error.name not in row or error.name not in encoding.variables:
                    raise
                if not skip_outside:
                    hint = ". To pass over such rows, give --skip-outside, or skip_outside=True"
                    raise NamedError(error.name, error.problem + hint) from None
                outside.append(k)
                continue
        values = state.definition.completed(x[None], values[None])[0]
        if outputs.succeeded(values):
            points.append(x)
            results.append(values)
            texts.append([*texts_in(row, state.definition.told.recorded).values()])
        else:
            failed.append(k)
    state.set_units(designs.announced())
    x, values = np.array(points), np.array(results)
    if new := _lacking(state, x, values) if points else []:
        state.note_texts(text for k in new for text in texts[k])
        state.record(state.history.new(Status.ADDED, np.full(len(new), NO_ID), x[new], values[new]))
    return len(new), failed, outside


def _outputs_in(state: State, result: Any) -> Floats:
    names, n_needed = state.definition.told.names, state.definition.told.n_needed
    return in_own_units(state, read_outputs(result, names, n_needed), units_in(result, names))


def _lacking(state: State, x: Floats, values: Floats) -> list[int]:
    """The rows that the history lacks.

    Equal rows are so many runs of one design. The history lacks those beyond the number it has.
    """
    outputs = state.definition.outputs
    # Under noise, what is recorded, such as a seed, tells runs with equal results apart.
    width = len(outputs.names) if state.definition.noisy else outputs.n_needed
    logged = Counter[bytes]()
    for records in state.logbook.results(with_rough=True):
        alike = records[np.isin(records["outputs"][:, 0], values[:, 0])]
        logged.update(map(bytes, np.hstack([alike["x"], alike["outputs"][:, :width]])))
    new = []
    for k, key in enumerate(map(bytes, np.hstack([x, values[:, :width]]))):
        logged[key] -= 1
        if logged[key] < 0:
            new.append(k)
    return new


def retract(state: State, ids: list[int], runs_folder: Path) -> list[int]:
    """Make pending again those of the points that are not. Returns their ids."""
    stories = stories_of(state, set(ids).difference(state.optimizer.pending_ids.tolist()))
    for id_, story in stories.items():
        if not story.results:
            raise ValueError(f"id {id_} has no result in the history to retract: was it cancelled?")
    if stories:
        points = np.array([story.x for story in stories.values()])
        counted_results = [story.results[0] for story in stories.values()]
        state.record(state.history.new(Event.RETRACTED, list(stories), points, counted_results))
        state.claim([id_ for id_, story in stories.items() if story.was_a_runs], NOBODY)
    for id_ in stories:
        folders.disown(runs_folder, id_)
    return sorted(stories)


def stories_of(state: State, ids: set[int]) -> dict[int, _Story]:
    stories = {id_: _Story() for id_ in sorted(ids)}
    for id_, records in state.logbook.about(ids).items():
        story = stories[id_]
        for record in records:
            if record["status"] in (Event.ASKED, Event.CLAIMED):
                story.was_a_runs |= not np.isnan(record["outputs"][0])
            if record["status"] < Event.ASKED:
                story.results.append(record["outputs"])
            if record["status"] != Event.CLAIMED:
                story.x = None if record["status"] == Event.CANCELLED else record["x"]
    return stories


def _is_news(definition: Definition, id_: int, story: _Story, values: Floats) -> bool:
    outputs = definition.outputs
    if story.x is None:
        problem = f"id {id_} is not pending and not in the history: was it cancelled? "
        raise NamedError("id", problem + "Remove the row, or keep its result with add")
    agreements = [_agree(values, old)[: outputs.n_needed] for old in story.results]
    if agreements and (not outputs.succeeded(values) or any(map(np.all, agreements))):
        return False
    for old, agreement in zip(story.results, agreements, strict=True):
        if outputs.succeeded(old):
            k = int(agreement.argmin())
            raise NamedError(
                outputs.names[k],
                f"id {id_} already has {old[k]}, and now gets {values[k]}. "
                f"If the first was wrong, retract id {id_} and tell it again",
            )
    return True


def _require_same_design(
    definition: Definition, designs: Designs, id_: int, x: Floats, result: Mapping[str, Any]
) -> None:
    domains = definition.encoding.domains
    named = [name for name in result.keys() if name in domains]  # noqa: SIM118 (A Series is no dict.)
    design = definition.encoding.design(x) if named else {}
    units = units_in(result, named)
    for name in named:
        if (own := design[name]) is None:
            continue
        domain = domains[name]
        given, unit = getattr(result[name], "magnitude", result[name]), units.get(name, "")
        if isinstance(domain, Choice) and type(own) not in (int, float):
            differs = not is_blank(given) and not _names_choice(domain, given, own)
        else:
            cell = given if isinstance(given, str) else _digits(given)
            cell, unit = split_unit(cell) or (cell, unit)
            differs = contradicts(cell, designs.in_unit(name, own, unit) if unit else float(own))
            given = f"{cell} {unit}" if unit else given
        if differs:
            problem = f"id {id_} was asked with {own!r}, not {tidy(str(given)):.60}: "
            raise NamedError(name, problem + "are these another study's results?")


def _digits(value: Any) -> str:
    try:
        return repr(number(value)).removesuffix(".0")
    except ValueError:
        return ""


def _names_choice(domain: Choice, given: Any, own: Any) -> bool:
    try:
        return domain.coordinate(given) == domain.coordinate(own)
    except ValueError:
        return False


def _agree(a: Floats, b: Floats) -> Bools:
    # A spreadsheet keeps 15 digits.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.abs(a - b) <= 1e-14 * np.abs(b)
