"""One simulation outside the search, for seeing that a simulator is set up right."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from .._typing import Floats
from ..optimizer import saving
from ..records import Batch
from ..running import folders
from ..running.functions import NamedFunction
from ..running.outcome import Outcome
from ..running.presence import Presence
from ..running.programs import Processes, Program
from ..running.signals import Signals
from ..variables.names import NamedError
from . import intake, locating, measures
from .history import NO_ID
from .replay import State
from .rows import as_id
from .runs import Options, Simulator, program_of
from .storage import Storage


def try_design(
    storage: Storage, simulator: Simulator, id_: Any, changes: Mapping[str, Any], options: Options
) -> dict[str, Any]:
    with storage.reading() as state:
        definition, units = state.definition, dict(state.notes.units)
        id_ = None if id_ is None else as_id(id_, state.optimizer.n_asked)
        x, logged = (_first_point(state), None) if id_ is None else _point_of(state, id_)
    encoding, outputs = definition.encoding, definition.outputs
    for name in changes:
        if name not in encoding.domains:
            raise NamedError(str(name), "the study has no such variable")
    x = encoding.point(encoding.design(x) | dict(changes))
    batch = Batch(x[None], np.array([NO_ID if id_ is None else id_]))
    shown: dict[str, Any] = {"id": id_, "design": encoding.design(x)}
    if callable(simulator):
        options.require_function()
        outcome = NamedFunction(simulator, encoding, outputs).call(batch)()
    else:
        program = program_of(simulator, options, storage.path, definition)
        outcome, details = _run_program(storage, program, batch, state)
        shown |= details
    units |= measures.declared(options.units or {}, outputs.names)
    try:
        row, first = measures.converted(units, outputs.names, outcome.outputs[0], outcome.units)
    except NamedError as error:
        row, first, outcome = outcome.outputs[0], {}, outcome.refused(error)
    missed = [
        str(side)
        for side, g in zip(outputs.sides, outputs.split(row[None])[1][0], strict=True)
        if g > 0
    ]
    return shown | {
        "status": outcome.status.name.lower(),
        "error": outcome.error,
        "outputs": dict(zip(outputs.names, row.tolist(), strict=True)),
        "units": {name: unit for name, (unit, _) in (units | first).items() if unit},
        "missed": missed,
        "logged": None
        if logged is None or changes
        else dict(zip(outputs.names, logged.tolist(), strict=True)),
    }


def _first_point(state: State) -> Floats:
    """The next starting point, or else the middle of every range."""
    if starts := saving.arguments(state.optimizer)["x0"]:
        return np.array(starts[0])
    return state.definition.encoding.middle()


def _point_of(state: State, id_: int) -> tuple[Floats, Floats | None]:
    if id_ in state.optimizer.pending_ids:
        return state.pending_points([id_])[0], None
    story = intake.stories_of(state, {id_})[id_]
    if story.x is None:
        raise ValueError(f"id {id_} is not pending and not in the history: was it cancelled?")
    return story.x, story.results[-1] if story.results else None


def _run_program(
    storage: Storage, program: Program, batch: Batch, state: State
) -> tuple[Outcome, dict[str, Any]]:
    id_, signals = int(batch.ids[0]), Signals(impatient=True)
    with ExitStack() as stack:
        stack.enter_context(signals.guarded(sigterm=True))
        with locating.locked(storage.path):
            presence = stack.enter_context(closing(Presence(storage.runs_folder)))
            names = state.definition.encoding, state.definition.outputs
            processes = stack.enter_context(
                closing(Processes(program, names, presence, signals, 1))
            )
            # Named apart, so that no run takes it for one of its own.
            _, folder = folders.attempts(storage.runs_folder, "try" if id_ < 0 else f"try-{id_}")
            job = processes.start(batch, folder)
        while not (finished := list(processes.collect(1.0))):
            pass
    files = sorted({Path(f"input.{program.form}"), *program.templates.files})
    details = {"folder": folder, "files": files, "command": job["command"], "read": job["output"]}
    return finished[0][1], details
