"""From what a user declares, formulas included, to a study's definition."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from .. import validation
from .._wording import quoted
from ..formulation.formulas import Formulas, Pick, Span, checked_data, ordered_trees
from ..formulation.rules.rules import checked_texts
from ..formulation.syntax import names_in
from ..variables.arrays import Arrays
from ..variables.domains import Choice, Domain, has_words
from ..variables.encoding import Encoding
from ..variables.limits import Limit, parse_limit
from ..variables.names import name_fault, tidy
from ..variables.vocabulary import Vocabulary
from .definition import Definition, Names, as_list, define, define_outputs, encoding_of


def define_study(
    variables: Mapping[str, Domain],
    objectives: list[str],
    maximized: Names = (),
    constraints: Iterable[str | Limit] = (),
    recorded: Names = (),
    rules: Names = (),
    *,
    sizes: Mapping[str, int] | None = None,
    formulas: Mapping[str, str] | None = None,
    data: Any = None,
    spice: bool = False,
    fidelities: Mapping[Any, float] | None = None,
) -> Definition:
    """A name in a formula that is nothing else is a response: an output of the simulator."""
    levels, costs = _levels(fidelities)
    encoded = partial(encoding_of, variables, spice=bool(spice), levels=levels)
    limits = [each if isinstance(each, Limit) else parse_limit(each, spice) for each in constraints]
    recorded, rules = as_list(recorded), checked_texts(rules)
    if not isinstance(formulas, Mapping | None):
        raise TypeError(f"formulas must be a dict of strings by name, got {formulas!r:.60}")
    if not isinstance(sizes, Mapping | None):
        raise TypeError(f"sizes must be a dict of lengths by output, got {sizes!r:.60}")
    if data is not None and not formulas:
        raise ValueError("data is of no use without formulas")
    is_plain = not isinstance(variables, Mapping) or variables.keys().isdisjoint(objectives)
    if is_plain and not formulas:
        outputs = define_outputs(objectives, limits, recorded, spice, sizes)
        return replace(define(encoded(outputs), outputs, maximized, rules, spice), costs=costs)

    encoding, sizes = encoded(), dict(sizes or {})
    for name in objectives:
        if name in variables and (variables[name].size or has_words(variables[name])):
            raise ValueError(f"the variable {quoted(name)} is no single number: give a formula")
    limited = [Arrays(sizes).owner(limit.name) for limit in limits]
    named = [name for name in [*objectives, *limited] if name not in variables]
    draft = _compiled(formulas or {}, encoding, checked_data(data), sizes, named, recorded, spice)
    for name in draft.texts:
        match draft.tape.shape(draft.nodes[name]):
            case (size,) if sizes.setdefault(name, size) == size:
                pass
            case () if name not in sizes:
                pass
            case shape:
                given = f"the size {sizes[name]}" if name in sizes else "a number or an array"
                raise ValueError(f"the formula {quoted(name)} has the shape {shape}, not {given}")

    owner = Arrays(sizes).owner
    known = [each for each in limits if owner(each.name) in draft.texts]
    ruled = [each for each in known if not draft.has_responses(owner(each.name))]
    limits = [each for each in limits if each not in ruled]
    kept = [*draft.texts, *recorded, *draft.responses]
    kept = [name for name in dict.fromkeys(kept) if name not in objectives]
    outputs = define_outputs(objectives, limits, kept, spice, sizes)
    encoded(outputs, besides=objectives)
    needed = outputs.arrays.owners(outputs.sources)
    if not any(
        n in draft.responses or (n in draft.texts and draft.has_responses(n)) for n in needed
    ):
        raise ValueError("no objective or limit depends on an output of the simulator")
    picks = [Pick(*outputs.arrays.place(name)) for name in outputs.objectives]
    picks += [
        Pick(*outputs.arrays.place(side.name), sign, bound)
        for side, sign, bound in zip(outputs.sides, *outputs.signs_and_bounds, strict=True)
    ]
    rules += map(str, ruled)
    defined = define(encoding, outputs, maximized, rules, spice, replace(draft, picks=picks))
    return replace(defined, costs=costs)


def _levels(fidelities: object) -> tuple[Choice | None, tuple[float, ...] | None]:
    if fidelities is None:
        return None, None
    if not isinstance(fidelities, Mapping) or len(fidelities) < 2:
        raise ValueError(
            "fidelities must be a dict of two or more costs by name, such as "
            f"{{'coarse': 0.05, 'fine': 1}}, got {fidelities!r:.60}"
        )
    costs = {k: validation.positive(f"the cost of {k!r:.60}", v) for k, v in fidelities.items()}
    for (first, cheap), (second, dear) in pairwise(costs.items()):
        if cheap >= dear:
            raise ValueError(
                f"fidelities must ascend in cost, to the true level: {second!r:.60} costs "
                f"{dear:g}, and follows {first!r:.60}, which costs {cheap:g}"
            )
    return Choice(costs, ordered=False), tuple(costs.values())


def _compiled(
    formulas: Mapping[str, str],
    encoding: Encoding[Domain],
    data: Mapping[str, Any],
    sizes: Mapping[str, int],
    needed: list[str],
    recorded: list[str],
    spice: bool,
) -> Formulas:
    """The responses are the simulator's outputs that are `needed`, and those that formulas use."""
    arrays = encoding.arrays
    taken = set(map(tidy, arrays.owners(encoding.names)))
    for kind, names in (("formulas", formulas), ("data", data)):
        for name in names:
            if fault := name_fault(name, taken):
                raise ValueError(f"among the {kind}, {fault}")
    for name in data.keys() & {*needed, *recorded, *sizes}:
        raise ValueError(f"{quoted(name)} is the name of an output, and of data")
    # An element of an array is read as an index into it.
    texts = {tidy(k): tidy(v) if isinstance(v, str) else v for k, v in formulas.items()}
    wholes = [name for name in [*needed, *recorded] if name.rpartition("[")[0] not in texts]
    wholes = [tidy(name) for name in Arrays(sizes).owners(wholes)]
    trees = ordered_trees(texts, [*taken, *wholes, *map(tidy, sizes)], spice)
    used = [name for own in texts for name in names_in(trees[own])]
    told = [name for name in Arrays(sizes).owners(needed) if tidy(name) in wholes]
    responses, start = {}, 0
    for name in dict.fromkeys([*used, *told]):
        if tidy(name) not in taken:
            responses[name] = Span(start, sizes.get(name))
            start += sizes.get(name, 1)
    spans, grids, words, _ = Vocabulary.of(encoding.domains, arrays)
    barred = {*words, *encoding.names[len(encoding.variables) :]}
    variables = {name: span for name, span in spans.items() if name not in barred}
    for name in used:
        if name in taken and not any(name in each for each in (variables, texts, map(tidy, data))):
            raise ValueError(f"a formula has {quoted(name)}, a category, which has no size")
    data = {tidy(name): array for name, array in data.items()}
    return Formulas(texts, len(encoding.names), variables, responses, data, grids, (), spice)
