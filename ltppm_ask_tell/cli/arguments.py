"""The command line. A command's module is imported only when it runs."""

import argparse
from typing import TYPE_CHECKING, Any, NoReturn

from ltppm_ask_tell._wording import inert
from ltppm_ask_tell.cli import demo, run_arguments
from ltppm_ask_tell.cli.messages import Exit
from ltppm_ask_tell.cli.options import (
    command,
    pair,
    prints_table,
    reads_tables,
    takes_limits,
    takes_noise,
    takes_rules,
    takes_settings,
    takes_units,
    whole,
)

if TYPE_CHECKING:
    from ltppm_ask_tell.cli.options import Commands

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
    _add_init(commands)
    _add_ask_and_tell(commands)
    run_arguments.register(commands)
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
    init = command(
        commands,
        "points.init",
        "create a study",
        "--variables vars.csv --minimize cost --maximize life",
        "--variables vars.csv --minimize power --constraint 'gain >= 20' 'offset = 0 +- 0.01'",
        details="The variables' table has the columns name, lower and upper. It may also have\n"
        "type (real or integer), scale (linear or log), step, values, separated by |,\n"
        "and size, for an array. "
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
    takes_limits(init, "such as 'gain >= 20'; a bare name must be at most 0")
    takes_rules(init, "+", "among the variables, such as 'sum(w) = 1'; every asked point meets it")
    add("--record", action="extend", nargs="+", metavar="NAME", help="other outputs to keep")
    arrays: dict[str, Any] = {"type": _size, "action": "extend", "nargs": "+", "default": []}
    add("--size", metavar="NAME=N", help="an output that is an array, such as stress=120", **arrays)
    takes_units(init)
    add("--start", metavar="FILE", help="points to ask first, a column for each variable")
    takes_settings(init)
    takes_noise(init)
    reads_tables(init)

    carry = command(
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
    takes_limits(carry, "all the new limits, in the place of the old ones")
    takes_rules(carry, "*", "all the new rules, likewise; alone, it drops them")
    add("--seed", type=whole(0), metavar="S", help="makes the new study repeatable")
    takes_noise(carry)
    reads_tables(carry)

    budget = command(commands, "points.budget", "change the budget", "20000")
    budget.add_argument("evaluations", type=whole(1), metavar="N", help="the new total")


def _add_ask_and_tell(commands: "Commands") -> None:
    ask = command(
        commands,
        "points.ask",
        "print new points to evaluate",
        "-n 50 > points.csv",
        details=f"Once the budget is all handed out, it prints nothing and exits with "
        f"{Exit.BUDGET_SPENT:d}.",
    )
    ask.add_argument("-n", type=whole(1), help="how many (default: the study's batch size)")
    prints_table(ask)

    tell = command(
        commands,
        "results.tell",
        "report results",
        "results.csv",
        "results/*.jsonl",
        details="A table has the columns id, the objectives and the constraints, by name.\n"
        "An empty or NaN value marks a failed evaluation. Telling it again is harmless.",
    )
    tell.add_argument("files", nargs="+", metavar="FILE", help="CSV or JSON Lines; - is stdin")
    reads_tables(tell)

    pending = command(commands, "points.pending", "print the points not yet told", "> again.csv")
    prints_table(pending)

    cancel = command(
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
    reads_tables(cancel)

    retract = command(
        commands,
        "results.retract",
        "take wrong results back, so that their points are pending again",
        "7 8 9",
        "wrong.csv",
    )
    retract.add_argument(
        "targets", nargs="+", metavar="ID|FILE", help="ids, or tables with an id column"
    )
    reads_tables(retract)

    add = command(
        commands,
        "results.add",
        "add points evaluated elsewhere, at no cost to the budget",
        "earlier.csv",
        details="The table has a column for each variable, objective and constraint,\n"
        "as front and log print them.",
    )
    add.add_argument("file", metavar="FILE", help="CSV or JSON Lines; - is stdin")
    add.add_argument(
        "--skip-outside", action="store_true", help="pass over rows out of bounds or against a rule"
    )
    reads_tables(add)


def _add_reports(commands: "Commands") -> None:
    status = command(commands, "reports.status", "show how far the study is", "", "--json")
    status.add_argument("--json", action="store_true", help="print one JSON object")

    front = command(commands, "reports.front", "print the best trade-offs", "> front.csv")
    front.add_argument("--ids", action="store_true", help="begin each row with its id")
    prints_table(front)

    pick = command(
        commands,
        "reports.pick",
        "print the front's knee, or a shortlist",
        "",
        "-n 5 --where 'mass < 3' 'metal = cu'",
        "--weights cost=2 life=1",
    )
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    pick.add_argument("-n", type=whole(1), default=1, help="how many, well spread (default: 1)")
    pick.add_argument("--where", metavar="CONDITION", help="on outputs or variables", **many)
    pick.add_argument("--weights", metavar="NAME=W", help="how much each objective matters", **many)
    pick.add_argument(
        "--format", choices=["csv", "jsonl"], help="default: csv, or text on a terminal"
    )

    importance = command(
        commands,
        "reports.importance",
        "print how much each variable matters to each output",
        "",
        "mass sag",
        details="A share is the variable's total Sobol index, on a model of the results so far.\n"
        "The fit is the share of the output's variance that its model gets right.",
    )
    importance.add_argument("outputs", nargs="*", metavar="OUTPUT", help="default: all")
    prints_table(importance)

    prices = command(
        commands,
        "reports.prices",
        "print a design's margins, and what relaxing each limit would gain",
        "",
        "--id 17",
    )
    prices.add_argument("--id", type=whole(0), help="a design of the front (default: the knee)")
    prints_table(prices)

    report = command(
        commands, "reports.report", "write a page to explore, offline", "-o report.html"
    )
    report.add_argument("-o", "--output", metavar="FILE", help="default: the study's name, .html")

    log = command(commands, "reports.log", "print every evaluation", "> evaluations.csv")
    log.add_argument("--no-variables", action="store_true", help="print the results alone")
    log.add_argument("--errors", action="store_true", help="end each row with why it failed")
    prints_table(log)

    plot = command(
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


def _size(text: str) -> tuple[str, int]:
    name, size = pair(text)
    return name, whole(1)(size)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(inert(message))


class _PrintVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"ltppm {version('ltppm-ask-tell')}")
        parser.exit()
