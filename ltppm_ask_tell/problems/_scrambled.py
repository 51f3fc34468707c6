"""A disguise that takes away a problem's convenient layout."""

import numpy as np

from ltppm_ask_tell import validation
from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.problems._base import Problem, Rewiring

_MOST_WIDENING = 0.2


class Scrambled(Problem):
    """The same front, with the optimum moved out of the corners of the box.

    The variables are permuted and a random half of them mirrored. Each bound of LSMOP's distance
    variables is also widened by a random 0-20% of the range; other problems keep their ranges.

    Raises:
        TypeError: `problem` is not a `Problem`, or `seed` is not a number.
        ValueError: `seed` is negative.
    """

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a Problem, such as LSMOP(1), got {problem!r}")
        # A stream of its own: an optimizer given the same seed must not draw the same numbers.
        rng = np.random.default_rng([validation.count("seed", seed, 0), *b"scrambled"])
        size = problem.n_variables
        room = (problem.upper - problem.lower) * problem._widenable
        below, above = rng.uniform(0, _MOST_WIDENING, (2, size)) * room
        target = rng.permutation(size)
        mirrored = rng.permutation(size) < size // 2
        lower, upper = (problem.lower - below)[target], (problem.upper + above)[target]
        super().__init__(f"scrambled {problem.name}", lower, upper, problem.n_objectives)
        self._problem = problem
        self._rewiring = Rewiring(
            target, np.where(mirrored, -1.0, 1.0), np.where(mirrored, lower + upper, 0.0)
        )
        self._objectives = problem._rewired(self._rewiring)

    def front(self) -> Floats:
        return self._problem.front()

    def _evaluate(self, x: Floats) -> Floats:
        return self._objectives(x)
