"""The usual method for this model: optimality criteria, for one volume fraction at a time."""

import numpy as np
from scipy.optimize import brentq

MOST_MOVE, SETTLED, MOST_STEPS = 0.2, 0.01, 1000


def _update(x, slopes, fraction):
    """Scale each density by its gain for its volume, at the price that keeps the volume."""
    gains = x * np.sqrt((-slopes[0]).clip(0) / slopes[1])
    low, high = (x - MOST_MOVE).clip(0), (x + MOST_MOVE).clip(max=1)

    def moved(log_price):
        return (gains * np.exp(-log_price)).clip(low, high)

    return moved(brentq(lambda log_price: slopes[1] @ moved(log_price) - fraction, -50, 50))


def optimality_criteria(beam, fraction):
    """From an even density until no variable moves by 0.01. Returns the design and the steps."""
    x, n_steps, change = np.full(beam.size, fraction), 0, 1.0
    while change > SETTLED and n_steps < MOST_STEPS:
        before, x = x, _update(x, beam.analyse(x)[1], fraction)
        n_steps, change = n_steps + 1, np.abs(x - before).max()
    return x, n_steps
