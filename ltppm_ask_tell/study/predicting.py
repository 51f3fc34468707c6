"""What designs that have not been run would give."""

from itertools import compress
from typing import Any

import numpy as np

from .._typing import Floats
from .._wording import counted, listed, logger, quoted
from ..analysis.forecasts import FEWEST_RESULTS, Forecasts
from ..optimizer.quiet import quietly
from ..variables.arrays import Arrays
from ..variables.names import error_name
from . import outside, surfaces
from .definition import Definition
from .measures import Designs
from .replay import State
from .rows import Row, points_of


class Predictions:
    """The names of a study's predictions. Each element of an array has its own column."""

    def __init__(self, definition: Definition) -> None:
        outputs, self._definition = definition.outputs, definition
        taken = {*definition.encoding.columns, *outputs.names, *definition.arrays.sizes}
        errors = dict(definition.error_names)
        taken.update(errors.values())
        for name in outputs.arrays.owners(outputs.names):
            taken.add(errors.setdefault(name, error_name(name, taken)))
        sizes = outputs.arrays.sizes
        self.arrays = Arrays(sizes | {errors[name]: size for name, size in sizes.items()})
        places = map(outputs.arrays.place, outputs.names)
        own = [self.arrays.elements(errors[name])[k] for name, k in places]
        self.columns = [*outputs.names, *own, "feasible"]

    @quietly
    def rows(self, state: State, designs: Any) -> list[Row]:
        """Raises NamedError for a value that its variable cannot take."""
        definition = self._definition
        encoding, outputs = definition.encoding, definition.outputs
        plain = Designs(encoding, state.notes.units).plain
        if not len(x := encoding.true(points_of("designs", designs, encoding, plain))):
            return []
        loose, values = surfaces.loose_results(state)
        hull, is_noisy = outside.Hull(encoding, loose), bool(definition.noisy)
        forecasts = Forecasts(hull.box, hull.unit_points(loose), values, is_noisy=is_noisy)
        unit_x = hull.unit_points(outside.loosened(encoding, x))
        means, errors = forecasts(unit_x), forecasts.errors(unit_x)
        exact = definition.completed(x, np.full((len(x), len(definition.told.names)), np.nan))
        is_exact = np.isfinite(exact) & definition.exact_outputs
        means, errors = np.where(is_exact, exact, means), np.where(is_exact, 0.0, errors)
        spreads = np.fmax.reduce(values, initial=-np.inf) - np.fmin.reduce(values, initial=np.inf)
        for is_meant, text in (
            (np.isnan(errors), f"unknown, until there are numbers at {FEWEST_RESULTS} designs"),
            ((4 * errors > spreads) & (spreads > 0), "no surer than the range of the results"),
        ):
            if names := outputs.arrays.owners(compress(outputs.names, is_meant.sum(axis=0))):
                where = counted(int(is_meant.any(axis=1).sum()), "design")
                logger.warning(f"for {where}, {listed(list(map(quoted, names)))}: {text}")
        chances = _chances(definition, means, errors) * definition.space.meets_rules(x)
        table = np.column_stack([means, errors, chances]).tolist()
        return [dict(zip(self.columns, row, strict=True)) for row in table]


def _chances(definition: Definition, means: Floats, errors: Floats) -> Floats:
    """Of meeting every limit, were the outputs' errors independent."""
    from scipy.special import ndtr

    outputs = definition.outputs
    margins, errors = outputs.split(means)[1], errors[:, outputs.side_columns]
    misses = np.where(errors == 0, margins > 0, ndtr(margins / errors))
    by_output = np.zeros(means.shape)
    np.add.at(by_output.T, outputs.side_columns, misses.T)
    chances: Floats = (1 - by_output).clip(0).prod(axis=1)
    return chances
