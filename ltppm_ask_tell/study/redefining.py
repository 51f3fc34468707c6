"""A study's definition after a change of mind."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

from .._wording import listed, quoted
from ..formulation.formulas import checked_data
from ..variables.domains import Domain
from ..variables.limits import parse_limit
from ..variables.names import tidy
from .definition import Definition, Names, as_list
from .deriving import define_study


@dataclass(frozen=True)
class Changes:
    """As `Study.carry` takes them. None leaves a thing as it is."""

    variables: Mapping[str, Domain] = field(default_factory=dict)
    was: Mapping[str, Any] = field(default_factory=dict)
    minimize: Names | None = None
    maximize: Names | None = None
    constraints: Names | None = None
    rules: Names | None = None
    formulas: Mapping[str, str] = field(default_factory=dict)
    data: Any = None
    noisy: bool | Names | None = None

    def __post_init__(self) -> None:
        for name in ("variables", "was", "formulas"):
            if not isinstance(value := getattr(self, name), Mapping):
                raise TypeError(f"{name} must be a dict by name, got {value!r:.60}")


def redefine(old: Definition, changes: Changes) -> Definition:
    """Every output stays recorded. Raises ValueError for a change that no result can follow."""
    _require_followable(old, changes)
    variables, (objectives, maximized) = (
        old.variables | dict(changes.variables),
        _goals(old, changes),
    )
    limits = old.limits
    if changes.constraints is not None:
        limits = [parse_limit(each, old.spice) for each in as_list(changes.constraints)]
    texts, data = dict[str, str](), dict[str, Any]()
    if old.formulas is not None and old.formulas.picks:
        texts, data = dict(old.formulas.texts), dict(old.formulas.data)
    new_texts = {tidy(name): text for name, text in changes.formulas.items()}
    texts, data, arrays = texts | new_texts, data | checked_data(changes.data), old.outputs.arrays
    sizes = {name: size for name, size in arrays.sizes.items() if name not in new_texts}
    implied = {*objectives, *texts, *variables}
    recorded = [name for name in arrays.owners(old.outputs.names) if name not in implied]
    recorded = [n for n in recorded if n not in sizes or n not in arrays.owners(objectives)]
    new = define_study(
        variables,
        objectives,
        maximized,
        limits,
        recorded,
        old.rules if changes.rules is None else changes.rules,
        sizes=sizes,
        formulas=texts or None,
        data=data or None,
        spice=old.spice,
        fidelities=old.fidelities or None,
    )
    if unknown := [quoted(name) for name in new.told.names if name not in old.outputs.columns]:
        raise ValueError(f"the study has no output {listed(unknown)}, so no result has its value")
    if (noisy := changes.noisy) is None:  # A new output is noisy if all the others were.
        were_all = old.noisy == old.with_noise(True).noisy
        noisy = were_all or [name for name in new.with_noise(True).noisy if _is_noisy(old, name)]
    return new.with_noise(noisy)


def _require_followable(old: Definition, changes: Changes) -> None:
    for name, domain in changes.variables.items():
        if (array := old.arrays.owner(name)) != name:
            raise ValueError(f"give all of {quoted(array)}, with bounds by element, and not {name}")
        if name in old.variables:
            if (size := old.variables[name].size) != getattr(domain, "size", size):
                raise ValueError(
                    f"{quoted(name)} must keep its size, {size}, and got {domain.size}"
                )
        elif old.encoding.listing is not None:
            raise ValueError(f"the candidates have no value for the new variable {name!r:.60}")
        elif name not in changes.was and not getattr(domain, "when", None):
            raise ValueError(
                f"the study has no variable {name!r:.60}. If it is new, give the value that the "
                "results so far had, in was= or with --was"
            )
    for name in changes.was:
        if name in old.variables or name not in changes.variables:
            raise ValueError(f"was names {name!r:.60}, which is not a new variable")


def _goals(old: Definition, changes: Changes) -> tuple[list[str], list[str]]:
    """The objectives, and those to maximize. A list that is given replaces its own kind."""
    names, kept = old.outputs.objectives, old.maximize
    given = [
        None if each is None else as_list(each) for each in (changes.minimize, changes.maximize)
    ]
    if given == [None, None]:
        return names, list(compress(names, kept))
    named = set(old.arrays.all_elements(name for each in given for name in each or ()))
    least, most = (
        [n for n, flag in zip(names, kept, strict=True) if flag == kind and n not in named]
        if own is None
        else own
        for kind, own in enumerate(given)
    )
    return least + most, most


def _is_noisy(old: Definition, name: str) -> bool:
    """It was, or is a new formula that may have a noisy response."""
    is_new = name not in old.arrays.owners(old.outputs.names)
    return name in old.noisy or (is_new and bool(old.noisy))
