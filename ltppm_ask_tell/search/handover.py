"""When models of every result lead the search, and when finite differences take over.

The point does not move with the budget, so a larger budget goes the same way and then further.
"""

import math

from ..data.evaluations import Evaluations
from ..formulation.settings import Settings

# By default there are no models with more variables, or a table with fewer rows a variable.
MOST_VARIABLES, FEWEST_ROWS_PER_VARIABLE = 600, 2
# Nor on a budget that is at least this large, both in all and for each variable.
AMPLE, AMPLE_PER_VARIABLE = 20_000, 100
LEAD_PER_VARIABLE, SHORTEST_LEAD, LONGEST_LEAD = 12, 250, 3000  # Evaluations.
LEAST_ROUNDS = (
    12  # Round trips of the lead, since an iteration on finite differences needs several.
)
# With fewer variables the kernels' length scales find the idle ones. Fewer rows fit no model.
FEWEST_SCREENED, FEWEST_SCREENED_ROWS = 41, 80


def may_model(settings: Settings, table: Evaluations) -> bool:
    size = table.n_variables
    fits = size <= MOST_VARIABLES and table.capacity >= FEWEST_ROWS_PER_VARIABLE * size
    return fits if settings.surrogate is None else settings.surrogate


def n_led(
    settings: Settings, table: Evaluations, budget: int | None, in_flight: float, is_noisy: bool
) -> float:
    """For how many evaluations the models propose every point. Noise swamps finite differences."""
    size, wish = table.n_variables, settings.surrogate
    is_ample = not is_noisy and _is_ample(budget, size)
    # The caller's derivatives tell more in one evaluation than models learn in many.
    if settings.jacobian or not may_model(settings, table) or (wish is None and is_ample):
        return 0
    if is_noisy:
        return math.inf
    usual = _usual_lead(size)
    return usual if budget is None else max(usual, LEAST_ROUNDS * in_flight)


def n_screened(settings: Settings, table: Evaluations, budget: int | None) -> int:
    """For how many evaluations the models may keep to the variables that matter."""
    size, wish = table.n_variables, settings.surrogate
    is_modelled = not settings.jacobian and (not _is_ample(budget, size) if wish is None else wish)
    fits = size >= FEWEST_SCREENED and table.capacity >= FEWEST_SCREENED_ROWS
    return _usual_lead(size) if is_modelled and fits else 0


def _is_ample(budget: int | None, size: int) -> bool:
    return budget is not None and budget >= max(AMPLE, AMPLE_PER_VARIABLE * size)


def _usual_lead(size: int) -> int:
    return min(max(LEAD_PER_VARIABLE * size, SHORTEST_LEAD), LONGEST_LEAD)
