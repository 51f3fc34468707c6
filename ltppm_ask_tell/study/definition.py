"""What a study's variables and outputs are called and mean, and how its checkpoint holds that."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._wording import counted
from ..optimizer import LTPPM
from ..variables.domains import Choice, Domain, Integer, Real
from ..variables.encoding import Encoding
from ..variables.limits import Limit, parse_limit
from ..variables.names import name_fault, tidy
from ..variables.outputs import Outputs

Names = str | Iterable[str]


@dataclass(frozen=True)
class Definition:
    encoding: Encoding[Domain]
    outputs: Outputs
    maximize: list[bool]
    spice: bool = False

    def optimizer(self, **settings: Any) -> LTPPM:
        """A new one, with the names in its metadata."""
        optimizer = LTPPM(
            n_objectives=len(self.maximize),
            n_constraints=len(self.outputs.sides),
            maximize=self.maximize,
            **self.encoding.arguments(),
            **settings,
        )
        optimizer.metadata.update(
            variables=self.encoding.names,
            objectives=self.outputs.objectives,
            constraints=[side.label for side in self.outputs.sides],
        )
        return optimizer

    def details(self) -> dict[str, Any]:
        """What the optimizer's bounds, masks and lists of names leave unsaid, as JSON values."""
        grids = {}
        for name, domain in self.encoding.domains.items():
            if isinstance(domain, Choice):
                grids[name] = ["choice", list(domain.values), domain.ordered]
            elif domain.step is not None:
                kind = "integer" if isinstance(domain, Integer) else "real"
                grids[name] = [kind, domain.lower, domain.upper, domain.step]
        limits = [
            [name, *(bound if math.isfinite(bound) else None for bound in bounds)]
            for name, *bounds in self.outputs.limits
        ]
        return {
            "grids": grids,
            "limits": limits,
            "recorded": self.outputs.recorded,
            "spice": self.spice,
        }


def define(
    variables: Mapping[str, Domain],
    goals: list[tuple[str, bool]],
    constraints: Iterable[str | Limit],
    recorded: Iterable[str],
    spice: bool,
) -> Definition:
    """Check what a user declared. `goals` has each objective's name, and whether to maximize it."""
    if not isinstance(variables, Mapping) or not variables:
        raise TypeError(
            f"variables must be a dict of Real, Integer or Choice by name, got {variables!r:.60}"
        )
    outputs = define_outputs([name for name, _ in goals], constraints, recorded, spice)
    taken = set(map(tidy, outputs.names))
    for name, domain in variables.items():
        if fault := name_fault(name, taken):
            raise ValueError(f"among the variables, {fault}")
        if not isinstance(domain, Real | Integer | Choice):
            raise TypeError(f"{name!r} must be a Real, an Integer or a Choice, got {domain!r:.60}")
    return Definition(
        Encoding(variables), outputs, [maximize for _, maximize in goals], bool(spice)
    )


def define_outputs(
    objectives: list[str], constraints: Iterable[str | Limit], recorded: Iterable[str], spice: bool
) -> Outputs:
    if not objectives:
        raise ValueError("name at least one objective, to minimize or to maximize")
    recorded, taken = list(recorded), set[str]()
    limits = [each if isinstance(each, Limit) else parse_limit(each, spice) for each in constraints]
    for name in [*objectives, *recorded]:
        if fault := name_fault(name, taken):
            raise ValueError(f"among the objectives and constraints, {fault}")
    spellings = {tidy(name): name for name in [*objectives, *recorded]}
    limits = [limit._replace(name=spellings.get(limit.name, limit.name)) for limit in limits]
    _require_compatible(limits)
    limited = {limit.name for limit in limits}
    for name in limited - set(spellings.values()):
        if fault := name_fault(name, taken):
            raise ValueError(f"among the objectives and constraints, {fault}")
    return Outputs(objectives, limits, [name for name in recorded if name not in limited])


def _require_compatible(limits: list[Limit]) -> None:
    earlier: dict[str, list[Limit]] = {}
    for limit in limits:
        for other in earlier.setdefault(limit.name, []):
            if other == limit:
                raise ValueError(f"the constraint {limit.label!r} is used twice")
            if max(limit.lower, other.lower) > min(limit.upper, other.upper):
                raise ValueError(f"no value meets both '{other}' and '{limit}'")
        earlier[limit.name].append(limit)


def as_list(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def definition_of(optimizer: LTPPM, details: dict[str, Any]) -> Definition:
    """Without details, each constraint is a name whose value must be at most 0."""
    variables, objectives, constraints = _names(optimizer)
    grids, whole = details.get("grids", {}), optimizer.integer | optimizer.categorical
    domains: dict[str, Domain] = {}
    axes = (optimizer.lower, optimizer.upper, whole, optimizer.log_scale)
    for name, lower, upper, is_whole, log in zip(
        variables, *(a.tolist() for a in axes), strict=True
    ):
        match grids.get(name):
            case ["choice", values, ordered]:
                domains[name] = Choice(values, ordered=ordered)
            case [kind, lower, upper, step]:
                domains[name] = (Integer if kind == "integer" else Real)(lower, upper, step=step)
            case _:
                domains[name] = (Integer if is_whole else Real)(lower, upper, log=log)
    limits = [
        Limit(name, -math.inf if lower is None else lower, math.inf if upper is None else upper)
        for name, lower, upper in details.get("limits", [(name, None, 0.0) for name in constraints])
    ]
    outputs = Outputs(objectives, limits, details.get("recorded", []))
    everything = ["id", *variables, *outputs.names]
    if len(set(everything)) < len(everything) or len(outputs.sides) != optimizer.n_constraints:
        raise ValueError("the names in its metadata must differ, and none may be 'id'")
    return Definition(
        Encoding(domains), outputs, optimizer.maximize.tolist(), details.get("spice", False)
    )


def _names(optimizer: LTPPM) -> list[list[str]]:
    """A checkpoint saved from Python without names gets x1, f1, g1 and so on."""
    groups = []
    for key, letter, size in [
        ("variables", "x", optimizer.n_variables),
        ("objectives", "f", optimizer.n_objectives),
        ("constraints", "g", optimizer.n_constraints),
    ]:
        names = optimizer.metadata.get(key, [f"{letter}{k + 1}" for k in range(size)])
        if not isinstance(names, list) or [type(name) for name in names] != [str] * size:
            raise ValueError(f"metadata[{key!r}] must be a list of {counted(size, 'name')}")
        groups.append(names)
    return groups
