"""A benchmark's table, and its committed form in `results/tables/`."""

import inspect
import json
from typing import NamedTuple

from benchmarks.harness import markdown, store

FOLDER = store.RESULTS / "tables"


class Table(NamedTuple):
    """`is_timed` tables name their machine. `has_faults` makes the command exit with 1."""

    header: list
    rows: list
    is_timed: bool = False
    has_faults: bool = False


class Recorded(NamedTuple):
    """The cells are text, as printed."""

    command: str
    commit: str
    machine: str | None
    header: list
    rows: list

    def cell(self, row, column):
        """Of the first row that starts with `row`, which is one cell or a tuple of them."""
        start = [row] if isinstance(row, str) else list(row)
        for cells in self.rows:
            if cells[: len(start)] == start:
                return cells[self.header.index(column)]
        raise KeyError(f"`{self.command}` recorded no row {row!r}")


def read(name):
    return Recorded(**json.loads((FOLDER / f"{name}.json").read_text("utf-8")))


def write(name, recorded):
    """A row on each line, so that a renewal reads well as a diff."""

    def text(value):
        return json.dumps(value, ensure_ascii=False)

    fields = recorded._asdict()
    rows = ",\n".join(f"    {text(row)}" for row in fields.pop("rows"))
    lines = [f"  {text(key)}: {text(value)}," for key, value in fields.items()]
    lines = ["{", *lines, '  "rows": [', rows, "  ]", "}\n"]
    (FOLDER / f"{name}.json").write_text("\n".join(lines), "utf-8")


def add_arguments(parser, makers):
    """Returns the group of `--record`, for the options that would change a table's method."""
    choices = [*makers, "all"]
    parser.add_argument(
        "tables", nargs="+", choices=choices, metavar="TABLE", help=", ".join(choices)
    )
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--record", action="store_true", help="renew the committed results")
    return group


def chosen(args, makers):
    return list(makers.values()) if "all" in args.tables else [makers[n] for n in args.tables]


def commit_to_record(parser):
    return store.commit() or parser.error(
        f"--record names the commit measured, so commit {store.PACKAGE} first"
    )


def publish(maker, table, program, commit):
    """Print a table with its maker's docstring, and record it if there is a commit to name."""
    name, body = maker.__name__, markdown.table(table.header, table.rows)
    print(*filter(None, [f"## {name}", inspect.getdoc(maker), body]), sep="\n\n", end="\n\n")
    if commit:
        header, *rows = ([*map(markdown.figure, row)] for row in (table.header, *table.rows))
        machine = store.machine() if table.is_timed else None
        write(name, Recorded(f"{program} {name}", commit, machine, header, rows))
