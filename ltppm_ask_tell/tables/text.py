"""From a file's bytes to numbered lines, whatever its encoding and line ends."""

import io
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from .._wording import quoted
from .numerals import Notation
from .workbooks import sheet_as_csv

MAX_BYTES = 2**30
MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 2**24

_WESTERN = "cp1252"
# No other code page is guessed at: a table has too few letters to tell them apart.
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", _WESTERN]
_ENCODINGS += [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted spreadsheet: save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed: unpack it first",
}


@dataclass(frozen=True)
class Text:
    name: str
    data: bytes
    encoding: str
    guessed: bool
    """Nothing in the file or the options told which code page it is in."""
    notation: Notation

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, with its number from 1 and without its line end."""
        errors = "replace" if self.guessed else "strict"
        stream = io.TextIOWrapper(io.BytesIO(self.data), self.encoding, errors)
        number = 0
        try:
            while line := stream.readline(MAX_LINE_LENGTH + 1):
                number += 1
                if len(line) > MAX_LINE_LENGTH:
                    raise self.error(number, f"longer than {MAX_LINE_LENGTH:,} characters")
                if "\0" in line:
                    raise self.error(number, "has NUL bytes: the file is damaged, or is not text")
                # Files joined with cat have byte-order marks and DOS end marks in the middle.
                line = line.strip("\n\ufeff\x1a")
                if line and not line.isspace():
                    yield number, line
        except UnicodeError as error:
            raise ValueError(f"{self.name} is not valid {self.encoding} text: {error}") from None

    def error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.name}, line {line}: {problem}")


def read_text(
    path: str,
    notation: Notation,
    *,
    encoding: str | None = None,
    names: Sequence[str] = (),
    limit: int = MAX_BYTES,
) -> Text:
    """Read a file, or standard input for "-". The names expected in it pick a workbook's sheet.

    Raises:
        ValueError: It is too large, is not text, or seems to be in another code page.
    """
    if path == "-":
        name, data = "stdin", _read_at_most(sys.stdin.buffer, limit)
    else:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            name, data = path, None if too_large else _read_at_most(file, limit)
    if data is None:
        raise ValueError(f"{name} is larger than the limit of {limit // 2**20:,} MiB")
    if data.startswith(b"PK\x03\x04"):
        data, encoding = sheet_as_csv(name, data, names, limit), "utf-8"
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"{name} is {what}")
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_LINES:
        raise ValueError(f"{name} has more than the limit of {MAX_LINES:,} lines")
    is_told, encoding = bool(encoding), encoding or encoding_of(data)
    is_guess = not is_told and encoding == _WESTERN
    # In the wrong code page, an optional column would seem to be absent.
    if is_guess and (unusual := [each for each in names if not each.isascii()]):
        content = data.decode(encoding, "replace").casefold()
        if not any(each.casefold() in content for each in unusual):
            raise ValueError(
                f"{name} is not UTF-8, and has no {quoted(unusual[0])} if read as Windows-1252. "
                "Save it as UTF-8, or give --encoding"
            )
    return Text(name, data, encoding, is_guess, notation)


def encoding_of(data: bytes) -> str:
    """A form of Unicode, or else Western European Windows."""
    import chardet

    found = chardet.detect(
        data, include_encodings=_ENCODINGS, max_bytes=len(data) + 1, compat_names=False
    )
    return (found["encoding"] or "utf-8").replace("ascii", "utf-8")


def _read_at_most(stream: BinaryIO, limit: int) -> bytes | None:
    buffer = io.BytesIO()
    while chunk := stream.read(2**20):
        buffer.write(chunk)
        if buffer.tell() > limit:
            return None
    return buffer.getvalue()
