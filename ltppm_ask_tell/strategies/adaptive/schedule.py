"""How large the stages may be, given the budget and the memory."""

import math
from functools import lru_cache

from . import tuning


def n_uniform(budget: int | None) -> int:
    usual = int(tuning.UNIFORM_SHARE * (budget or 0))
    return min(max(usual, tuning.FEWEST_UNIFORM), tuning.MOST_UNIFORM)


def largest_model(n_variables: int, n_outputs: int) -> int:
    """Every variable, or as many as fit in memory and in a subproblem."""
    affordable = tuning.LARGEST_MODEL // n_outputs
    if n_outputs > tuning.FEW_CONSTRAINTS:
        affordable = min(affordable, tuning.LARGEST_DENSE)
    return min(n_variables, max(affordable, tuning.SMALLEST_SWEEP))


def usual_sweep(n_variables: int, n_outputs: int, budget: int | None, n_known: int) -> int:
    """The largest model, or as many variables as leave room for a few sweeps."""
    affordable = int(tuning.SWEEP_SHARE * budget) if budget else n_known
    return min(largest_model(n_variables, n_outputs), max(affordable, tuning.SMALLEST_SWEEP))


def next_sweep(usual: int, budget: int | None, n_spent: int) -> int:
    """Smaller as the end of the search nears; 0 when too little would be left of it."""
    if budget is None:
        return usual
    size = min(usual, int(tuning.LAST_SWEEP_SHARE * (tuning.SEARCHING_ENDS * budget - n_spent)))
    return size if size >= usual / 4 else 0


def n_trials(n_probed: int, flow: float) -> int:
    """The size of a round of trials, where `flow` points are usually out at once."""
    wanted = max(tuning.TRIALS_PER_VARIABLE * n_probed, tuning.FEWEST_TRIALS)
    most = max(tuning.TRIALS_PER_FLOW * flow, tuning.USUAL_TRIALS)
    return math.floor(min(wanted, most, tuning.MOST_TRIALS))


def gains_when_held(n_probed: int, budget: int | None) -> tuple[float, float]:
    """What counts as a small gain and as a large one: the dearer a sweep, the more."""

    def priced(per_share: float, limits: tuple[float, float]) -> float:
        return min(max(per_share * n_probed / (budget or math.inf), limits[0]), limits[1])

    return (
        priced(tuning.HELD_GAIN_PER_SHARE, tuning.HELD_GAINS),
        priced(tuning.LARGE_GAIN_PER_SHARE, tuning.LARGE_GAINS_WHEN_HELD),
    )


def small_gain_with_derivatives(n_evaluations: int) -> float:
    """Converging pays down to the error between seats, which falls as their number squared."""
    return tuning.SMALL_GAIN / max(n_evaluations / tuning.HASTY_BUDGET, 1.0) ** 2


def affords_cuts(n_variables: int, budget: int | None) -> bool:
    counted_on = min(budget or tuning.CUTS_WITHOUT_BUDGET, tuning.MOST_FOR_CUTS)
    return tuning.CUTS_NEEDED * n_variables**2 < counted_on


@lru_cache(64)  # It is asked for every point, and changes once a turn.
def shares(payoff: float, swarming: bool) -> tuple[float, float]:
    """The shares of a batch that the swarm and the leaders want."""
    least, most = tuning.LEAST_LEADING, tuning.MOST_LEADING
    leading = min(max(tuning.PAYOFF_GAIN * payoff, least), most)
    if not swarming:
        return 0.0, leading
    idleness = (most - leading) / (most - least)
    swarm = max(tuning.MOST_SWARMING * idleness, tuning.LEAST_SWARMING)
    return swarm, leading
