"""Ctrl-C and SIGTERM, held back while the optimizer's state is changing."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class Terminated(BaseException):
    """Unwinds the loop after a SIGTERM, so that it saves before the process ends."""


class Signals:
    """Lets a signal interrupt only the stretches marked `allowed`.

    Without this, Ctrl-C in the middle of a `tell` would save a half-updated optimizer.
    Where changes are all or nothing, `impatient` lets a second signal through at once.
    """

    def __init__(self, *, impatient: bool = False) -> None:
        self._impatient = impatient
        self._previous: dict[int, Any] = {}
        self._held: int | None = None
        self._allowed = False
        self._pid = os.getpid()

    @contextmanager
    def guarded(self, *, sigterm: bool) -> Iterator[None]:
        """Take over Ctrl-C, and SIGTERM if asked to, and hand them back as they were."""
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM) if sigterm else (signal.SIGINT,):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._previous[number] = signal.signal(number, self._receive)
        try:
            yield
        finally:
            self._restore()
            if self._held is not None:
                signal.raise_signal(self._held)

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Mark a stretch that may be interrupted, starting with any signal held so far."""
        try:
            self._allowed = True
            if self._held is not None:
                self._receive(self._held, None)
            yield
        finally:
            self._allowed = False

    def _restore(self) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._pid:
            # A forked worker inherited this handler, and has nothing to save.
            self._restore()
            signal.raise_signal(number)
        elif not (self._allowed or (self._impatient and self._held is not None)):
            self._held = number
        elif callable(handler := self._previous[number]):
            self._held = None
            handler(number, frame)
        else:
            self._held = number
            raise Terminated
