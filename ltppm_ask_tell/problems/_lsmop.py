"""LSMOP1-9: Cheng, Jin, Olhofer and Sendhoff, IEEE Transactions on Cybernetics 47(12), 2017."""

from collections.abc import Callable
from functools import partial
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ltppm_ask_tell import validation
from ltppm_ask_tell._typing import Floats
from ltppm_ask_tell.problems import _fronts
from ltppm_ask_tell.problems._base import BLOCKS_PER_GROUP, Problem, Rewiring

_LINEAR, _SPHERICAL = range(1, 5), range(5, 9)


def _group_shares(n_objectives: int) -> Floats:
    """Each objective's share of the distance variables, from a logistic map."""
    chaos = [0.1]
    for _ in range(n_objectives):
        chaos.append(3.8 * chaos[-1] * (1 - chaos[-1]))
    shares: Floats = np.divide(chaos[1:], sum(chaos[1:]))
    return shares


class LSMOP(Problem):
    """A problem of the large-scale suite LSMOP1-9, as PlatEMO defines it.

    The first `n_objectives - 1` variables lie in [0, 1] and set the position on the front. The
    rest lie in [0, 10] and set the distance from it. The front is a plane for problems 1-4, a
    sphere for 5-8, and disconnected for 9. The first evaluation compiles a kernel.

    Raises:
        TypeError: An argument is not a number.
        ValueError: `number` is not 1 to 9, there are fewer than 2 objectives, or there are too few
            variables to give each objective five blocks (27 for 3 objectives).
    """

    def __init__(self, number: int, n_variables: int = 1000, n_objectives: int = 3) -> None:
        self._number = number = validation.count("number", number, 1)
        if self._number > 9:
            raise ValueError(f"number must be at most 9, got {number}")
        n_objectives = validation.count("n_objectives", n_objectives, 2)
        n_variables = validation.count("n_variables", n_variables, 1)
        if n_objectives > n_variables:
            raise ValueError(
                f"n_variables must be at least {BLOCKS_PER_GROUP} for each of the {n_objectives} "
                f"objectives, got {n_variables}"
            )
        n_position = n_objectives - 1
        shares = _group_shares(n_objectives)
        least = n_position + ceil(BLOCKS_PER_GROUP / shares.min())
        if n_variables < least:
            raise ValueError(
                f"n_variables must be at least {least} for LSMOP with {n_objectives} objectives, "
                f"got {n_variables}"
            )
        is_distance = np.arange(n_variables) >= n_position
        upper = np.where(is_distance, 10.0, 1.0)
        super().__init__(f"LSMOP{number}", np.zeros(n_variables), upper, n_objectives)
        self._widenable = is_distance
        group_sizes = shares * (n_variables - n_position)
        self._block_sizes = (group_sizes / BLOCKS_PER_GROUP).astype(np.int64)
        rank = np.arange(1, n_variables + 1) / n_variables
        linkage = rank if number in _LINEAR else np.cos(rank * np.pi / 2)
        self._gain = np.where(is_distance, 1 + linkage, 1.0)
        # Griewank's cos(z / sqrt(i)), with the angle in turns.
        self._frequencies = 1 / (2 * np.pi * np.sqrt(np.arange(1, self._block_sizes.max() + 1)))

    def front(self) -> Floats:
        if self._number in _LINEAR:
            return _fronts.simplex(self.n_objectives)
        if self._number in _SPHERICAL:
            return _fronts.sphere(self.n_objectives)
        return _fronts.disconnected(self.n_objectives)

    def _evaluate(self, x: Floats) -> Floats:
        return self._run(np.empty(0, np.uint32), self._gain, np.empty(0), x)

    def _rewired(self, rewiring: Rewiring) -> Callable[[Floats], Floats]:
        gain = self._gain[rewiring.target]
        # Unsigned, which spares the kernel a test for negative indices.
        target = rewiring.target.astype(np.uint32)
        return partial(self._run, target, gain * rewiring.sign, gain * rewiring.offset)

    def _run(self, target: NDArray[np.uint32], gain: Floats, shift: Floats, x: Floats) -> Floats:
        from ltppm_ask_tell.problems._lsmop_kernel import evaluate

        return evaluate(self._number, x, target, gain, shift, self._block_sizes, self._frequencies)
