"""One simulation outside the search, for seeing that a simulator is set up right."""

from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Floats
from ..optimizer import recovery
from ..records import Batch
from ..running.functions import NamedFunction
from ..running.outcome import Outcome, Status
from ..running.presence import Presence
from ..running.signals import Signals
from ..tables.printouts import Reader
from ..tables.selectors import Found
from ..variables.digits import shortened
from ..variables.names import NamedError
from ..variables.texts import hash_of
from . import intake, locating, measures, ruling
from .history import NO_ID
from .replay import State
from .rows import Row, as_id
from .run_options import Simulator, TrialOptions
from .runs import Setup
from .storage import Storage

# Of a range. It gives the middle as many digits as a run's values have, which a deck must take too.
_OFF_MIDDLE = 1.2345678901234567e-10


def try_design(
    storage: Storage, simulator: Simulator, id_: Any, changes: Row, options: TrialOptions
) -> dict[str, Any]:
    with storage.reading() as state:
        definition, units, logbook = state.definition, dict(state.notes.units), state.logbook
        id_ = None if id_ is None else as_id(id_, state.optimizer.n_asked)
        if id_ is None:
            x, logged = _first_point(state, callable(simulator)), None
        else:
            x, logged = _point_of(state, id_)
    encoding, outputs = definition.encoding, definition.outputs
    changes = encoding.arrays.spread(changes)
    for name in changes:
        if name not in encoding.domains:
            raise NamedError(str(name), "the study has no such variable")
    x = encoding.point(encoding.design(x, hides_inactive=False) | dict(changes))
    ruling.require_met(state.space, definition, x)
    batch = Batch(x[None], np.array([NO_ID if id_ is None else id_]))
    shown: dict[str, Any] = {"id": id_, "design": encoding.gathered(x)}
    if callable(simulator):
        options.require_function()
        outcome = NamedFunction(simulator, encoding, definition.told).call(batch)()
    else:
        setup = Setup(simulator, options, storage.path, definition)
        outcome, details = _run_program(storage, setup, batch)
        shown |= details
    units |= measures.declared(options.units or {}, outputs)
    try:
        row, first = measures.converted(units, definition.told, outcome.outputs[0], outcome.units)
    except NamedError as error:
        row, first, outcome = outcome.outputs[0], {}, outcome.refused(error)
    row = definition.completed(x[None], row[None])[0]
    fault = state.optimizer.formulation.outputs.faults(definition.observed(row[None]))[0]
    if fault and outcome.succeeded:
        outcome = replace(outcome, status=Status.FAILED, error=fault)
    for text in outcome.texts:
        logbook.texts[hash_of(text)] = text

    def by_name(values: Floats) -> dict[str, Any]:
        return outputs.arrays.gathered(logbook.named(outputs.names, values))

    return shown | {
        "status": outcome.status.name.lower(),
        "error": outcome.error,
        "outputs": by_name(row),
        "units": measures.by_name(units | first, outputs),
        "missed": list(map(str, compress(outputs.sides, outputs.split(row[None])[1][0] > 0))),
        "logged": None if logged is None or changes else by_name(logged),
    }


def _first_point(state: State, is_for_function: bool) -> Floats:
    """The next starting point, or else the middle of every range, or of the rules."""
    if len(starts := recovery.starts(state.optimizer)):
        return np.array(starts[0])
    space, middle = state.space, state.definition.encoding.middle()
    if is_for_function:
        return ruling.centred(space, middle)
    offset = _OFF_MIDDLE * np.where(space.log_scale, middle, space.upper - space.lower)
    middle = ruling.centred(space, np.minimum(middle + offset * ~space.whole, space.upper))
    if space.listed is not None:
        return middle
    x: Floats = shortened(middle[None], space.lower, space.upper)[0]
    return x


def _point_of(state: State, id_: int) -> tuple[Floats, Floats | None]:
    if id_ in state.optimizer.pending_ids:
        return state.pending_points([id_])[0], None
    story = intake.stories_of(state, {id_})[id_]
    if story.x is None:
        raise ValueError(f"id {id_} is not pending and not in the history: was it cancelled?")
    return story.x, story.results[-1] if story.results else None


def _run_program(storage: Storage, setup: Setup, batch: Batch) -> tuple[Outcome, dict[str, Any]]:
    program, signals = setup.program, Signals(impatient=True)
    with signals.guarded(sigterm=True), ExitStack() as stack:
        with locating.locked(storage.path):
            presence = stack.enter_context(closing(Presence(storage.runs_folder)))
            simulations = stack.enter_context(closing(setup.start(presence, signals, None)))
            simulations.is_trial = True
            simulations.submit(batch)
        while not (finished := list(simulations.collect(0.25))):
            pass
    outcome = finished[0][1]
    assert outcome.folder
    return outcome, {
        "folder": outcome.folder,
        "files": sorted({Path(f"input.{program.form}"), *program.templates.files}),
        "command": program.command(batch, outcome.folder),
        "read": program.output,
        "matches": _matches(program.reader, outcome.folder / program.output),
    }


def _matches(reader: Reader, path: Path) -> dict[str, str]:
    """For each output that has a pattern, in words."""
    try:
        found = reader.matches(path) if path.is_file() else {}
    except (ValueError, OSError):  # The outcome says so.
        return {}
    return {name: _in_words(each) for name, each in found.items()}


def _in_words(found: list[Found] | str) -> str:
    if isinstance(found, str):
        return found
    first, last = found[0], found[-1]
    if len(found) == 1:
        return f"{first.value}, in line {first.line}: {first.text}"
    ends = (f"{each.value} in line {each.line}" for each in (first, last))
    return f"{len(found):,} values, from {' to '.join(ends)}"
