"""The commands that only look."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ltppm_ask_tell._wording import counted, inert, listed
from ltppm_ask_tell.cli.inputs import read_designs, source
from ltppm_ask_tell.cli.messages import Exit, say
from ltppm_ask_tell.cli.options import (
    FORMAT,
    READING,
    command,
    option,
    several,
    switch,
    whole,
)
from ltppm_ask_tell.cli.sheets import sheet_of
from ltppm_ask_tell.extras import require
from ltppm_ask_tell.study import Study
from ltppm_ask_tell.study.picking import Weights
from ltppm_ask_tell.study.predicting import Predictions
from ltppm_ask_tell.study.rows import Row
from ltppm_ask_tell.study.summary import outlook
from ltppm_ask_tell.tables.sources import placing, rows_of
from ltppm_ask_tell.tables.writing import Cell, as_json, write_table
from ltppm_ask_tell.variables.names import tidy

_KINDS = ("auto", "2d", "3d", "parallel", "progress")
_NOTHING_FEASIBLE = "no point is feasible yet: these are the least violating"
_NOTHING_SURE = "no point is feasible with confidence yet: these come nearest"


@command(
    "show how far the study is", switch("--json", "print one JSON object"), examples=("", "--json")
)
def status(study: Study, args: Namespace) -> None:
    report = study.status()
    if args.json:
        print(as_json(report))
        return
    lines = [("variables", f"{report['variables']:,}")]
    for objective in report["objectives"]:
        unit = f" {report['units'].get(objective['name'], '')}".rstrip()
        best = "" if objective["best"] is None else f" (best {objective['best']:.6g}{unit})"
        lines.append((objective["goal"], f"{objective['name']}{best}"))
    lines += [
        (label, listed(report[label]))
        for label in ("constraints", "rules", "noisy")
        if report[label]
    ]
    lines += [("formula", f"{name} = {text}") for name, text in report.get("formulas", {}).items()]
    infeasible = ", none feasible" if report["front"] and not report["feasible"] else ""
    lines += [
        *([("candidates", f"{report['candidates']:,}")] if "candidates" in report else []),
        ("strategy", report["strategy"]),
        ("progress", study.progress() + (": done" if report["done"] else "")),
        ("front", counted(report["front"], "point") + infeasible),
        *outlook(report).items(),
    ]
    print("\n".join(inert(f"{label:<12} {text}") for label, text in lines))


@command(
    "print the best trade-offs",
    switch("--ids", "begin each row with its id"),
    FORMAT,
    examples=("> front.csv",),
)
def front(study: Study, args: Namespace) -> None:
    _print_designs(study, study.front(flat=True), args.format, with_ids=args.ids)


@command(
    "print the front's knee, or a shortlist",
    option("-n", "N", "how many, well spread (default: 1)", type=whole(1), default=1),
    several("--where", "CONDITION", "on outputs or variables", default=[]),
    several("--weights", "NAME=W", "how much each objective matters", default=[]),
    option("--format", None, "default: csv, or text on a terminal", choices=["csv", "jsonl"]),
    examples=("", "-n 5 --where 'mass < 3' 'metal = cu'", "--weights cost=2 life=1"),
)
def pick(study: Study, args: Namespace) -> None:
    rows = study.pick(args.n, where=args.where, weights=_weights(args.weights), flat=True)
    form = args.format or ("text" if sys.stdout.isatty() else "csv")
    _print_designs(study, rows, form, with_ids=True)


def _weights(words: list[str]) -> Weights | None:
    """Either NAME=NUMBER or numbers alone, apart by spaces or commas."""
    named = [word.rpartition("=") for word in ",".join(words).split(",") if word.strip()]
    try:
        numbers = [float(number) for *_, number in named]
    except ValueError:
        numbers = []
    if len(numbers) < len(named) or len({bool(name) for name, *_ in named}) > 1:
        raise ValueError(f"expected --weights cost=2 life=1, or 2 1; got {' '.join(words)!r:.80}")
    if named and named[0][0]:
        return {tidy(name): number for (name, *_), number in zip(named, numbers, strict=True)}
    return numbers or None


def _print_designs(study: Study, rows: list[Row], form: str, *, with_ids: bool) -> None:
    names = [*study.definition.front_columns[0 if with_ids else 1 :], *study.own_columns]
    cells = ([row.get(name) for name in names] for row in rows)
    if form == "text":
        sys.stdout.write("\n".join(sheet_of(row, study.definition) for row in rows))
    else:
        write_table(sys.stdout, form, names, cells, study.definition.front_arrays)
    if not rows:
        say("no evaluation has succeeded yet")
    elif not rows[0].get("feasible", True):
        say(_NOTHING_SURE if study.definition.noisy else _NOTHING_FEASIBLE)


@command(
    "print what designs would give",
    option("file", "FILE", "a column for each variable; - is stdin"),
    FORMAT,
    *READING,
    examples=("designs.csv",),
    details="Each row has every output, its standard error, and the chance of being feasible.\n"
    "They come from models of the results, and are NaN while those are too few.",
)
def predict(study: Study, args: Namespace) -> None:
    table = read_designs(source(args, args.file, study), study.definition, with_outputs=False)
    with placing([table]):
        rows = study.predict(rows_of([table]), flat=True)
    names = Predictions(study.definition)
    write_table(
        sys.stdout, args.format, names.columns, (list(row.values()) for row in rows), names.arrays
    )


@command(
    "print how much each variable matters to each output",
    option("outputs", "OUTPUT", "default: all", nargs="*"),
    FORMAT,
    examples=("", "mass sag"),
    details="A share is the variable's total Sobol index, on a model of the results so far.\n"
    "The fit is the share of the output's variance that its model gets right.",
)
def importance(study: Study, args: Namespace) -> None:
    found = study.importance(args.outputs or None)
    rows: Iterator[list[Cell]] = (
        [output, variable, round(share, 4), round(found.fit[output], 3)]
        for output, shares in found.items()
        for variable, share in shares.items()
    )
    write_table(sys.stdout, args.format, ["output", "variable", "share", "fit"], rows)


@command(
    "print a design's margins, and what relaxing each limit would gain",
    option("--id", "ID", "a design of the front (default: the knee)", type=whole(0)),
    FORMAT,
    examples=("", "--id 17"),
)
def prices(study: Study, args: Namespace) -> None:
    names = ["limit", "value", "margin", "binding", "relaxed_by"]
    gains = [f"gain in {name}" for name in study.definition.outputs.objectives]
    found: list[Row] = [row | {"binding": listed(row["binding"])} for row in study.prices(args.id)]
    rows = ([*(row[name] for name in names), *row["gains"].values()] for row in found)
    write_table(sys.stdout, args.format, names + gains, rows)


@command(
    "print how well a least-squares fit determines each variable",
    option("--id", "ID", "a design of the front (default: the best fit)", type=whole(0)),
    FORMAT,
    examples=("", "--id 17"),
    details="Each row has a variable's standard error, and its correlation with each other.",
)
def standard_errors(study: Study, args: Namespace) -> None:
    found = study.standard_errors(args.id)
    rows: Iterator[list[Cell]] = (
        [name, error, *(round(found.correlation.get(name, {}).get(n, np.nan), 4) for n in found)]
        for name, error in found.items()
    )
    names = ["variable", "standard_error", *(f"correlation with {name}" for name in found)]
    write_table(sys.stdout, args.format, names, rows)


@command(
    "write a page to explore, offline",
    option("-o --output", "FILE", "default: the study's name, .html"),
    examples=("-o report.html",),
)
def report(study: Study, args: Namespace) -> None:
    output = args.output or Path(args.study).with_suffix(".html")
    study.report(output)
    say(f"wrote {output}")


@command(
    "print every evaluation",
    switch("--no-variables", "print the results alone"),
    switch("--errors", "end each row with why it failed"),
    FORMAT,
    examples=("> evaluations.csv",),
)
def log(study: Study, args: Namespace) -> int:
    names = study.log_columns(variables=not args.no_variables, errors=args.errors)
    rows = study.log(variables=not args.no_variables, errors=args.errors, flat=True)
    cells = ([row[name] for name in names] for row in rows)
    write_table(sys.stdout, args.format, names, cells, study.definition.arrays)
    return Exit.FAILURE if study.damaged_records else Exit.OK


@command(
    "draw the front, or the progress so far",
    option("-o --output", "FILE", "PNG, SVG or PDF (default: the study's name, .png)"),
    option("--kind", None, "auto goes by the number of objectives", choices=_KINDS, default="auto"),
    examples=("-o front.png", "--kind progress -o progress.svg"),
)
def plot(study: Study, args: Namespace) -> None:
    from ltppm_ask_tell.plot import plot_front, plot_progress

    require("matplotlib", "plot").use("agg")
    formats = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    output = Path(args.output or Path(args.study).with_suffix(".png"))
    if output.suffix[1:].lower() not in formats or output.resolve() == study.path:
        raise ValueError(f"{output} is not a picture's name: end it in .png, .svg or .pdf")
    best, outputs = study.front(flat=True), study.definition.outputs
    names = outputs.objectives
    if not best:
        raise ValueError("no evaluation has succeeded yet, so there is nothing to draw")
    if args.kind == "progress":
        needed, logged = outputs.names[: outputs.n_needed], study.log(variables=False, flat=True)
        truth = [*study.definition.fidelities][-1:]
        logged = (row for row in logged if not truth or row["fidelity"] in truth)
        rows = [[row[name] for name in needed] for row in logged]
        f, g = outputs.split(np.array(rows).reshape(-1, len(needed)))
        f = np.where((g <= 0).all(axis=1, keepdims=True), f, np.nan)
        if not np.isfinite(f).all(axis=1).any():
            raise ValueError("the history has no feasible evaluation, so there is nothing to draw")
        figure = plot_progress(f, names=names, maximize=study.definition.maximize)
    else:
        f = np.array([[row[name] for name in names] for row in best])
        ax = plot_front(f, names=names, kind=args.kind)
        if outputs.limits and not best[0]["feasible"]:
            ax.set_title(_NOTHING_FEASIBLE)
        figure = require("matplotlib.pyplot", "plot").gcf()
    figure.savefig(output, dpi=150)
    say(f"wrote {output}")
