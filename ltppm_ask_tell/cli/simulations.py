"""The commands that run a simulator."""

import shlex
import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ltppm_ask_tell._wording import listed, quoted
from ltppm_ask_tell.cli import again
from ltppm_ask_tell.cli.inputs import typed_values
from ltppm_ask_tell.cli.messages import Exit, printable, say
from ltppm_ask_tell.cli.options import (
    command,
    given,
    option,
    pair,
    several,
    whole,
)
from ltppm_ask_tell.cli.run_arguments import AGAIN, FOR_RUN, FOR_TRY, OF_RUN, OF_TRY
from ltppm_ask_tell.extras import require
from ltppm_ask_tell.formulation.declaring import Declaration
from ltppm_ask_tell.running.folders import end_of
from ltppm_ask_tell.running.outcome import SimulatorError
from ltppm_ask_tell.running.supervisor import STDERR
from ltppm_ask_tell.study import Study
from ltppm_ask_tell.variables.names import tidy

_LINES_SHOWN = 15
_SECONDS_TO_CONNECT = 15

_RUN_DETAILS = """\
Each point gets a process and a folder, STUDY.runs/ID. There is no shell.
In the command, these are replaced:
  {input}   a file with the point, as ask prints it; without this, it is on stdin
  {output}  the file to write the results to; without this, stdout is read
  {id}      the point's id
  {here}    the folder that ltppm was started in
  {fidelity}  the point's level, in a study that has several
A template is written there too, with {{name}} or {{name:10.4e}} filled in.
The results are a header and a row, a JSON object, lines of NAME = VALUE, or
bare numbers: objectives, then constraints, in the order given to init.
In any other printout, --read finds a value by a pattern with one group, by
column:HEADING (the last row) or by json:PATH.
A crash, a timeout or unreadable output is a failed evaluation, and its folder
is kept. However the run is stopped, the same command resumes it."""


@command(
    "run a simulator on points until the budget is spent",
    AGAIN,
    *FOR_RUN,
    examples=(
        "--workers 2 --timeout 60 -- ./simulate {input} {output}",
        "--template amp.cir -- ngspice -b amp.cir",
        r"--stdin wing.txt --read 'lift=CL = *(\S+)' --fail-if 'VISCAL.*failed' -- xfoil",
        "--scheduler slurm --workers 100 --cores 8 --template beam.inp -- ccx beam",
        "--again",
        "--format jsonl -- python model.py --mesh {here}/wing.msh",
    ),
    details=_RUN_DETAILS,
)
def run(study: Study, args: Namespace) -> int:
    args = _in_full(study, args)
    try:
        with _keywords(study, args, OF_RUN) as options:
            study.run(args.simulator, progress=False, **options)
    except KeyboardInterrupt:
        say(f"interrupted: {study.progress()}. The same command resumes")
        return Exit.INTERRUPTED
    return Exit.OK


@command(
    "simulate one design and show each step, at no cost to the budget",
    AGAIN,
    *FOR_TRY,
    option("--id", "ID", "start from this point of the log, or a pending one", type=whole(0)),
    several("--set", "NAME=VALUE", "change variables", type=pair, default=[]),
    examples=(
        "--template amp.cir -- ngspice -b amp.cir",
        "--id 17 --set r1=4700 -- ./simulate {input}",
    ),
    details="The simulator is given as for run. The design is the next starting point, or\n"
    "the middle of every range. The study is told nothing, and the folder is kept.",
)
def try_(study: Study, args: Namespace) -> int:
    args = _in_full(study, args)
    changes = typed_values(args.set, study.definition, args.spice)
    with _keywords(study, args, OF_TRY) as options:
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
    for line in lines[: 2 * _LINES_SHOWN]:
        print("  " + printable(line, "\t"))
    n_more = len(lines) - 2 * _LINES_SHOWN
    print(f"  and {n_more:,} more\n" if n_more > 0 else "")


def _in_full(study: Study, args: Namespace) -> Namespace:
    if not (args.simulator or args.again):
        raise ValueError(
            "give the simulator's command after --, as in: -- ./sim {input} {output}; "
            "or --again, for the last one"
        )
    return again.recall(args, study.path) if args.again else args


@contextmanager
def _keywords(study: Study, args: Namespace, flagged: list[Declaration]) -> Iterator[Any]:
    resources = {name: getattr(args, name) for name in ("queue", "account", "cores", "memory")}
    resources["options"] = args.scheduler_option
    options = given(args, flagged) | {
        "scheduler": args.scheduler,
        "units": dict(args.unit),
        "read": _patterns(args.read or [], [*study.outputs, *study.definition.outputs.names]),
        "resources": {name: value for name, value in resources.items() if value},
    }
    if args.dask and args.scheduler:
        raise ValueError("give --dask or --scheduler, and not both")
    with _interruptible(), again.remembering(args, study.path), ExitStack() as stack:
        yield options | {"executor": args.dask and stack.enter_context(_client(args.dask))}


def _patterns(words: list[str], outputs: list[str]) -> dict[str, str]:
    """A name and its pattern may both have = in them, so the study's names show where to split."""
    patterns = {}
    for text in words:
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
