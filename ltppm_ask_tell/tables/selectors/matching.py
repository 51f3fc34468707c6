"""Searches by `re`, in a process of their own, because nothing else can stop a runaway one.

Run as a script, this file is that process. It ends when its input does.
"""

import os
import pickle
import re
import signal
import subprocess
import sys
from collections import deque
from contextlib import suppress
from itertools import islice
from typing import Literal, NamedTuple

SECONDS_FOR_A_PATTERN = 10.0

# By the id of the process that started them, so that a fork does not share one.
_idle: dict[int, list["subprocess.Popen[bytes]"]] = {}


class Span(NamedTuple):
    """Where a match begins, where its group starts and stops, and where it ends."""

    begin: int
    start: int
    stop: int
    end: int


def spans(
    pattern: re.Pattern[str],
    content: str,
    group: int,
    which: Literal["first", "last", "all"],
    position: int = 0,
) -> list[Span]:
    """Of the matches from `position` on in which the group takes part. Raises TimeoutError."""
    idle = _idle.setdefault(os.getpid(), [])
    try:
        while (searcher := idle.pop()).poll() is not None:
            pass
    except IndexError:
        command, pipe = [sys.executable, "-I", "-S", __file__], subprocess.PIPE
        searcher = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
    assert searcher.stdin and searcher.stdout
    try:
        request = pattern, content, group, which, position, SECONDS_FOR_A_PATTERN
        pickle.dump(request, searcher.stdin)
        searcher.stdin.flush()
        found = pickle.load(searcher.stdout)
    except BaseException as error:
        with suppress(OSError), searcher:
            searcher.kill()
        if isinstance(error, EOFError) and searcher.wait() == -signal.SIGALRM:
            raise TimeoutError(f"took over {SECONDS_FOR_A_PATTERN:g} s") from None
        if isinstance(error, EOFError | pickle.UnpicklingError):
            raise OSError("the process that searches for patterns was ended") from None
        raise
    idle.append(searcher)
    return [Span(*each) for each in found]


def _serve() -> None:
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
    while True:
        pattern, content, group, which, position, seconds = pickle.load(sys.stdin.buffer)
        signal.setitimer(signal.ITIMER_REAL, seconds)
        matches = (each for each in pattern.finditer(content, position) if each.start(group) >= 0)
        kept = deque(
            islice(matches, 1 if which == "first" else None), 1 if which == "last" else None
        )
        found = [(each.start(), *each.span(group), each.end()) for each in kept]
        signal.setitimer(signal.ITIMER_REAL, 0)
        pickle.dump(found, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        _serve()
