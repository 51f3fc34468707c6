"""Bringing what earlier releases stored up to date. See docs/file-format.md.

A setting that an older file lacks takes its default, and needs nothing here.
"""

import re
from typing import Any

import numpy as np

from . import validation

State = dict[str, Any]


def version_of(state: State) -> int:
    return validation.count("version", state.get("version", 1), 1)  # Its pickles have no number.


def upgrade(state: State) -> State:
    """A checkpoint, or a pickled optimizer, under the names of the current version."""
    for version, step in enumerate(_STEPS[version_of(state) - 1 :], version_of(state) + 1):
        state = state | step(state) | {"version": version}
    return state


def _to_version_2(state: State) -> State:
    n_constraints = validation.count("n_constraints", state["settings"]["n_constraints"], 0)
    validation.fits_in_memory(f"n_constraints={n_constraints:,}", 8 * n_constraints)
    return {
        "categorical": np.zeros(np.shape(state["lower"]), np.bool_),
        # Version 1 ranked its members by violations in the caller's own units.
        "archive.extent": np.ones(n_constraints),
        "strategy.version": 1,
    }


def _to_version_3(state: State) -> State:
    return {
        "archive.n_offers": 0,
        "archive.tally": False,
        "log_scale": np.zeros(np.shape(state["lower"]), np.bool_),
        "pending.tickets": np.pad(state["pending.tickets"], ((0, 1), (0, 0))),
    }


def _to_version_4(state: State) -> State:
    trends, is_paper = state["store.trends"], state["settings"]["strategy"] == "paper"
    # The archive's members are all the results that an older file has.
    rows = np.hstack([state["store.points"][state["archive.slots"]], state["archive.outputs"]])
    return {
        "store.trends": trends if is_paper else trends[:, :0],
        "evaluations.rows": rows[:0] if is_paper else rows,
    }


def _to_version_5(state: State) -> State:
    return {}


def _to_version_6(state: State) -> State:
    no_indices = dict.fromkeys(("linear.rows", "linear.columns"), np.empty(0, np.int64))
    return no_indices | dict.fromkeys(
        ("linear.coefficients", "linear.lb", "linear.ub"), np.empty(0)
    )


def _to_version_7(state: State) -> State:
    settings, rows = dict(state["settings"]), np.array(state["evaluations.rows"])
    maximized = np.shape(state["store.points"])[1] + np.flatnonzero(state["maximize"])
    rows[:, maximized] *= -1  # The table had them minimised.
    return {
        "noisy": settings.pop("noisy", False),
        "settings": settings,
        "candidates": np.empty((0, *np.shape(state["lower"]))),
        "pending.tickets": np.pad(state["pending.tickets"], ((0, 1), (0, 0))),
        "evaluations.rows": rows,
        "evaluations.row_ids": np.full(len(rows), -1),
    }


_STEPS = _to_version_2, _to_version_3, _to_version_4, _to_version_5, _to_version_6, _to_version_7


def upgrade_batch(state: State) -> State:
    shape = np.shape(state["ids"])
    return {"needs_jac": np.zeros(shape, np.bool_), "fidelity": np.zeros(shape, np.int64)} | state


def upgrade_result(state: State) -> State:
    f_error, g_error = state.get("_errors") or (np.zeros(np.shape(state[name])) for name in "fg")
    own = {name: value for name, value in state.items() if name != "_errors"}
    return {"f_error": f_error, "g_error": g_error, "y": np.empty((len(f_error), 0))} | own


def upgrade_notes(notes: State) -> State:
    """A study's. In version 1 every record was a result, and a claim also had its folder's name."""
    claims = list(map(_without_folder, notes["claims"]))
    details = dict(notes.get("details", {}))
    if "rules" in details:  # Each had the number of its rows.
        details["rules"] = [rule if isinstance(rule, str) else rule[0] for rule in details["rules"]]
    usual = {"results": notes["records"], "retracted": [], "digits": []}
    return usual | notes | {"claims": claims, "details": details}


def _without_folder(claim: Any) -> Any:
    match claim:
        case [id_, token, str(folder)] if re.fullmatch(r"\d+(\.\d+)?", folder):
            return [id_, token]
    return claim
