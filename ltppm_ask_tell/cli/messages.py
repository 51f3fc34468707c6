"""How the command reports: exit codes, and messages on stderr."""

import sys
from collections.abc import Sequence
from enum import IntEnum


class Exit(IntEnum):
    OK = 0
    FAILURE = 1
    BAD_INPUT = 2
    BUDGET_SPENT = 3
    INTERRUPTED = 130
    BROKEN_PIPE = 141


class SimulatorError(Exception):
    """The user's simulator cannot be run, or fails every time."""


def say(message: str) -> None:
    # One write, so that the messages of concurrent jobs do not run into each other.
    sys.stderr.write(f"ltppm: {message}\n")


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def listed(items: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def quoted(text: str, most: int = 60) -> str:
    """Someone's text in a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= most else text[:most] + "...")
