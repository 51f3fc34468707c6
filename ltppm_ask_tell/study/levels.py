"""What each level of fidelity has cost, and how well it predicts the truth."""

from typing import Any

import numpy as np

from .._typing import Floats
from ..data.archive import bounded
from ..data.replicates import design_keys
from .replay import State
from .surfaces import unit_points_of

FEWEST_PAIRS = 3


def levels_of(state: State) -> list[dict[str, Any]]:
    """Each has a "correlation" by objective and limited output, over its "pairs" of one design."""
    outputs, encoding = state.definition.outputs, state.definition.encoding
    levels, truths = state.definition.fidelities, dict[bytes, Floats]()
    for records in state.logbook.points():
        records = records[outputs.succeeded(records["outputs"])]
        truths.update(zip(_keys(state, records["x"]), records["outputs"], strict=True))
    pairs: list[list[Floats]] = [[] for _ in levels]
    n_failed = np.zeros(len(levels), np.int64)
    for records in state.logbook.results(with_rough=True):
        worked, own = outputs.succeeded(records["outputs"]), records["x"][:, -1].astype(np.int64)
        np.add.at(n_failed, own[~worked], 1)
        rows = np.flatnonzero(worked & (encoding.roughness(records["x"]) > 0))
        for row, key in zip(rows, _keys(state, records["x"][rows]), strict=True):
            if key in truths:
                pairs[own[row]].append(np.stack([records["outputs"][row], truths[key]]))
    counts, truth = state.optimizer.counts.tolist(), max(levels.values())
    return [
        {
            "name": name,
            "cost": cost,
            "evaluations": counts[k],
            "failed": n_failed.item(k),
            "spent": counts[k] * cost / truth,
            "pairs": len(pairs[k]),
            "correlation": _correlations(state, pairs[k]) if cost < truth else {},
        }
        for k, (name, cost) in enumerate(levels.items())
    ]


def _keys(state: State, x: Floats) -> list[bytes]:
    return design_keys(unit_points_of(state, state.definition.encoding.true(x)))


def _correlations(state: State, pairs: list[Floats]) -> dict[str, float | None]:
    """Pearson's; of an array, its elements' median. None while it is unknown."""
    outputs, found = state.definition.outputs, dict[str, float | None]()
    for name in outputs.arrays.owners(outputs.names[: outputs.n_needed]):
        found[name] = None
        if len(pairs) >= FEWEST_PAIRS:
            columns = [outputs.columns[each] for each in outputs.arrays.elements(name)]
            values = bounded(np.array(pairs)[:, :, columns])
            with np.errstate(all="ignore"):
                scores = (values - values.mean(axis=0)) / values.std(axis=0)
            known = (own := scores.prod(axis=1).mean(axis=0))[np.isfinite(own)]
            found[name] = float(np.median(known).clip(-1, 1)) if len(known) else None
    return found
