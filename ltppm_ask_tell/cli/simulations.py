"""The commands that run a simulator."""

import shlex
import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from ltppm_ask_tell._wording import listed
from ltppm_ask_tell.cli.messages import Exit, say
from ltppm_ask_tell.running.folders import end_of
from ltppm_ask_tell.running.supervisor import STDERR
from ltppm_ask_tell.study import Study
from ltppm_ask_tell.study.picking import typed

_LINES_SHOWN = 15


def run(args: Namespace) -> int:
    options = _program_options(args)
    options |= {
        name: getattr(args, name) for name in ("workers", "keep", "retries", "give_up_after")
    }
    study = Study.open(args.study)
    try:
        with _interruptible():
            study.run(args.simulator, progress=False, **options)
    except KeyboardInterrupt:
        say(f"interrupted: {study._progress()}. The same command resumes")
        return Exit.INTERRUPTED
    return Exit.OK


def try_(args: Namespace) -> int:
    options, study = _program_options(args), Study.open(args.study)
    spice = args.spice or study._definition.spice
    changes = {name: typed(study.variables.get(name), text, spice) for name, text in args.set}
    with _interruptible():
        trial = study.try_design(args.simulator, changes, id=args.id, **options)
    folder: Path = trial["folder"]
    design = [f"{name} = {value}" for name, value in trial["design"].items()]
    _section("The design" if args.id is None else f"The design, from id {args.id}", design)
    _section(f"Files written in {folder}", list(map(str, trial["files"])))
    _section("The command, run there", [shlex.join(trial["command"])])
    for name in (STDERR, trial["read"]):
        if lines := list(filter(str.strip, end_of(folder / name).splitlines())):
            _section(f"The end of {name}", lines[-_LINES_SHOWN:])
    if trial["status"] != "ok":
        say(f"error: the simulation failed ({trial['status']}): {trial['error']}")
        return Exit.FAILURE
    _section(f"Read from {trial['read']}", list(_readings(trial)))
    if study._flags():
        print(f"It misses {listed(trial['missed'])}." if trial["missed"] else "It is feasible.")
    return Exit.OK


def _readings(trial: dict[str, Any]) -> Iterator[str]:
    for name, value in trial["outputs"].items():
        logged = f" (the log has {trial['logged'][name]!r})" if trial["logged"] else ""
        yield f"{name} = {value!r} {trial['units'].get(name, '')}".rstrip() + logged


def _section(title: str, lines: list[str]) -> None:
    print(f"{title}:")
    for line in islice(lines, 2 * _LINES_SHOWN):
        # A simulator's escape codes must not drive the terminal.
        print("  " + "".join(c if c.isprintable() or c == "\t" else repr(c)[1:-1] for c in line))
    print(
        f"  and {len(lines) - 2 * _LINES_SHOWN:,} more\n" if len(lines) > 2 * _LINES_SHOWN else ""
    )


def _program_options(args: Namespace) -> dict[str, Any]:
    if not args.simulator:
        raise ValueError("give the simulator's command after --, as in: -- ./sim {input} {output}")
    names = ("templates", "results", "timeout", "format", "spice")
    return {name: getattr(args, name) for name in names} | {"units": dict(args.units)}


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
