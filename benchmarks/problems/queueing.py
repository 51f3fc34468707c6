"""A simulated M/M/c/K queue, whose true outputs are known in closed form."""

import numpy as np

from ltppm_ask_tell import Integer, Real

ARRIVALS, DURATION, MOST_TURNED_AWAY = 8.0, 30.0, 0.05


class Queue:
    """Cost against the number of customers, with few turned away. The noise grows with the load.

    A run starts in the steady state, so its averages are unbiased.
    """

    variables = {"servers": Integer(1, 12), "rate": Real(0.5, 4), "room": Integer(0, 30)}
    objectives, limit = ("cost", "customers"), f"turned_away <= {MOST_TURNED_AWAY}"

    def __init__(self, seed=0):
        self._rng = np.random.default_rng(seed)

    def truth(self, servers, rate, room):
        return self._outputs(self._steady(servers, rate, room), servers, rate, room)

    def simulate(self, servers, rate, room):
        rng, times = self._rng, np.zeros(servers + room + 1)
        count, left = rng.choice(len(times), p=self._steady(servers, rate, room)), DURATION
        while left > 0:
            coming = ARRIVALS * (count < servers + room)
            total = coming + rate * min(count, servers)
            times[count] += min(stay := rng.exponential(1 / total), left)
            count, left = count + (1 if rng.random() * total < coming else -1), left - stay
        return self._outputs(times / DURATION, servers, rate, room)

    def front(self):
        """On a grid, with dominated rows."""
        rates = np.linspace(0.5, 4, 71)
        rows = [self.truth(c, r, k) for c in range(1, 13) for r in rates for k in range(0, 31)]
        return self.feasible_objectives(rows)

    def feasible_objectives(self, rows):
        kept = [row for row in rows if row["turned_away"] <= MOST_TURNED_AWAY]
        return np.array([[row[name] for name in self.objectives] for row in kept]).reshape(-1, 2)

    def _steady(self, servers, rate, room):
        busy = np.minimum(np.arange(1, servers + room + 1), servers)
        weights = np.append(1.0, np.cumprod(ARRIVALS / (rate * busy)))
        return weights / weights.sum()

    def _outputs(self, shares, servers, rate, room):
        """Servers cost more while they work, so the cost is noisy too."""
        counts = np.arange(len(shares))
        busy = shares @ np.minimum(counts, servers)
        cost = servers + busy * rate**2 / 2 + room / 20
        return {"cost": cost, "customers": shares @ counts, "turned_away": shares[-1]}
