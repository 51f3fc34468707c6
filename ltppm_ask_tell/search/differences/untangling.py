"""Each variable's own effect, from probes that rules made move several at once."""

import numpy as np

from ..._typing import Floats

# Ridges on slopes and on curvatures. No probe shows the slope across an equality, so that is taken
# as 0; and a variable with too few probes is taken as linear.
RIDGES = (1e-3, 3e-3)


def separate_effects(moves: Floats, changes: Floats, offsets: Floats) -> Floats:
    """What the probes would have changed, each in one variable alone, by a separable quadratic.

    Args:
        moves, changes: (2K, K) and (2K, O) what each of K pairs of probes moved and changed. A
            change is NaN if there is no result, and stays so unless the probe was a mere repeat.
        offsets: (K, 2) the moves that were wanted.
    """
    from scipy.linalg import cho_factor, cho_solve

    has_result = ~np.isnan(changes).any(axis=1)
    reach = np.abs(moves[has_result]).max(axis=0, initial=0.0)
    reach[is_still := reach <= 1e-6 * np.abs(offsets).max(axis=1)] = np.inf
    is_curved = offsets.all(axis=1)
    scaled = moves[has_result] / reach
    design = np.hstack([scaled, scaled**2 * is_curved])
    normal = design.T @ design
    normal.flat[:: len(normal) + 1] += np.square(RIDGES).repeat(len(reach))
    factor = cho_factor(normal, overwrite_a=True, check_finite=False)
    slopes, bends = np.split(
        cho_solve(factor, design.T @ changes[has_result], check_finite=False), 2
    )

    wanted = (offsets / reach[:, None])[..., None]
    alone: Floats = (wanted * slopes[:, None] + wanted**2 * bends[:, None]).reshape(changes.shape)
    known = {*map(bytes, moves[has_result] + 0.0), bytes(np.zeros(len(reach)))}
    is_lost = np.array([bytes(move + 0.0) not in known for move in moves], np.bool_)
    alone[is_lost | is_still.repeat(2) | (offsets.ravel() == 0)] = np.nan
    return alone
