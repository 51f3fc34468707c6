"""One run of a study: a function or a program, on the loop."""

import logging
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .. import validation
from .._wording import logger
from ..running.dispatch import Dispatch
from ..running.failures import FOR_FUNCTIONS, Patience
from ..running.functions import NamedFunction
from ..running.jobs import Jobs
from ..running.loop import Loop
from ..running.presence import Presence
from ..running.programs import Program
from ..running.scheduler import Scheduler, require_a_simulator
from ..running.signals import Signals
from ..running.simulations import Processes, Simulations
from ..running.stopping import Stopping
from ..running.templates import Templates
from ..running.workers import Workers, choose_workers, require_executor
from ..tables.printouts import Reader
from . import summary
from .campaign import StudyCampaign
from .definition import Definition
from .storage import Storage, start_numba

Simulator = Callable[..., Any] | Sequence[str | os.PathLike[str]]

_PROGRAMS_BEFORE_GIVING_UP = 10


@dataclass(frozen=True, kw_only=True)
class Options:
    """`Study.run` describes them."""

    templates: Any
    results: str | None
    timeout: float | None
    format: str
    spice: bool
    units: Mapping[str, str] | None
    read: Mapping[str, str] | None
    fail_if: str | Iterable[str] | None
    stdin: str | os.PathLike[str] | None
    executor: Any
    scheduler: str | None
    resources: Mapping[str, Any] | None
    workers: int | None = None
    keep: bool = False
    retries: int = 0
    give_up_after: int | None = None
    callback: Callable[[], object] | None = None
    progress: bool | None = None
    stopping: Stopping = field(default_factory=Stopping)

    def require_function(self) -> None:
        if self.timeout is not None:
            raise ValueError("timeout needs a program: Python cannot stop a function")
        if self.templates or self.results:
            raise ValueError(
                "templates and results need a program, and the simulator is a function"
            )
        for name in ("read", "fail_if", "stdin", "scheduler"):
            if getattr(self, name):
                raise ValueError(f"{name} needs a program, and the simulator is a function")

    def __post_init__(self) -> None:
        if self.scheduler is not None and self.executor is not None:
            raise ValueError("give a scheduler or an executor, and not both")
        if self.scheduler is None and self.resources:
            raise ValueError("a queue, an account, cores, memory and raw options need a scheduler")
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
        reader = Reader(
            definition.outputs, definition.encoding.names, options.spice or definition.spice
        )
        patience = FOR_FUNCTIONS if limit is None else Patience(limit, limit, spares_first=True)
    else:
        setup = Setup(simulator, options, storage.path, definition)
        reader = setup.program.reader
        limit = _PROGRAMS_BEFORE_GIVING_UP if limit is None else limit
        patience = Patience(limit, limit, spares_first=False)
    if is_endless and not options.stopping.can_end_a_run:
        logger.warning("the study has no budget, so this runs until it is interrupted")
    start_numba()
    with ExitStack() as stack:
        stack.enter_context(signals.guarded(sigterm=True))
        campaign = StudyCampaign(
            storage, reader, options.units or {}, keep=options.keep, scheduler=options.scheduler
        )
        stack.enter_context(closing(campaign))
        if workers is None:
            workers = stack.enter_context(closing(setup.start(campaign.presence, signals)))
        patience = replace(patience, retries=options.retries)
        loop = Loop(campaign, workers, patience, signals, options.callback, options.stopping)
        loop.complete(options.progress)
    with storage.reading() as state:
        if logger.isEnabledFor(logging.INFO):
            logger.info(f"finished: {summary.bulletin(state)}")
        if state.optimizer.n_pending > len(state.notes.claims):
            logger.info("the pending points were handed out by ask: tell or cancel them")


class Setup:
    """A program and where it is to run, checked before anything is asked."""

    def __init__(self, command: Any, options: Options, study: Path, definition: Definition) -> None:
        is_list = isinstance(command, Sequence) and not isinstance(command, str | bytes)
        if not (is_list and command and all(isinstance(p, str | os.PathLike) for p in command)):
            raise TypeError(
                "simulator must be a function, or a program and its arguments as a list of "
                f"strings, got {command!r:.80}"
            )
        if os.name != "posix":
            raise OSError("running a program needs Linux, macOS or WSL")
        words = [os.fspath(part) for part in command]
        require_a_simulator(words, options.timeout, is_job=options.scheduler is not None)
        self._options, self._scheduler = options, None
        if options.scheduler is not None:
            self._scheduler = Scheduler.of(options.scheduler, options.resources)
        elif options.executor is not None:
            require_executor(options.executor)
        encoding, spice = definition.encoding, options.spice or definition.spice
        stdin = None if options.stdin is None else Path(options.stdin)
        self.program = Program(
            words,
            encoding,
            Templates(
                _template_paths(options.templates, stdin), encoding.domains, study, encoding.arrays
            ),
            Reader(definition.outputs, encoding.names, spice, options.read, options.fail_if),
            form=options.format,
            results=options.results,
            stdin=stdin,
            timeout=options.timeout,
            is_remote=self._scheduler is not None or options.executor is not None,
        )

    def start(self, presence: Presence, signals: Signals) -> Simulations:
        count, executor = self._options.workers, self._options.executor
        if self._scheduler:
            return Jobs(self.program, presence, signals, count or 1, self._scheduler)
        if executor is not None:
            return Dispatch(self.program, presence, signals, count, executor)
        return Processes(self.program, presence, signals, count or 1)


def _template_paths(templates: Any, stdin: Path | None) -> list[Path]:
    is_one = isinstance(templates, str | os.PathLike)
    paths = [Path(path) for path in ([templates] if is_one else templates or ())]
    if stdin is None:
        return paths
    if not stdin.is_file():
        raise ValueError(f"stdin must be a template's file, and there is none at {stdin}")
    is_among = any(stdin.resolve().is_relative_to(path.resolve()) for path in paths)
    return paths if is_among else [*paths, stdin]
