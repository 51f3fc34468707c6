"""When models of every result lead the search, and when finite differences take over.

The point does not move with the budget, so a larger budget goes the same way and then further.
"""

import math

from ..data.evaluations import Evaluations
from . import mechanisms

# By default there are no models with more variables than this, or with a table that holds fewer
# results a variable than the next figure.
MOST_VARIABLES, FEWEST_ROWS = 600, 2
# Nor on a budget that is at least this large, both in all and for each variable.
AMPLE, AMPLE_PER_VARIABLE = 20_000, 100
# They lead for this many evaluations a variable, within the next figures.
LEAD_PER_VARIABLE, LEADS = 12, (250, 3000)
# And for this many round trips, since an iteration on finite differences needs several.
LEAST_ROUNDS = 12


def n_led(
    wish: bool | None, table: Evaluations, budget: int | None, in_flight: float, is_noisy: bool
) -> float:
    """For how many evaluations the models propose every point. Noise swamps finite differences."""
    size = table.n_variables
    is_ample = (
        not is_noisy and budget is not None and budget >= max(AMPLE, AMPLE_PER_VARIABLE * size)
    )
    is_too_large = size > MOST_VARIABLES or table.capacity < FEWEST_ROWS * size
    is_wanted = not (is_ample or is_too_large) if wish is None else wish
    if not (is_wanted and table.is_open and "surrogate" in mechanisms.ENABLED):
        return 0
    if is_noisy:
        return math.inf
    usual = min(max(LEAD_PER_VARIABLE * size, LEADS[0]), LEADS[1])
    return usual if budget is None else max(usual, LEAST_ROUNDS * in_flight)
