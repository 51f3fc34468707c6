"""What every test problem offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ltppm_ask_tell._typing import Floats, Ints

BLOCKS_PER_GROUP = 5  # Of LSMOP's distance variables.


@dataclass(frozen=True)
class Rewiring:
    """A change of variables: column j gives variable target[j] the value sign[j] x + offset[j]."""

    target: Ints
    sign: Floats
    offset: Floats

    def __call__(self, x: Floats) -> Floats:
        original = np.empty_like(x)
        original[:, self.target] = self.sign * x + self.offset
        return original


class Problem(ABC):
    """Objectives to minimise over a box, with a known Pareto front.

    Attributes:
        name: A short label, such as "LSMOP1".
        lower, upper: The box, (n_variables,) each and read-only.
        n_variables, n_objectives: The sizes.
    """

    def __init__(self, name: str, lower: ArrayLike, upper: ArrayLike, n_objectives: int) -> None:
        self.name = name
        self.lower: Floats = np.array(lower, dtype=np.float64)
        self.upper: Floats = np.array(upper, dtype=np.float64)
        self.lower.flags.writeable = self.upper.flags.writeable = False
        self.n_variables = len(self.lower)
        self.n_objectives = n_objectives
        # Where the box may grow without changing the front.
        self._widenable = np.zeros(self.n_variables, dtype=np.bool_)

    def __call__(self, x: ArrayLike) -> Floats:
        """Evaluate (n, n_variables) points to (n, n_objectives), or one point to (n_objectives,).

        Raises:
            ValueError: `x` has another shape.
        """
        points = np.asarray(x, dtype=np.float64, order="C")
        if points.ndim not in (1, 2) or points.shape[-1] != self.n_variables:
            raise ValueError(
                f"x must have shape (n, {self.n_variables}) or ({self.n_variables},), "
                f"got {points.shape}"
            )
        f = self._evaluate(np.atleast_2d(points))
        return f.reshape(*points.shape[:-1], self.n_objectives)

    def __repr__(self) -> str:
        return f"<{self.name}: {self.n_variables} variables, {self.n_objectives} objectives>"

    @abstractmethod
    def front(self) -> Floats:
        """About 10,000 points of the Pareto front, (n, n_objectives)."""

    @abstractmethod
    def _evaluate(self, x: Floats) -> Floats:
        """Map C-contiguous (n, n_variables) to (n, n_objectives)."""

    def _rewired(self, rewiring: Rewiring) -> Callable[[Floats], Floats]:
        """`_evaluate` after a change of variables. A problem may fuse the two into one pass."""
        return _Composition(rewiring, self._evaluate)


@dataclass(frozen=True)
class _Composition:
    """A class rather than a closure, so that problems can be pickled for worker processes."""

    first: Callable[[Floats], Floats]
    second: Callable[[Floats], Floats]

    def __call__(self, x: Floats) -> Floats:
        return self.second(self.first(x))
