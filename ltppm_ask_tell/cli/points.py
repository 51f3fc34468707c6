"""The commands that set a study up and hand its points out."""

import sys
from argparse import Namespace
from typing import Any

from ltppm_ask_tell._wording import counted
from ltppm_ask_tell.cli.inputs import read_designs, read_ids, source
from ltppm_ask_tell.cli.messages import Exit, say
from ltppm_ask_tell.formulation.settings import shared_settings
from ltppm_ask_tell.records import Batch
from ltppm_ask_tell.study import Study
from ltppm_ask_tell.study.definition import define, define_outputs
from ltppm_ask_tell.tables.declarations import read_variables
from ltppm_ask_tell.tables.sources import placing, rows_of
from ltppm_ask_tell.tables.writing import write_table
from ltppm_ask_tell.variables.names import tidy
from ltppm_ask_tell.variables.units import convert

MAX_ASKED_VALUES = 50_000_000
MAX_ASKED_POINTS = 1_000_000


def init(args: Namespace) -> int:
    if not args.objectives:
        raise ValueError("name the objectives with --minimize NAME and --maximize NAME")
    goals = [(tidy(name), maximize) for name, maximize in args.objectives]
    limits, recorded = args.constraints or [], [tidy(name) for name in args.record or []]
    sizes = dict(args.size)
    outputs = define_outputs([name for name, _ in goals], limits, recorded, args.spice, sizes)
    variables, units = read_variables(source(args, args.variables), set(outputs.names))
    definition = define(variables, goals, limits, recorded, args.spice, sizes, args.rules or ())
    definition, starts = definition.with_noise(_noisy(args) or False), []
    if args.start:
        starts = [read_designs(source(args, args.start), definition, with_outputs=False)]
        if not len(starts[0]):
            raise ValueError(f"{starts[0].source} has no starting points")
    settings = {each.name: getattr(args, each.name) for each in shared_settings()}
    _require_same_units(units, dict(args.unit), "--unit")
    units |= args.unit
    with placing(starts):
        Study.from_definition(args.study, definition, units=units, x0=rows_of(starts), **settings)
    say(
        f"created {args.study}: {counted(len(definition.encoding.names), 'variable')}, "
        f"{counted(len(outputs.objectives), 'objective')}, "
        f"{counted(len(outputs.limits), 'constraint')}"
        + (f", {counted(len(definition.rules), 'rule')}" if definition.rules else "")
    )
    return Exit.OK


def carry(args: Namespace) -> int:
    study = Study.open(args.study)
    variables = None
    if args.variables:
        variables, units = read_variables(source(args, args.variables, study), set(study.outputs))
        own, owner = study.status()["units"] if units else {}, study.definition.arrays.owner
        _require_same_units(units, {name: own.get(owner(name)) for name in units}, "the study")
    changes = {name: getattr(args, name) for name in ("constraints", "rules", "seed")}
    study.carry(args.new, variables, noisy=_noisy(args), **changes)
    return Exit.OK


def ask(args: Namespace) -> int:
    study = Study.open(args.study)
    most = min(MAX_ASKED_POINTS, MAX_ASKED_VALUES // len(study.definition.encoding.names))
    if args.n and args.n > most:
        raise ValueError(f"-n is {args.n:,}, but the limit for this study is {most:,} at a time")
    batch = study.ask_batch(args.n)
    if not len(batch):
        say(f"the budget is spent: {study.progress()}")
        return Exit.BUDGET_SPENT
    try:
        _print_points(study, batch, args.format)
        sys.stdout.flush()
    except OSError:
        ids = f"{batch.ids[0]} to {batch.ids[-1]}"
        say(f"could not print ids {ids}. They are pending: see ltppm pending and ltppm cancel")
        raise
    return Exit.OK


def pending(args: Namespace) -> int:
    study = Study.open(args.study)
    _print_points(study, study.pending_batch(), args.format)
    return Exit.OK


def cancel(args: Namespace) -> int:
    if bool(args.targets) == args.all:
        raise ValueError("give ids, a file with an id column, or --all")
    study = Study.open(args.study)
    study.cancel(None if args.all else read_ids(args, study), all=args.all)
    return Exit.OK


def budget(args: Namespace) -> int:
    Study.open(args.study).budget(args.evaluations)
    return Exit.OK


def _require_same_units(units: dict[str, str], others: dict[str, Any], source: str) -> None:
    for name, unit in units.items():
        if (other := others.get(name)) and convert(1.0, unit, other) != 1:
            raise ValueError(f"the table has {name!r} in {unit}, and {source} has it in {other}")


def _noisy(args: Namespace) -> list[str] | bool | None:
    return None if args.noisy is None else args.noisy or True


def _print_points(study: Study, batch: Batch, form: str) -> None:
    """From arrays: as dicts, the largest batches would take gigabytes."""
    encoding = study.definition.encoding
    rows = ([id_, *encoding.values(x)] for id_, x in zip(batch.ids.tolist(), batch.x, strict=True))
    write_table(sys.stdout, form, ["id", *encoding.names], rows, encoding.arrays)
