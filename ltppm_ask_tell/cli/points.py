"""The commands that hand points out, and take results in and back."""

import sys
from argparse import Namespace

import numpy as np

from ltppm_ask_tell.cli.inputs import read_designs, read_ids, read_results, source, typed_values
from ltppm_ask_tell.cli.messages import Exit, say
from ltppm_ask_tell.cli.options import (
    FORMAT,
    READING,
    command,
    option,
    pair,
    several,
    switch,
    whole,
)
from ltppm_ask_tell.records import Batch
from ltppm_ask_tell.study import Study
from ltppm_ask_tell.tables.sources import placing, rows_of
from ltppm_ask_tell.tables.writing import write_table

MAX_ASKED_VALUES = 50_000_000
MAX_ASKED_POINTS = 1_000_000

_TABLE, _IDS = "CSV or JSON Lines; - is stdin", "ids, or tables with an id column"


@command(
    "print new points to evaluate",
    option("-n", "N", "how many (default: the study's batch size)", type=whole(1)),
    several("--fixed", "NAME=VALUE", "values that these points are to have", type=pair, default=[]),
    FORMAT,
    examples=("-n 50 > points.csv", "-n 4 --fixed humidity=0.6"),
    details=f"Once the budget is handed out, it prints nothing and exits with {Exit.BUDGET_SPENT}.",
)
def ask(study: Study, args: Namespace) -> int:
    most = min(MAX_ASKED_POINTS, MAX_ASKED_VALUES // len(study.definition.encoding.names))
    if args.n and args.n > most:
        raise ValueError(f"-n is {args.n:,}, but the limit for this study is {most:,} at a time")
    batch = study.ask_batch(args.n, fixed=typed_values(args.fixed, study.definition))
    if not len(batch):
        spent = "the budget is spent" + " or no candidate is left" * bool(
            study.definition.encoding.listing
        )
        say(f"{spent}: {study.progress()}")
        return Exit.BUDGET_SPENT
    try:
        _print_points(study, batch, args.format)
        sys.stdout.flush()
    except OSError:
        ids = f"{batch.ids[0]} to {batch.ids[-1]}"
        say(f"could not print ids {ids}. They are pending: see ltppm pending and ltppm cancel")
        raise
    return Exit.OK


@command(
    "report results",
    option("files", "FILE", _TABLE, nargs="+"),
    switch("--actual", "the table's variables are the designs as they were really made"),
    *READING,
    examples=("results.csv", "results/*.jsonl"),
    details="A table has the columns id, the objectives and the constraints, by name.\n"
    "An empty or NaN value marks a failed evaluation. Telling it again is harmless.",
)
def tell(study: Study, args: Namespace) -> None:
    # Read before locking: the file may be a pipe from a job that needs the lock itself.
    files = [source(args, path, study) for path in args.files]
    tables = [read_results(file, study.definition, are_actual=args.actual) for file in files]
    with placing(tables):
        study.tell(rows_of(tables), actual=args.actual)


@command(
    "print more runs of one design",
    option("id", "ID", "a point that was asked or added", type=whole(0)),
    option("-n", "N", "how many (default: 1)", type=whole(1, MAX_ASKED_POINTS), default=1),
    FORMAT,
    examples=("17 -n 3",),
    details="They are pending, as after ask, and the next run takes them.",
)
def repeat(study: Study, args: Namespace) -> None:
    ids, pending = list(study.repeat(args.id, args.n)), study.pending_batch()
    _print_points(study, pending.take(np.flatnonzero(np.isin(pending.ids, ids))), args.format)


@command("print the points not yet told", FORMAT, examples=("> again.csv",))
def pending(study: Study, args: Namespace) -> None:
    _print_points(study, study.pending_batch(), args.format)


@command(
    "withdraw pending points and get their budget back",
    option("targets", "ID|FILE", _IDS, nargs="*"),
    switch("--all", "every pending point"),
    *READING,
    examples=("7 8 9", "points.csv", "--all"),
)
def cancel(study: Study, args: Namespace) -> None:
    if bool(args.targets) == args.all:
        raise ValueError("give ids, a file with an id column, or --all")
    study.cancel(None if args.all else read_ids(args, study), all=args.all)


@command(
    "take wrong results back, so that their points are pending again",
    option("targets", "ID|FILE", _IDS, nargs="+"),
    *READING,
    examples=("7 8 9", "wrong.csv"),
)
def retract(study: Study, args: Namespace) -> None:
    study.retract(read_ids(args, study))


@command(
    "add points evaluated elsewhere, at no cost to the budget",
    option("file", "FILE", _TABLE),
    switch("--skip-outside", "pass over rows out of bounds or against a rule"),
    *READING,
    examples=("earlier.csv",),
    details="The table has a column for each variable, objective and constraint,\n"
    "as front and log print them. An empty output is unknown. Each row gets an id.",
)
def add(study: Study, args: Namespace) -> None:
    table = read_designs(source(args, args.file, study), study.definition, with_outputs=True)
    with placing([table]):
        study.add(rows_of([table]), skip_outside=args.skip_outside, lines=table.lines)


def _print_points(study: Study, batch: Batch, form: str) -> None:
    """From arrays: as dicts, the largest batches would take gigabytes."""
    encoding = study.definition.encoding
    rows = ([id_, *encoding.values(x)] for id_, x in zip(batch.ids.tolist(), batch.x, strict=True))
    write_table(sys.stdout, form, ["id", *encoding.columns], rows, encoding.arrays)
