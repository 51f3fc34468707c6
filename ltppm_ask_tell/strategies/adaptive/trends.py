"""The trends of one turn, and the trials that are drawn along them."""

import numpy as np

from ..._typing import Floats, Ints
from . import tuning
from .readings import Readings
from .steps import Stepper
from .trials import GROUP, log_spaced, log_uniform, plan

# The rows of an array of trends:
#   CAUTIOUS     the model's step, no further than each variable was probed
#   NEWTON       its step anywhere in the box
#   COUPLED      the same, with the history's curvature across variables
#   UNION        every probe that improved, all at once
#   BEST_FEW     the probes that improved most
#   SHAKE        see kinks.py
#   FIRST_OTHER  and on: steps at other reaches, then for other weights
CAUTIOUS, NEWTON, COUPLED, UNION, BEST_FEW, LAST_MOVE, THIS_MOVE, SHAKE, FIRST_OTHER = range(9)


def improving_probes(
    stepper: Stepper, readings: Readings, weights: Floats, rng: np.random.Generator
) -> Floats:
    """UNION and BEST_FEW, which need no parabola to fit."""
    gains = -(np.append(weights, stepper.multipliers) @ readings.changes) * stepper.moving
    gain = gains.max(axis=0)
    union = np.where(gains[0] > gains[1], *readings.offsets) * (gain > 0)
    best_few = union * (gain >= gain.max() * rng.random() / 2)
    return stepper.model.spread(np.stack([union, best_few]))


def first_round(
    trends: Floats,
    others: range,
    n_groups: int,
    count: int,
    rng: np.random.Generator,
    *,
    straight: bool,
) -> Floats:
    """Each solution as it is, for all variables and for each group; then at other lengths.

    Lengths are of little use unless the path is `straight`, free of jumps and binding constraints.
    """
    whole = [CAUTIOUS, NEWTON, COUPLED, UNION]
    parts = [
        plan([*whole, *range(FIRST_OTHER, len(trends))]),
        plan(whole[1:], 1.0, np.arange(1, n_groups + 1)[:, None]),
        plan(COUPLED, log_spaced(tuning.COUPLED_LENGTHS, count // (4 if straight else 8), rng)),
        draw(trends, n_groups, 0, 3 * count // 4 if straight else count // 3, rng),
    ]
    if len(others):
        lengths = log_uniform(tuning.OTHER_LENGTHS, rng.random(count // 3))
        parts.append(plan(rng.choice(others, len(lengths)), lengths))
    return np.vstack(parts)


def lean_round(trends: Floats, n_groups: int, count: int, rng: np.random.Generator) -> Floats:
    """The first round where the model cost next to nothing: the solutions, and a few lengths."""
    best = COUPLED if trends[COUPLED].any() else NEWTON
    parts = [
        plan([NEWTON, COUPLED, *range(FIRST_OTHER, len(trends))]),
        plan(best, log_spaced(tuning.LEAN_LENGTHS, count // 2, rng)),
        draw(trends, n_groups, 0, count // 4, rng),
    ]
    return np.vstack(parts)


def draw(
    trends: Floats, n_groups: int, round_number: int, count: int, rng: np.random.Generator
) -> Floats:
    """Random trials, shorter with each round; much shorter while nothing has improved."""
    moved = trends[THIS_MOVE].any()
    kinds = [NEWTON, COUPLED, CAUTIOUS, CAUTIOUS, UNION, BEST_FEW, LAST_MOVE]
    kinds += [THIS_MOVE, THIS_MOVE, LAST_MOVE] * (2 * moved)
    kinds = [kind for kind in kinds if trends[kind].any()] or [NEWTON]
    shorten = np.power(tuning.SHORTEN if moved else tuning.SHORTEN_AFTER_FAILURE, round_number)
    kind, group, alone, length, backwards = rng.random((5, count))
    lengths = log_uniform(tuple(shorten * tuning.LENGTHS), length)
    return plan(
        np.take(kinds, (kind * len(kinds)).astype(np.int64)),
        np.where(backwards < tuning.BACKWARDS * moved, -lengths, lengths),
        np.ceil(group * n_groups) * (alone < tuning.ONE_GROUP),
    )


def replays(tried: Floats, runners_up: Ints) -> Floats:
    """Trials that improved but did not win: the best few, and each group's best."""
    _, best_of_group = np.unique(tried[runners_up, GROUP], return_index=True)
    return tried[np.union1d(runners_up[best_of_group], runners_up[:3])]
