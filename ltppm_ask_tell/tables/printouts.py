"""What a simulator printed: a table of one row, a JSON object, named values or bare numbers.

Or any text at all, where the user says how to find each value.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from .._typing import Floats
from .._wording import listed, quoted
from ..variables.names import RESERVED_NAMES
from ..variables.outputs import NamedOutputs
from ..variables.texts import as_kept, stand_in
from .annotations import has_several_marks
from .assignments import assignments, listed_values
from .columns import Columns, Record
from .numerals import Notation, readings
from .reading import Table, read_with_extras, tabulate
from .selectors import Found, Pattern, Selector, selector_of
from .text import Text, encoding_of, read_text

MAX_OUTPUT_BYTES = 2**24
MAX_SEARCHED_BYTES = 2**28


class Reader:
    """How one run reads its simulator's files. `Study.run` describes `read` and `fail_if`.

    Raises:
        ValueError, TypeError: A name is not an output's, or a pattern is not well formed.
    """

    def __init__(
        self,
        outputs: NamedOutputs,
        variables: Sequence[str],
        spice: bool = False,
        read: Mapping[str, str] | None = None,
        fail_if: str | Iterable[str] | None = None,
    ) -> None:
        self.outputs, self._arrays = outputs, outputs.arrays
        self._notation = Notation(spice=spice, grouping=False)  # Programs do not group digits.
        self._known = [*RESERVED_NAMES, *variables, *outputs.names, *outputs.arrays.sizes]
        if not isinstance(read, Mapping | None):
            raise TypeError(f"read must be a dict of patterns by output, got {read!r:.60}")
        chosen = {name: self._selector(name, text) for name, text in (read or {}).items()}
        arrays_first = sorted(chosen, key=lambda name: name not in self._arrays.sizes)
        self._selectors = {name: chosen[name] for name in arrays_first}  # So an element's wins.
        is_one = isinstance(fail_if, str) or not isinstance(fail_if, Iterable | None)
        self._alarms = list(map(_alarm, [fail_if] if is_one else fail_if or ()))

    def alarm_in(self, paths: Iterable[Path]) -> str | None:
        """What in these files marks a failure. Raises ValueError or OSError as `read` does."""
        for path in paths if self._alarms else ():
            content = _content(path) if path.is_file() else ""
            for alarm in self._alarms:
                if (line := alarm.first_line(content)) is not None:
                    return f"{path.name} has {quoted(line, 120)}"
        return None

    def matches(self, path: Path) -> dict[str, list[Found] | str]:
        """What each selector finds, or why it finds nothing."""
        content, matches = _content(path) if self._selectors else "", dict[str, list[Found] | str]()
        for name, selector in self._selectors.items():
            try:
                is_array = name in self._arrays.sizes
                matches[name] = selector.find(content, self._notation.spice, is_array)
            except ValueError as error:
                matches[name] = str(error)
        return matches

    def read(self, path: Path) -> tuple[Floats, dict[str, str], tuple[str, ...]]:
        """One row of outputs, each one's unit or "", and the texts that the row has stand-ins for.

        Those only recorded may be missing, or be text.

        Raises:
            ValueError, OSError: The output is missing or unreadable.
        """
        if not path.is_file():
            raise ValueError(f"the simulator did not write {path.name}")
        names, n_needed = self.outputs.names, self.outputs.n_needed
        tables, is_needed, selected_cells = [], set(names[:n_needed]), []
        for name, found in self.matches(path).items():
            if not isinstance(found, str):
                cells, units_found = [each.value for each in found], [each.unit for each in found]
                record = Record(found[0].line if found else 1, cells, None, units_found)
                tables.append(self._tabulated(path, name, record))
                selected_cells += cells
            elif not is_needed.isdisjoint(self._arrays.elements(name)):
                raise ValueError(f"{path.name} does not give {quoted(name)}: {found}")
        _require_one_mark(path.name, selected_cells)
        selected = {each for name in self._selectors for each in self._arrays.elements(name)}
        left = [name for name in names if name not in selected]
        if not selected.issuperset(names[: len(names) - self.outputs.n_errors]):
            tables = self._unselected(path, left, is_needed) + tables
        values, units = dict[str, float](), dict.fromkeys(names, "")
        texts: list[str] = []
        for table in tables:
            values.update(zip(table.names, table.numbers[0].tolist(), strict=True))
            units.update(zip(table.names, table.units[0], strict=False))
            for name, word in table.words.get(0, {}).items():
                texts.append(as_kept(word))
                values[name] = stand_in(texts[-1])
        return np.array([values.get(name, np.nan) for name in names]), units, tuple(texts)

    def _selector(self, name: str, text: str) -> Selector:
        if name not in self.outputs.names and name not in self._arrays.sizes:
            outputs = listed([quoted(each) for each in self._arrays.owners(self.outputs.names)])
            raise ValueError(f"cannot read {name!r:.60}: the study's outputs are {outputs}")
        if not isinstance(text, str):
            raise TypeError(f"the pattern for {quoted(name)} must be a string, got {text!r:.60}")
        try:
            return selector_of(text)
        except ValueError as error:
            raise ValueError(f"cannot read {quoted(name)}: {error}") from None

    def _tabulated(self, path: Path, name: str, record: Record) -> Table:
        columns = Columns(self._arrays.elements(name), recorded=self.outputs.recorded)
        if len(record.cells) != len(columns.names):
            fault = self._arrays.length_fault(name, len(record.cells))
            raise ValueError(f"{path.name}, line {record.line}: {quoted(name)}: {fault}")
        return tabulate(path.name, [record], columns, self._notation)

    def _unselected(self, path: Path, left: list[str], is_needed: set[str]) -> list[Table]:
        names = self._arrays.owners(left)
        text = read_text(str(path), self._notation, names=names, limit=MAX_OUTPUT_BYTES)
        arrays = [name for name in names if name in self._arrays.sizes]
        lists = listed_values(text, Columns(arrays, others=self._known)) if arrays else {}
        tables = [self._tabulated(path, name, record) for name, record in lists.items()]
        left = [name for name in left if self._arrays.owner(name) not in lists]
        needed, recorded = ([n for n in left if (n in is_needed) == flag] for flag in (True, False))
        named = self._by_name(text, needed, recorded) if left else None
        return [*tables, named] if named else tables

    def _by_name(self, text: Text, needed: list[str], recorded: list[str]) -> Table | None:
        names = self.outputs.names
        wanted, extras, columns = (
            Columns(group, others=self._known, arrays=self._arrays, recorded=recorded)
            for group in (needed or recorded, recorded if needed else [], needed + recorded)
        )
        try:
            table = read_with_extras(text, wanted, extras)
            refusal = ValueError(_wrong_length(text, len(table), columns.names[0]))
        except ValueError as error:
            table, refusal = None, error
        if table and len(table) == 1:
            return table
        record = None if table else assignments(text, columns, len(needed))
        if not (record or table) and len(columns.names) == len(names):
            record = _bare_numbers(text, len(names) - (n := self.outputs.n_errors), n)
            record = record or _bare_numbers(text, len(needed), len(recorded))
        if record is None and needed:
            if "no key named" in str(refusal):
                raise ValueError(f"{refusal}. For a nested one, give --read NAME=json:PATH")
            raise refusal
        _require_one_mark(text.name, record.cells if record else [])
        return record and tabulate(text.name, [record], columns, self._notation)


def _require_one_mark(source: str, cells: list[str]) -> None:
    """Beside 1.5, the comma of 120,130 is no decimal mark."""
    with_commas, with_points = ([c for c in cells if mark in c and readings(c)] for mark in ",.")
    if with_commas and with_points:
        raise ValueError(
            f"{source}: {quoted(with_commas[0])} may be several values, as "
            f"{quoted(with_points[0])} has a decimal point"
        )


def _wrong_length(text: Text, n_rows: int, name: str) -> str:
    option = quoted(f"{name}=column:{name}", 500)
    hint = f". For the last, give --read {option} and so on" if n_rows else ""
    return f"{text.name} has {n_rows:,} rows of results; expected one{hint}"


def _alarm(text: object) -> Pattern:
    if not isinstance(text, str):
        raise TypeError(f"fail_if must be a pattern, or a list of them, got {text!r:.60}")
    if (pattern := Pattern(text)).first_line("") is not None:
        raise ValueError(f"{quoted(text)} matches an empty text, so every simulation would fail")
    return pattern


def _content(path: Path) -> str:
    if path.stat().st_size > MAX_SEARCHED_BYTES:
        raise ValueError(f"{path.name} is larger than the limit of {MAX_SEARCHED_BYTES >> 20} MiB")
    data = path.read_bytes()
    content = data.decode(encoding_of(data), "replace").removeprefix("\ufeff")
    return content.replace("\r\n", "\n").replace("\r", "\n")


def _bare_numbers(text: Text, expected: int, n_left_out: int) -> Record | None:
    content = " ".join(line for _, line in islice(text.lines(), expected + 1)).strip()
    spice = text.notation.spice
    for separator in (r"\s*;\s*|\s+", r"\s*,\s*|\s+"):
        cells = re.split(separator, content, maxsplit=expected)
        are_numbers = (c and readings(c, spice) and not has_several_marks(c) for c in cells)
        if len(cells) == expected and all(are_numbers):
            return Record(1, cells + [""] * n_left_out, None)
    return None
