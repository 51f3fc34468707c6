"""Each output's and variable's unit: the declared one, or the first that came. An array has one."""

import math
import re
from collections.abc import Mapping
from typing import Any

from .._typing import Floats
from .._wording import listed, logger, quoted
from ..variables.encoding import Encoding
from ..variables.names import NamedError
from ..variables.outputs import NamedOutputs, units_in
from ..variables.units import PERHAPS, RATIO, as_unit, convert, is_known, is_remark
from .replay import State

# In the notes, each output has [unit, whether it was declared]. "" means printed without one.
# An array of outputs has it under each element, and an array of variables under its name.
Units = dict[str, tuple[str, bool]]


def declared(
    units: Mapping[str, str], outputs: NamedOutputs, variables: Encoding[Any] | None = None
) -> Units:
    """An element's unit is its array's."""
    owners = {name: outputs.arrays.owner(name) for name in [*outputs.names, *outputs.arrays.sizes]}
    if variables:
        arrays = variables.arrays
        owners |= {name: arrays.owner(name) for name in [*variables.names, *arrays.sizes]}
    found: dict[str, str] = {}
    for name, unit in units.items():
        if name not in owners:
            kinds = "an output or a variable" if variables else "an output"
            raise ValueError(f"a unit was given for {name!r:.60}, which is not {kinds}")
        if not (isinstance(unit, str) and as_unit(unit)):
            raise ValueError(
                f"the unit of {name!r} must be one such as ns or N/mm2, got {unit!r:.60}"
            )
        if (first := found.setdefault(owners[name], as_unit(unit))) != as_unit(unit):
            raise ValueError(f"the array {owners[name]!r} has one unit, and got {first} and {unit}")
    elements = outputs.arrays.elements
    return {each: (unit, True) for name, unit in found.items() for each in elements(name)}


class Designs:
    """Brings variables into the units of their bounds. Unless declared, that is the first seen."""

    def __init__(self, encoding: Encoding[Any], known: Units) -> None:
        self._encoding, self._known = encoding, known
        self.first: Units = {}

    def plain(self, row: Any) -> Any:
        """The row, with its variables as bare values. Raises NamedError as `converted` does."""
        if not (units := units_in(row, self._encoding.names)):
            return row
        row = dict(row)
        for name, unit in units.items():
            row[name] = value = row[name].magnitude
            if not isinstance(value, str) and (own := self._unit_of(name, unit)) != unit and own:
                row[name] = _in_unit(name, float(value), unit, own, True, "bounds")
        return row

    def in_unit(self, name: str, value: float, unit: str) -> float:
        """One of the study's own values, as a table in this unit would have it."""
        if (shown := convert(value, own := self._unit_of(name, unit) or unit, unit)) is None:
            raise NamedError(
                name, f"it came in {quoted(unit)}, but its bounds are in {quoted(own)}"
            )
        return shown

    def announced(self) -> Units:
        """The units that are new."""
        if taken := [f"{name} in {unit}" for name, (unit, _) in self.first.items()]:
            logger.warning(f"the bounds are taken in the first unit that came: {listed(taken)}")
        return self.first

    def _unit_of(self, name: str, given: str) -> str:
        name = self._encoding.arrays.owner(name)
        if name not in self._known and as_unit(given):
            self.first.setdefault(name, (given, False))
        return (self._known.get(name) or self.first.get(name, ("", False)))[0]


def by_name(units: Units, outputs: NamedOutputs) -> dict[str, str]:
    """Those that are not empty. An array whose elements agree has one."""
    own = {name: unit for name, (unit, _) in units.items() if unit and unit[0] != PERHAPS}
    arrays = outputs.arrays
    for name in arrays.sizes:
        if len(found := {own.get(each) for each in arrays.elements(name)}) == 1 and all(found):
            for each in arrays.elements(name):
                own[name] = own.pop(each)
    return own


def declare(state: State, units: Mapping[str, str]) -> None:
    new = declared(units, state.definition.outputs)
    for name, (unit, _) in new.items():
        own, _ = state.notes.units.get(name, ("", False))
        if own and own != unit and own[0] != PERHAPS and not _may_be_a_remark(own):
            raise ValueError(f"the results of {name!r} so far are in {own}, not in {unit}")
    state.set_units(new)


def are_as_usual(known: Units, units: Mapping[str, str]) -> bool:
    return all(
        name in known and known[name][0] == ("" if unit == RATIO else unit)
        for name, unit in units.items()
    )


def in_own_units(state: State, row: Floats, units: Mapping[str, str]) -> Floats:
    """Convert one row of outputs, and note the units that are the first of their output."""
    if not units:
        return row
    outputs = state.definition.told
    row, first = converted(state.notes.units, outputs, row, units)
    state.set_units(first)
    for limit in state.definition.limits if first else ():
        unit, _ = first.get(outputs.arrays.elements(limit.name)[0], ("", False))
        has_size = any(bound and math.isfinite(bound) for bound in limit[1:])
        if unit and unit[0] != PERHAPS and has_size:
            logger.warning(f"the limit '{limit}' is taken in {unit}, the unit of the first result")
    return row


def converted(
    known: Units, outputs: NamedOutputs, row: Floats, units: Mapping[str, str]
) -> tuple[Floats, Units]:
    """Also gives the units that are new. Raises NamedError for one that cannot be converted."""
    row, known, arrays = row.copy(), dict(known), outputs.arrays
    first: Units = {}
    for k, name in enumerate(outputs.names):
        unit, value = units.get(name), float(row[k])
        if unit is None or not math.isfinite(value) or (unit in ("", RATIO) and not value):
            continue
        if name not in known:
            elements = arrays.elements(arrays.owner(name))
            own = "" if unit == RATIO or is_remark(unit) else unit, False
            own = next((known[each] for each in elements if each in known), own)
            first |= (new := {each: own for each in elements if each not in known})
            known |= new
        if not known[name][1] and known[name][0] and unit.startswith(f"{known[name][0]} "):
            first[name] = unit, False  # Earlier releases kept a unit's first word alone.
        elif unit != known[name][0]:
            row[k] = _in_unit(name, value, unit, *known[name])
    return row, first


def _may_be_a_remark(unit: str) -> bool:
    return is_remark(unit) or bool(re.fullmatch("[A-Za-z][a-z]{3,}", unit) and not is_known(unit))


def _is_qualified(unit: str, own: str) -> bool:
    """As "MPa von Mises" is, and "kg per metre" is not."""
    if not unit.startswith(f"{own} ") or is_known(unit):
        return False
    words = unit.removeprefix(own).split()
    return all(word.isalnum() and word != "per" and not is_known(word) for word in words)


def _require_no_rival(name: str, value: float, unit: str, own: str) -> None:
    """One of them only stood nearby. It matters if it measures the same thing differently."""
    for each in unit.removeprefix(PERHAPS).split():
        for usual in own.removeprefix(PERHAPS).split() if own[:1] == PERHAPS else [own]:
            if convert(1.0, each, usual) not in (None, 1.0):
                problem = (
                    f"{value:g} may be in {quoted(each)}, and its results are in {quoted(usual)}"
                )
                raise NamedError(name, f"{problem}. Print the unit straight after the value")


def _in_unit(
    name: str, value: float, unit: str, own: str, is_declared: bool, values: str = "results"
) -> float:
    if PERHAPS in (unit[:1], own[:1]):
        _require_no_rival(name, value, unit, own)
        if unit[:1] in (PERHAPS, "") or unit in own[1:].split():
            return value
        own = ""
    unit = "" if is_remark(unit) else unit
    if not is_declared and (is_remark(own) or (not unit and _may_be_a_remark(own))):
        own = ""
    if unit == own or (is_declared and not unit) or (unit == RATIO and not own):
        return value
    if _is_qualified(unit, own):
        return value
    if unit and own and (result := convert(value, unit, own)) is not None:
        return result
    given, usual = (f"in {quoted(each)}" if each else "without a unit" for each in (unit, own))
    given = "as a plain ratio" if unit == RATIO else given
    hint = "" if unit and own else ". If they are the same, declare it with --unit, or units="
    raise NamedError(name, f"{value:g} came {given}, but its {values} are {usual}{hint}")
