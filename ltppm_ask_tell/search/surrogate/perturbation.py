"""Random moves of proposed points, so that the results keep spanning the space.

Under noise they also measure the slopes: n points that move all variables at once do that √n times
better than a pair of probes.
"""

import numpy as np

from ..._typing import Floats
from .. import mechanisms
from ..context import Context
from ..trials import log_uniform

SHAKEN, RADII = 0.3, 0.5  # This share of the points is moved, by so many of its trust radii.
# Under noise more are, far enough to change the objectives by so many of the noise's deviations, at
# a budget's start and at its end. The last figure is the most, as a share of each range.
NOISY_SHAKEN, SIGNALS, LONGEST = 0.7, (5.0, 2.0), 0.6
# Of the variables on a bound. These can go one way only, so their effects add up.
BOUND_SHAKEN = 0.1


def shakes(context: Context, places: Floats, radii: Floats, slopes: Floats) -> Floats:
    """For places (n, D), none where the radius is 0. `slopes` (n, M) are the gradients' lengths."""
    rng = context.rng
    draws, moves = rng.random(len(places)), rng.standard_normal(places.shape)
    sizes = (draws < SHAKEN) * RADII * radii
    if context.noise.is_present and "shaking" in mechanisms.ENABLED:
        signal = log_uniform(SIGNALS, min(context.n_results / (context.budget or np.inf), 1))
        audible = np.fmin(signal * (context.noise.sizes / slopes).mean(axis=1), LONGEST)
        sizes = np.maximum(sizes, (draws < NOISY_SHAKEN) * (radii > 0) * audible)
        moves *= ((places > 0) & (places < 1)) | (rng.random(places.shape) < BOUND_SHAKEN)
    shaken: Floats = sizes[:, None] * moves
    return shaken
