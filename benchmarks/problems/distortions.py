"""What real simulators do to a problem: noise, printed digits and awkward units."""

import numpy as np

from benchmarks.problems.interface import evaluate, masks, n_constraints
from ltppm_ask_tell.problems import Problem


def undistorted(problem, x):
    """The problem beneath all distortions, and the points `x` in its units."""
    while isinstance(problem, Distortion):
        problem, x = problem.inner, problem.inner_point(x)
    return problem, x


class Distortion(Problem):
    """Changes what the optimizer sees. The front stays that of the true objectives."""

    def __init__(self, inner, lower=None, upper=None):
        box = (inner.lower, inner.upper) if lower is None else (lower, upper)
        super().__init__(inner.name, *box, inner.n_objectives)
        self.inner = inner
        self.n_constraints = n_constraints(inner)
        self.budget = getattr(inner, "budget", None)
        vars(self).update(masks(inner))

    def inner_point(self, x):
        return x

    def distort(self, f):
        return f

    def distort_constraints(self, g):
        return g

    def outputs(self, x):
        f, *g = evaluate(self.inner, self.inner_point(x))
        return self.distort(f), *map(self.distort_constraints, g)

    def constraints(self, x):
        return self.distort_constraints(self.inner.constraints(self.inner_point(x)))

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


class Scattered(Distortion):
    """Normal noise is added to each objective, of `level` times the front's span."""

    def __init__(self, inner, level, seed=0):
        super().__init__(inner)
        self._level, self._rng, self._spread = level, np.random.default_rng([seed, *b"noise"]), 1.0
        self._sizes = np.append(level * np.ptp(inner.front(), axis=0), np.zeros(self.n_constraints))

    def also(self, option):
        """ "uneven": from a quarter of that to 4 times it, along the first variable. "limits": on
        the constraints too, of `level` times their usual size in the box.
        """
        if option == "uneven":
            self._spread = 4.0
        else:
            x = np.random.default_rng(0).uniform(self.lower, self.upper, (200, self.n_variables))
            usual = np.median(np.abs(evaluate(self.inner, x)[1]), axis=0)
            self._sizes[self.n_objectives :] = self._level * usual
        return self

    def deviations(self, x):
        places = (x[:, :1] - self.lower[0]) / (self.upper[0] - self.lower[0])
        return self._sizes * self._spread ** (2 * places - 1)

    def outputs(self, x):
        true = np.hstack(evaluate(self.inner, x))
        told = true + self.deviations(x) * self._rng.standard_normal(true.shape)
        return np.hsplit(told, [self.n_objectives])[: 1 + bool(self.n_constraints)]

    def _evaluate(self, x):
        return self.outputs(x)[0]


class Penalised(Distortion):
    """A failure is told as a large number."""

    def __init__(self, inner, penalty):
        super().__init__(inner)
        self._penalty = penalty

    def distort(self, f):
        return np.where(np.isnan(f), self._penalty, f)


class Rounded(Distortion):
    """Objectives and constraints keep `digits` significant digits, as when printed with %g."""

    def __init__(self, inner, digits=6):
        super().__init__(inner)
        self._digits = digits

    def distort(self, f):
        # Printing hundreds of constraints would take longer than the search itself.
        magnitude = np.floor(np.log10(np.maximum(np.abs(f), 1e-290)))
        decimals = self._digits - 1 - magnitude
        # Only the positive powers of ten are exact.
        up, down = 10 ** decimals.clip(min=0), 10 ** -decimals.clip(max=0)
        return np.rint(f * up / down) * down / up

    distort_constraints = distort


class RescaledObjectives(Distortion):
    """Values become factor f + offset; either is one number or one per objective."""

    def __init__(self, inner, factor=1.0, offset=0.0):
        super().__init__(inner)
        self._factor, self._offset = np.asarray(factor), np.asarray(offset)

    def distort(self, f):
        return f * self._factor + self._offset


class RescaledConstraints(Distortion):
    """Each constraint is multiplied by its own factor, from 1e-6 to 1e6."""

    def __init__(self, inner, seed=0):
        super().__init__(inner)
        rng = np.random.default_rng([seed, *b"factors"])
        self._factors = rng.permutation(np.geomspace(1e-6, 1e6, self.n_constraints))

    def distort_constraints(self, g):
        return g * self._factors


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


class Steep(Distortion):
    """Its responses are hyperbolic sines of its outputs, which the formulas only undo."""

    def __init__(self, inner):
        super().__init__(inner)
        x = np.random.default_rng(0).uniform(inner.lower, inner.upper, (200, inner.n_variables))
        sample = np.hstack(self.outputs(x))
        self._origin, self._unit = np.median(sample, axis=0), np.ptp(sample, axis=0) / 8
        # Each sign has its own term, so that nothing cancels.
        half = "log(maximum({0}, 0) + sqrt(maximum({0}, 0)**2 + 1))"
        formulas = [f"origin + unit*({half.format('y')} - {half.format('-y')})"]
        data = {"origin": self._origin, "unit": self._unit}
        self.posed = {"n_responses": len(self._unit), "formulas": formulas, "data": data}

    def simulate(self, x):
        return np.sinh(((np.hstack(self.outputs(x)) - self._origin) / self._unit).clip(-300, 300))
