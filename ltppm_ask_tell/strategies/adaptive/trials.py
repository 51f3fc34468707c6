"""Points along trends, and the ways in which a leader chooses them."""

import numpy as np

from ... import kernels
from ..._typing import Floats, Ints
from ...pending import FINGERPRINT, SLOT
from ...state import Array
from ...store import Store
from .stage import Stage
from .trends import (
    BEST_FEW,
    CAUTIOUS,
    FIRST_OTHER,
    GRADIENT,
    LAST_MOVE,
    N_DIRECTIONS,
    NEWTON,
    THIS_MOVE,
    UNION,
)

# The columns of a trial: base + LENGTH * DIRECTION + MOMENTUM * the last move, on one GROUP of
# variables, or on all when that is 0.
DIRECTION, GROUP, LENGTH, MOMENTUM = range(4)


class Trials(Stage):
    """A row of `plan` for each point.

    Attributes:
        chosen_x, chosen_y: Where the leader will go: at first, where it is.
    """

    FIELDS = {
        **Stage.FIELDS,
        "directions": Array(np.float64, ("directions", "variables")),
        "groups": Array(np.int64, ("variables",)),
        "plan": Array(np.float64, ("points", 4)),
        "chosen_x": Array(np.float64, ("variables",)),
        "chosen_y": Array(np.float64, ("outputs",)),
    }

    def __init__(
        self, directions: Floats, groups: Ints, plan: Floats, x: Floats, y: Floats
    ) -> None:
        super().__init__(len(plan), len(y))
        self.directions, self.groups, self.plan = directions, groups, plan
        self.chosen_x, self.chosen_y = x, y

    def _write(
        self, store: Store, base: Floats, out: Floats, tickets: Ints, slots: Ints
    ) -> tuple[Ints, int]:
        part = slice(self.n_issued, min(self.n_issued + len(out), len(self)))
        last_row = len(self.directions) - 1
        slots = slots[: part.stop - part.start]
        tickets[SLOT, : len(slots)] = slots
        kernels.model.along_trends(
            base,
            self.directions,
            self.directions[min(LAST_MOVE, last_row)],
            self.groups,
            self.plan[part, DIRECTION].astype(np.int64).clip(0, last_row),
            np.ascontiguousarray(self.plan[part, GROUP:]),
            *store.workspace(),
            slots,
            out,
            tickets[FINGERPRINT],
        )
        return np.arange(part.start, part.stop), len(slots)


def along(
    direction: Floats, lengths: Floats, x: Floats, y: Floats, groups: Ints | None = None
) -> Trials:
    """Each of `lengths` along one direction, for all variables or for each of `groups` in turn."""
    groups = np.zeros(len(x), np.int64) if groups is None else groups
    labels = np.arange(min(groups.max(), 1), groups.max() + 1)
    plan = np.zeros((len(labels), len(lengths), 4))
    plan[..., GROUP], plan[..., LENGTH] = labels[:, None], lengths
    return Trials(direction[None], groups, plan.reshape(-1, 4), x, y)


def leap(
    direction: Floats, length: float, x: Floats, y: Floats, rng: np.random.Generator
) -> Trials:
    """One move, asked for at three nearly equal lengths so that a lost result does not stop it."""
    return along(direction, length * rng.uniform(0.98, 1.0, 3), x, y)


def both_ways(shortest: float, longest: float, count: int, rng: np.random.Generator) -> Floats:
    """Lengths evenly spaced in the logarithm, with both signs."""
    grid = shortest * (longest / shortest) ** ((np.arange(count) + rng.random()) / count)
    return np.concatenate([grid, -grid])


def first_round(directions: Floats, n_groups: int, count: int, rng: np.random.Generator) -> Floats:
    """The model's own steps, steps for the rest of the front, and `count` random trials."""
    exact = [(row, 0, 1, 0) for row in (NEWTON, CAUTIOUS, UNION)]
    exact += [(row, group + 1, 1, 0) for group in range(n_groups) for row in (NEWTON, UNION)]
    exact += [(row, 0, 1, 0) for row in range(FIRST_OTHER, N_DIRECTIONS)][: count // 2]
    others = np.zeros((count // 3, 4))
    others[:, DIRECTION] = rng.integers(FIRST_OTHER, N_DIRECTIONS, len(others))
    others[:, LENGTH] = 0.03 * 50 ** rng.random(len(others))
    return np.vstack([exact, others, draw(directions, n_groups, 0, count, rng)])


def draw(
    directions: Floats, n_groups: int, round_number: int, count: int, rng: np.random.Generator
) -> Floats:
    """Random trials, shorter with each round; much shorter while nothing has improved."""
    moved, has_momentum = directions[THIS_MOVE].any(), directions[LAST_MOVE].any()
    rows = [NEWTON, NEWTON, CAUTIOUS, CAUTIOUS, UNION, BEST_FEW, GRADIENT]
    rows += [THIS_MOVE] * (4 * moved) + [LAST_MOVE] * (has_momentum * (1 + 2 * moved))
    shortest = 0.05 * (0.5 if moved else 0.1) ** round_number
    longest = 2.5 * (0.6 if moved else 0.3) ** round_number
    u = rng.random((7, count))
    plan = np.empty((count, 4))
    plan[:, DIRECTION] = np.take(rows, (u[0] * len(rows)).astype(np.int64))
    plan[:, GROUP] = np.ceil(u[1] * n_groups) * (u[2] < 0.7)
    plan[:, LENGTH] = shortest * (longest / shortest) ** u[3] * np.where(u[4] < 0.35 * moved, -1, 1)
    plan[:, MOMENTUM] = (u[5] < 0.4) * u[6] * (plan[:, LENGTH] if moved else 1.0)
    return plan


def replays(plan: Floats, runners_up: Ints) -> Floats:
    """Trials that improved but did not win: the best few, and each group's best."""
    _, best_of_group = np.unique(plan[runners_up, GROUP], return_index=True)
    return plan[np.union1d(runners_up[best_of_group], runners_up[:3])]
