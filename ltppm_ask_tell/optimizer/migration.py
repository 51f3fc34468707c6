"""Bringing the state of an older file or pickle up to the current version."""

import numpy as np

from .. import validation
from ..data.state import State
from ..solvers.polytopes.linear import read_linear
from .checkpoint import require_readable


def upgrade(state: State) -> State:
    """The same run, under the names of the current version."""
    # Pickles of version 1 carry no number.
    version = validation.count("version", state.get("version", 1), 1)
    require_readable(version)
    if version < 2:
        state = state | _new_in_version_2(state)
    if version < 3:
        state = state | _new_in_version_3(state)
    if version < 4:
        state = state | _new_in_version_4(state)
    if version < 5:
        state = state | {"version": 5, "settings": {**state["settings"], "surrogate": None}}
    if version < 6:
        no_rules = read_linear(None, 0).arrays()
        state = state | {"version": 6, "settings": {**state["settings"], "noisy": False}}
        state |= {f"linear.{name}": a for name, a in no_rules.items()}
    return state


def _new_in_version_2(state: State) -> State:
    n_constraints = validation.count("n_constraints", state["settings"]["n_constraints"], 0)
    validation.fits_in_memory(f"n_constraints={n_constraints:,}", 8 * n_constraints)
    return {
        "version": 2,
        "categorical": np.zeros(np.shape(state["lower"]), np.bool_),
        # Version 1 ranked its members by violations in the caller's own units.
        "archive.extent": np.ones(n_constraints),
        "strategy.version": 1,
    }


def _new_in_version_3(state: State) -> State:
    return {
        "version": 3,
        "archive.n_offers": 0,
        "archive.tally": False,
        "log_scale": np.zeros(np.shape(state["lower"]), np.bool_),
        "settings": {**state["settings"], "jacobian": False},
        "pending.tickets": np.pad(state["pending.tickets"], ((0, 1), (0, 0))),
    }


def _new_in_version_4(state: State) -> State:
    trends, is_paper = state["store.trends"], state["settings"]["strategy"] == "paper"
    # The archive's members are all the results that an older file has.
    rows = np.hstack([state["store.points"][state["archive.slots"]], state["archive.outputs"]])
    return {
        "version": 4,
        "store.trends": trends if is_paper else trends[:, :0],
        "evaluations.rows": rows[:0] if is_paper else rows,
        "evaluations.is_open": not is_paper,
    }
