"""The options and the kinds of value that several commands share."""

import argparse
import importlib
import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ltppm_ask_tell.formulation.settings import shared_settings
from ltppm_ask_tell.variables.names import tidy

if TYPE_CHECKING:
    Commands = argparse._SubParsersAction[argparse.ArgumentParser]


def command(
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


def takes_limits(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument(
        "--constraint", dest="constraints", action="extend", nargs="+", metavar="LIMIT", help=help
    )


def takes_rules(parser: argparse.ArgumentParser, count: str, help: str) -> None:
    parser.add_argument(
        "--rule", dest="rules", action="extend", nargs=count, metavar="RULE", help=help
    )


def takes_settings(parser: argparse.ArgumentParser) -> None:
    for each in shared_settings():
        how: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
        if (kind := each.metadata["flag"]) is not bool:
            how = (
                {"type": whole(kind), "metavar": "N"}
                if isinstance(kind, int)
                else {"choices": kind}
            )
        flag = "--" + each.name.replace("_", "-")
        parser.add_argument(flag, default=each.default, help=each.metadata["help"], **how)


def takes_noise(parser: argparse.ArgumentParser) -> None:
    help = "report estimates of these outputs, with standard errors; with no name, of all"
    parser.add_argument("--noisy", action="extend", nargs="*", metavar="NAME", help=help)


def prints_table(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=["csv", "jsonl"], default="csv", help="default: csv")


def reads_tables(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("when a file is ambiguous")
    group.add_argument("--encoding", type=_encoding, metavar="NAME", help="such as cp1251")
    group.add_argument("--decimal", type=_mark, metavar="{point,comma}", help="the decimal mark")
    reads_spice(group)


def reads_spice(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("--spice", action="store_true", help="read 4.7k and 10meg as SPICE does")


def takes_units(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--unit",
        type=pair,
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME=UNIT",
        help="an output's unit, such as delay=ns; results in others are converted",
    )


def pair(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"expected a name, = and a value, got {text!r}")
    return tidy(name), value.strip()


def whole(least: int, most: int = 2**63 - 1) -> Callable[[str], int]:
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
