"""Each output's unit: the declared one, or its first result's. Others are converted to it."""

import math
import re
from collections.abc import Mapping

from .._typing import Floats
from .._wording import logger, quoted
from ..variables.names import NamedError
from ..variables.outputs import Outputs
from ..variables.units import PERHAPS, RATIO, as_unit, convert, is_known, is_remark
from .replay import State

# In the notes, each output has [unit, whether it was declared]. "" means printed without one.
Units = dict[str, tuple[str, bool]]


def declared(units: Mapping[str, str], outputs: Outputs) -> Units:
    known = {*outputs.names, *outputs.arrays.sizes}
    for name, unit in units.items():
        if name not in known:
            raise ValueError(f"a unit was given for {name!r:.60}, which is not an output")
        if not (isinstance(unit, str) and as_unit(unit)):
            raise ValueError(
                f"the unit of {name!r} must be one such as ns or N/mm2, got {unit!r:.60}"
            )
    elements = outputs.arrays.elements
    names = sorted(units, key=lambda name: name not in outputs.arrays.sizes)  # An element's last.
    return {each: (as_unit(units[name]), True) for name in names for each in elements(name)}


def by_name(units: Units, outputs: Outputs) -> dict[str, str]:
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
    outputs = state.definition.outputs
    row, first = converted(state.notes.units, outputs.names, row, units)
    state.set_units(first)
    for limit in state.definition.limits if first else ():
        unit, _ = first.get(outputs.arrays.elements(limit.name)[0], ("", False))
        if (
            unit
            and unit[0] != PERHAPS
            and any(bound and math.isfinite(bound) for bound in limit[1:])
        ):
            logger.warning(f"the limit '{limit}' is taken in {unit}, the unit of the first result")
    return row


def converted(
    known: Units, names: list[str], row: Floats, units: Mapping[str, str]
) -> tuple[Floats, Units]:
    """Also gives the units that are new. Raises NamedError for one that cannot be converted."""
    row, first = row.copy(), {}
    for k, name in enumerate(names):
        unit, value = units.get(name), float(row[k])
        if unit is None or not math.isfinite(value) or (unit in ("", RATIO) and not value):
            continue
        if name not in known:
            first[name] = "" if unit == RATIO or is_remark(unit) else unit, False
        elif not known[name][1] and known[name][0] and unit.startswith(f"{known[name][0]} "):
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


def _in_unit(name: str, value: float, unit: str, own: str, is_declared: bool) -> float:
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
    raise NamedError(name, f"{value:g} came {given}, but its results are {usual}{hint}")
