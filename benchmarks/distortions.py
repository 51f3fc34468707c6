"""What real simulators do to a problem: noise, printed digits and awkward units."""

import numpy as np

from ltppm_ask_tell.problems import Problem


def true_objectives(problem, x):
    """The undistorted objectives of `x`, in the units of `problem.front()`."""
    while isinstance(problem, Distortion):
        problem, x = problem.inner, problem.inner_point(x)
    return problem(x)


class Distortion(Problem):
    """Changes what the optimizer sees. The front stays that of the true objectives."""

    def __init__(self, inner, lower=None, upper=None):
        box = (inner.lower, inner.upper) if lower is None else (lower, upper)
        super().__init__(inner.name, *box, inner.n_objectives)
        self.inner = inner
        self.n_constraints = getattr(inner, "n_constraints", 0)

    def inner_point(self, x):
        return x

    def distort(self, f):
        return f

    def constraints(self, x):
        return self.inner.constraints(self.inner_point(x))

    def front(self):
        return self.inner.front()

    def _evaluate(self, x):
        return self.distort(self.inner(self.inner_point(x)))


class Noisy(Distortion):
    """Each value is multiplied by 1 + level N(0, 1), afresh at every evaluation."""

    def __init__(self, inner, level, seed=0):
        super().__init__(inner)
        self._level = level
        self._rng = np.random.default_rng([seed, *b"noise"])

    def distort(self, f):
        return f * (1 + self._level * self._rng.standard_normal(f.shape))


class Rounded(Distortion):
    """Values keep `digits` significant digits, as when printed with %g."""

    def __init__(self, inner, digits=6):
        super().__init__(inner)
        self._digits = digits

    def distort(self, f):
        printed = [float(f"{value:.{self._digits}g}") for value in f.ravel().tolist()]
        return np.reshape(printed, f.shape)


class RescaledObjectives(Distortion):
    """Values become factor f + offset; either is one number or one per objective."""

    def __init__(self, inner, factor=1.0, offset=0.0):
        super().__init__(inner)
        self._factor, self._offset = np.asarray(factor), np.asarray(offset)

    def distort(self, f):
        return f * self._factor + self._offset


class RescaledVariables(Distortion):
    """Each variable gets its own unit, from 1e-4 to 1e4, and an origin up to 10 ranges away."""

    def __init__(self, inner, seed=0):
        rng = np.random.default_rng([seed, *b"units"])
        self._unit = 10 ** rng.uniform(-4, 4, inner.n_variables)
        span = (inner.upper - inner.lower) / self._unit
        lower = span * rng.uniform(-10, 10, inner.n_variables)
        super().__init__(inner, lower, lower + span)

    def inner_point(self, x):
        point = x - self.lower
        point *= self._unit
        point += self.inner.lower
        return np.minimum(point, self.inner.upper, out=point)
