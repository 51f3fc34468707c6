"""An optimizer as one state, and back. See docs/file-format.md."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import validation
from ..kernels.tickets import NO_SOURCE, SLOT, SOURCE
from ..data.state import Array, State
from ..solvers.polytopes import linear
from . import checkpoint, migration

if TYPE_CHECKING:
    from . import LTPPM

# The constructor's arguments that are saved as arrays. The rest are under "settings".
ARRAYS = ("lower", "upper", "integer", "categorical", "log_scale", "maximize")


def settings(optimizer: "LTPPM") -> dict[str, Any]:
    return dict(optimizer._settings)


def arguments(optimizer: "LTPPM") -> dict[str, Any]:
    """For the constructor of one like it, as JSON values. The seed is not kept."""
    starts = optimizer._space.to_points(optimizer._starts.copy())
    arrays = {name: getattr(optimizer, name).tolist() for name in ARRAYS}
    if len(rules := optimizer._space.linear):
        arrays["linear"] = {name: array.tolist() for name, array in rules.arrays().items()}
    return settings(optimizer) | arrays | {"x0": starts.tolist() or None}


def saved_arguments(state: State) -> dict[str, Any]:
    """The same from a state, with no starting points."""
    rules = {name: state[f"linear.{name}"] for name in linear.ARRAYS}
    return {**{name: state[name] for name in ARRAYS}, **state["settings"], "linear": rules}


def keywords(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those arguments as the constructor takes them."""
    if "linear" not in arguments:
        return arguments
    return arguments | {
        "linear": linear.Linear.saved(np.size(arguments["lower"]), arguments["linear"])
    }


def write(optimizer: "LTPPM", path: checkpoint.PathLike, *, with_table: bool = True) -> None:
    if not isinstance(optimizer.metadata, dict):
        raise TypeError(f"metadata must be a dict, got {type(optimizer.metadata).__name__}")
    try:
        json.dumps(optimizer.metadata)
    except (TypeError, ValueError) as error:
        raise TypeError(f"metadata must hold JSON values only: {error}") from None
    checkpoint.write(path, dump(optimizer, with_table=with_table))


def dump(optimizer: "LTPPM", *, with_table: bool = True) -> State:
    """The state, which shares arrays with the optimizer."""
    store, archive = optimizer._store, optimizer._archive
    pending, strategy, estimated = optimizer._pending, optimizer._strategy, optimizer._estimated
    state = {
        "version": checkpoint.VERSION,
        "settings": optimizer._settings,
        **{name: getattr(optimizer, name) for name in ("metadata", "n_evaluations", "n_failed")},
        **{name: getattr(optimizer, name) for name in ARRAYS},
        **{f"linear.{name}": a for name, a in optimizer._space.linear.arrays().items()},
        "starts": optimizer._starts,
        **store.dump("store"),
        **archive.dump("archive"),
        **pending.dump("pending"),
        **(strategy.evaluations if with_table else strategy.evaluations.blank()).dump(
            "evaluations"
        ),
        **({} if estimated is None else estimated.confirmation.dump("confirmation")),
        "strategy.version": strategy.STATE_VERSION,
        **strategy.dump("strategy"),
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


def restore(optimizer: "LTPPM", state: State) -> None:
    """Fill in an optimizer whose constructor has not run."""
    from . import LTPPM

    state = migration.upgrade(state)
    LTPPM.__init__(optimizer, **keywords(saved_arguments(state)))
    _restore_search(optimizer, state)
    Array(np.float64, ("starts", optimizer._space.n_free)).check("starts", state["starts"], {})
    optimizer._starts = state["starts"]
    optimizer._n_evaluations = validation.count("n_evaluations", state["n_evaluations"], 0)
    optimizer._n_failed = validation.count("n_failed", state["n_failed"], 0)
    optimizer.metadata = dict(state["metadata"])


def _restore_search(optimizer: "LTPPM", state: State) -> None:
    store, archive = optimizer._store, optimizer._archive
    pending, strategy = optimizer._pending, optimizer._strategy
    n_outputs = archive.outputs.shape[1]
    sizes = {
        "variables": store.n_variables,
        "trend": store.trends.shape[1],
        "objectives": archive.n_objectives,
        "constraints": n_outputs - archive.n_objectives,
        "outputs": n_outputs,
        "columns": store.n_variables + n_outputs,
    }
    sizes["slots"] = len(store.restore(state, "store", sizes).points)
    archive.restore(state, "archive", sizes)
    pending.restore(state, "pending", sizes).check(sizes["slots"], sizes["variables"])
    strategy.evaluations.restore(state, "evaluations", sizes)
    if optimizer._estimated is not None:
        optimizer._estimated.confirmation.restore(state, "confirmation", sizes)
    version = validation.count("strategy.version", state["strategy.version"], 1)
    if version == strategy.STATE_VERSION:
        strategy.restore(state, "strategy", sizes)
    else:
        # The strategy stays new, apart from the counts that every version has.
        counts = {name: state[name] for name in ("strategy.n_told", "strategy.n_added")}
        strategy.restore(strategy.dump("strategy") | counts, "strategy", sizes)
        # It would take the old strategy's notes on the tickets for its own.
        pending.tickets[SOURCE] = NO_SOURCE
