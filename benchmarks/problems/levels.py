"""A rough version of any problem."""

import numpy as np

from benchmarks.problems.interface import evaluate, n_constraints
from ltppm_ask_tell.problems import Problem

N_FOR_SCALE = 200


class Biased(Problem):
    """The rough version costs a tenth. It sees each variable up to `shift` of its range off, is
    `factor` of the truth, and has a wave of `wave` times each output's usual spread.
    """

    costs, shift, factor, wave = (0.1, 1.0), 0.03, 0.85, 0.05

    def __init__(self, inner, seed):
        super().__init__(inner.name, inner.lower, inner.upper, inner.n_objectives)
        self._inner, self.n_constraints = inner, n_constraints(inner)
        rng, self._span = np.random.default_rng(seed), inner.upper - inner.lower
        self._shifts = self.shift * rng.uniform(-1, 1, self.n_variables)
        x = inner.lower + self._span * rng.random((N_FOR_SCALE, self.n_variables))
        values = np.hstack(evaluate(inner, x))
        self._spreads = np.nanmedian(np.abs(values - np.nanmedian(values, axis=0)), axis=0)
        self._waves = rng.normal(0, 3 / np.sqrt(self.n_variables), (len(x.T), len(values.T)))
        self._phases = rng.uniform(0, 2 * np.pi, len(values.T))

    def front(self):
        return self._inner.front()

    def outputs(self, x):
        return evaluate(self._inner, x)

    def rough(self, x):
        shares = (x - self.lower) / self._span
        moved = x + 4 * shares * (1 - shares) * self._shifts * self._span
        values = self.factor * np.hstack(evaluate(self._inner, moved))
        values += self.wave * self._spreads * np.sin(shares @ self._waves + self._phases)
        return np.hsplit(values, [self.n_objectives])[: 1 + bool(self.n_constraints)]

    def _evaluate(self, x):
        return self.outputs(x)[0]
