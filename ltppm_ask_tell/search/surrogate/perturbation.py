"""Random moves of proposed points, so that the results keep spanning the space.

Under noise they also measure the slopes: n points that move all variables at once do that √n times
better than a pair of probes.
"""

import numpy as np

from ..._typing import Floats
from ..progress import Turn
from ..trials import log_uniform

PERTURBED, RADII = 0.3, 0.5  # This share of the points is moved, by so many of its trust radii.
ALONE_PERTURBED = 0.5  # With one objective, where all the points aim at one place.
# Under noise more are, far enough to change the objectives by some of the noise's deviations.
NOISY_PERTURBED, FIRST_SIGNAL, LAST_SIGNAL = 0.7, 5.0, 2.0
LONGEST = 0.6  # Of each range.
# Of the variables on a bound. These can go one way only, so their effects add up.
BOUND_PERTURBED = 0.1


def perturbations(
    turn: Turn, unit_x: Floats, radii: Floats, noise: Floats | None, n_objectives: int
) -> Floats:
    """None where the radius is 0. `noise` (n, M) is over the gradients' lengths."""
    rng = turn.rng
    draws, moves = rng.random(len(unit_x)), rng.standard_normal(unit_x.shape)
    sizes = (draws < (PERTURBED if n_objectives > 1 else ALONE_PERTURBED)) * RADII * radii
    if noise is not None:
        signal = log_uniform(
            (FIRST_SIGNAL, LAST_SIGNAL), min(turn.n_results / (turn.budget or np.inf), 1)
        )
        audible = np.fmin(signal * noise.mean(axis=1), LONGEST)
        sizes = np.maximum(sizes, (draws < NOISY_PERTURBED) * (radii > 0) * audible)
        moves *= ((unit_x > 0) & (unit_x < 1)) | (rng.random(unit_x.shape) < BOUND_PERTURBED)
    lengthened: Floats = sizes[:, None] * moves
    return lengthened
