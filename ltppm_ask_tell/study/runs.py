"""One run of a study: a function or a program, on the loop."""

import logging
import math
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import validation
from .._wording import logger
from ..running.failures import FOR_FUNCTIONS, Patience
from ..running.functions import NamedFunction
from ..running.loop import Loop
from ..running.programs import Processes, Program
from ..running.signals import Signals
from ..running.templates import Templates
from ..running.workers import Workers, choose_workers
from . import summary
from .campaign import StudyCampaign
from .definition import Definition
from .storage import Storage, start_numba

Simulator = Callable[..., Any] | Sequence[str | os.PathLike[str]]

_PROGRAMS_BEFORE_GIVING_UP = 10


@dataclass(frozen=True)
class Options:
    """`Study.run` describes them."""

    templates: Any
    results: str | None
    timeout: float | None
    format: str
    spice: bool
    units: Mapping[str, str] | None
    executor: Any = None
    workers: int | None = None
    keep: bool = False
    retries: int = 0
    give_up_after: int | None = None
    callback: Callable[[], object] | None = None
    progress: bool | None = None

    def require_function(self) -> None:
        if self.timeout is not None:
            raise ValueError("timeout needs a program: Python cannot stop a function")
        if self.templates or self.results:
            raise ValueError(
                "templates and results need a program, and the simulator is a function"
            )

    def __post_init__(self) -> None:
        for name, least in (("workers", 1), ("give_up_after", 0), ("retries", 0)):
            if getattr(self, name) is not None:
                validation.count(name, getattr(self, name), least)
        is_time = isinstance(self.timeout, numbers.Real) and 0 < self.timeout < math.inf
        if self.timeout is not None and not is_time:
            raise ValueError(f"timeout must be a positive number of seconds, got {self.timeout!r}")
        if self.results and (Path(self.results).is_absolute() or ".." in Path(self.results).parts):
            raise ValueError(f"results must be a file in a simulation's folder, got {self.results}")
        if self.format not in ("csv", "jsonl"):
            raise ValueError(f"format must be 'csv' or 'jsonl', got {self.format!r:.60}")


def run(storage: Storage, simulator: Simulator, options: Options) -> None:
    with storage.reading() as state:
        definition = state.definition
        names = definition.encoding, definition.outputs
        is_endless = state.optimizer.max_evaluations is None and options.callback is None
    signals, limit = Signals(impatient=True), options.give_up_after
    workers: Workers | None = None
    if callable(simulator):
        options.require_function()
        function = NamedFunction(simulator, *names)
        workers = choose_workers(function, signals, options.executor, options.workers)
        patience = FOR_FUNCTIONS if limit is None else Patience(limit, limit, spares_first=True)
    else:
        program = program_of(simulator, options, storage.path, definition)
        limit = _PROGRAMS_BEFORE_GIVING_UP if limit is None else limit
        patience = Patience(limit, limit, spares_first=False)
    if is_endless:
        logger.warning("the study has no budget, so this runs until it is interrupted")
    start_numba()
    with ExitStack() as stack:
        stack.enter_context(signals.guarded(sigterm=True))
        campaign = stack.enter_context(
            closing(
                StudyCampaign(
                    storage, options.keep, options.spice or definition.spice, options.units or {}
                )
            )
        )
        if workers is None:
            processes = Processes(program, names, campaign.presence, signals, options.workers or 1)
            workers = stack.enter_context(closing(processes))
        patience = replace(patience, retries=options.retries)
        Loop(campaign, workers, patience, signals, options.callback).complete(options.progress)
    with storage.reading() as state:
        if logger.isEnabledFor(logging.INFO):
            logger.info(f"finished: {summary.bulletin(state)}")
        if state.optimizer.n_pending > len(state.notes.claims):
            logger.info("the pending points were handed out by ask: tell or cancel them")


def program_of(command: Any, options: Options, study: Path, definition: Definition) -> Program:
    is_list = isinstance(command, Sequence) and not isinstance(command, str | bytes)
    if not (is_list and command and all(isinstance(part, str | os.PathLike) for part in command)):
        raise TypeError(
            "simulator must be a function, or a program and its arguments as a list of strings, "
            f"got {command!r:.80}"
        )
    if options.executor is not None:
        raise ValueError("a program needs no executor: give workers=")
    if os.name != "posix":
        raise OSError("running a program needs Linux, macOS or WSL")
    is_one = isinstance(options.templates, str | os.PathLike)
    paths = [Path(path) for path in ([options.templates] if is_one else options.templates or ())]
    return Program(
        [os.fspath(part) for part in command],
        Templates(paths, definition.encoding.domains, study),
        form=options.format,
        results=options.results,
        timeout=options.timeout,
        spice=options.spice or definition.spice,
    )
