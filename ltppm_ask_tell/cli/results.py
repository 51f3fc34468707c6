"""The commands that take results in, and back."""

from argparse import Namespace

from ltppm_ask_tell.cli.inputs import read_designs, read_ids, read_results, source
from ltppm_ask_tell.cli.messages import Exit
from ltppm_ask_tell.study import Study
from ltppm_ask_tell.tables.sources import placing, rows_of


def tell(args: Namespace) -> int:
    study = Study.open(args.study)
    # Read before locking: the file may be a pipe from a job that needs the lock itself.
    tables = [read_results(source(args, path, study), study.definition) for path in args.files]
    with placing(tables):
        study.tell(rows_of(tables))
    return Exit.OK


def add(args: Namespace) -> int:
    study = Study.open(args.study)
    table = read_designs(source(args, args.file, study), study.definition, with_outputs=True)
    with placing([table]):
        study.add(
            rows_of([table]),
            skip_outside=args.skip_outside,
            lines=table.lines,
        )
    return Exit.OK


def retract(args: Namespace) -> int:
    study = Study.open(args.study)
    study.retract(read_ids(args, study))
    return Exit.OK
