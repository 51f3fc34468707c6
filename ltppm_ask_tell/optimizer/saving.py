"""The parts of a search as one state, and back. See docs/file-format.md."""

import numpy as np

from .. import validation
from ..particles.archive import Archive
from ..particles.pending import NO_SOURCE, SLOT, SOURCE, Pending
from ..particles.state import State
from ..particles.store import Store
from ..strategies import Strategy


def dump(store: Store, archive: Archive, pending: Pending, strategy: Strategy) -> State:
    """The state, which shares arrays with the parts."""
    state = {
        **store.dump("store"),
        **archive.dump("archive"),
        **pending.dump("pending"),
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


def restore(
    state: State, store: Store, archive: Archive, pending: Pending, strategy: Strategy
) -> None:
    """Fill in parts that were newly made with the state's settings."""
    n_outputs = archive.outputs.shape[1]
    sizes = {
        "variables": store.n_variables,
        "objectives": archive.n_objectives,
        "constraints": n_outputs - archive.n_objectives,
        "outputs": n_outputs,
    }
    sizes["slots"] = len(store.restore(state, "store", sizes).points)
    archive.restore(state, "archive", sizes)
    pending.restore(state, "pending", sizes).check(sizes["slots"], sizes["variables"])
    version = validation.count("strategy.version", state["strategy.version"], 1)
    if version == strategy.STATE_VERSION:
        strategy.restore(state, "strategy", sizes)
    else:
        # The strategy stays new, apart from the counts that every version has.
        counts = {name: state[name] for name in ("strategy.n_told", "strategy.n_added")}
        strategy.restore(strategy.dump("strategy") | counts, "strategy", sizes)
        # It would take the old strategy's notes on the tickets for its own.
        pending.tickets[SOURCE] = NO_SOURCE
