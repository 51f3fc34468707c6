"""Taking results in, and back. Repeating any of it is harmless."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._typing import Bools, Floats
from .._wording import counted, listed
from ..records import Batch
from ..running import folders
from ..running.outcome import Status
from ..tables.numerals import contradicts
from ..tables.reading import split_unit
from ..variables.domains import Choice, is_blank, number
from ..variables.names import NamedError, tidy
from ..variables.outputs import read_outputs, texts_in, units_in
from . import ruling
from .definition import Definition
from .history import Event
from .measures import Designs, in_own_units
from .remarks import OwnColumns, known_errors
from .replay import State, is_same_point
from .rows import as_id, in_row
from .summary import progress

# No run has this token, so any run takes the point over.
NOBODY = "0"
_WHY_ANOTHER = "are these another study's results? If it was made so, give --actual, or actual=True"


@dataclass
class _Story:
    """What is known of one id. With no `x`, it was cancelled."""

    x: Floats | None = None
    results: list[Floats] = field(default_factory=list)
    was_a_runs: bool = False
    is_counted: bool = False  # Against the budget.


def tell(state: State, results: list[tuple[Any, Any]], actual: Any = False) -> Iterator[str]:
    """Take pairs of an id and its result, and say what came of them.

    Args:
        actual: The values with which the design was really made; or True, for each result's own.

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
    altered, remarks, own_columns = list[int](), {}, OwnColumns(definition, state.own_columns)
    for row, (id_, (_, result)) in enumerate(zip(ids, results, strict=True)):
        with in_row(row):
            result = definition.arrays.spread(result)
            values, story = _outputs_in(state, result), stories[id_]
            errors = known_errors(definition, state.notes.units, values)
            if story.x is not None and actual:
                x = _as_made(
                    state,
                    designs,
                    story.x,
                    result if actual is True else actual,
                    actual is not True,
                )
                if id_ in pending and not story.results and (x != story.x).any():
                    story.x = x
                    altered.append(id_)
                elif not is_same_point(x, story.x):
                    problem = f"id {id_} was told with another design: retract it first"
                    raise NamedError("id", problem)
            if story.x is not None:
                values = definition.completed(story.x[None], values[None])[0]
            if story.x is not None and hasattr(result, "keys"):
                _require_same_design(definition, designs, id_, story.x, result)
            if _is_news(definition, id_, story, values):
                texts += texts_in(result, definition.told.recorded).values()
                (new if id_ in pending else late)[id_] = values
                story.results.append(values)
                remarks[id_] = errors | own_columns(result)
    state.set_units(designs.first)
    state.note_texts(texts)
    if altered:  # The search is not to take the result for that of the point which it asked.
        state.record(state.history.new(Event.CANCELLED, altered))
        points = np.array([stories[id_].x for id_ in altered])
        state.record(state.history.new(Event.ASKED, altered, points))
    if new:
        state.tell(np.array(list(new)), np.array(list(new.values())))
    if late:
        points = np.array([stories[id_].x for id_ in late])
        state.record(state.history.new(Status.ADDED, list(late), points, list(late.values())))
    state.note_remarks(remarks)
    own_columns.warn()

    if new:
        yield f"told {counted(len(new), 'result')}; {progress(state)}"
    if failed := [id_ for id_, values in new.items() if not outputs.succeeded(values)]:
        observed = definition.observed(new[failed[0]][None])
        why = state.optimizer.formulation.outputs.faults(observed)[0] or "no finite value"
        yield f"{counted(len(failed), 'evaluation')} failed ({why}): id {listed(failed)}"
    if late:
        yield f"added a result for what had failed, or was unknown: id {listed(list(late))}"
    if n_repeats := len(ids) - len(new) - len(late):
        yield f"skipped {counted(n_repeats, 'result')} already told"
    if not ids:
        yield "there are no rows, so nothing was told"


def _as_made(state: State, designs: Designs, x: Floats, values: Any, is_alone: bool) -> Floats:
    """Raises NamedError for a value outside the space and, if the values stand alone, for a name
    that is no variable.
    """
    definition, encoding = state.definition, state.definition.encoding
    if not hasattr(values, "keys"):
        if is_alone:
            raise TypeError(f"actual must be a dict of values by name, or True, got {values!r:.60}")
        return x
    values = designs.plain(encoding.arrays.spread(values))
    for name in set(values.keys()).difference(encoding.variables) if is_alone else ():
        raise NamedError(str(name), "the study has no such variable")
    given = {n: values[n] for n in encoding.variables if n in values and not is_blank(values[n])}
    made = encoding.point(encoding.design(x, hides_inactive=False) | given)
    ruling.require_met(state.space, definition, made)
    return made


class Added(NamedTuple):
    """The new rows' ids, of which some are `partial`; and which rows failed, or lie outside."""

    ids: list[int]
    partial: list[int]
    failed: list[int]
    outside: list[int]


def add(state: State, rows: list[Any], skip_outside: bool) -> Added:
    definition, encoding = state.definition, state.definition.encoding
    points, results, texts, remarks, failed, outside = [], [], [], [], [], []
    designs = Designs(encoding, state.notes.units)
    own_columns = OwnColumns(definition, state.own_columns)
    for k, row in enumerate(rows):
        with in_row(k):
            row = designs.plain(definition.arrays.spread(row))
            told = _outputs_in(state, row)
            errors = known_errors(definition, state.notes.units, told)
            try:
                x = encoding.point(row)
                if state.space.box.region is not None or state.space.listed is not None:
                    ruling.require_met(state.space, definition, x)
            except NamedError as error:
                if error.name not in row or error.name not in encoding.variables:
                    raise
                if not skip_outside:
                    hint = ". To pass over such rows, give --skip-outside, or skip_outside=True"
                    raise NamedError(error.name, error.problem + hint) from None
                outside.append(k)
                continue
        values = definition.completed(x[None], told[None])[0]
        if definition.outputs.succeeded(values) or _is_partial(definition, row, told):
            points.append(x)
            results.append(values)
            texts.append([*texts_in(row, definition.told.recorded).values()])
            remarks.append(errors | own_columns(row))
        else:
            failed.append(k)
    state.set_units(designs.announced())
    x, values = np.array(points), np.array(results)
    new = _lacking(state, x, values) if points else []
    ids = state.optimizer.n_asked + np.arange(len(new))
    if not new:
        return Added([], [], failed, outside)
    state.note_texts(text for k in new for text in texts[k])
    state.record(state.history.new(Status.ADDED, ids, x[new], values[new]))
    state.note_remarks({id_: remarks[k] for id_, k in zip(ids.tolist(), new, strict=True)})
    own_columns.warn()
    partial = ids[~definition.outputs.succeeded(values[new])]
    return Added(ids.tolist(), partial.tolist(), failed, outside)


def _is_partial(definition: Definition, row: Any, told: Floats) -> bool:
    """Some needed outputs are known and the others empty, and no status calls it a failure."""
    needed = told[: definition.told.n_needed]
    is_failure = str(row.get("status", "")).strip().upper() in list(Status.__members__)[2:]
    is_mixed = np.isnan(needed).any() and np.isfinite(needed).any()
    return bool(is_mixed and not (is_failure or np.isinf(needed).any()))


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
        alike = records[np.isin(records["x"][:, 0], x[:, 0])]
        logged.update(map(bytes, np.hstack([alike["x"], alike["outputs"][:, :width]])))
    new = []
    for k, key in enumerate(map(bytes, np.hstack([x, values[:, :width]]))):
        logged[key] -= 1
        if logged[key] < 0:
            new.append(k)
    return new


def retract(state: State, ids: list[int], runs_folder: Path) -> list[int]:
    """Make pending again those of the points that are not, or withdraw them if they were added.
    Returns their ids.
    """
    stories = stories_of(state, set(ids).difference(state.optimizer.pending_ids.tolist()))
    for id_, story in stories.items():
        if not story.results:
            raise ValueError(f"id {id_} has no result in the history to retract: was it cancelled?")
    if stories:
        points = np.array([story.x for story in stories.values()])
        counted_results = [story.results[0] for story in stories.values()]
        kinds = [
            Event.RETRACTED if each.is_counted else Event.WITHDRAWN for each in stories.values()
        ]
        state.record(state.history.new(kinds, list(stories), points, counted_results))
        state.claim(
            [id_ for id_, story in stories.items() if story.was_a_runs and story.is_counted], NOBODY
        )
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
                story.is_counted |= record["status"] != Status.ADDED
            if record["status"] != Event.CLAIMED:
                story.x = (
                    None if record["status"] in (Event.CANCELLED, Event.WITHDRAWN) else record["x"]
                )
    return stories


def repeat(state: State, id_: int, count: int) -> Batch:
    """New pending points at that one's design, which any run takes."""
    optimizer, encoding = state.optimizer, state.definition.encoding
    if id_ in optimizer.pending_ids:
        x = state.pending_points([id_])[0]
    elif (x := stories_of(state, {id_})[id_].x) is None:
        raise ValueError(f"id {id_} is not in the history: was it cancelled?")
    if (budget := optimizer.max_evaluations) is not None and optimizer.n_spent + count > budget:
        left = counted(max(budget - optimizer.n_spent, 0), "evaluation")
        raise ValueError(f"the budget has {left} left, and not {count:,}: raise it first")
    ids, points = optimizer.n_asked + np.arange(count), np.tile(encoding.true(x), (count, 1))
    state.record(state.history.new(Event.ASKED, ids, points))
    state.claim(ids, NOBODY)
    return Batch(points, ids)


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
            raise NamedError(name, problem + _WHY_ANOTHER)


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
