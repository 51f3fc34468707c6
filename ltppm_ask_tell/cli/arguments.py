"""The command line. A command's module is imported only when it runs."""

import argparse
import importlib
import io
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ltppm_ask_tell.cli import demo
from ltppm_ask_tell.cli.messages import Exit
from ltppm_ask_tell.variables.names import tidy

if TYPE_CHECKING:
    Commands = argparse._SubParsersAction[argparse.ArgumentParser]

MAX_WORKERS = 1000
_LONGEST_TIMEOUT = 1e9

_OVERVIEW = f"""\
examples:
  ltppm init study.ltppm --variables vars.csv --minimize cost --maximize life \\
      --max-evaluations 10000

  # Let ltppm run the simulator...
  ltppm run study.ltppm --workers 2 --timeout 60 -- ./simulate {{input}} {{output}}

  # ...or run it yourself, from as many jobs as you like.
  while ltppm ask study.ltppm -n 50 > points.csv; do
      ./simulate points.csv results.csv
      ltppm tell study.ltppm results.csv
  done

  ltppm front study.ltppm > front.csv

exit codes:
  {Exit.OK:<4}success
  {Exit.FAILURE:<4}the simulator, the disk or the installation failed
  {Exit.BAD_INPUT:<4}bad arguments or input; the study is unchanged
  {Exit.BUDGET_SPENT:<4}ask: the budget is spent
  {Exit.INTERRUPTED:<4}interrupted
  {Exit.BROKEN_PIPE:<4}stdout was closed early

Each command has its own --help."""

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
A crash, a timeout or unreadable output is a failed evaluation, and its folder
is kept. However the run is stopped, the same command resumes it."""


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="ltppm",
        description="Optimize several objectives over thousands of variables, from the shell.",
        epilog=_OVERVIEW,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add_init(commands)
    _add_ask_and_tell(commands)
    _add_run(commands)
    _add_reports(commands)
    demo.register(commands)

    # Split here, as argparse would look into the simulator's arguments and drop a second "--".
    if argv[:1] in (["run"], ["try"]) and "--" in argv:
        split = argv.index("--")
        args = parser.parse_args(argv[:split])
        args.simulator = argv[split + 1 :]
        return args
    return parser.parse_args(argv or ["--help"])


def _add_init(commands: "Commands") -> None:
    init = _command(
        commands,
        "points.init",
        "create a study",
        "--variables vars.csv --minimize cost --maximize life",
        "--variables vars.csv --minimize power --constraint 'gain >= 20' 'offset = 0 +- 0.01'",
        details="The variables' table has the columns name, lower and upper. It may also have\n"
        "type (real or integer), scale (linear or log), step, and values, separated by |.\n"
        "An existing study is never overwritten.",
    )
    add = init.add_argument
    add("--variables", required=True, metavar="FILE", help="the variables and their bounds")
    objective: dict[str, Any] = {
        "dest": "objectives",
        "action": "extend",
        "nargs": "+",
        "metavar": "NAME",
    }
    add("--minimize", type=lambda name: (name, False), help="objectives to minimize", **objective)
    add("--maximize", type=lambda name: (name, True), help="objectives to maximize", **objective)
    _takes_limits(init, "such as 'gain >= 20'; a bare name must be at most 0")
    add("--record", action="extend", nargs="+", metavar="NAME", help="other outputs to keep")
    _takes_units(init)
    add("--max-evaluations", type=_whole(1), metavar="N", help="the budget (default: none)")
    add("--seed", type=_whole(0), metavar="S", help="makes the study repeatable")
    add("--start", metavar="FILE", help="points to ask first, a column for each variable")
    add("--archive-size", type=_whole(1), metavar="N", help="most points on the front")
    add("--batch-size", type=_whole(1), metavar="N", help="points that ask gives without -n")
    add("--strategy", choices=["adaptive", "paper"], help="default: adaptive")
    add(
        "--surrogate",
        action=argparse.BooleanOptionalAction,
        help="fit models to all results (default: the budget and the sizes decide)",
    )
    _reads_tables(init)

    carry = _command(
        commands,
        "points.carry",
        "start a study with this one's results, and other bounds or limits",
        "wider.ltppm --variables wider.csv",
        "stricter.ltppm --constraint 'gain >= 26'",
        details="The first study stays as it is. Results outside the new bounds are left behind.",
    )
    add = carry.add_argument
    add("new", metavar="NEW", help="the new study's file")
    add("--variables", metavar="FILE", help="the variables that change, as for init")
    _takes_limits(carry, "all the new limits, in the place of the old ones")
    add("--seed", type=_whole(0), metavar="S", help="makes the new study repeatable")
    _reads_tables(carry)

    budget = _command(commands, "points.budget", "change the budget", "20000")
    budget.add_argument("evaluations", type=_whole(1), metavar="N", help="the new total")


def _add_ask_and_tell(commands: "Commands") -> None:
    ask = _command(
        commands,
        "points.ask",
        "print new points to evaluate",
        "-n 50 > points.csv",
        details=f"Once the budget is all handed out, it prints nothing and exits with "
        f"{Exit.BUDGET_SPENT:d}.",
    )
    ask.add_argument("-n", type=_whole(1), help="how many (default: the study's batch size)")
    _prints_table(ask)

    tell = _command(
        commands,
        "results.tell",
        "report results",
        "results.csv",
        "results/*.jsonl",
        details="A table has the columns id, the objectives and the constraints, by name.\n"
        "An empty or NaN value marks a failed evaluation. Telling it again is harmless.",
    )
    tell.add_argument("files", nargs="+", metavar="FILE", help="CSV or JSON Lines; - is stdin")
    _reads_tables(tell)

    pending = _command(commands, "points.pending", "print the points not yet told", "> again.csv")
    _prints_table(pending)

    cancel = _command(
        commands,
        "points.cancel",
        "withdraw pending points and get their budget back",
        "7 8 9",
        "points.csv",
        "--all",
    )
    cancel.add_argument(
        "targets", nargs="*", metavar="ID|FILE", help="ids, or tables with an id column"
    )
    cancel.add_argument("--all", action="store_true", help="every pending point")
    _reads_tables(cancel)

    retract = _command(
        commands,
        "results.retract",
        "take wrong results back, so that their points are pending again",
        "7 8 9",
        "wrong.csv",
    )
    retract.add_argument(
        "targets", nargs="+", metavar="ID|FILE", help="ids, or tables with an id column"
    )
    _reads_tables(retract)

    add = _command(
        commands,
        "results.add",
        "add points evaluated elsewhere, at no cost to the budget",
        "earlier.csv",
        details="The table has a column for each variable, objective and constraint,\n"
        "as front and log print them.",
    )
    add.add_argument("file", metavar="FILE", help="CSV or JSON Lines; - is stdin")
    add.add_argument("--skip-outside", action="store_true", help="pass over rows out of bounds")
    _reads_tables(add)


def _add_run(commands: "Commands") -> None:
    run = _command(
        commands,
        "simulations.run",
        "run a simulator on points until the budget is spent",
        "--workers 2 --timeout 60 -- ./simulate {input} {output}",
        "--template amp.cir -- ngspice -b amp.cir",
        "--format jsonl -- python model.py --mesh {here}/wing.msh",
        details=_RUN_DETAILS,
    )
    _runs_a_program(run)
    add = run.add_argument
    workers = _whole(1, MAX_WORKERS)
    add("--workers", type=workers, default=1, metavar="N", help="simulations at once (default: 1)")
    add("--retries", type=_whole(0), default=0, metavar="N", help="repeats of a failed simulation")
    add("--keep", action="store_true", help="keep the folders of successful simulations too")
    add(
        "--give-up-after",
        type=_whole(0),
        default=10,
        metavar="N",
        help="suspect the simulator after N failures in a row; 0 never does (default: 10)",
    )

    try_ = _command(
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
    add("--id", type=_whole(0), help="start from this point of the log, or a pending one")
    changes: dict[str, Any] = {"type": _pair, "action": "extend", "nargs": "+", "default": []}
    add("--set", metavar="NAME=VALUE", help="change variables", **changes)


def _runs_a_program(parser: argparse.ArgumentParser) -> None:
    parser.usage = f"{parser.prog} STUDY [options] -- PROGRAM [ARGUMENT ...]"
    parser.set_defaults(simulator=[])
    add = parser.add_argument
    add(
        "--template",
        dest="templates",
        action="append",
        default=[],
        metavar="FILE",
        help="a file or folder to write for each simulation, with {{name}} filled in; repeatable",
    )
    add("--results", metavar="FILE", help="read this file of the simulator's, and not its stdout")
    add("--timeout", type=_seconds, metavar="SECONDS", help="for each simulation (default: none)")
    add("--format", choices=["csv", "jsonl"], default="csv", help="of the input (default: csv)")
    _reads_spice(parser)
    _takes_units(parser)
    if os.name != "posix":
        parser.set_defaults(handler=lambda _: parser.error("this needs Linux, macOS or WSL"))


def _add_reports(commands: "Commands") -> None:
    status = _command(commands, "reports.status", "show how far the study is", "", "--json")
    status.add_argument("--json", action="store_true", help="print one JSON object")

    front = _command(commands, "reports.front", "print the best trade-offs", "> front.csv")
    front.add_argument("--ids", action="store_true", help="begin each row with its id")
    _prints_table(front)

    pick = _command(
        commands,
        "reports.pick",
        "print the front's knee, or a shortlist",
        "",
        "-n 5 --where 'mass < 3' 'metal = cu'",
        "--weights cost=2 life=1",
    )
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    pick.add_argument("-n", type=_whole(1), default=1, help="how many, well spread (default: 1)")
    pick.add_argument("--where", metavar="CONDITION", help="on outputs or variables", **many)
    pick.add_argument("--weights", metavar="NAME=W", help="how much each objective matters", **many)
    _prints_table(pick)

    report = _command(
        commands, "reports.report", "write a page to explore, offline", "-o report.html"
    )
    report.add_argument("-o", "--output", metavar="FILE", help="default: the study's name, .html")

    log = _command(commands, "reports.log", "print every evaluation", "> evaluations.csv")
    log.add_argument("--no-variables", action="store_true", help="print the results alone")
    _prints_table(log)

    plot = _command(
        commands,
        "reports.plot",
        "draw the front, or the progress so far",
        "-o front.png",
        "--kind progress -o progress.svg",
    )
    plot.add_argument(
        "-o", "--output", metavar="FILE", help="PNG, SVG or PDF (default: the study's name, .png)"
    )
    plot.add_argument(
        "--kind",
        choices=["auto", "2d", "3d", "parallel", "progress"],
        default="auto",
        help="auto is 2d, 3d or parallel, by the number of objectives",
    )


def _command(
    commands: "Commands", handler: str, summary: str, *examples: str, details: str = ""
) -> argparse.ArgumentParser:
    """`handler` is "module.function" within this package, and the function names the command."""
    module, _, function = handler.rpartition(".")
    name = function.removesuffix("_")
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary.capitalize()}.\n\n{details}".strip(),
        epilog="\n  ".join(["examples:", *(f"ltppm {name} study.ltppm {e}" for e in examples)]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("study", metavar="STUDY", help="the study's file")
    parser.set_defaults(
        handler=lambda args: getattr(importlib.import_module(f"{__package__}.{module}"), function)(
            args
        )
    )
    return parser


def _takes_limits(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument(
        "--constraint", dest="constraints", action="extend", nargs="+", metavar="LIMIT", help=help
    )


def _prints_table(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=["csv", "jsonl"], default="csv", help="default: csv")


def _reads_tables(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("when a file is ambiguous")
    group.add_argument("--encoding", type=_encoding, metavar="NAME", help="such as cp1251")
    group.add_argument("--decimal", type=_mark, metavar="{point,comma}", help="the decimal mark")
    _reads_spice(group)


def _reads_spice(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("--spice", action="store_true", help="read 4.7k and 10meg as SPICE does")


def _takes_units(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--unit",
        dest="units",
        type=_pair,
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME=UNIT",
        help="an output's unit, such as delay=ns; results in others are converted",
    )


def _pair(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"expected a name, = and a value, got {text!r}")
    return tidy(name), value.strip()


def _whole(least: int, most: int = 2**63 - 1) -> Callable[[str], int]:
    def convert(text: str) -> int:
        try:
            value = int(text)
        except ValueError:
            value = least - 1
        if least <= value <= most:
            return value
        limit = f"at most {most:,}" if value > most else f"at least {least}"
        raise argparse.ArgumentTypeError(f"expected a whole number, {limit}, got {text!r}")

    return convert


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) <= _LONGEST_TIMEOUT:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number of seconds, got {text!r}")


def _encoding(name: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"unknown encoding {name!r}") from None
    return name


def _mark(text: str) -> str:
    marks = {"point": ".", "comma": ","}
    if text not in marks:
        raise argparse.ArgumentTypeError(f"expected point or comma, got {text!r}")
    return marks[text]


class _PrintVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"ltppm {version('ltppm-ask-tell')}")
        parser.exit()
