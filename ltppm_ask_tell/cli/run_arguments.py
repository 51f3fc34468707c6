"""The command lines of `run` and `try`. An option that is not given is None, for `--again`."""

import argparse
import os
from typing import TYPE_CHECKING, Any

from ltppm_ask_tell.cli.options import command, pair, reads_spice, takes_units, whole

if TYPE_CHECKING:
    from ltppm_ask_tell.cli.options import Commands

MAX_WORKERS = 1000
_LONGEST_TIMEOUT = 1e9

_RUN_DETAILS = """\
Each point gets a process and a folder, STUDY.runs/ID. There is no shell.
In the command, these are replaced:
  {input}   a file with the point, as ask prints it; without this, it is on stdin
  {output}  the file to write the results to; without this, stdout is read
  {id}      the point's id
  {here}    the folder that ltppm was started in
A template is written there too, with {{name}} or {{name:10.4e}} filled in.
The results are a header and a row, a JSON object, lines of NAME = VALUE, or
bare numbers: objectives, then constraints, in the order given to init.
In any other printout, --read finds a value by a pattern with one group, by
column:HEADING (the last row) or by json:PATH.
A crash, a timeout or unreadable output is a failed evaluation, and its folder
is kept. However the run is stopped, the same command resumes it."""


def register(commands: "Commands") -> None:
    run = command(
        commands,
        "simulations.run",
        "run a simulator on points until the budget is spent",
        "--workers 2 --timeout 60 -- ./simulate {input} {output}",
        "--template amp.cir -- ngspice -b amp.cir",
        r"--stdin wing.txt --read 'lift=CL = *(\S+)' --fail-if 'VISCAL.*failed' -- xfoil",
        "--scheduler slurm --workers 100 --cores 8 --template beam.inp -- ccx beam",
        "--again",
        "--format jsonl -- python model.py --mesh {here}/wing.msh",
        details=_RUN_DETAILS,
    )
    _runs_a_program(run)
    add = run.add_argument
    workers = whole(1, MAX_WORKERS)
    add(
        "--workers",
        type=workers,
        metavar="N",
        help="how many at once (default: 1, or all Dask's)",
    )
    gain = "stop once the last half of the results has brought less of the hypervolume, as in 0.01"
    add("--until-gain", type=float, metavar="SHARE", help=gain)
    add("--max-time", metavar="TIME", help="start no simulation after this long, as in 8h or 1h30m")
    add("--retries", type=whole(0), metavar="N", help="repeats of a failed simulation")
    add("--keep", action="store_true", help="keep the folders of successful simulations too")
    add(
        "--give-up-after",
        type=whole(0),
        metavar="N",
        help="suspect the simulator after N failures in a row; 0 never does (default: 10)",
    )

    try_ = command(
        commands,
        "simulations.try_",
        "simulate one design and show each step, at no cost to the budget",
        "--template amp.cir -- ngspice -b amp.cir",
        "--id 17 --set r1=4700 -- ./simulate {input}",
        details="The simulator is given as for run. The design is the next starting point, or\n"
        "the middle of every range. The study is told nothing, and the folder is kept.",
    )
    _runs_a_program(try_)
    add = try_.add_argument
    add("--id", type=whole(0), help="start from this point of the log, or a pending one")
    changes: dict[str, Any] = {"type": pair, "action": "extend", "nargs": "+", "default": []}
    add("--set", metavar="NAME=VALUE", help="change variables", **changes)


def _runs_a_program(parser: argparse.ArgumentParser) -> None:
    parser.usage = f"{parser.prog} STUDY [options] -- PROGRAM [ARGUMENT ...]"
    parser.set_defaults(simulator=[], parser=parser)
    add = parser.add_argument
    add("--again", action="store_true", help="print and repeat the last command and its options")
    add(
        "--template",
        action="append",
        default=[],
        metavar="FILE",
        help="a file or folder to write for each simulation, with {{name}} filled in; repeatable",
    )
    add("--stdin", metavar="FILE", help="a template to give the program as its input")
    add("--results", metavar="FILE", help="read this file of the simulator's, and not its stdout")
    many: dict[str, Any] = {"action": "append", "default": []}
    add("--read", metavar="NAME=REGEX", help="where an output's value is; repeatable", **many)
    add("--fail-if", metavar="REGEX", help="text that marks a failure; repeatable", **many)
    add("--timeout", type=_seconds, metavar="SECONDS", help="for each simulation (default: none)")
    add("--format", choices=["csv", "jsonl"], help="of the input (default: csv)")
    reads_spice(parser)
    takes_units(parser)
    add = parser.add_argument_group(
        "on other machines, which share the study's folder"
    ).add_argument
    add("--dask", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    add("--scheduler", choices=["slurm", "pbs"], help="run as batch jobs")
    add("--queue", metavar="NAME", help="the jobs' queue, or partition")
    add("--account", metavar="NAME", help="the account that they are charged to")
    add("--cores", type=whole(1), metavar="N", help="for each job")
    add("--memory", metavar="SIZE", help="for each job, such as 8G")
    raw = "a word for sbatch or qsub, as in --scheduler-option=--gres=gpu:1; repeatable"
    add("--scheduler-option", metavar="WORD", help=raw, **many)
    if os.name != "posix":
        parser.set_defaults(handler=lambda _: parser.error("this needs Linux, macOS or WSL"))


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) <= _LONGEST_TIMEOUT:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number of seconds, got {text!r}")
