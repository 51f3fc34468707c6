"""A user's file of points or results, as rows by name that know where they stood."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..variables.names import NamedError
from ..variables.units import Measured
from .columns import Columns
from .numerals import Notation
from .reading import Table, read_table
from .text import Text, read_text


@dataclass(frozen=True)
class Source:
    """A file, or "-" for standard input, with the options on how to read it."""

    path: str
    encoding: str | None = None
    decimal: str | None = None
    spice: bool = False

    def text(self, names: Sequence[str] = ()) -> Text:
        notation = Notation(self.decimal, self.spice)
        return read_text(self.path, notation, encoding=self.encoding, names=names)

    def read(self, wanted: Columns) -> Table:
        return read_table(self.text(wanted.names), wanted)


def rows_of(tables: Sequence[Table]) -> Iterator[dict[str, Any]]:
    """Values come with their units, where a table has any."""
    for table in tables:
        for k, (numbers, texts) in enumerate(zip(table.numbers, table.texts, strict=True)):
            row: dict[str, Any] = dict(zip(table.names, [*numbers.tolist(), *texts], strict=True))
            for name, unit in zip(table.names, table.units[k], strict=False):
                if unit and name != "id":
                    row[name] = Measured(row[name], unit)
            yield row | table.words.get(k, {})


@contextmanager
def placing(tables: Sequence[Table]) -> Iterator[None]:
    """Turn the refusal of one of these tables' rows into its file, line and column."""
    try:
        yield
    except NamedError as error:
        row = error.row or 0
        for table in tables:
            if row < len(table) and error.name in table.names:
                raise table.error(row, table.names.index(error.name), error.problem) from None
            row -= len(table)
        raise
