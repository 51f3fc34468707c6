"""How far a study is."""

from typing import Any

from .front import front_of
from .replay import State


def status_of(state: State) -> dict[str, Any]:
    optimizer, definition, front = state.optimizer, state.definition, front_of(state)
    objectives = [
        {
            "name": name,
            "goal": "maximize" if maximize else "minimize",
            "best": (max if maximize else min)(values.tolist()) if front.feasible else None,
        }
        for name, maximize, values in zip(
            definition.outputs.objectives, definition.maximize, front.outputs.T, strict=False
        )
    ]
    return {
        "variables": optimizer.n_variables,
        "objectives": objectives,
        "constraints": [limit.label for limit in definition.outputs.limits],
        "strategy": optimizer.strategy,
        "max_evaluations": optimizer.max_evaluations,
        "evaluations": optimizer.n_evaluations,
        "failed": optimizer.n_failed,
        "pending": optimizer.n_pending,
        "done": optimizer.done,
        "front": len(front),
        "feasible": front.feasible,
    }


def progress(state: State) -> str:
    optimizer = state.optimizer
    budget = "" if optimizer.max_evaluations is None else f" of {optimizer.max_evaluations:,}"
    return (
        f"{optimizer.n_evaluations:,}{budget} evaluated, "
        f"{optimizer.n_failed:,} failed, {optimizer.n_pending:,} pending"
    )
