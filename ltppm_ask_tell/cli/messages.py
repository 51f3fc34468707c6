"""How the command reports: exit codes, and messages on stderr."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

from ltppm_ask_tell._wording import inert, logger


class Exit(IntEnum):
    OK = 0
    FAILURE = 1
    BAD_INPUT = 2
    BUDGET_SPENT = 3
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def say(message: str) -> None:
    # One write, so that the messages of concurrent jobs do not run into each other.
    sys.stderr.write(f"ltppm: {inert(message)}\n")


def printable(text: str, spared: str = "") -> str:
    """Someone else's escape codes must not drive the terminal."""
    return "".join(c if c.isprintable() or c in spared else repr(c)[1:-1] for c in text)


class _Sayer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{'warning: ' if record.levelno >= logging.WARNING else ''}{record.getMessage()}")


@contextmanager
def saying() -> Iterator[None]:
    """Print what the library logs."""
    handler, level = _Sayer(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
