"""Large problems with known fronts, in the unit box, with their optima at random places."""

import numpy as np

from benchmarks.problems.fronts import FRONT_SIZE, simplex
from ltppm_ask_tell.problems import Problem


class UnitBoxProblem(Problem):
    def __init__(self, name, n_variables, n_objectives, seed):
        super().__init__(name, np.zeros(n_variables), np.ones(n_variables), n_objectives)
        # A stream of its own: an optimizer with the same seed would draw the optimum itself.
        self.rng = np.random.default_rng([seed, *name.encode()])


class Distances(UnitBoxProblem):
    """Squared distances to random centres: every variable takes part in the trade-off.

    The Pareto set is the centres' convex hull, on which each objective runs from 0 to 1.
    """

    label = "distances"
    margin = 0.0

    def __init__(self, n_variables=1000, n_objectives=2, seed=0):
        super().__init__(self.label, n_variables, n_objectives, seed)
        self.centres = self.rng.uniform(self.margin, 1 - self.margin, (n_objectives, n_variables))
        self.prepare()
        self._images = self.stretch(self.centres)
        self._scale = self._squared_distances(self.centres).max(axis=0)

    def prepare(self):
        """Draw whatever `stretch` needs."""

    def stretch(self, x):
        return x

    def optimum(self, weights):
        """The points (n, D) that minimise the unscaled distances' sums under `weights` (n, M)."""
        return weights @ self.centres

    def jacobian(self, x):
        """At one point (D,). `stretch` is linear."""
        return 2 * self.stretch_back(self.stretch(x) - self._images) / self._scale[:, None]

    def stretch_back(self, images):
        """The transpose of `stretch`."""
        return images

    def front(self):
        chunks = np.array_split(simplex(self.n_objectives), 20)
        return np.vstack([self(self.optimum(weights)) for weights in chunks])

    def _squared_distances(self, x):
        from scipy.spatial.distance import cdist

        return cdist(self.stretch(x), self._images, "sqeuclidean")

    def _evaluate(self, x):
        return self._squared_distances(x) / self._scale


class Rotated(Distances):
    """Quadratics that share a Hessian of condition 1e4, whose axes are a dense random rotation."""

    label = "rotated"
    condition = 1e4

    def __init__(self, n_variables=500, n_objectives=2, seed=0):
        super().__init__(n_variables, n_objectives, seed)

    def prepare(self):
        rotation, _ = np.linalg.qr(self.rng.standard_normal((self.n_variables,) * 2))
        self.root = rotation * np.geomspace(1, np.sqrt(self.condition), self.n_variables)

    def stretch(self, x):
        return x @ self.root

    def stretch_back(self, images):
        return images @ self.root.T


class HalfSpace(Distances):
    """Squared distances under one dense linear constraint that is active on the whole front.

    The unconstrained front runs from 0 to 1. At 1,000 variables the feasible side lies 13 standard
    deviations from a uniform random point.
    """

    label = "halfspace"
    n_constraints = 1
    margin = 0.25
    typical_shift = 0.12

    def prepare(self):
        normal = self.rng.uniform(0.5, 1.5, self.n_variables)
        normal *= self.rng.choice([-1, 1], self.n_variables)
        self.normal = normal / np.linalg.norm(normal)
        self.depth = self.typical_shift * np.sqrt(self.n_variables)
        self.level = (self.centres @ self.normal).max() + self.depth
        if np.abs(self.optimum(np.eye(self.n_objectives)) - 0.5).max() > 0.5:
            raise ValueError("the Pareto set leaves the box: use more variables or another seed")

    def constraints(self, x):
        return ((self.level - x @ self.normal) / self.depth)[:, None]

    def optimum(self, weights):
        free = super().optimum(weights)
        return free + self.depth * self.constraints(free) * self.normal


class Kinked(UnitBoxProblem):
    """Two weighted sums of absolute deviations from random centres, each running from 0 to 1.

    The weights differ, so on the front all variables but one sit at a kink.
    """

    def __init__(self, n_variables=1000, seed=0):
        super().__init__("kinked", n_variables, 2, seed)
        self.centres = self.rng.random((2, n_variables))
        weights = self.rng.uniform(0.2, 1.8, (2, n_variables))
        self._gaps = np.abs(self.centres[0] - self.centres[1])
        self.weights = weights / (weights @ self._gaps)[:, None]

    def front(self):
        # Variables cross from the first centre to the second, the best bargain first.
        order = np.argsort(self.weights[0] / self.weights[1])
        lost, gained = np.pad(self.weights[:, order] * self._gaps[order], ((0, 0), (1, 0))).cumsum(
            1
        )
        along = np.linspace(0, 2, FRONT_SIZE)
        return np.column_stack([np.interp(along, lost + gained, f) for f in (lost, 1 - gained)])

    def _evaluate(self, x):
        from scipy.spatial.distance import cdist

        pairs = zip(self.centres, self.weights, strict=True)
        return np.hstack([cdist(x, [centre], "cityblock", w=w) for centre, w in pairs])


class Curved(UnitBoxProblem):
    """A Pareto set that winds through the box, in the manner of Li and Zhang's problems (2009).

    One variable t sets the position on the front f2 = 1 - sqrt(f1). The best value of every other
    is a full period of a sine in t, with its own level and phase. Each adds to one objective.
    """

    amplitude = 0.3
    penalty = 8.0

    def __init__(self, n_variables=1000, seed=0):
        super().__init__("curved", n_variables, 2, seed)
        self._position, *others = self.rng.permutation(n_variables)
        level = self.rng.uniform(self.amplitude, 1 - self.amplitude, n_variables)
        phase = self.rng.uniform(0, 2 * np.pi, n_variables)
        self._waves = np.array([level, *(self.amplitude * f(phase) for f in (np.cos, np.sin))])
        self._shares = np.zeros((n_variables, 2))
        for objective, group in enumerate((others[::2], others[1::2])):
            self._shares[group, objective] = self.penalty / len(group)

    def optimum(self, t):
        """The Pareto set's points (n, D) at the positions `t` (n,)."""
        angle = 2 * np.pi * t
        x = np.column_stack([np.ones_like(t), np.sin(angle), np.cos(angle)]) @ self._waves
        x[:, self._position] = t
        return x

    def front(self):
        t = np.linspace(0, 1, FRONT_SIZE)
        return np.column_stack([t, 1 - np.sqrt(t)])

    def _evaluate(self, x):
        t = x[:, self._position]
        miss = self.optimum(t)
        miss -= x
        miss *= miss
        return np.column_stack([t, 1 - np.sqrt(t)]) + miss @ self._shares
