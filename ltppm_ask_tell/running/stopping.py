"""Ending a run before its budget does: when the front has stopped gaining, or time is up."""

import math
import numbers
import re
import time
from collections.abc import Callable
from datetime import timedelta

from .. import validation
from .._wording import counted, duration, percent
from ..analysis.gain import Gain

Time = float | str | timedelta

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "min": 60, "s": 1}
_PART = re.compile(r" *([0-9]*\.?[0-9]+) *(d|h|min|m|s)")
_GROWTH_BETWEEN_CHECKS = 0.05  # A check reads every result.


class Stopping:
    """The clock starts now.

    Raises:
        TypeError, ValueError: An argument is wrong.
    """

    def __init__(self, until_gain: float | None = None, max_time: Time | None = None) -> None:
        self._least_gain = None
        if until_gain is not None:
            self._least_gain = validation.positive("until_gain", until_gain)
            if self._least_gain >= 1:
                raise ValueError(f"until_gain is a share, such as 0.01, and got {until_gain}")
        self._seconds = math.inf if max_time is None else seconds_of(max_time)
        self._started, self._check_at = time.monotonic(), 0.0

    @property
    def can_end_a_run(self) -> bool:
        return self._least_gain is not None or self._seconds < math.inf

    def reason(self, n_results: int, gain: Callable[[], Gain | None]) -> str | None:
        """Why to stop now, if at all."""
        if time.monotonic() - self._started >= self._seconds:
            return f"its time of {duration(self._seconds)} is up"
        if self._least_gain is None or n_results <= self._check_at:
            return None
        self._check_at = (1 + _GROWTH_BETWEEN_CHECKS) * n_results
        if (found := gain()) is None or found.share >= self._least_gain:
            return None
        recent = counted(found.evaluations, "evaluation")
        return f"only {percent(found.share)} of the hypervolume came in the last {recent}"


def seconds_of(value: Time) -> float:
    """From seconds, a timedelta, or text such as "8h" or "1h30m"."""
    seconds = math.nan
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
    elif isinstance(value, str):
        text = value.strip() + "s" * value.strip().replace(".", "", 1).isdecimal()
        if len(text) < 100 and not _PART.sub("", text):
            seconds = sum(float(count) * _SECONDS[unit] for count, unit in _PART.findall(text))
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        seconds = float(value)
    if not 0 < seconds < math.inf:
        raise ValueError(
            f"max_time must be positive seconds, or such as '1h30m' or '2d', got {value!r:.60}"
        )
    return seconds
