"""Finding named columns in a header, and writing names so that spreadsheets keep them as text."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ltppm_ask_tell._wording import listed, quoted
from ltppm_ask_tell.variables.arrays import Arrays
from ltppm_ask_tell.variables.names import FORMULA, fold, tidy
from ltppm_ask_tell.variables.units import as_unit, is_known

# Without the space, round brackets are part of a name, as in V(in).
_WITH_A_UNIT = re.compile(r"(.+?)(?: ?(\[[^\[\]]+\])| (\(.+\)))")


class Record(NamedTuple):
    """One row of a file: its wanted cells in the wanted order, and where each stood, if known."""

    line: int
    cells: list[str]
    positions: Sequence[int | None] | None
    units: Sequence[str] = ()


def escape(name: str) -> str:
    return "'" + name if FORMULA.match(name) else name


def unescape(cell: str) -> str:
    return cell.removeprefix("'") if FORMULA.match(cell) else cell


def name_in(heading: str) -> str:
    """Without its unit, if it has one."""
    found = _WITH_A_UNIT.fullmatch(name := tidy(heading[:400]))
    brackets = (found[2] or found[3]) if found else ""
    return found[1] if found and (brackets[1:-1] == "-" or is_known(as_unit(brackets))) else name


class Columns:
    """The columns wanted from a table: numbers, then texts, of which some are optional.

    Letter case is ignored unless it is what tells two known names apart, as in T and t. `others`
    are known names that are not wanted this time. `arrays` have their elements among them all.
    Columns of numbers that are `recorded` may also hold text.

    Attributes:
        met: Every name in the headers that were read with these columns, wanted or not.
    """

    def __init__(
        self,
        numbers: Sequence[str],
        texts: Sequence[str] = (),
        *,
        optional: Iterable[str] = (),
        others: Iterable[str] = (),
        arrays: Arrays | None = None,
        recorded: Iterable[str] = (),
    ) -> None:
        self.recorded = set(recorded)
        self.arrays = arrays or Arrays()
        self.names = [*numbers, *texts]
        self.n_numbers = len(numbers)
        self.others = list(others)
        self.met: dict[str, None] = {}
        self._optional = set(optional)
        self._exact = {tidy(name): k for k, name in enumerate(self.names)}
        self._known = {*self._exact, *map(tidy, self.others)}
        folds = Counter(map(fold, self._known))
        self._folded = {fold(name): k for name, k in self._exact.items() if folds[fold(name)] == 1}

    def index(self, cell: str) -> int | None:
        """Which wanted column a header cell names."""
        name = tidy(cell)
        return self._exact[name] if name in self._exact else self._folded.get(fold(name))

    def with_unit(self, cell: str) -> tuple[int, str] | None:
        """The same for a heading such as "mass (kg)" or "mass [kg]", with that unit."""
        found = (
            _WITH_A_UNIT.fullmatch(name := tidy(cell[:400]))
            if cell.rstrip().endswith((")", "]"))
            else None
        )
        if not found or name in self._known or (k := self.index(found[1])) is None:
            return None
        unit = as_unit(brackets := found[2] or found[3])
        return (k, unit) if brackets[1:-1] == "-" or is_known(unit) else None

    def locate(self, header: Sequence[str]) -> list[int | None]:
        """Where each wanted column first stands in the header. A bare name goes first."""
        positions: list[int | None] = [None] * len(self.names)
        for position, cell in enumerate(header):
            k = self.index(cell)
            if k is not None and positions[k] is None:
                positions[k] = position
        for position, cell in enumerate(header) if None in positions else ():
            if (found := self.with_unit(cell)) and positions[found[0]] is None:
                positions[found[0]] = position
        return positions

    def units(self, header: Sequence[str], positions: Sequence[int | None]) -> list[str]:
        """That in each wanted column's heading, or ""."""
        cells = ("" if at is None else header[at] for at in positions)
        return [(self.with_unit(cell) or (0, ""))[1] for cell in cells]

    def missing(self, positions: Sequence[int | None]) -> list[str]:
        pairs = zip(self.names, positions, strict=True)
        return [name for name, at in pairs if at is None and name not in self._optional]

    def fault(self, header: Sequence[str], noun: str = "column") -> str | None:
        """Why this header will not do, if it will not."""
        self.met.update(dict.fromkeys(header))
        positions = self.locate(header)
        if self.arrays.sizes and (excess := self.arrays.excess_in(set(map(tidy, header)))):
            return str(excess)
        if missing := self.missing(positions):
            array = self.arrays.owner(missing[0])
            if n_given := len(set(map(tidy, header)).intersection(self.arrays.elements(array))):
                return f"{quoted(array)}: {self.arrays.length_fault(array, n_given)}"
            found = listed([quoted(cell.strip()) for cell in header]) or "nothing"
            return f"no {noun} named {listed([quoted(name) for name in missing])} (found {found})"
        for position, cell in enumerate(header):
            k = self.index(cell)
            if k is None and (measured := self.with_unit(cell)):
                is_bare = self.index(header[positions[measured[0]] or 0]) is not None
                k = None if is_bare else measured[0]
            if k is not None and (first := positions[k]) is not None and first != position:
                return f"{noun}s {first + 1} and {position + 1} are both {quoted(self.names[k])}"
        return None
