"""The curves that a study's formulas compare with data, for each design of the report."""

from typing import Any

import numpy as np

from ...formulation.fits import comparisons_in
from ...formulation.program import Program
from ..definition import Definition
from ..front import Front
from .learned import packed

_MOST_FITS, _MOST_VALUES = 6, 300_000


def fits(definition: Definition, front: Front) -> list[dict[str, Any]]:
    """A curve runs along a column of data that no formula uses, if there is one of its length."""
    if (formulas := definition.formulas) is None or not len(front):
        return []
    nodes, names = formulas.tape.nodes, {k: name for name, k in formulas.nodes.items()}
    point = formulas.decoded(front.x)[0], front.outputs[:, definition.response_columns]
    pairs, found = comparisons_in(formulas.criteria)[:_MOST_FITS], []
    for curve, data in pairs:
        size, measured = nodes[data].size, nodes[data].constant
        assert measured is not None
        unused = [
            n for n, a in formulas.data.items() if n not in formulas.nodes and a.shape == (size,)
        ]
        along = formulas.data[unused[0]] if unused else np.arange(size, dtype=float)
        shown = slice(None, None, size * len(front) * len(pairs) // _MOST_VALUES + 1)
        found.append(
            {
                "name": names.get(curve, "the simulation"),
                "dataName": names.get(data, "the data"),
                "alongName": unused[0] if unused else "element",
                "along": along[shown].tolist(),
                "measured": measured[0, shown].tolist(),
                "curves": packed(Program(nodes, curve)(*point)[:, shown]),
            }
        )
    return found
