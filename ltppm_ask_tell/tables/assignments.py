"""Lines of `name = value` among other text."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from .._wording import quoted
from ..variables.names import MAX_NAME_LENGTH, fold
from ..variables.outputs import declaration_of
from ..variables.units import as_unit, is_known
from .annotations import value_and_unit, values_and_units
from .columns import Columns, Record
from .json_rows import is_json
from .numerals import readings
from .text import Text

_SIGN = re.compile(r"[=:]")
_VALUE = re.compile(r"\s*(?:[^\s,;]|,(?=[0-9]))+")
_WORD_START = re.compile(r"(?<=[\s,;|])[^\s,;|]")
_ELEMENT = re.compile(r"(?<![^\s,;])([^\s,;]+\[[0-9]+\])\s*[=:]")
_LONE_NUMBER = re.compile(r"\s+[-+]?[.,]?[0-9][0-9.,]*([eEdD][-+]?[0-9]+)?\s*")
_NEXT_NAME = re.compile(r"[\s,;|]+([^\s,;|=:]+)\s*[=:]")
_GAP = re.compile(r"([,;|]\s*|\s\s|\t)$")


def assignments(text: Text, columns: Columns, n_needed: int) -> Record | None:
    """The last value given to each name counts, as solvers print theirs while they converge.

    None if there is no name.

    Raises:
        ValueError: One of the first `n_needed` names is missing, or a value is in doubt.
    """
    found = _lines_of(text, columns, n_needed)
    labels = (label for _, line in text.lines() for label in _ELEMENT.findall(line))
    if columns.arrays.sizes and (excess := columns.arrays.excess_in(set(labels))):
        raise ValueError(f"{text.name}: {excess}")
    for k, name in enumerate(columns.names[:n_needed]):
        if k not in found and ((hint := _hint(text, columns.arrays.owner(name))) or found):
            name = columns.arrays.owner(name) if name.endswith("[0]") else name
            raise ValueError(f"{text.name} has no line that gives {quoted(name)}{hint}")
    if not found:
        return None
    below = {number + 1 for number, _ in found.values()}
    wrapped = {n - 1 for n, line in text.lines() if n in below and _LONE_NUMBER.fullmatch(line)}
    pairs = []
    for k, name in enumerate(columns.names):
        number, rest = found.get(k, (0, ""))
        try:
            if re.match(r"\s*(array\()?\[", rest):
                raise ValueError("it is a list")
            if number in wrapped and rest.strip() and readings(rest):
                raise ValueError("more numbers stand below it, as in an array")
            value, unit = value_and_unit(rest, text.notation.spice)
            ends = (
                m.start() for m in _NEXT_NAME.finditer(value) if columns.index(m[1]) is not None
            )
            pairs.append((value[: next(ends, None)], unit))  # A text ends at the next output.
        except ValueError as error:
            problem = f"{quoted(name)} is not read, as {error}. --read can say what to take"
            with suppress(ValueError):
                if (size := len(values_and_units(rest, False))) > 1:
                    problem += f". {declaration_of(name, size)}"
            raise text.error(number, problem) from None
    last = max(number for number, _ in found.values())
    return Record(last, [value for value, _ in pairs], None, [unit for _, unit in pairs])


def listed_values(text: Text, columns: Columns) -> dict[str, Record]:
    """For each of these arrays that has a line. Lines of numbers below it belong to it."""
    found, spice = {}, text.notation.spice
    for k, (first, rest) in _lines_of(text, columns, len(columns.names)).items():
        parts = [rest]
        for number, line in text.lines():
            if number > first:
                cells = re.findall(r"[^\s,;\[\]()]+", line)
                if number > first + len(parts) or not all(readings(c, spice) for c in cells):
                    break
                parts.append(line)
        try:
            pairs = values_and_units(" ".join(parts), spice)
        except ValueError as error:
            raise text.error(first, f"{quoted(columns.names[k])} is not read, as {error}") from None
        found[columns.names[k]] = Record(first, [v for v, _ in pairs], None, [u for _, u in pairs])
    return found


def _lines_of(text: Text, columns: Columns, n_needed: int) -> dict[int, tuple[int, str]]:
    """For each name that has one, the line's number and what follows the sign.

    Pairs within lines count only where the lines' first pairs will not do.
    """
    firsts = dict(_at_starts(text, columns))
    if len(firsts) == len(columns.names):
        return firsts
    is_enough, found, doubts = firsts.keys() >= set(range(n_needed)), dict(firsts), {}
    for k, number, rest in _within_lines(text, columns):
        if rest is None:
            doubts[k] = number
        elif not (is_enough and k in firsts) and number >= found.get(k, (0, ""))[0]:
            found[k] = number, rest
    for k, number in doubts.items():
        if number > found.get(k, (number, ""))[0] and not (is_enough and k in firsts):
            if k < n_needed:
                problem = f"this may or may not give a later {quoted(columns.names[k])}"
                raise text.error(number, f"{problem}: say which with --read")
            del found[k]
    return found


def _at_starts(text: Text, columns: Columns) -> Iterator[tuple[int, tuple[int, str]]]:
    n_signs = 1 + max(len(_SIGN.findall(name)) for name in columns.names)
    for number, line in text.lines():
        # The longest name first: "T:max = 5" does not give T.
        signs = list(islice(_SIGN.finditer(line, 0, 10 * MAX_NAME_LENGTH), n_signs))
        for sign in reversed(signs):
            if (k := columns.index(line[: sign.start()])) is not None:
                yield k, (number, line[sign.end() :])
                break


def _within_lines(text: Text, columns: Columns) -> Iterator[tuple[int, int, str | None]]:
    """Each name's index, line and value. With None, it is only the last word before a sign."""
    endings = tuple({fold(name.split()[-1][-1]) for name in columns.names})
    for number, line in text.lines():
        start = 0
        for sign in _SIGN.finditer(line):
            between, is_first, start = line[start : sign.start()].rstrip(), not start, sign.end()
            if len(between) > 2 * MAX_NAME_LENGTH or not fold(between[-1:]).endswith(endings):
                continue
            if not is_first and (k := _named_after_a_value(between, columns)) is not None:
                yield k, number, line[start:]
            elif (k := columns.index(between.split()[-1])) is not None:
                yield k, number, None


def _named_after_a_value(between: str, columns: Columns) -> int | None:
    """The name must be all that follows the value and its unit: "wing mass" does not give mass."""
    if not (value := _VALUE.match(between)):
        return None
    for start in _WORD_START.finditer(between, value.end()):
        if (k := columns.index(between[start.start() :])) is not None:
            gap = between[value.end() : start.start()]
            is_next = not gap.strip() or is_known(as_unit(gap))
            return k if _GAP.search(gap) or (is_next and readings(value[0])) else None
    return None


def _hint(text: Text, name: str) -> str:
    """For a name that is only a part of what a line calls its value."""
    if is_json(text):  # Its own reader says what is wrong.
        return ""
    pattern = re.compile(rf"((?:[^\W\d]\w* ){{0,4}}\b{re.escape(name)}\b[^=:]{{0,30}})[=:]", re.I)
    folded = name.casefold()
    for number, line in text.lines():
        if folded in line.casefold() and (found := pattern.search(line[:1000])):
            label = re.sub(r"([^\w ])", r"\\\1", found[1].strip()).replace("'", ".")
            option = rf"{name}={label}\s*{found[0][-1]}\s*(\S+)"
            if option.isprintable() and "'" not in name:
                return f". Line {number} has {quoted(found[0])}: for that, give --read '{option}'"
    return ""
