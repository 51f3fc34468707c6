"""From a file's bytes to numbered lines, whatever its encoding and line ends."""

import codecs
import io
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from .workbooks import sheet_as_csv

MAX_BYTES = 2**30
MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 2**24

# UTF-32's little-endian mark starts with UTF-16's, so it goes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_CODE_PAGES = [
    *(f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)),
    *("cp850", "cp437", "mac-roman"),
]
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
    spice: bool = False
    """Its numbers may have SPICE's suffixes."""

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
    *,
    encoding: str | None = None,
    names: Sequence[str] = (),
    limit: int = MAX_BYTES,
    spice: bool = False,
) -> Text:
    """Read a file, or standard input for "-". The names expected in it tell code pages apart,
    and a workbook's sheets.

    Raises:
        ValueError: It is too large, or is not text.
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
    known = encoding or _unicode_encoding(data)
    return Text(name, data, known or _code_page(data, names), known is None, spice)


def encoding_of(data: bytes, names: Sequence[str]) -> str:
    return _unicode_encoding(data) or _code_page(data, names)


def _read_at_most(stream: BinaryIO, limit: int) -> bytes | None:
    buffer = io.BytesIO()
    while chunk := stream.read(2**20):
        buffer.write(chunk)
        if buffer.tell() > limit:
            return None
    return buffer.getvalue()


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(data: bytes, names: Sequence[str]) -> str:
    """The code page in which most of the names appear; Western European if none stands out."""
    as_utf8 = data[: 2**20].decode("utf-8", "replace")
    n_unusual = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    if data.startswith(codecs.BOM_UTF8) or n_unusual > 2 * as_utf8.count("\ufffd"):
        return "utf-8"  # with a stray byte
    telling = [name.casefold() for name in names if not name.isascii()][:20]

    def names_found(encoding: str) -> int:
        start = data[: 2**20].decode(encoding, "replace").casefold()
        return sum(name in start for name in telling)

    return max(_CODE_PAGES, key=names_found) if telling else _CODE_PAGES[0]
