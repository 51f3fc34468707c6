"""The table that declares a study's variables."""

import math
import re

import numpy as np

from .._wording import listed, logger, quoted
from ..variables.arrays import MOST_ELEMENTS, Arrays, require_few
from ..variables.domains import (
    Choice,
    Domain,
    Integer,
    Real,
    Value,
    array_of,
    checked_size,
    with_condition,
)
from ..variables.names import fold, name_fault, tidy
from ..variables.units import as_unit, convert, spice_number
from .columns import Columns, Record
from .numerals import readings
from .reading import Table, read_table, tabulate
from .sources import Source
from .text import Text

_NUMBERS = ["lower", "upper", "step"]
_TEXTS = ["name", "type", "scale", "size", "unit", "units", "when", "values"]
_LOWER, _UPPER, _STEP, _NAME, _TYPE, _SCALE, _SIZE, _UNIT, _UNITS, _WHEN, _VALUES = range(11)
_TYPES = {
    **dict.fromkeys(["", "real", "float", "double", "continuous"], "real"),
    **dict.fromkeys(["int", "integer"], "integer"),
    **dict.fromkeys(["choice", "discrete"], "choice"),
    **dict.fromkeys(["categorical", "category"], "categorical"),
}
_LIKE_AN_ELEMENT = re.compile(r"(.+?) ?(?:\[[-+0-9:,. ]*\]|\( ?[0-9]+ ?\))")
_IS_LOG = {
    **dict.fromkeys(["", "lin", "linear"], False),
    **dict.fromkeys(["log", "log10", "ln", "logarithmic"], True),
}


def read_variables(source: Source, taken: set[str]) -> tuple[dict[str, Domain], dict[str, str]]:
    """By name, with the units of those that have one. No name may be among the `taken`.

    Raises ValueError, with the place, for what is wrong.
    """
    text = source.text(_NUMBERS + _TEXTS)
    table = _read(text)
    if not len(table):
        raise ValueError(f"{text.name} has no variables")
    if len(table) > MOST_ELEMENTS:
        raise ValueError(f"{text.name} has more than the limit of {MOST_ELEMENTS:,} variables")
    variables, units = dict[str, Domain](), dict[str, str]()
    for row, (name, *_) in enumerate(table.texts):
        if fault := name_fault(tidy(name), taken):
            raise table.error(row, _NAME, fault)
        if unit := _into_one_unit(table, row):
            units[tidy(name)] = unit
        when = table.texts[row][_WHEN - len(_NUMBERS)]
        variables[tidy(name)] = with_condition(_domain(table, row), when)
    variables = _with_arrays(table, variables)
    *parts, last = np.nan_to_num(table.numbers[:, :_STEP])
    is_total = tidy(table.texts[-1][0]).lower() in ("total", "sum")
    if len(parts) > 1 and is_total and np.allclose(sum(parts), last):
        problem = "this looks like a row of totals: remove it, or move it up if it is a variable"
        raise table.error(len(parts), _NAME, problem)
    words = [word for name, *_, values in table.texts for word in (name, values)]
    if text.guessed and (unusual := [word for word in words if not word.isascii()]):
        logger.warning(
            f"{text.name} is not clean UTF-8, and was read as {text.encoding}. "
            f"If {quoted(unusual[0])} looks wrong, start again with --encoding"
        )
    return variables, units


def _read(text: Text) -> Table:
    """A table of lists alone needs no bounds, but a header is harder to tell without them."""
    optional, refusals = {"step", "type", "scale", "size", "unit", "units", "when"}, []
    for absent in ({"values"}, {"lower", "upper"}):
        columns = Columns(_NUMBERS, _TEXTS, optional=optional | absent)
        try:
            table = read_table(text, columns, most_rows=MOST_ELEMENTS + 1)
        except ValueError as error:
            refusals.append(error)
            continue
        unknown = [
            name
            for name in columns.met
            if tidy(name) and columns.index(name) is None and not columns.with_unit(name)
        ]
        if unknown:
            logger.warning(
                f"{text.name}: ignored the column {listed([quoted(name) for name in unknown])}. "
                "The known ones are name, lower, upper, type, scale, step, values, size, unit "
                "and when"
            )
        return table
    raise refusals[0]


def _with_arrays(table: Table, domains: dict[str, Domain]) -> dict[str, Domain]:
    """A row such as t[3] gives one element of an array its own bounds."""
    rows = {name: row for row, name in enumerate(domains)}
    sizes = {name: size for name, row in rows.items() if (size := _size(table, row))}
    require_few(sum(sizes.values()), f"variables in {table.source}")
    arrays, by_fold = Arrays(sizes), {fold(name): name for name in sizes}
    for name, row in rows.items():
        found = _LIKE_AN_ELEMENT.fullmatch(name)
        if not found or (array := by_fold.get(fold(found[1]))) is None:
            continue
        if arrays.owner(name) == name:
            first, last = (quoted(arrays.elements(array)[k]) for k in (0, -1))
            problem = f"the array {quoted(array)} has {first} to {last}, and no {quoted(name)}"
            raise table.error(row, _NAME, problem)
        if sizes.get(name, 1) > 1:
            raise table.error(row, _SIZE, "an element of an array cannot be an array")
    for name in (name for name in sizes if arrays.owner(name) == name):
        try:
            elements = [domains.pop(each, domains[name]) for each in arrays.elements(name)]
            domains[name] = array_of(elements)
        except ValueError as error:
            raise table.error(rows[name], _SIZE, str(error)) from None
    return domains


def _into_one_unit(table: Table, row: int) -> str:
    """Convert a row's numbers into its column's unit, or else into the first that they have."""
    cells = table.texts[row][_UNIT - len(_NUMBERS) : _WHEN - len(_NUMBERS)]
    given = {
        k: unit
        for k, unit in enumerate(table.units[row][: len(_NUMBERS)])
        if as_unit(unit) and math.isfinite(table.numbers[row, k])
    }
    own = next(filter(None, map(as_unit, [*cells, *given.values()])), "")
    for column, unit in given.items():
        value = convert(float(table.numbers[row, column]), unit, own)
        if value is None or (column == _STEP and convert(0.0, unit, own)):  # As from K to °C.
            raise table.error(row, column, f"this is in {unit}, and the variable in {own}")
        table.numbers[row, column] = value
    return own


def _size(table: Table, row: int) -> int | None:
    cell = tidy(table.texts[row][_SIZE - len(_NUMBERS)])
    if math.isnan(size := readings(cell).get(".", math.inf)):
        return None
    try:
        return checked_size(int(size) if size.is_integer() else cell)
    except ValueError as error:
        raise table.error(row, _SIZE, str(error)) from None


def _domain(table: Table, row: int) -> Domain:
    _, kind_text, scale, *_, values = table.texts[row]
    step = float(table.numbers[row, _STEP])
    has_step = not (math.isnan(step) or step == 0)
    if (kind := _TYPES.get(tidy(kind_text).lower())) is None:
        problem = f"expected real or integer, or choice or categorical, got {quoted(kind_text)}"
        raise table.error(row, _TYPE, problem)
    if (is_log := _IS_LOG.get(tidy(scale).lower())) is None:
        raise table.error(row, _SCALE, f"expected linear or log, got {quoted(scale)}")
    if tidy(values):
        if has_step:
            raise table.error(row, _STEP, "a variable cannot have both a step and values")
        return _choice(table, row, kind)
    if kind not in ("real", "integer"):
        raise table.error(row, _TYPE, "list its values, separated by |, in a column named values")
    lower, upper = (
        table.require_finite(row, column, "a bound must be a finite number")
        for column in (_LOWER, _UPPER)
    )
    make = Integer if kind == "integer" else Real
    column = _LOWER
    try:
        make(lower, upper, log=is_log)
        column = _STEP
        return make(lower, upper, log=is_log, step=step if has_step else None)
    except ValueError as error:
        raise table.error(row, column, str(error)) from None


def _choice(table: Table, row: int, kind: str) -> Choice:
    words = [tidy(word) for word in tidy(table.texts[row][-1]).strip("| ").split("|")]
    spice = table.notation.spice
    is_number = [any(map(math.isfinite, readings(word, spice).values())) for word in words]
    values: list[Value] = list(words)
    if all(is_number):
        values = _numbers(table, row, words, kind)
        if _are_codes(words, values, kind):
            by_size = sorted(words, key=dict(zip(words, values, strict=True)).__getitem__)
            values = list(words if kind == "categorical" else by_size)
    elif len(words) == 1 and any(mark in words[0] for mark in ",;/"):
        raise table.error(row, _VALUES, f"separate the values in {quoted(words[0])} by |")
    elif kind != "categorical" and any(word[:1].isdigit() for word in words):
        odd = quoted(words[is_number.index(False)])
        problem = f"{odd} is not a number, so the values are taken as words, which have no order"
        problem += ". For SPICE's suffixes, give --spice" if all(map(spice_number, words)) else ""
        logger.warning(str(table.error(row, _VALUES, problem)))
    try:
        return Choice(values, ordered=all(is_number) and kind != "categorical")
    except ValueError as error:
        raise table.error(row, _VALUES, str(error)) from None


def _are_codes(words: list[str], numbers: list[Value], kind: str) -> bool:
    """Such as the aerofoil 0012, or the versions 1.10 and 1.20, which a deck needs as written."""
    if kind == "categorical" and all(re.fullmatch(r"[0-9.]+|[0-9]+[A-Z][0-9]+", w) for w in words):
        return words != list(map(str, numbers))
    return kind != "integer" and any(re.fullmatch("0[0-9]+", word) for word in words)


def _numbers(table: Table, row: int, words: list[str], kind: str) -> list[Value]:
    position = (table.positions[row] or [None])[-1]
    records = [Record(table.lines[row], [word], [position]) for word in words]
    read = tabulate(table.source, records, Columns(["values"]), table.notation)
    values: list[float] = read.numbers[:, 0].tolist()
    lower, upper = table.numbers[row, :_STEP].tolist()
    for value in values:
        if value < lower or value > upper:
            raise table.error(row, _VALUES, f"{value!r} is outside the bounds in this row")
        if kind == "integer" and value % 1:
            raise table.error(row, _VALUES, f"{value!r} is not a whole number")
    are_whole = all(value % 1 == 0 and abs(value) < 2**53 for value in values)
    return [int(value) if are_whole else value for value in values]
