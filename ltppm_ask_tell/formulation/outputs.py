"""What the simulator gives, and how that becomes objectives and constraints."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import validation
from .._typing import Bools, Floats, Ints
from .declaring import declared


@dataclass(frozen=True, eq=False)
class Outputs:
    """*Observed* values are as the caller tells them. *Criteria* are what searches compare: M
    objectives, all minimised, and then C constraints, each met at 0 or less.
    """

    n_objectives: int = declared(1, "The number of objectives, M.")
    n_constraints: int = declared(0, "The number of constraints, each satisfied when at most 0.")
    maximize: Bools = declared(False, "One flag for all objectives, or one for each.")
    noisy: Bools = declared(
        False,
        "One flag, or one for each objective and then each constraint. The front then has "
        "estimates of those outputs, and some of the budget goes to repeats.",
    )

    def __post_init__(self) -> None:
        m = validation.count("n_objectives", self.n_objectives, 1)
        c = validation.count("n_constraints", self.n_constraints, 0)
        vars(self).update(n_objectives=m, n_constraints=c)
        self.require_memory(1)
        maximize = validation.flags("maximize", self.maximize, m, "objective")
        noisy = validation.flags("noisy", self.noisy, m + c, "objective and constraint")
        maximize.flags.writeable = noisy.flags.writeable = False
        vars(self).update(maximize=maximize, noisy=noisy)

    def require_memory(self, n_variables: int) -> None:
        sizes = f"n_objectives={self.n_objectives:,} and n_constraints={self.n_constraints:,}"
        n_bytes = 32 * self.n_observed * (n_variables + 300)
        validation.fits_in_memory(f"{sizes} with {n_variables:,} variables or more", n_bytes)

    @cached_property
    def n_observed(self) -> int:
        return self.n_objectives + self.n_constraints

    @cached_property
    def n_criteria(self) -> int:
        return self.n_objectives + self.n_constraints

    def read(self, n: int, f: ArrayLike, g: ArrayLike | None) -> tuple[Floats, Ints | None]:
        """The observed values, with NaN for what is not finite; and the rows that have no NaN,
        unless that is all of them. The values may be the caller's own array.
        """
        if n == 1 and g is None and type(f) is np.ndarray and f.dtype.type is np.float64:
            is_whole = f.shape == (1, self.n_objectives) and not self.n_constraints
            if is_whole and math.isfinite(sum(f.tolist()[0])):  # One plain row, as in most loops.
                return f, None
        observed = validation.table("f", f, n, self.n_objectives, "objective")
        if g is None and self.n_constraints:
            if np.isfinite(observed).all(axis=1).any():
                raise ValueError(
                    f"g is missing: expected shape ({n}, {self.n_constraints}), "
                    f"since n_constraints={self.n_constraints}"
                )
            g = np.full((n, self.n_constraints), np.nan)
        if g is not None:
            each = f"constraint (n_constraints={self.n_constraints})"
            observed = np.hstack([observed, validation.table("g", g, n, self.n_constraints, each)])
        finite = np.isfinite(observed)
        if np.count_nonzero(finite) == finite.size:
            return observed, None
        observed[~finite] = np.nan
        return observed, np.logical_and.reduce(finite, axis=1).nonzero()[0]

    def criteria(self, observed: Floats) -> Floats:
        """A new array."""
        return observed.copy() if self._signs is None else observed * self._signs

    def criteria_slopes(self, slopes: Floats) -> Floats:
        """From the observed values' (O, K)."""
        return self.criteria(slopes.T).T

    def reported(self, criteria: Floats) -> tuple[Floats, Floats]:
        """The objectives in the caller's signs, and the constraints."""
        return self.split(self.criteria(criteria))

    def split(self, rows: Floats) -> tuple[Floats, Floats]:
        return rows[:, : self.n_objectives].copy(), rows[:, self.n_objectives :].copy()

    @cached_property
    def _signs(self) -> Floats | None:
        signs = np.append(np.where(self.maximize, -1.0, 1.0), np.ones(self.n_constraints))
        return signs if self.maximize.any() else None
