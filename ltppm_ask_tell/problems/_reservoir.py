"""The demo's design problem: a reservoir's weekly releases over three years."""

import numpy as np

from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.indicators import hypervolume

WEEKS = 156
MOST_RELEASE = 3.0
FIRST_STORAGE, CAPACITY = 4.0, 10.0

# The problem is convex. These come from 60 points of its front, found by a convex solver.
IDEAL = np.array([0.54297086, 0.075783421])
NADIR = np.array([0.92555392, 0.32415951])
_TRUE_HYPERVOLUME = 1.030243
_REFERENCE_POINT = (1.1, 1.1)


class Reservoir:
    """Farms and turbines want water in different seasons, and both cannot be served.

    Each objective is the mean squared miss of one demand. In every week the storage must stay
    between empty and full, so a constraint depends on all the releases before it.
    """

    name = "Reservoir"
    n_variables = WEEKS
    n_objectives = 2
    n_constraints = 2 * WEEKS
    objective_names = ("farms", "turbines")

    def __init__(self) -> None:
        self.lower, self.upper = np.zeros(WEEKS), np.full(WEEKS, MOST_RELEASE)
        season = 2 * np.pi * np.arange(WEEKS) / 52
        weather = np.random.default_rng(0).lognormal(0.0, 0.25, WEEKS)
        self.inflow = (1 + 0.7 * np.sin(season)) * weather
        self.demands = np.stack([1.2 + np.sin(season - 2.5), 1.1 + 0.5 * np.cos(season + 0.3)])

    def __call__(self, releases: Floats) -> tuple[Floats, Floats]:
        """The objectives (n, 2) and constraints (n, 312) of releases (n, 156)."""
        misses = np.square(releases[:, None] - self.demands).mean(axis=2)
        storage = FIRST_STORAGE + np.cumsum(self.inflow - releases, axis=1)
        return misses, np.hstack([-storage, storage - CAPACITY])

    def share(self, f: Floats) -> float:
        """The share of the true front's hypervolume that feasible objectives (n, 2) reach."""
        return hypervolume((f - IDEAL) / (NADIR - IDEAL), _REFERENCE_POINT) / _TRUE_HYPERVOLUME
