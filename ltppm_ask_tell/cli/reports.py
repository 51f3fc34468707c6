"""The commands that only look: status, front, log and plot."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ltppm_ask_tell.cli.messages import Exit, counted, listed, say
from ltppm_ask_tell.extras import require
from ltppm_ask_tell.plot import plot_front, plot_progress
from ltppm_ask_tell.study.files import Study
from ltppm_ask_tell.study.history import NO_ID, Status, is_intact
from ltppm_ask_tell.tables.writing import Cell, write_table

_NOTHING_FEASIBLE = "no point is feasible yet: these are the least violating"


def status(args: Namespace) -> int:
    study = Study.read(args.study)
    optimizer, names, result = study.optimizer, study.names, study.optimizer.result()
    feasible = result.f[result.feasible]
    objectives = [
        {
            "name": name,
            "goal": "maximize" if maximize else "minimize",
            "best": (max if maximize else min)(values.tolist(), default=None),
        }
        for name, maximize, values in zip(
            names.objectives, optimizer.maximize, feasible.T, strict=True
        )
    ]
    if args.json:
        report = {
            "variables": optimizer.n_variables,
            "objectives": objectives,
            "constraints": names.constraints,
            "strategy": optimizer.strategy,
            "max_evaluations": optimizer.max_evaluations,
            "evaluations": optimizer.n_evaluations,
            "failed": optimizer.n_failed,
            "pending": optimizer.n_pending,
            "done": optimizer.done,
            "front": len(result),
            "feasible": len(feasible) > 0,
        }
        print(json.dumps(report, ensure_ascii=False))
        return Exit.OK
    lines = [("variables", f"{optimizer.n_variables:,}")]
    for objective in objectives:
        best = "" if objective["best"] is None else f" (best {objective['best']:.6g})"
        lines.append((str(objective["goal"]), f"{objective['name']}{best}"))
    if names.constraints:
        lines.append(("constraints", listed(names.constraints)))
    infeasible = ", none feasible" if len(result) > len(feasible) else ""
    lines += [
        ("strategy", optimizer.strategy),
        ("progress", study.progress() + (": done" if optimizer.done else "")),
        ("front", counted(len(result), "point") + infeasible),
    ]
    print("\n".join(f"{label:<13}{text}" for label, text in lines))
    return Exit.OK


def front(args: Namespace) -> int:
    study = Study.read(args.study)
    names, result = study.names, study.optimizer.result()
    flag = ["feasible"] if names.constraints else []
    rows = (
        [
            *result.f[k].tolist(),
            *result.g[k].tolist(),
            *[bool(result.feasible[k])] * len(flag),
            *study.variable_cells(result.x[k]),
        ]
        for k in np.lexsort(result.f.T[::-1])
    )
    write_table(sys.stdout, args.format, names.outputs + flag + names.variables, rows)
    if not len(result):
        say("no evaluation has succeeded yet")
    elif not result.feasible.any():
        say(_NOTHING_FEASIBLE)
    return Exit.OK


def log(args: Namespace) -> int:
    study = Study.read(args.study)
    records = study.records()
    damaged = []

    def rows() -> Iterator[list[Cell]]:
        for number, record in enumerate(records, 1):
            if not is_intact(record):
                damaged.append(number)
                continue
            yield [
                None if record["id"] == NO_ID else int(record["id"]),
                Status(record["status"]).name.lower(),
                *record["f"].tolist(),
                *record["g"].tolist(),
                *([] if args.no_variables else study.variable_cells(record["x"])),
            ]

    variables = [] if args.no_variables else study.names.variables
    write_table(sys.stdout, args.format, ["id", "status", *study.names.outputs, *variables], rows())
    if damaged:
        say(f"error: {study.history.path} is damaged, and record {listed(damaged)} was left out")
    return Exit.FAILURE if damaged else Exit.OK


def plot(args: Namespace) -> int:
    matplotlib = require("matplotlib", "plot")
    matplotlib.use("agg")
    formats = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    output = Path(args.output or Path(args.study).with_suffix(".png"))
    if output.suffix[1:].lower() not in formats or output.resolve() == Path(args.study).resolve():
        raise ValueError(f"{output} is not a picture's name: end it in .png, .svg or .pdf")
    study = Study.read(args.study)
    result, names = study.optimizer.result(), study.names.objectives
    if not len(result):
        raise ValueError("no evaluation has succeeded yet, so there is nothing to draw")
    if args.kind == "progress":
        records = study.records()
        feasible = (records["g"] <= 0).all(axis=1, keepdims=True)
        f = np.where(feasible, records["f"], np.nan)
        if not np.isfinite(f).all(axis=1).any():
            raise ValueError("the history has no feasible evaluation, so there is nothing to draw")
        figure = plot_progress(f, names=names, maximize=study.optimizer.maximize.tolist())
    else:
        ax = plot_front(result, names=names, kind=args.kind)
        if not result.feasible.any():
            ax.set_title(_NOTHING_FEASIBLE)
        figure = require("matplotlib.pyplot", "plot").gcf()
    figure.savefig(output, dpi=150)
    say(f"wrote {output}")
    return Exit.OK
