"""Which variables matter to each output."""

from functools import cached_property

import numpy as np

from .._wording import listed, logger, quoted
from ..analysis import sensitivity
from ..analysis.surface import Surface
from ..optimizer.quiet import quietly
from ..variables.names import tidy
from ..variables.outputs import NamedOutputs
from ..variables.texts import hash_in
from . import surfaces
from .replay import State
from .surfaces import GOOD_FIT


class Importance(dict[str, dict[str, float]]):
    """By output, each variable's share, the largest first; or none, if the fit is poor."""

    @cached_property
    def fit(self) -> dict[str, float]:
        """By output, the share of its variance that its model gets right."""
        return {}


@quietly
def importance_of(state: State, wanted: list[str] | None) -> Importance:
    outputs = state.definition.outputs
    names = outputs.names if wanted is None else _single_outputs(outputs, wanted)
    (unit_x, values), importance = surfaces.successes_of(state), Importance()
    groups: dict[bytes, list[str]] = {}  # Recorded outputs may be missing from some rows.
    for name in names:
        is_number = np.isfinite(column := values[:, outputs.columns[name]])
        if is_number.any() or not any(map(hash_in, column.tolist())):
            importance[name], importance.fit[name] = {}, 0.0
            groups.setdefault(is_number.tobytes(), []).append(name)
        elif wanted is not None:
            logger.warning(f"no importances for {quoted(name)}, which is text")
    for group in groups.values():
        own = values[:, [outputs.columns[name] for name in group]]
        if (surface := surfaces.over_box(state, unit_x, own)) is not None:
            measure(importance, state, surface, group)
    fits = importance.fit.items()
    if poor := [f"{quoted(name)} ({fit:.0%})" for name, fit in fits if fit < GOOD_FIT]:
        logger.warning(
            f"no importances for {listed(poor)}: the results so far explain only that much of the "
            f"variation among designs, and {GOOD_FIT:.0%} is needed. Add some well-spread designs"
        )
    return importance


def _single_outputs(outputs: NamedOutputs, wanted: list[str]) -> list[str]:
    known = {tidy(name): name for name in [*outputs.names, *outputs.arrays.sizes]}
    for name in wanted:
        if not isinstance(name, str) or tidy(name) not in known:
            raise ValueError(f"the study has no output {name!r:.60}")
    return [*dict.fromkeys(outputs.arrays.all_elements(known[tidy(name)] for name in wanted))]


def measure(importance: Importance, state: State, surface: Surface, names: list[str]) -> None:
    """Enter these outputs, which the surface models."""
    box, encoding = state.space.box, state.definition.encoding
    sample = sensitivity.uniform_points(box)
    fits = sensitivity.explained(box, surface, sample)
    indices = np.zeros((len(names), len(encoding.names)))
    if (fits >= GOOD_FIT).any():
        indices[:, state.space.free] = sensitivity.total_indices(box, surface, sample)
    indices[np.ptp(surface.values, axis=0) == 0] = 0.0
    for name, fit, row in zip(names, fits.tolist(), indices.tolist(), strict=True):
        shares = dict(zip(encoding.variables, row, strict=False))
        for array in encoding.arrays.sizes:
            shares[array] = sum(shares[each] for each in encoding.arrays.elements(array))
        ranked = sorted(shares.items(), key=lambda item: -item[1])
        importance[name], importance.fit[name] = dict(ranked) if fit >= GOOD_FIT else {}, fit
