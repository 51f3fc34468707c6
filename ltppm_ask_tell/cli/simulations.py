"""The commands that run a simulator."""

import shlex
import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from ltppm_ask_tell._wording import listed, quoted
from ltppm_ask_tell.cli import again
from ltppm_ask_tell.cli.messages import Exit, printable, say
from ltppm_ask_tell.extras import require
from ltppm_ask_tell.running.folders import end_of
from ltppm_ask_tell.running.outcome import SimulatorError
from ltppm_ask_tell.running.supervisor import STDERR
from ltppm_ask_tell.study import Study
from ltppm_ask_tell.study.picking import typed
from ltppm_ask_tell.variables.names import tidy

_LINES_SHOWN = 15
_SECONDS_TO_CONNECT = 15


def run(args: Namespace) -> int:
    args, study = _in_full(args)
    own = {
        name: getattr(args, name)
        for name in ("workers", "keep", "give_up_after", "until_gain", "max_time")
    }
    try:
        with _program_options(args, study) as options:
            study.run(args.simulator, progress=False, retries=args.retries or 0, **own, **options)
    except KeyboardInterrupt:
        say(f"interrupted: {study.progress()}. The same command resumes")
        return Exit.INTERRUPTED
    return Exit.OK


def try_(args: Namespace) -> int:
    args, study = _in_full(args)
    spice = args.spice or study.definition.spice
    encoding = study.definition.encoding
    changes = {
        each: typed(encoding.domains.get(each), text, spice)
        for name, text in args.set
        for each in encoding.arrays.elements(name)
    }
    with _program_options(args, study) as options:
        trial = study.try_design(args.simulator, changes, id=args.id, **options)
    folder: Path = trial["folder"]
    design = [f"{name} = {_shown(value)}" for name, value in trial["design"].items()]
    _section("The design" if args.id is None else f"The design, from id {args.id}", design)
    _section(f"Files written in {folder}", list(map(str, trial["files"])))
    _section("The command, run there", [shlex.join(trial["command"])])
    for name in (STDERR, trial["read"]):
        if lines := list(filter(str.strip, end_of(folder / name).splitlines())):
            _section(f"The end of {name}", lines[-_LINES_SHOWN:])
    if trial["matches"]:
        _section("Matched", [f"{name}: {found}" for name, found in trial["matches"].items()])
    if trial["status"] != "ok":
        say(f"error: the simulation failed ({trial['status']}): {trial['error']}")
        return Exit.FAILURE
    _section(f"Read from {trial['read']}", list(_readings(trial)))
    if study.definition.outputs.limits:
        print(f"It misses {listed(trial['missed'])}." if trial["missed"] else "It is feasible.")
    return Exit.OK


def _readings(trial: dict[str, Any]) -> Iterator[str]:
    for name, value in trial["outputs"].items():
        logged = f" (the log has {_shown(trial['logged'][name])})" if trial["logged"] else ""
        yield f"{name} = {_shown(value)} {trial['units'].get(name, '')}".rstrip() + logged


def _shown(value: Any) -> str:
    return listed(value.tolist(), 4) if hasattr(value, "tolist") else str(value)


def _section(title: str, lines: list[str]) -> None:
    print(f"{title}:")
    for line in islice(lines, 2 * _LINES_SHOWN):
        print("  " + printable(line, "\t"))
    print(
        f"  and {len(lines) - 2 * _LINES_SHOWN:,} more\n" if len(lines) > 2 * _LINES_SHOWN else ""
    )


def _in_full(args: Namespace) -> tuple[Namespace, Study]:
    if not (args.simulator or args.again):
        raise ValueError(
            "give the simulator's command after --, as in: -- ./sim {input} {output}; "
            "or --again, for the last one"
        )
    study = Study.open(args.study)
    return again.recall(args, study.path) if args.again else args, study


@contextmanager
def _program_options(args: Namespace, study: Study) -> Iterator[dict[str, Any]]:
    names = ("results", "timeout", "spice", "fail_if", "stdin", "scheduler")
    resources = {name: getattr(args, name) for name in ("queue", "account", "cores", "memory")}
    resources["options"] = args.scheduler_option
    options = {name: getattr(args, name) for name in names} | {
        "templates": args.template,
        "format": args.format or "csv",
        "units": dict(args.unit),
        "read": _patterns(args.read, [*study.outputs, *study.definition.outputs.names]),
        "resources": {name: value for name, value in resources.items() if value},
    }
    if args.dask and args.scheduler:
        raise ValueError("give --dask or --scheduler, and not both")
    with _interruptible(), again.remembering(args, study.path), ExitStack() as stack:
        yield options | {"executor": args.dask and stack.enter_context(_client(args.dask))}


def _patterns(given: list[str], outputs: list[str]) -> dict[str, str]:
    """A name and its pattern may both have = in them, so the study's names show where to split."""
    patterns = {}
    for text in given:
        signs = [k for k, character in enumerate(text) if character == "="]
        if not signs:
            raise ValueError(f"--read takes NAME=REGEX, got {quoted(text)}")
        at = next((k for k in reversed(signs) if tidy(text[:k]) in outputs), signs[0])
        if (name := tidy(text[:at])) in patterns:
            raise ValueError(f"--read is given twice for {quoted(name)}")
        patterns[name] = text[at + 1 :]
    return patterns


def _client(address: str) -> Any:
    try:
        return require("distributed", "dask").Client(address, timeout=_SECONDS_TO_CONNECT)
    except OSError as error:
        raise SimulatorError(f"cannot reach Dask's scheduler: {error}") from None


@contextmanager
def _interruptible() -> Iterator[None]:
    """SIGTERM acts as Ctrl-C, which works even where a shell has started this with it ignored."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
