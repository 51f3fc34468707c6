"""A run as one state, and back. See docs/file-format.md."""

import json
from typing import Any

import numpy as np

from .. import migrations, validation
from .._typing import Bools, Floats
from ..data.evaluations import Recorder
from ..data.state import Array, Saved, Sizes, State
from ..formulation.formulas import Formulas
from ..formulation.formulation import DECLARATIONS, Formulation
from ..formulation.rules.rules import Rules
from ..kernels.tickets import NO_SOURCE, ROUGHNESS, SLOT, SOURCE
from ..solvers.polytopes import linear
from . import checkpoint
from .ladder import Ladder, new_run
from .run import Run

# Arguments that are arrays have their own names in a state. The rest are under "settings".
ARRAYS = [each.name for each in DECLARATIONS if each.type in (Floats, Bools)]


def as_json(formulation: Formulation) -> dict[str, Any]:
    """Its arguments, for `keywords`."""
    arguments = formulation.arguments()
    if len(rules := arguments.pop("linear")):
        arguments["linear"] = rules.arrays()
    if (formulas := arguments.pop("formulas")) is not None:
        arguments["formulas"] = formulas.described()
    if (texts := arguments.pop("rules")) is not None:
        arguments["rules"] = texts.described()
    plain: dict[str, Any] = json.loads(json.dumps(arguments, default=np.ndarray.tolist))
    return plain


def saved_arguments(state: State) -> dict[str, Any]:
    """The same, from a state of any version."""
    checkpoint.require_readable(migrations.version_of(state))
    state = migrations.upgrade(state)
    rules = {name: state[f"linear.{name}"] for name in linear.ARRAYS}
    arguments = {**{name: state[name] for name in ARRAYS}, **state["settings"], "linear": rules}
    if formulas := arguments.get("formulas"):
        data = {name: state[f"data.{k}"] for k, name in enumerate(formulas["data"])}
        shapes = formulas["data"]
        data = {name: array.reshape(shapes[name]) for name, array in data.items()}
        arguments["formulas"] = formulas | {"data": data}
    return arguments


def keywords(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those arguments as `LTPPM` takes them."""
    if arguments.get("formulas"):
        arguments = arguments | {"formulas": Formulas.saved(arguments["formulas"])}
    if arguments.get("rules"):
        arguments = arguments | {"rules": Rules.saved(arguments["rules"])}
    if "linear" not in arguments:
        return arguments
    rules = linear.Linear.saved(np.size(arguments["lower"]), arguments["linear"])
    return arguments | {"linear": rules}


def write(
    run: Run, metadata: object, path: checkpoint.PathLike, *, with_table: bool = True
) -> None:
    if not isinstance(metadata, dict):
        raise TypeError(f"metadata must be a dict, got {type(metadata).__name__}")
    try:
        json.dumps(metadata)
    except (TypeError, ValueError) as error:
        raise TypeError(f"metadata must hold JSON values only: {error}") from None
    checkpoint.write(path, dump(run, metadata, with_table=with_table))


def dump(run: Run, metadata: dict[str, Any], *, with_table: bool = True) -> State:
    """The state, which shares arrays with the run."""
    settings, data = run.formulation.arguments(), {}
    if (formulas := settings["formulas"]) is not None:
        shapes = {name: array.shape for name, array in formulas.data.items()}
        settings["formulas"] = formulas.described() | {"data": shapes}
        data = {f"data.{k}": array.ravel() for k, array in enumerate(formulas.data.values())}
    if (rules := settings["rules"]) is not None:
        settings["rules"] = rules.described()
    state = {
        **data,
        "version": checkpoint.VERSION,
        **{name: settings.pop(name) for name in ARRAYS},
        **{f"linear.{name}": a for name, a in settings.pop("linear").arrays().items()},
        "settings": json.loads(json.dumps(settings)),
        "metadata": metadata,
        **_dump_search(run, with_table),
    }
    if isinstance(run, Ladder):
        state |= {"n_rough": run.n_rough, "is_stale": run.is_stale}
        state |= {f"rough.{name}": each for name, each in _dump_search(run.rough, True).items()}
        for name, part in _parts_of(run).items():
            state |= part.dump(name)
    return state


def _parts_of(run: Ladder) -> dict[str, Saved]:
    tables = {f"tables.{level}": table for level, table in enumerate(run.tables)}
    return {"pacing": run.pacing, "pairs": run.pairs, **tables}


def _dump_search(run: Run, with_table: bool) -> State:
    store, archive, pending = run.store, run.archive, run.pending
    table = run.evaluations if with_table else Recorder(store.box.size, run.outputs)
    state = {
        **{name: getattr(run, name) for name in ("n_evaluations", "n_failed", "starts")},
        **store.dump("store"),
        **archive.dump("archive"),
        **({"archive.responses": archive.responses.rows} if run.outputs.n_responses else {}),
        **pending.dump("pending"),
        **table.dump("evaluations"),
        **({} if run.stock is None else run.stock.dump("stock")),
        **({} if run.estimated is None else run.estimated.confirmation.dump("confirmation")),
        "strategy.version": run.strategy.STATE_VERSION,
        **run.strategy.dump("strategy"),
    }
    # Only the rows in use are saved.
    in_use = np.concatenate([archive.slots, pending.tickets[SLOT]])
    live, renumbered = np.unique(in_use, return_inverse=True)
    state["store.points"] = store.points[live]
    state["store.trends"] = store.trends[live]
    state["archive.slots"] = renumbered[: len(archive)]
    state["pending.tickets"] = tickets = pending.tickets.copy()
    tickets[SLOT] = renumbered[len(archive) :]
    return state


def restore(state: State) -> tuple[Run, dict[str, Any]]:
    """The run and the metadata."""
    run = new_run(Formulation.of(**keywords(saved_arguments(state))))
    sizes = _restore_search(run, state := migrations.upgrade(state))
    roughness = run.pending.tickets[ROUGHNESS]
    if ((roughness < 0) | (roughness > len(run.n_rough))).any():
        raise ValueError("pending.tickets holds an index out of range")
    if isinstance(run, Ladder):
        Array(np.int64, run.n_rough.shape).check("n_rough", state["n_rough"], sizes)
        run.n_rough, run.is_stale = state["n_rough"], bool(state["is_stale"])
        own = (name for name in state if name.startswith("rough."))
        _restore_search(run.rough, {name.removeprefix("rough."): state[name] for name in own})
        for name, part in _parts_of(run).items():
            part.restore(state, name, sizes)
    return run, dict(state["metadata"])


def _restore_search(run: Run, state: State) -> Sizes:
    store, outputs, strategy = run.store, run.outputs, run.strategy
    sizes = {
        "variables": store.box.size,
        "trend": store.trends.shape[1],
        "objectives": outputs.n_objectives,
        "constraints": outputs.n_constraints,
        "outputs": outputs.n_criteria,
        "responses": outputs.n_responses,
        "observed": outputs.n_observed,
        "columns": store.box.size + outputs.n_observed,
    }
    Array(np.float64, ("starts", "variables")).check("starts", state["starts"], dict(sizes))
    run.starts = state["starts"]
    run.n_evaluations = validation.count("n_evaluations", state["n_evaluations"], 0)
    run.n_failed = validation.count("n_failed", state["n_failed"], 0)
    sizes["slots"] = len(store.restore(state, "store", sizes).points)
    run.archive.restore(state, "archive", sizes)
    if outputs.n_responses:
        rows, count = state["archive.responses"], len(run.archive)
        Array(np.float64, (count, "responses")).check("archive.responses", rows, sizes)
        run.archive.responses.enter(np.arange(count), rows)
    run.pending.restore(state, "pending", sizes).check(sizes["slots"], sizes["variables"])
    run.evaluations.restore(state, "evaluations", sizes)
    if run.stock is not None:
        run.stock.restore(state, "stock", sizes)
    if run.estimated is not None:
        run.estimated.confirmation.restore(state, "confirmation", sizes)
    if validation.count("strategy.version", state["strategy.version"], 1) == strategy.STATE_VERSION:
        strategy.restore(state, "strategy", sizes)
    else:
        # The strategy stays new, apart from the counts that every version has.
        counts = {name: state[name] for name in ("strategy.n_told", "strategy.n_added")}
        strategy.restore(strategy.dump("strategy") | counts, "strategy", sizes)
        # It would take the old strategy's notes on the tickets for its own.
        run.pending.tickets[SOURCE, run.pending.tickets[ROUGHNESS] == 0] = NO_SOURCE
    return sizes
