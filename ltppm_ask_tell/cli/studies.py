"""The commands that set a study up."""

from argparse import ArgumentTypeError, Namespace
from collections import Counter
from fractions import Fraction
from typing import Any

from ltppm_ask_tell._wording import counted, listed, quoted
from ltppm_ask_tell.cli.inputs import read_candidates, read_designs, source
from ltppm_ask_tell.cli.messages import say
from ltppm_ask_tell.cli.options import (
    READING,
    UNITS,
    Option,
    command,
    given,
    option,
    option_for,
    pair,
    several,
    whole,
)
from ltppm_ask_tell.formulation.fits import comparisons_in
from ltppm_ask_tell.formulation.formulas import MOST_DATA
from ltppm_ask_tell.formulation.settings import shared_settings
from ltppm_ask_tell.study import Study
from ltppm_ask_tell.study.definition import Definition
from ltppm_ask_tell.study.deriving import define_study
from ltppm_ask_tell.study.listing import with_candidates
from ltppm_ask_tell.study.measures import Designs
from ltppm_ask_tell.study.measures import declared as declared_units
from ltppm_ask_tell.study.picking import typed
from ltppm_ask_tell.tables.declarations import read_variables
from ltppm_ask_tell.tables.measurements import read_data
from ltppm_ask_tell.tables.sources import placing, rows_of
from ltppm_ask_tell.variables.limits import parse_limit
from ltppm_ask_tell.variables.names import tidy
from ltppm_ask_tell.variables.units import convert

_NOISY = "report estimates of these outputs, with standard errors; with no name, of all"


_TARGETS = several(
    "--target --targets", "NAME=VALUE", "values of objectives that would do", "*", type=pair
)


def _goals(verb: str) -> Option:
    """Both flags fill one list, so that the objectives keep the order that they were given in."""
    help = f"objectives to {verb}"
    return several(f"--{verb}", "NAME", help, dest="goals", type=lambda name: (tidy(name), verb))


def _size(text: str) -> tuple[str, int]:
    name, size = pair(text)
    return name, whole(1)(size)


def _level(text: str) -> tuple[str, float]:
    name, cost = pair(text)
    try:
        return name, float(Fraction(cost))
    except (ValueError, ZeroDivisionError, OverflowError):
        raise ArgumentTypeError(f"expected a cost such as 0.05 or 1/30, got {text!r:.80}") from None


def _formula(text: str) -> tuple[str, str]:
    name, _, formula = text.partition("=")
    if not (name.strip() and formula.strip()):
        raise ArgumentTypeError(f"expected a name, = and a formula, got {text!r:.80}")
    return tidy(name), formula


@command(
    "create a study",
    option("--variables", "FILE", "the variables and their bounds", required=True),
    _goals("minimize"),
    _goals("maximize"),
    several("--constraint", "LIMIT", "such as 'gain >= 20'; a bare name must be at most 0"),
    several("--rule", "RULE", "among the variables, such as 'sum(w) = 1'; every point meets it"),
    option("--candidates", "FILE", "the only designs that exist, a column for each variable"),
    several(
        "--fidelity --fidelities", "NAME=COST", "levels, ascending to the true one", type=_level
    ),
    several("--record", "NAME", "other outputs to keep", type=tidy, default=[]),
    several("--size", "NAME=N", "an output that is an array, such as stress=120", type=_size),
    several("--formula", "'NAME = ...'", "an output to compute; see the manual", type=_formula),
    several("--data", "FILE", "a table whose columns formulas may use", default=[]),
    UNITS,
    _TARGETS,
    option("--start", "FILE", "points to ask first, a column for each variable"),
    *map(option_for, shared_settings()),
    several("--noisy", "NAME", _NOISY, "*"),
    *READING,
    examples=(
        "--variables vars.csv --minimize cost --maximize life",
        "--variables vars.csv --minimize power --constraint 'gain >= 20' 'offset = 0 +- 0.01'",
    ),
    details="The variables' table has the columns name, lower and upper. It may also have\n"
    "type (real or integer), scale (linear or log), step, values, separated by |,\n"
    "size, for an array, and when, for a condition. An existing study is never\n"
    "overwritten.",
)
def init(args: Namespace) -> None:
    if not args.goals:
        raise ValueError("name the objectives with --minimize NAME and --maximize NAME")
    objectives, sizes = [name for name, _ in args.goals], dict(args.size or ())
    taken = {*args.record, *(parse_limit(each, args.spice).name for each in args.constraint or ())}
    variables, units = read_variables(source(args, args.variables), taken - set(objectives))
    maximized = [name for name, verb in args.goals if verb == "maximize"]
    data, data_units = _data(args)
    derived: dict[str, Any] = {"formulas": _once("formula", args.formula), "data": data or None}
    derived["fidelities"] = _once("level", args.fidelity) or None
    declared = variables, objectives, maximized, args.constraint or (), args.record, args.rule or ()
    definition = define_study(*declared, sizes=sizes, spice=args.spice, **derived)
    outputs, units = definition.outputs, units | _compared_units(definition, data_units)
    definition, starts = definition.with_noise(_noisy(args) or False), []
    if args.start:
        starts = [read_designs(source(args, args.start), definition, with_outputs=False)]
        if not len(starts[0]):
            raise ValueError(f"{starts[0].source} has no starting points")
    settings = given(args, shared_settings()) | {"targets": _targets(args, args.spice)}
    _require_same_units(units, dict(args.unit), "--unit")
    units |= args.unit
    if args.candidates:
        table = read_candidates(source(args, args.candidates), definition)
        designs = Designs(definition.encoding, declared_units(units, outputs, definition.encoding))
        with placing([table]):
            definition = with_candidates(definition, rows_of([table]), designs)
        units |= {name: unit for name, (unit, _) in designs.announced().items()}
    with placing(starts):
        Study.from_definition(args.study, definition, units=units, x0=rows_of(starts), **settings)
    say(
        f"created {args.study}: {counted(len(definition.encoding.variables), 'variable')}, "
        f"{counted(len(outputs.objectives), 'objective')}, "
        f"{counted(len(outputs.limits), 'constraint')}"
        + (f", {counted(len(definition.rules), 'rule')}" if definition.rules else "")
    )
    if (formulas := definition.formulas) is not None:
        spans = formulas.responses.items()
        responses = [f"{name} ({size:,} values)" if size else name for name, (_, size) in spans]
        say(f"the simulator must give: {listed(responses, 50)}")


def _once(kind: str, pairs: list[tuple[str, Any]] | None) -> dict[str, Any]:
    for name, count in Counter(name for name, _ in pairs or ()).items():
        if count > 1:
            raise ValueError(f"the {kind} {quoted(name)} is given twice")
    return dict(pairs or ())


def _data(args: Namespace) -> tuple[dict[str, Any], dict[str, str]]:
    data: dict[str, Any] = {}
    units: dict[str, str] = {}
    for path in args.data:
        arrays, own = read_data(source(args, path), MOST_DATA)
        for name in arrays.keys() & data:
            raise ValueError(f"{path} has a column {quoted(name)}, as an earlier table has")
        data, units = data | arrays, units | own
    return data, units


def _compared_units(definition: Definition, of_data: dict[str, str]) -> dict[str, str]:
    """A response that is compared with a column of data is in that column's unit."""
    if (formulas := definition.formulas) is None:
        return {}
    names = {k: name for name, k in formulas.nodes.items()}
    pairs = [(names.get(a, ""), names.get(b, "")) for a, b in comparisons_in(formulas.criteria)]
    return {a: of_data[b] for a, b in pairs if a in formulas.responses and b in of_data}


@command(
    "start a study with this one's results, and another question",
    option("new", "NEW", "the new study's file"),
    option("--variables", "FILE", "the variables that change or are new, as for init"),
    several("--was", "NAME=VALUE", "a new variable's value in the results so far", type=pair),
    several("--minimize", "NAME", "all the new objectives to minimize", "*", type=tidy),
    several("--maximize", "NAME", "all those to maximize", "*", type=tidy),
    several("--constraint", "LIMIT", "all the new limits, in the place of the old ones"),
    several("--rule", "RULE", "all the new rules, likewise; alone, it drops them", "*"),
    several("--formula", "'NAME = ...'", "a formula that changes or is new", type=_formula),
    several("--data", "FILE", "a table of data that change or are new", default=[]),
    _TARGETS,
    option("--seed", "S", "makes the new study repeatable", type=whole(0)),
    several("--noisy", "NAME", _NOISY, "*"),
    option("--confidence", "SHARE", "that a feasible design meets its noisy limits", type=float),
    *READING,
    examples=(
        "wider.ltppm --variables wider.csv",
        "aimed.ltppm --constraint 'gain >= 26' --target power=3",
    ),
    details="The first study stays as it is. Results outside the new space stay off the\n"
    "front, and inform the models.",
)
def carry(study: Study, args: Namespace) -> None:
    variables, spice = dict[str, Any](), args.spice or study.definition.spice
    if args.variables:
        taken = set(study.outputs).difference(study.variables)
        variables, units = read_variables(source(args, args.variables, study), taken)
        own, owner = study.status()["units"] if units else {}, study.definition.arrays.owner
        _require_same_units(units, {name: own.get(owner(name)) for name in units}, "the study")
    was = {
        name: typed(variables.get(name), text, spice)
        for name, text in _once("value of", args.was).items()
    }
    names = ("minimize", "maximize", "seed", "confidence")
    changes: dict[str, Any] = {name: getattr(args, name) for name in names}
    changes |= {"was": was, "noisy": _noisy(args)}
    changes |= {
        "constraints": args.constraint,
        "rules": args.rule,
        "targets": _targets(args, spice),
    }
    changes |= {"formulas": _once("formula", args.formula), "data": _data(args)[0] or None}
    study.carry(args.new, variables, **changes)


def _targets(args: Namespace, spice: bool) -> dict[str, Any] | None:
    pairs = _once("target of", args.target).items()
    return None if args.target is None else {name: typed(None, text, spice) for name, text in pairs}


@command(
    "change the budget", option("total", "N", "the new total", type=whole(1)), examples=("20000",)
)
def budget(study: Study, args: Namespace) -> None:
    study.budget(args.total)


def _require_same_units(units: dict[str, str], others: dict[str, Any], source: str) -> None:
    for name, unit in units.items():
        if (other := others.get(name)) and convert(1.0, unit, other) != 1:
            raise ValueError(f"the table has {name!r} in {unit}, and {source} has it in {other}")


def _noisy(args: Namespace) -> list[str] | bool | None:
    return None if args.noisy is None else args.noisy or True
