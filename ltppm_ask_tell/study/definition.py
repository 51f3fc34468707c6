"""What a study's variables and outputs are called and mean, and how its checkpoint holds that."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from .._typing import Bools, Floats, Ints
from .._wording import counted, logger, quoted
from ..formulation.formulas import Formulas, Pick
from ..formulation.program import Program
from ..formulation.rules.rules import checked_texts
from ..formulation.space import Space
from ..optimizer import LTPPM
from ..variables.arrays import Arrays, require_few
from ..variables.domains import (
    Choice,
    Domain,
    Integer,
    Real,
    array_of,
    checked_size,
    with_condition,
)
from ..variables.encoding import Encoding, Listing
from ..variables.limits import Limit, parse_limit
from ..variables.names import error_name, name_fault, tidy
from ..variables.outputs import NamedOutputs
from ..variables.vocabulary import Vocabulary
from .outside import loosened

Names = str | Iterable[str]
FIDELITY = "fidelity"

_USE_A_RULE = "To keep the variables within a limit, give it in rules=, or with --rule"


@dataclass(frozen=True)
class Definition:
    """`noisy` names outputs and arrays. `costs` go with the encoding's levels, if it has any.
    `dropped` has, by variable, the words that only results outside the space have.
    """

    encoding: Encoding[Domain]
    outputs: NamedOutputs
    maximize: list[bool]
    spice: bool = False
    rules: list[str] = field(default_factory=list)
    noisy: list[str] = field(default_factory=list)
    formulas: Formulas | None = None
    costs: tuple[float, ...] | None = None
    dropped: dict[str, list[Any]] = field(default_factory=dict)

    @property
    def fidelities(self) -> dict[Any, float]:
        """Each level's cost, by its name."""
        levels = self.encoding.domains[FIDELITY] if self.encoding.has_levels else None
        return dict(zip(getattr(levels, "values", ()), self.costs or (), strict=False))

    @cached_property
    def space(self) -> Space:
        """Compiled anew. Raises ValueError if the rules are wrong, or cannot be met."""
        rules = self.encoding.rules(self.rules, self.formulas)
        return Space(**self.encoding.arguments(), rules=rules)

    @cached_property
    def signs(self) -> Floats:
        """What each objective is multiplied by, to be minimised."""
        return np.where(self.maximize, -1.0, 1.0)

    @cached_property
    def arrays(self) -> Arrays:
        """Of variables and of outputs."""
        return Arrays(self.encoding.arrays.sizes | self.outputs.arrays.sizes)

    @cached_property
    def told(self) -> NamedOutputs:
        """What the simulator gives: its outputs, and last perhaps the noisy ones' errors."""
        own, arrays = self._simulated, self.front_arrays
        names = [
            error
            for name, error in self.error_names.items()
            if arrays.elements(name)[0] in own.columns
        ]
        if not (errors := arrays.all_elements(names)):
            return own
        sizes = own.arrays.sizes | {
            name: arrays.sizes[name] for name in names if name in arrays.sizes
        }
        recorded = [*own.recorded, *errors]
        return NamedOutputs(own.objectives, own.limits, recorded, Arrays(sizes), len(errors))

    @cached_property
    def _simulated(self) -> NamedOutputs:
        """With formulas, it must give every response."""
        if (formulas := self.formulas) is None:
            return self.outputs
        arrays = self.outputs.arrays
        needed = arrays.all_elements(formulas.responses)
        given = {*formulas.texts, *formulas.responses}
        others = [name for name in self.outputs.recorded if arrays.owner(name) not in given]
        wholes = set(arrays.owners([*needed, *others]))
        sizes = {name: size for name, size in arrays.sizes.items() if name in wholes}
        return NamedOutputs(needed, [], others, Arrays(sizes))

    @cached_property
    def exact_outputs(self) -> Bools:
        """Those that follow from the variables alone."""
        formulas, owner = self.formulas, self.outputs.arrays.owner
        return np.array(
            [
                name not in self._simulated.columns
                and formulas is not None
                and not formulas.has_responses(owner(name))
                for name in self.outputs.names
            ]
        )

    @cached_property
    def taken_names(self) -> set[str]:
        """Those that tables of the study may have, apart from the user's own columns."""
        return {*self.front_columns, *self.log_columns(errors=True), *self.front_arrays.sizes}

    def errors_in(self, remarks: list[dict[str, Any]]) -> Floats:
        """The known standard errors of each result's criteria, or NaN."""
        rows = np.full((len(remarks), len(self.outputs.names)), np.nan)
        for name, column in self.error_columns.items():
            cells = (each.get(name) for each in remarks)  # Text, if it was a label before a carry.
            rows[:, column] = [
                v if isinstance(v, int | float) and v >= 0 else np.nan for v in cells
            ]
        return np.hstack([rows[:, : len(self.maximize)], rows[:, self.outputs.side_columns]])

    @cached_property
    def response_columns(self) -> Ints:
        return self._told_columns[: self.formulas.n_responses if self.formulas else 0]

    def completed(self, x: Floats, told: Floats) -> Floats:
        """Rows of all outputs, from those of the `told` ones at the points `x`."""
        return self.derived(x if self.formulas is None else loosened(self.encoding, x), told)

    def derived(self, values: Floats, told: Floats) -> Floats:
        """The same at loose points: see outside.py."""
        told = told[:, : len(self._simulated.names)]
        if (formulas := self.formulas) is None:
            return told
        (columns, program), responses = self._derived, told[:, : formulas.n_responses]
        rows = np.empty((len(told), len(self.outputs.names)))
        rows[:, columns] = program(values, np.where(np.isfinite(responses), responses, np.nan))
        rows[:, self._told_columns] = told
        return rows

    def observed(self, rows: Floats) -> Floats:
        """As the optimizer has them. A success's responses that no limit or goal needs may lack."""
        responses = rows[:, self.response_columns]
        responses[self.outputs.succeeded(rows)[:, None] & ~np.isfinite(responses)] = 0.0
        return np.hstack([*self.outputs.split(rows), responses])

    def as_rows(self, observed: Floats) -> Floats:
        """The reverse, up to rounding. What is only recorded is NaN."""
        m, c = len(self.maximize), len(self.outputs.sides)
        rows = self.outputs.join(observed[:, :m], observed[:, m : m + c])
        rows[:, self.response_columns] = observed[:, m + c :]
        return rows

    @cached_property
    def _told_columns(self) -> Ints:
        return np.array([self.outputs.columns[name] for name in self._simulated.names], np.int64)

    @cached_property
    def _derived(self) -> tuple[list[int], Program]:
        """The other columns, and what computes them."""
        formulas = self.formulas
        assert formulas is not None
        names = [name for name in self.outputs.names if name not in self._simulated.columns]
        picks = [Pick(*self.outputs.arrays.place(name)) for name in names]
        program = formulas.program(picks) if formulas.picks else formulas.criteria
        return [self.outputs.columns[name] for name in names], program

    @cached_property
    def variables(self) -> dict[str, Domain]:
        """As they were declared."""
        arrays, domains = self.encoding.arrays, self.encoding.domains
        return {
            name: array_of([domains[each] for each in arrays.elements(name)])
            if name in arrays.sizes
            else domains[name]
            for name in arrays.owners(self.encoding.variables)
        }

    @cached_property
    def limits(self) -> list[Limit]:
        """One that holds for every element of an array is the array's."""
        arrays = self.outputs.arrays
        shared = [limit._replace(name=arrays.owner(limit.name)) for limit in self.outputs.limits]
        counts = Counter(shared)
        pairs = zip(self.outputs.limits, shared, strict=True)
        are_whole = {each for each in counts if counts[each] == arrays.sizes.get(each.name)}
        return list(dict.fromkeys(whole if whole in are_whole else own for own, whole in pairs))

    @cached_property
    def error_names(self) -> dict[str, str]:
        """For each noisy output or array, the name of its standard error in tables."""
        taken = {*self.encoding.columns, *self.outputs.names, *self.arrays.sizes}
        names: dict[str, str] = {}
        for name in self.noisy:
            taken.add(names.setdefault(name, error_name(name, taken)))
        return names

    @cached_property
    def front_arrays(self) -> Arrays:
        """With those of the errors."""
        sizes, errors = self.arrays.sizes, self.error_names.items()
        return Arrays(sizes | {error: sizes[name] for name, error in errors if name in sizes})

    @cached_property
    def error_columns(self) -> dict[str, int]:
        """By each error's name, an array's by element, the column of its output."""
        elements = self.front_arrays.elements
        return {
            own: self.outputs.columns[each]
            for name, error in self.error_names.items()
            for each, own in zip(elements(name), elements(error), strict=True)
        }

    @property
    def front_columns(self) -> list[str]:
        """Of the front's table, in which each element of an array has its own."""
        flags = ["feasible"] if self.outputs.limits else []
        names = ["id", *self.outputs.names, *self.error_columns, *flags, *self.encoding.columns]
        return list(dict.fromkeys(names))  # A variable may be an objective.

    def log_columns(
        self, variables: bool = True, errors: bool = False, own: Iterable[str] = ()
    ) -> list[str]:
        error, taken = "error", {*self.front_columns, *self.arrays.sizes}
        while error in taken:
            error += "_"
        shown = self.encoding.columns if variables else [FIDELITY] * self.encoding.has_levels
        optional = [*shown, *own] + [error] * bool(errors)
        return list(dict.fromkeys(["id", "status", *self.outputs.names, *optional]))

    def with_noise(self, noisy: bool | Names) -> "Definition":
        """Only objectives and outputs with limits are estimated."""
        outputs = self.outputs
        known = {tidy(name): name for name in outputs.arrays.owners(outputs.sources)}
        if (formulas := self.formulas) is not None and formulas.picks:  # The others are exact.
            is_simulated = {name: formulas.has_responses(name) for name in known}
            known = {key: name for key, name in known.items() if is_simulated[key]}
        if isinstance(noisy, bool | np.bool_):
            return replace(self, noisy=list(known.values()) if noisy else [])
        names = as_list(noisy) if isinstance(noisy, Iterable) else [noisy]
        for name in names:
            if not isinstance(name, str):
                raise TypeError(
                    f"noisy must be True, False or some outputs' names, got {noisy!r:.60}"
                )
            if tidy(name) not in known:
                raise ValueError(
                    f"noisy names {quoted(name)}, and takes objectives and limited outputs, "
                    "arrays as a whole, that depend on the simulator"
                )
        return replace(self, noisy=[name for key, name in known.items() if key in map(tidy, names)])

    def optimizer(self, **settings: Any) -> LTPPM:
        """A new one, with the names in its metadata."""
        space, listing, settings["costs"] = self.space, self.encoding.listing, self.costs
        optimizer = LTPPM(
            n_objectives=len(self.maximize),
            n_constraints=len(self.outputs.sides),
            maximize=self.maximize,
            linear=replace(space.linear, is_checked=True),
            rules=space.rules,
            candidates=None if listing is None else listing.candidates.x,
            noisy=[self.outputs.arrays.owner(name) in self.noisy for name in self.outputs.sources],
            formulas=self.formulas,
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
        optional = {
            "sizes": self.arrays.sizes,
            "rules": self.rules,
            "labels": self.encoding.listing and self.encoding.listing.labels,
            "dropped": self.dropped,
            "has_levels": self.encoding.has_levels,
        }
        return {
            "grids": grids,
            "limits": limits,
            "recorded": self.outputs.recorded,
            "spice": self.spice,
        } | {name: value for name, value in optional.items() if value}


def define(
    encoding: Encoding[Domain],
    outputs: NamedOutputs,
    maximized: Names = (),
    rules: Names = (),
    spice: bool = False,
    formulas: Formulas | None = None,
) -> Definition:
    maximized = set(outputs.arrays.all_elements(as_list(maximized)))
    maximize = [name in maximized for name in outputs.objectives]
    _warn_of_limits_over_variables(outputs, encoding)
    texts = list(map(tidy, checked_texts(rules)))
    return Definition(encoding, outputs, maximize, bool(spice), texts, [], formulas)


def encoding_of(
    variables: Mapping[str, Domain],
    outputs: NamedOutputs | None = None,
    besides: Names = (),
    *,
    spice: bool = False,
    levels: Choice | None = None,
) -> Encoding[Domain]:
    """Check the variables. None may have an output's name, `besides` some."""
    if not isinstance(variables, Mapping) or not variables:
        raise TypeError(
            f"variables must be a dict of Real, Integer or Choice by name, got {variables!r:.60}"
        )
    outputs = outputs or NamedOutputs([], [])
    taken = set(map(tidy, {*outputs.names, *outputs.arrays.sizes}.difference(besides)))
    domains: dict[str, Domain] = {}
    for name, domain in variables.items():
        if fault := name_fault(name, taken):
            hint = f". {_USE_A_RULE}" if name in outputs.arrays.owners(outputs.limited) else ""
            raise ValueError(f"among the variables, {fault}{hint}")
        if not isinstance(domain, Real | Integer | Choice):
            raise TypeError(f"{name!r} must be a Real, an Integer or a Choice, got {domain!r:.60}")
    require_few(sum(domain.size or 1 for domain in variables.values()), "variables and elements")
    arrays = Arrays({name: domain.size for name, domain in variables.items() if domain.size})
    for name, domain in variables.items():
        for element in arrays.elements(name) if domain.size else ():
            if tidy(element) in taken:
                raise ValueError(f"among the variables, the name {quoted(element)} is used twice")
        elements = domain.elements() if domain.size else [domain]
        domains.update(zip(arrays.elements(name), elements, strict=True))
    if levels is not None:
        if FIDELITY in taken:
            raise ValueError(f"with fidelities, the name {FIDELITY!r} is kept for a design's level")
        domains[FIDELITY] = levels
    return Encoding(domains, arrays, spice=spice, has_levels=levels is not None)


def _warn_of_limits_over_variables(outputs: NamedOutputs, encoding: Encoding[Domain]) -> None:
    names = Vocabulary.of(encoding.domains, encoding.arrays) if outputs.limits else None
    for name in outputs.arrays.owners(outputs.limited):
        if names and name not in encoding.domains and names.is_formula(name):
            logger.warning(
                f"the limit on {quoted(name)} waits for an output of that name from the simulator, "
                f"and asked points may break it. {_USE_A_RULE}"
            )


def define_outputs(
    objectives: list[str],
    constraints: Iterable[str | Limit],
    recorded: Iterable[str],
    spice: bool,
    sizes: Mapping[str, int] | None = None,
) -> NamedOutputs:
    """An array stands for all its elements. Those that nothing names are recorded."""
    if not objectives:
        raise ValueError("name at least one objective, to minimize or to maximize")
    recorded, taken = list(recorded), set[str]()
    limits = [each if isinstance(each, Limit) else parse_limit(each, spice) for each in constraints]
    arrays = _arrays_among([*objectives, *recorded], limits, sizes)
    objectives, recorded = arrays.all_elements(objectives), arrays.all_elements(recorded)
    _require_names([*objectives, *recorded], taken)
    spellings = {tidy(name): name for name in [*objectives, *recorded, *arrays.sizes]}
    limits = [
        limit._replace(name=each)
        for limit in limits
        for each in arrays.elements(spellings.get(limit.name, limit.name))
    ]
    _require_compatible(limits)
    limited = {limit.name for limit in limits}
    _require_names(limited - set(spellings.values()), taken)
    named = {*objectives, *recorded}
    recorded += [each for each in arrays.all_elements(arrays.sizes) if each not in named]
    recorded = [name for name in recorded if name not in limited]
    return NamedOutputs(objectives, limits, recorded, arrays)


def _require_names(
    names: Iterable[str], taken: set[str], kind: str = "objectives and constraints"
) -> None:
    for name in names:
        if fault := name_fault(name, taken):
            raise ValueError(f"among the {kind}, {fault}")


def _arrays_among(names: list[str], limits: list[Limit], sizes: Mapping[str, int] | None) -> Arrays:
    if not isinstance(sizes, Mapping | None):
        raise TypeError(f"sizes must be a dict of lengths by output, got {sizes!r:.60}")
    _require_names(sizes := sizes or {}, set(), "sizes")
    sizes = {name: checked_size(0 if size is None else size) or 0 for name, size in sizes.items()}
    require_few(sum(sizes.values()), "elements of outputs")
    arrays = Arrays(sizes)
    named = [*names, *(limit.name for limit in limits)] if sizes else []
    for name in arrays.sizes.keys() - arrays.owners(named):
        raise ValueError(
            f"a size was given for {quoted(name)}, which is not an output. "
            "A variable's size goes with its bounds"
        )
    for name in named:
        if (array := name.rpartition("[")[0]) in arrays.sizes and arrays.owner(name) == name:
            last = arrays.elements(array)[-1]
            raise ValueError(f"there is no {quoted(name)}: the elements run from 0 to {last}")
    return arrays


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
    axes = [a.tolist() for a in (optimizer.lower, optimizer.upper, whole, optimizer.log_scale)]
    for name, lower, upper, is_whole, log in zip(variables, *axes, strict=True):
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
    sizes = details.get("sizes", {})
    of_variables = {name: size for name, size in sizes.items() if f"{name}[0]" in domains}
    of_outputs = {name: size for name, size in sizes.items() if name not in of_variables}
    space, arrays = optimizer.formulation.space, Arrays(of_variables)
    for name in domains if (conditions := space.rules.conditions if space.rules else {}) else ():
        domains[name] = with_condition(domains[name], conditions.get(tidy(arrays.owner(name))))
    costs, spice = optimizer.formulation.settings.costs, details.get("spice", False)
    if len(costs or ()) > 1 and not details.get("has_levels"):
        raise ValueError("a checkpoint of LTPPM that has costs cannot be opened as a study")
    encoding = Encoding(domains, arrays, spice=spice, has_levels=details.get("has_levels", False))
    if space.listed is not None:
        encoding.listing = Listing(space.listed, details.get("labels", {}))
    recorded, formulas = details.get("recorded", []), optimizer.formulation.outputs.formulas
    if formulas is not None and not details:
        of_outputs = {"y": formulas.n_responses}
        recorded = Arrays(of_outputs).elements("y")
    outputs = NamedOutputs(objectives, limits, recorded, Arrays(of_outputs))
    derived = set(objectives) if formulas and formulas.picks else set()
    everything = ["id", *(name for name in variables if name not in derived), *outputs.names]
    if len(set(everything)) < len(everything) or len(outputs.sides) != optimizer.n_constraints:
        raise ValueError("the names in its metadata must differ, and none may be 'id'")
    return Definition(
        encoding,
        outputs,
        optimizer.maximize.tolist(),
        spice,
        list(details.get("rules", space.rules.texts if space.rules else ())),
        noisy=outputs.arrays.owners(compress(outputs.sources, optimizer.noisy)),
        formulas=formulas,
        costs=costs,
        dropped=details.get("dropped", {}),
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
