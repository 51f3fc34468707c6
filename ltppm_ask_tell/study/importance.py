"""Which variables matter to each output."""

import numpy as np

from .._wording import listed, logger, quoted
from ..analysis import sensitivity
from ..analysis.surface import Surface
from ..optimizer.quiet import quietly
from ..variables.names import tidy
from ..variables.outputs import Outputs
from . import surfaces
from .replay import State
from .surfaces import GOOD_FIT


class Importance(dict[str, dict[str, float]]):
    """By output, each variable's share, the largest first; or none, if the fit is poor.

    Attributes:
        fit: By output, the share of its variance that its model gets right.
    """

    fit: dict[str, float]


@quietly
def importance_of(state: State, wanted: list[str] | None) -> Importance:
    outputs = state.definition.outputs
    names = outputs.names if wanted is None else _single_outputs(outputs, wanted)
    found = surfaces.successes_of(state)
    columns, importance = [outputs.names.index(name) for name in names], Importance()
    importance.update({name: {} for name in names})
    importance.fit = dict.fromkeys(names, 0.0)
    groups: dict[bytes, list[int]] = {}  # Recorded outputs may be missing from some rows.
    for k in columns:
        groups.setdefault(np.isfinite(found.outputs[:, k]).tobytes(), []).append(k)
    for group in groups.values():
        if (surface := surfaces.over_box(state, found.unit_x, found.outputs[:, group])) is not None:
            own = importance_on(state, surface, [outputs.names[k] for k in group])
            importance.update(own)
            importance.fit |= own.fit
    if poor := [
        f"{quoted(name)} ({fit:.0%})" for name, fit in importance.fit.items() if fit < GOOD_FIT
    ]:
        logger.warning(
            f"no importances for {listed(poor)}: the results so far explain only that much of the "
            f"variation among designs, and {GOOD_FIT:.0%} is needed. Add some well-spread designs"
        )
    return importance


def _single_outputs(outputs: Outputs, wanted: list[str]) -> list[str]:
    known = {tidy(name): name for name in [*outputs.names, *outputs.arrays.sizes]}
    for name in wanted:
        if not isinstance(name, str) or tidy(name) not in known:
            raise ValueError(f"the study has no output {name!r:.60}")
    return [
        *dict.fromkeys(
            each for name in wanted for each in outputs.arrays.elements(known[tidy(name)])
        )
    ]


def importance_on(state: State, surface: Surface, names: list[str]) -> Importance:
    box, encoding = state.optimizer.formulation.space.box, state.definition.encoding
    sample = sensitivity.uniform_points(box)
    fits = sensitivity.explained(box, surface, sample)
    indices = np.zeros((len(names), len(encoding.names)))
    if (fits >= GOOD_FIT).any():
        indices[:, state.optimizer.formulation.space.free] = sensitivity.total_indices(
            box, surface, sample
        )
    indices[np.ptp(surface.values, axis=0) == 0] = 0.0
    importance = Importance()
    importance.fit = dict(zip(names, fits.tolist(), strict=True))
    for name, row in zip(names, indices.tolist(), strict=True):
        shares = dict(zip(encoding.names, row, strict=True))
        for array in encoding.arrays.sizes:
            shares[array] = sum(shares[each] for each in encoding.arrays.elements(array))
        ranked = sorted(shares.items(), key=lambda item: -item[1])
        importance[name] = dict(ranked) if importance.fit[name] >= GOOD_FIT else {}
    return importance
