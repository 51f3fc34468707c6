"""The commands that set a study up and hand its points out."""

import sys
from argparse import Namespace

import numpy as np

from ltppm_ask_tell import LTPPM, Batch
from ltppm_ask_tell.cli.messages import Exit, counted, listed, say
from ltppm_ask_tell.study.files import Names, Study, start_numba
from ltppm_ask_tell.tables.columns import tidy
from ltppm_ask_tell.tables.inputs import Source, ids_of, name_fault, points_of, read_variables
from ltppm_ask_tell.tables.writing import write_table

MAX_ASKED_VALUES = 50_000_000
MAX_ASKED_POINTS = 1_000_000


def init(args: Namespace) -> int:
    if not args.objectives:
        raise ValueError("name the objectives with --minimize NAME and --maximize NAME")
    objectives = [tidy(name) for name, _ in args.objectives]
    constraints = [tidy(name) for name in args.constraints]
    taken: set[str] = set()
    for name in objectives + constraints:
        if fault := name_fault(name, taken):
            raise ValueError(f"among the objectives and constraints, {fault}")
    variables = read_variables(Source(args.variables, args.encoding, args.decimal), taken)
    names = Names(variables.names, objectives, constraints)
    x0 = None
    if args.start:
        table = Source(args.start, args.encoding, args.decimal).read(names.variables, names)
        if not len(table):
            raise ValueError(f"{table.source} has no starting points")
        x0 = points_of(table, variables.lower, variables.upper, variables.integer)
    optional = ("max_evaluations", "seed", "archive_size", "batch_size", "strategy")
    optimizer = LTPPM(
        variables.lower,
        variables.upper,
        len(objectives),
        maximize=[maximize for _, maximize in args.objectives],
        n_constraints=len(constraints),
        integer=variables.integer,
        x0=x0,
        **{key: getattr(args, key) for key in optional if getattr(args, key) is not None},
    )
    Study.create(args.study, optimizer, names)
    say(
        f"created {args.study}: {counted(len(names.variables), 'variable')}, "
        f"{counted(len(objectives), 'objective')}, {counted(len(constraints), 'constraint')}"
    )
    return Exit.OK


def ask(args: Namespace) -> int:
    if not Study.read(args.study).optimizer.done:
        start_numba()
    with Study.editing(args.study) as study:
        optimizer = study.optimizer
        most = min(MAX_ASKED_POINTS, MAX_ASKED_VALUES // optimizer.n_variables)
        if args.n and args.n > most:
            raise ValueError(
                f"-n is {args.n:,}, but the limit for this study is {most:,} at a time"
            )
        batch = study.ask(args.n)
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
    study = Study.read(args.study)
    _print_points(study, study.optimizer.pending, args.format)
    return Exit.OK


def cancel(args: Namespace) -> int:
    if bool(args.targets) == args.all:
        raise ValueError("give ids, a file with an id column, or --all")
    study = Study.read(args.study)
    named: set[int] = set()
    for target in args.targets:
        if not target.removeprefix("-").removesuffix(".0").isdecimal():
            table = Source(target, args.encoding, args.decimal).read(["id"], study.names)
            # Read again, as the table may have come down a pipe from ltppm ask.
            named.update(ids_of(table, Study.read(args.study).optimizer.n_asked).tolist())
        elif 0 <= (id_ := int(target.removesuffix(".0"))) < study.optimizer.n_asked:
            named.add(id_)
        else:
            raise ValueError(f"this study never handed out the id {id_}")
    with Study.editing(args.study) as study:
        waiting = set(study.optimizer.pending_ids.tolist())
        ids = sorted(waiting if args.all else waiting & named)
        if ids:
            study.cancel(np.array(ids))
    say(f"cancelled {counted(len(ids), 'point')}; {study.progress()}")
    if settled := sorted(named - waiting):
        say(f"already told or cancelled: id {listed(settled)}")
    return Exit.OK


def budget(args: Namespace) -> int:
    with Study.editing(args.study) as study:
        study.set_budget(args.evaluations)
    say(study.progress())
    return Exit.OK


def _print_points(study: Study, batch: Batch, form: str) -> None:
    pairs = zip(batch.ids.tolist(), batch.x, strict=True)
    rows = ([id_, *study.variable_cells(x)] for id_, x in pairs)
    write_table(sys.stdout, form, ["id", *study.names.variables], rows)
