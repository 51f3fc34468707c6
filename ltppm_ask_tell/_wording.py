"""The package's logger, and the small phrases that its messages share."""

import logging
import re
from collections.abc import Sequence

# All but the tab and the line feed.
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def inert(text: str) -> str:
    """With control characters spelled out, so that someone's text cannot drive a terminal."""
    return CONTROL_CHARACTERS.sub(lambda found: repr(found[0])[1:-1], text.replace("\r\n", "\n"))


def _make_inert(record: logging.LogRecord) -> bool:
    record.msg, record.args = inert(record.getMessage()), ()
    return True


logger = logging.getLogger("ltppm_ask_tell")
logger.addFilter(_make_inert)


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def listed(items: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def quoted(text: str, most: int = 60) -> str:
    """Someone's text in a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= most else text[:most] + "...")


def percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 or not share else f"{max(100 * share, 0.001):.2g}%"


def duration(seconds: float) -> str:
    for unit, size in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return counted(round(seconds / size), unit)
    return counted(max(round(seconds), 1), "second")
