"""The command line, put together from the commands' declarations."""

import argparse
import inspect
import os
from typing import Any, NoReturn

from ltppm_ask_tell._wording import inert
from ltppm_ask_tell.cli import demo, points, reports, simulations, studies
from ltppm_ask_tell.cli.messages import Exit
from ltppm_ask_tell.cli.options import Command
from ltppm_ask_tell.study import Study

_RUN_A_PROGRAM = ("run", "try")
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


def parse_arguments(argv: list[str]) -> argparse.Namespace:
    parser: argparse.ArgumentParser = _Parser(
        prog="ltppm",
        description="Optimize several objectives over thousands of variables, from the shell.",
        epilog=_OVERVIEW,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (studies, points, simulations, reports, demo):
        for each in vars(module).values():
            if isinstance(each, Command):
                _add(commands, each)

    # Split here, as argparse would look into the simulator's arguments and drop a second "--".
    if "--" in argv and argv[0] in _RUN_A_PROGRAM:
        split = argv.index("--")
        args = parser.parse_args(argv[:split])
        args.simulator = argv[split + 1 :]
        return args
    return parser.parse_args(argv or ["--help"])


def _add(commands: Any, command: Command) -> None:
    handler, summary, options, examples, details = command
    name, lines = (
        handler.__name__.removesuffix("_").replace("_", "-"),
        ["examples:"] * bool(examples),
    )
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary.capitalize()}.\n\n{details}".strip(),
        epilog="\n  ".join([*lines, *(f"ltppm {name} study.ltppm {e}" for e in examples)]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    if name != "demo":
        parser.add_argument("study", metavar="STUDY", help="the study's file")
    groups = {"": parser}
    for flags, how, group in options:
        if group not in groups:
            groups[group] = parser.add_argument_group(group)
        groups[group].add_argument(*flags, **how)
    parser.set_defaults(handler=handler)
    if "study" in inspect.signature(handler).parameters:
        parser.set_defaults(handler=lambda args: handler(Study.open(args.study), args))
    if name in _RUN_A_PROGRAM:
        parser.usage = f"{parser.prog} STUDY [options] -- PROGRAM [ARGUMENT ...]"
        parser.set_defaults(simulator=[], parser=parser)
        if os.name != "posix":
            parser.set_defaults(handler=lambda _: parser.error("this needs Linux, macOS or WSL"))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(inert(message))


class _PrintVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"ltppm {version('ltppm-ask-tell')}")
        parser.exit()
