"""How the cost is shared between one rough level and the truth, and when that level is given up."""

from typing import NamedTuple

import numpy as np

from ...data.state import Array, Saved

# A level's plan has so many runs a variable, or this share of the cost if that buys more.
RUNS_PER_VARIABLE, USUAL_SHARE, MOST_PER_VARIABLE = 10, 0.1, 200
FEWEST_PER_VARIABLE, MOST_SHARE = 4, 0.55  # A few variables need fewer runs each.
# Of so many true runs, up to this share comes along the way and ever more often, one for so many
# rough runs. They steer the rough search, but it soon improves on their designs.
TRUE_RUNS, EARLY_SHARE, ROUGH_PER_EARLY = 16, 0.5, 35
FIRST_AFTER, FIRST_COST = 20, 2.0  # Rough runs, or their cost: a run may be stopped at any time.
LATER_COST = 0.25  # Of rough runs, for each true one beyond those.
N_JUDGED, FEWEST_KEPT = 8, 3  # Of the latest promises.
N_LATEST, MOST_OWN = 30, 0.6  # Rough results, by whose failures the truth gets its own search.


class Plan(NamedTuple):
    """For one level, whose runs have this `cost`, from its start on."""

    cost: float
    n_rough: int
    n_true: float

    @classmethod
    def of(cls, cost: float, budget: float, n_variables: int) -> "Plan":
        usual = min(RUNS_PER_VARIABLE, FEWEST_PER_VARIABLE + n_variables) * (n_variables + 1)
        if np.isfinite(budget):
            most = MOST_PER_VARIABLE * (n_variables + 1)
            usual = max(usual, int(min(USUAL_SHARE * budget / cost, most)))
        n_rough = int(min(usual, max(MOST_SHARE * (1 - cost) * budget / cost, 0)))
        return cls(cost, n_rough, min(budget - cost * n_rough, TRUE_RUNS))

    def is_true_due(self, n_rough: int, n_true: int) -> bool:
        if n_rough < self.n_rough:
            if not n_true:
                return n_rough >= min(self.n_rough / 2, FIRST_AFTER, FIRST_COST / self.cost)
            n_early = min(EARLY_SHARE * self.n_true, self.n_rough / ROUGH_PER_EARLY)
            return n_true <= n_early * (n_rough / self.n_rough) ** 2
        earned = min(LATER_COST / self.cost, self.n_rough / TRUE_RUNS) * (n_true - self.n_true)
        return n_rough - self.n_rough >= earned


class Pacing(Saved):
    """Attributes:
    level: The rough one in use; the truth's once all have been given up.
    first_true: How many true runs there had been when it was taken up.
    promises: Whether each of the latest was kept.
    failures: Whether each of the latest rough runs failed.
    credit: For true runs that the truth's own search proposes.
    """

    FIELDS = {
        **dict.fromkeys(("level", "first_true"), int),
        "promises": Array(np.bool_, ("promises",)),
        "failures": Array(np.bool_, ("failures",)),
        "credit": float,
    }

    def __init__(self, level: int = 0, first_true: int = 0) -> None:
        self.level, self.first_true, self.credit = level, first_true, 0.0
        self.promises = self.failures = np.empty(0, np.bool_)

    @property
    def is_spent(self) -> bool:
        is_dry = (~self.promises).sum() > N_JUDGED - FEWEST_KEPT
        return bool(is_dry or (len(self.failures) == N_LATEST and self.failures.all()))

    def note_promises(self, are_kept: list[bool]) -> None:
        self.promises = np.append(self.promises, np.array(are_kept, np.bool_))[-N_JUDGED:]

    def note_failures(self, failed: np.ndarray) -> None:
        self.failures = np.append(self.failures, failed)[-N_LATEST:]

    def n_own(self, n_true: int, n_so_far: int) -> int:
        """Of so many true runs. A rough search that keeps failing is at a wall, which the truth
        may not have. And in a long run, one that breaks promises must compete.
        """
        broken = (~self.promises).sum() / N_JUDGED * (n_so_far - self.first_true >= TRUE_RUNS)
        share = min(max(3 * self.failures.sum() / N_LATEST, 2 * broken), MOST_OWN)
        self.credit, count = map(float, np.modf(self.credit + share * n_true))
        return int(count)
