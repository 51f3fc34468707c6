"""A parallel line search: rounds of trials along several trends, at many lengths."""

import numpy as np

from ..._typing import Floats, Ints
from ..differences.estimates import Differences
from ..trials import GROUP, log_spaced, log_uniform, plan
from .posing import Solver

# The rows of an array of trends:
#   CAUTIOUS     the model's step, no further than each variable was probed
#   NEWTON       its step anywhere in the box
#   COUPLED      the same, with BFGS's curvature across variables
#   UNION        every probe that improved, all at once
#   BEST_FEW     the probes that improved most
#   KINK_TEST    see kinks.py
#   FIRST_OTHER  and on: steps at other reaches, then for other weights
CAUTIOUS, NEWTON, COUPLED, UNION, BEST_FEW, LAST_MOVE, THIS_MOVE, KINK_TEST, FIRST_OTHER = range(9)

# A round has this many trials for each variable, within limits. The usual upper one grows with the
# points in flight, since a round costs a round trip whatever its size.
TRIALS_PER_VARIABLE, USUAL_TRIALS, TRIALS_IN_FLIGHT = 0.25, 32, 0.35
FEWEST_TRIALS, MOST_TRIALS = 6, 128
# Multiples of a step. Quasi-Newton steps can fall far short in a shallow valley.
LENGTHS, OTHER_LENGTHS, COUPLED_LENGTHS = (0.05, 2.5), (0.03, 1.5), (0.03, 20.0)
LEAN_LENGTHS = (0.1, 8.0)  # With derivatives a new model is cheap, so a few lengths are enough.
# Each round shortens the shortest and the longest by these: gently after a reduction, else fast.
SHORTEN, BACKTRACK = (0.5, 0.6), (0.1, 0.3)
# Shares of the trials that move one group alone, and that go back along an overshot move.
ONE_GROUP, BACKWARDS = 0.7, 0.35


def round_size(n_probed: int, in_flight: float) -> int:
    """The cheaper a model was, the less it pays to exploit it."""
    wanted = max(TRIALS_PER_VARIABLE * n_probed, FEWEST_TRIALS)
    return int(min(wanted, max(TRIALS_IN_FLIGHT * in_flight, USUAL_TRIALS), MOST_TRIALS))


def improving_probes(
    solver: Solver, found: Differences, weights: Floats, rng: np.random.Generator
) -> Floats:
    """UNION and BEST_FEW, which need no parabola to fit."""
    reductions = -(np.append(weights, solver.multipliers) @ found.changes) * solver.moving
    best = reductions.max(axis=0)
    union = np.where(reductions[0] > reductions[1], *found.offsets) * (best > 0)
    best_few = union * (best >= best.max() * rng.random() / 2)
    return solver.model.spread(np.stack([union, best_few]))


def first_round(
    trends: Floats, others: range, n_groups: int, n: int, rng: np.random.Generator, straight: bool
) -> Floats:
    """Each solution as it is, for all variables and for each group; then at other lengths.

    Lengths are of little use unless the path is `straight`, free of jumps and active constraints.
    """
    whole = [CAUTIOUS, NEWTON, COUPLED, UNION]
    parts = [
        plan([*whole, *range(FIRST_OTHER, len(trends))]),
        plan(whole[1:], 1.0, np.arange(1, n_groups + 1)[:, None]),
        plan(COUPLED, log_spaced(COUPLED_LENGTHS, n // (4 if straight else 8), rng)),
        draw(trends, n_groups, 0, 3 * n // 4 if straight else n // 3, rng),
    ]
    if len(others):
        lengths = log_uniform(OTHER_LENGTHS, rng.random(n // 3))
        parts.append(plan(rng.choice(others, len(lengths)), lengths))
    return np.vstack(parts)


def lean_round(trends: Floats, n_groups: int, n: int, rng: np.random.Generator) -> Floats:
    """The first round where the model cost next to nothing: the solutions, and a few lengths."""
    solutions = plan([NEWTON, COUPLED, *range(FIRST_OTHER, len(trends))])
    best = plan(COUPLED if trends[COUPLED].any() else NEWTON, log_spaced(LEAN_LENGTHS, n // 2, rng))
    return np.vstack([solutions, best, draw(trends, n_groups, 0, n // 4, rng)])


def draw(trends: Floats, n_groups: int, n_rounds: int, n: int, rng: np.random.Generator) -> Floats:
    """Random trials, shorter with each round; much shorter while nothing has improved."""
    moved = trends[THIS_MOVE].any()
    kinds = [NEWTON, COUPLED, CAUTIOUS, CAUTIOUS, UNION, BEST_FEW, LAST_MOVE]
    kinds += [THIS_MOVE, THIS_MOVE, LAST_MOVE] * (2 * moved)
    kinds = [kind for kind in kinds if trends[kind].any()] or [NEWTON]
    shorten = np.power(SHORTEN if moved else BACKTRACK, n_rounds)
    kind, group, alone, length, backwards = rng.random((5, n))
    lengths = log_uniform(tuple(shorten * LENGTHS), length)
    return plan(
        np.take(kinds, (kind * len(kinds)).astype(np.int64)),
        np.where(backwards < BACKWARDS * moved, -lengths, lengths),
        np.ceil(group * n_groups) * (alone < ONE_GROUP),
    )


def replays(tried: Floats, runners_up: Ints) -> Floats:
    """Trials that improved but did not win: the best few, and each group's best."""
    _, best_of_group = np.unique(tried[runners_up, GROUP], return_index=True)
    return tried[np.union1d(runners_up[best_of_group], runners_up[:3])]
