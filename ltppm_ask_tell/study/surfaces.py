"""Models of a study's results: over the whole box, or near some designs."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._typing import Bools, Floats, Ints
from ..analysis.surface import Surface, n_rows, spread_rows
from .history import Records
from .logbook import are_partial
from .outside import loosened
from .replay import State

GOOD_FIT = 0.8  # The share of an output's variance that a model must get right.
_FEWEST_RESULTS = 10
# A long log is thinned to so many values, apart from its start, where the results are most spread.
_MOST_VALUES, _FEWEST_READ = 4_000_000, 4000
_N_NEAREST = 30  # These are fitted whatever their spread, and judge the fit with as many more.


def successes_of(state: State) -> tuple[Floats, Floats]:
    """Some or all of a study's: their points in the unit box, and their outputs."""
    outputs = state.definition.outputs
    records = _thinned(state, lambda records: outputs.succeeded(records["outputs"]))
    return unit_points_of(state, records["x"]), records["outputs"]


def loose_results(state: State) -> tuple[Floats, Floats]:
    """The same as loose points, with those that lack an output or lie outside the space."""
    outputs, encoding = state.definition.outputs, state.definition.encoding
    records = _thinned(state, lambda r: outputs.succeeded(r["outputs"]) | are_partial(r, outputs))
    records["x"] = loosened(encoding, records["x"])
    beyond = state.logbook.outside() if state.notes.outside else ()
    records = np.concatenate([records, *beyond], dtype=records.dtype)
    return records["x"], records["outputs"]


def _thinned(state: State, are_wanted: Callable[[Records], Bools]) -> Records:
    outputs, optimizer = state.definition.outputs, state.optimizer
    most = max(_MOST_VALUES // (optimizer.n_variables + len(outputs.names)), _FEWEST_READ)
    stride, n_read = -(-2 * max(state.notes.results, 1) // most), 0
    kept = [state.history.new(0, [])]
    for records in state.logbook.points():
        numbers = n_read + np.arange(len(records))
        is_kept = (numbers < most // 2) | (numbers % stride == 0)
        kept.append(records[is_kept & are_wanted(records)])
        n_read += len(records)
    return np.concatenate(kept, dtype=state.history.dtype)


def unit_points_of(state: State, x: Floats) -> Floats:
    return state.space.box.to_unit(state.space.rows_of("x", x)).clip(0, 1)


def over_box(state: State, unit_x: Floats, values: Floats) -> Surface | None:
    """From the rows that have all the values. None if they are too few."""
    if len(known := np.flatnonzero(np.isfinite(values).all(axis=1))) < _FEWEST_RESULTS:
        return None
    rows = known[spread_rows(unit_x[known], n_rows(unit_x.shape[1]))[::-1]]
    return _fitted(state, unit_x, values, rows)


def near(
    state: State, unit_x: Floats, values: Floats, anchors: Floats
) -> tuple[Surface, Bools] | None:
    """From the half of the rows that is nearest to some anchor; and which outputs it fits there."""
    from scipy.spatial.distance import cdist

    if len(unit_x) < max(_FEWEST_RESULTS, unit_x.shape[1] + 2):
        return None
    distances, count = cdist(unit_x, anchors, "sqeuclidean").min(axis=1), n_rows(unit_x.shape[1])
    close = distances.argsort(kind="stable")[: max(len(distances) // 2, count)]
    rows = np.union1d(close[spread_rows(unit_x[close], count)], close[:_N_NEAREST])
    surface = _fitted(state, unit_x, values, rows[np.argsort(-distances[rows], kind="stable")])
    if surface is None:
        return None
    missed = np.square(surface.misses()[-2 * _N_NEAREST :]).mean(axis=0)
    return surface, missed <= (1 - GOOD_FIT) * surface.values.var(axis=0)


def _fitted(state: State, unit_x: Floats, values: Floats, rows: Ints) -> Surface | None:
    with suppress(np.linalg.LinAlgError):
        is_noisy = bool(state.definition.noisy)
        surface = Surface(state.space.box, unit_x[rows], values[rows], is_noisy=is_noisy)
        return surface if len(surface.unit_x) >= _FEWEST_RESULTS else None
    return None
