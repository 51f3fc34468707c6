"""Declaring a command, and the options and kinds of value that several share."""

import argparse
import io
from collections.abc import Callable
from typing import Any, NamedTuple

from ltppm_ask_tell.formulation.declaring import Declaration
from ltppm_ask_tell.variables.names import tidy

Handler = Callable[..., int | None]


class Option(NamedTuple):
    """The arguments of `add_argument`, and the heading to list it under."""

    flags: tuple[str, ...]
    how: dict[str, Any]
    group: str

    @property
    def name(self) -> str:
        return self.flags[-1].lstrip("-").replace("-", "_")


class Command(NamedTuple):
    handler: Handler
    summary: str
    options: tuple[Option, ...]
    examples: tuple[str, ...]
    details: str


def command(
    summary: str, *options: Option, examples: tuple[str, ...] = (), details: str = ""
) -> Callable[[Handler], Command]:
    """The function names it. It takes `args`, after the opened `study` if it has that parameter."""
    return lambda handler: Command(handler, summary, options, examples, details)


def option(flags: str, metavar: str | None, help: str, group: str = "", **how: Any) -> Option:
    how |= {"metavar": metavar} if metavar else {}
    return Option(tuple(flags.split()), how | {"help": help}, group)


def switch(flag: str, help: str, group: str = "") -> Option:
    return option(flag, None, help, group, action="store_true")


def several(flag: str, metavar: str, help: str, nargs: str = "+", **how: Any) -> Option:
    """It takes any number of values, and may be repeated."""
    return option(flag, metavar, help, action="extend", nargs=nargs, **how)


def option_for(declaration: Declaration, type: Callable[[str], Any] | None = None) -> Option:
    """It is empty unless it is given."""
    flag = "--" + declaration.metadata.get("called", declaration.name).replace("_", "-")
    kind, help = declaration.metadata["flag"], declaration.metadata["help"]
    if kind is bool and declaration.default is False:
        return switch(flag, help)
    if kind is bool:
        return option(flag, None, help, action=argparse.BooleanOptionalAction)
    if kind is float:
        return option(flag, "SHARE", help, type=float)
    if isinstance(kind, tuple):
        return option(flag, None, help, choices=kind)
    if isinstance(kind, list):
        return option(flag, kind[0], f"{help} Repeatable.", action="append")
    if isinstance(kind, int):
        return option(flag, "N", help, type=type or whole(kind))
    return option(flag, kind, help, type=type)


def given(args: argparse.Namespace, declarations: list[Declaration]) -> dict[str, Any]:
    """As keywords."""
    values = {d.name: getattr(args, d.metadata.get("called", d.name)) for d in declarations}
    return {name: value for name, value in values.items() if value is not None}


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


_UNSURE = "when a file is ambiguous"
READING = (
    option("--encoding", "NAME", "such as cp1251", _UNSURE, type=_encoding),
    option("--decimal", "{point,comma}", "the decimal mark", _UNSURE, type=_mark),
    switch("--spice", "read 4.7k and 10meg as SPICE does", _UNSURE),
)
FORMAT = option("--format", None, "default: csv", choices=["csv", "jsonl"], default="csv")
_UNIT = "an output's unit, such as delay=ns; results in others are converted"
UNITS = several("--unit", "NAME=UNIT", _UNIT, type=pair, default=[])
