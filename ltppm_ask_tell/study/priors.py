"""What results that cannot stand on the front say about designs that can.

Such a result lies outside the space, or lacks an output. A model of all results forecasts the
nearest design in the space, and the search's models take that for one more result: a *prior*.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from ..analysis.forecasts import Forecasts
from ..analysis.surface import n_rows, spread_rows
from ..data.replicates import design_keys
from ..formulation.space import Space
from ..optimizer.quiet import quietly
from . import outside
from .definition import Definition
from .history import Records
from .logbook import are_partial

# They are forecasts, so they give way: none is left at so many whole results a variable.
LAST_PER_VARIABLE, LAST_BESIDES = 4, 16
GROWTH = 1.25  # Of the whole results, from one fit to the next.


class Priors(NamedTuple):
    """Points and observed values, from the first `stamp[0]` whole results and so many others."""

    stamp: tuple[int, int]
    x: Floats
    observed: Floats


def last_count(space: Space) -> int:
    return LAST_PER_VARIABLE * space.box.size + LAST_BESIDES


@quietly
def priors_of(
    definition: Definition,
    space: Space,
    inside: Records,
    beyond: Iterable[Records],
    earlier: Priors | None,
) -> Priors | None:
    """They depend on the records alone, so that a reopened study goes on as it would have."""
    outputs, encoding, last = definition.outputs, definition.encoding, last_count(space)
    whole = inside[outputs.succeeded(inside["outputs"])]
    others = np.concatenate([inside[are_partial(inside, outputs)], *beyond], dtype=inside.dtype)
    if len(whole) >= last or not len(others):
        return None
    count = 0
    while (following := max(int(GROWTH * count), count + 1)) <= len(whole):
        count = following
    if earlier is not None and earlier.stamp == (count, len(others)):
        return earlier
    records = np.concatenate([others, whole[:count]], dtype=inside.dtype)
    loose, n_inside = records["x"], int(are_partial(inside, outputs).sum())
    for part in (slice(n_inside), slice(len(others), None)):
        loose[part] = outside.loosened(encoding, loose[part])
    hull, values = outside.Hull(encoding, loose), records["outputs"][:, : outputs.n_needed]
    forecasts = Forecasts(
        hull.box, hull.unit_points(loose), values, is_noisy=bool(definition.noisy)
    )

    x = outside.nearest(encoding, loose[: len(others)])
    unit_x = hull.unit_points(outside.loosened(encoding, x))
    rows = np.array([*dict(zip(design_keys(unit_x), range(len(x)), strict=True)).values()])
    n_kept = min(len(rows), n_rows(space.box.size) // 4) * (1 - count / last)
    rows = rows[spread_rows(unit_x[rows], int(np.ceil(n_kept)))]
    found = np.full((len(rows), len(outputs.names)), np.nan)
    found[:, : outputs.n_needed] = forecasts(unit_x[rows])
    known = outputs.succeeded(found)
    return Priors((count, len(others)), x[rows[known]], definition.observed(found[known]))
