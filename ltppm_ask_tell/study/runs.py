"""One run of a study: a function or a program, on the loop."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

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
from .run_options import RunOptions, Simulator, TrialOptions
from .storage import Storage, start_numba

_PROGRAMS_BEFORE_GIVING_UP = 10


def run(
    storage: Storage, simulator: Simulator, options: RunOptions, callback: Callable[[], Any] | None
) -> None:
    stopping = Stopping(options.until_gain, options.max_time)
    with storage.reading() as state:
        definition = state.definition
        is_endless = state.optimizer.max_evaluations is None and callback is None
        is_endless &= state.space.listed is None or bool(definition.noisy)
    signals, limit = Signals(impatient=True), options.give_up_after
    workers: Workers | None = None
    if callable(simulator):
        options.require_function()
        function = NamedFunction(simulator, definition.encoding, definition.told)
        workers = choose_workers(function, signals, options.executor, options.workers)
        reader = _reader(definition, options)
        patience = FOR_FUNCTIONS if limit is None else Patience(limit, limit, spares_first=True)
    else:
        setup = Setup(simulator, options, storage.path, definition)
        reader = setup.program.reader
        limit = _PROGRAMS_BEFORE_GIVING_UP if limit is None else limit
        patience = Patience(limit, limit, spares_first=False)
    if is_endless and not stopping.can_end_a_run:
        logger.warning("the study has no budget, so this runs until it is interrupted")
    start_numba()
    with signals.guarded(sigterm=True), ExitStack() as stack:
        campaign = StudyCampaign(
            storage, reader, options.units or {}, keep=options.keep, scheduler=options.scheduler
        )
        stack.callback(campaign.close)
        if workers is None:
            workers = setup.start(campaign.presence, signals, options.workers)
            stack.callback(workers.close)
        patience = replace(patience, retries=options.retries)
        loop = Loop(campaign, workers, patience, signals, callback, stopping)
        loop.complete(options.progress)
    with storage.reading() as state:
        if logger.isEnabledFor(logging.INFO):
            logger.info(f"finished: {summary.bulletin(state)}")
        if state.optimizer.n_pending > len(state.notes.claims):
            logger.info("the pending points were handed out by ask: tell or cancel them")


class Setup:
    """A program and where it is to run, checked before anything is asked."""

    def __init__(self, command: Any, options: TrialOptions, study: Path, definition: Definition):
        is_list = isinstance(command, Sequence) and not isinstance(command, str | bytes)
        if not (is_list and command and all(isinstance(p, str | os.PathLike) for p in command)):
            raise TypeError(
                "simulator must be a function, or a program and its arguments as a list of "
                f"strings, got {command!r:.80}"
            )
        if os.name != "posix":
            raise OSError("running a program needs Linux, macOS or WSL")
        words = [os.fspath(part) for part in command]
        timeouts, resources = options.by_level(list(definition.fidelities))
        longest = max(filter(None, timeouts), default=None)
        require_a_simulator(words, longest, is_job=options.scheduler is not None)
        self._executor, self._schedulers = options.executor, []
        if options.scheduler is not None:
            self._schedulers = [Scheduler.of(options.scheduler, each) for each in resources]
        elif options.executor is not None:
            require_executor(options.executor)
        stdin = None if options.stdin is None else Path(options.stdin)
        encoding, paths = definition.encoding, _template_paths(options.templates, stdin)
        self.program = Program(
            words,
            encoding,
            Templates(paths, encoding.domains, study, encoding.arrays, encoding.labels),
            _reader(definition, options),
            form=options.format,
            results=options.results,
            stdin=stdin,
            timeouts=timeouts,
            is_remote=options.scheduler is not None or options.executor is not None,
        )

    def start(self, presence: Presence, signals: Signals, count: int | None) -> Simulations:
        if self._schedulers:
            return Jobs(self.program, presence, signals, count or 1, self._schedulers)
        if self._executor is not None:
            return Dispatch(self.program, presence, signals, count, self._executor)
        return Processes(self.program, presence, signals, count or 1)


def _reader(definition: Definition, options: TrialOptions) -> Reader:
    names, spice = definition.encoding.columns, options.spice or definition.spice
    return Reader(definition.told, names, spice, options.read, options.fail_if)


def _template_paths(templates: Any, stdin: Path | None) -> list[Path]:
    is_one = isinstance(templates, str | os.PathLike)
    paths = [Path(path) for path in ([templates] if is_one else templates or ())]
    if stdin is None:
        return paths
    if not stdin.is_file():
        raise ValueError(f"stdin must be a template's file, and there is none at {stdin}")
    is_among = any(stdin.resolve().is_relative_to(path.resolve()) for path in paths)
    return paths if is_among else [*paths, stdin]
