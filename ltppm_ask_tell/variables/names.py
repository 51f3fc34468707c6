"""What a name may be, and when two spellings are one name."""

import re
import unicodedata
from collections.abc import Container

from .._wording import quoted

MAX_NAME_LENGTH = 200
RESERVED_NAMES = ("id", "status", "feasible")

# A spreadsheet would run such a cell, so it is printed after an apostrophe.
FORMULA = re.compile(r"'*[=+\-@]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class NamedError(ValueError):
    """A value is refused. The command turns `row` and `name` into a place in a file."""

    def __init__(self, name: str, problem: str, row: int | None = None) -> None:
        super().__init__(name, problem, row)
        self.name, self.problem, self.row = name, problem, row

    def __str__(self) -> str:
        row = "" if self.row is None else f"row {self.row}, "
        return f"{row}{quoted(self.name)}: {self.problem}"


def error_name(name: str, taken: Container[str]) -> str:
    """For an output's standard error: a name that no other column or array has."""
    error = f"{name}_error"
    while error in taken or f"{error}[0]" in taken:
        error += "_"
    return error


def tidy(cell: str) -> str:
    """A name as it was meant: without stray spaces, invisible characters or a formula's quote."""
    name = " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
    return name.lstrip("'") if FORMULA.match(name) else name


def fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def is_text(word: str) -> bool:
    return "\ufffd" not in word and all(unicodedata.category(c) not in ("Cc", "Cs") for c in word)


def name_fault(name: str, taken: set[str]) -> str | None:
    """Why a name cannot be used, if it cannot. A good one joins `taken`."""
    if not isinstance(name, str):
        return f"the name {name!r:.60} is not a string"
    if not (tidied := tidy(name)):
        return "the name is empty"
    if len(name) > MAX_NAME_LENGTH:
        return f"the name is longer than the limit of {MAX_NAME_LENGTH} characters"
    if not is_text(name):
        return f"the name {quoted(name)} has a character that is not text"
    if tidied in RESERVED_NAMES:
        return f"the name {quoted(name)} is kept for a column that ltppm prints"
    if tidied in taken:
        return f"the name {quoted(name)} is used twice"
    taken.add(tidied)
    return None
