"""Structures: sizes that trade material against stiffness, under stress limits."""

import numpy as np
from scipy.linalg.lapack import dpbsv
from scipy.sparse import csr_matrix

from benchmarks.problems.design.base import Design, groups, instance_rng, posed


class Cantilever(Design):
    """Vanderplaats's stepped beam: volume against tip deflection, under stress and aspect limits.

    The variables are every segment's width, and then every segment's height.
    """

    size = 200
    length, load, modulus = 500, 5e4, 2e7
    most_stress, most_aspect = 14_000, 20

    def __init__(self, n_variables=size):
        self.segments = n = groups(n_variables, 2)
        super().__init__(n_variables, np.repeat([1, 5], n), np.repeat([5, 100], n))
        self.n_constraints = 2 * n
        to_tip = self.length * (1 - np.arange(n + 1) / n)
        self.moment = self.load * to_tip[:-1]
        self.flexibility = -self.load * np.diff(to_tip**3) * 4 / self.modulus
        width, height = f"x[:{n}]", f"x[{n}:]"
        objectives = f"sum({width}*{height})*{self.length / n}", "y[0]"
        limits = f"y[1:]/{self.most_stress} - 1", f"{height}/({self.most_aspect}*{width}) - 1"
        self.posed = posed(1 + n, *objectives, *limits)

    def simulate(self, x):
        """The deflection, and the stresses."""
        f, g = self.outputs(x)
        return np.hstack([f[:, 1:], (g[:, : self.segments] + 1) * self.most_stress])

    def outputs(self, x):
        width, height = np.hsplit(x, 2)
        volume = (width * height).sum(axis=1) * self.length / self.segments
        deflection = (self.flexibility / (width * height**3)).sum(axis=1)
        stress = 6 * self.moment / (width * height * height)
        usage = np.hstack([stress / self.most_stress, height / (self.most_aspect * width)])
        return np.column_stack([volume, deflection]), usage - 1

    def optima(self):
        # For a given area the tallest section is best, which leaves each segment one unknown.
        least = np.cbrt(6 * self.moment / (self.most_aspect**2 * self.most_stress)).clip(1)
        weights = np.geomspace(3e3, 4e7, 400)[:, None]
        free = (weights * self.flexibility * self.segments / self.modulus) ** (1 / 6)
        width = np.vstack([least, free.clip(least, 5)])
        return np.hstack([width, self.most_aspect * width])


class SteppedBeam(Design):
    """A cantilever of one width: mean height against compliance, under a limit on each stress."""

    size, budget, most_stress = 120, 4000, 4

    def __init__(self, n_variables=size):
        super().__init__(n_variables, 0.05, 2)
        self.n_constraints, self.moment = n_variables, np.linspace(1, 0, n_variables)

    def outputs(self, x):
        compliance = (self.moment**2 / x**3).mean(axis=1)
        return np.column_stack([x.mean(axis=1), compliance]), self.moment / x**2 - self.most_stress

    def optima(self):
        # Both the stress limit and the best trade make each height follow the moment's root.
        factors = np.geomspace(self.most_stress**-0.5, 30, 300)
        return np.outer(factors, np.sqrt(self.moment)).clip(self.lower, self.upper)


class Body(Design):
    """Like a car body: the least mass under 60 wavy limits, which a uniform point misses by far.

    The least found is 44.7.
    """

    size, budget, n_objectives, n_constraints, n_waves = 120, 1000, 1, 60, 12

    def __init__(self, n_variables=size):
        super().__init__(n_variables, 0, 1)
        rng, shape = instance_rng(), (self.n_constraints, n_variables)
        self.masses = rng.lognormal(size=n_variables)
        is_involved = rng.random(shape) < 0.25
        slopes = (
            rng.lognormal(size=shape) * rng.choice([-1, 0.5], shape, p=[0.7, 0.3]) * is_involved
        )
        self.slopes = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
        waves = rng.normal(0, 0.9, (self.n_constraints, self.n_waves, n_variables))
        self.waves = waves * is_involved[:, None]
        self.phases = rng.uniform(0, 2 * np.pi, waves.shape[:2])
        self.limits = self._responses(rng.uniform(0.3, 0.8, (1, n_variables))) + 0.02

    def outputs(self, x):
        return x @ self.masses[:, None], self._responses(x) / self.limits - 1

    def _responses(self, x):
        ripples = np.sin(np.tensordot(x, self.waves, (1, 2)) + self.phases).sum(axis=2)
        return np.exp(x @ self.slopes.T + 0.05 * ripples)


class Truss(Design):
    """Bar areas of a braced, redundant cantilever: mass against compliance, under stress limits.

    Its nodes form a square grid, whose first column is fixed and whose bottom row is loaded.
    """

    size = 156
    rows = 4
    most_stress = 2.5

    def __init__(self, n_variables=size):
        bays = groups(n_variables, 4 * self.rows - 3)
        super().__init__(n_variables, 0.05, 5)
        self.n_constraints = n_variables
        self.lengths, self.strains = self._bars(bays)
        n_free = self.strains.shape[1]
        self.load = np.zeros(n_free)
        self.load[1 :: 2 * self.rows] = -instance_rng().uniform(0.1, 0.3, bays)
        # Maps the areas to the stiffness matrix, in LAPACK's banded form.
        diagonals = [
            np.pad(self.strains[:, k:] * self.strains[:, : n_free - k], ((0, 0), (0, k)))
            for k in range(min(2 * self.rows + 4, n_free))
        ]
        self._stiffness = csr_matrix((np.hstack(diagonals) * self.lengths[:, None]).T)

    def _bars(self, bays):
        """Each bar's length, and its strain for a unit move of each free coordinate."""
        nodes = np.array([(i, j) for i in range(bays + 1) for j in range(self.rows)], float)
        bars = [
            (start, end)
            for end in range(self.rows, len(nodes))
            for start in range(end)
            if np.abs(nodes[end] - nodes[start]).max() == 1
        ]
        lengths, strains = np.empty(len(bars)), np.zeros((len(bars), *nodes.shape))
        for bar, (start, end) in enumerate(bars):
            along = nodes[end] - nodes[start]
            lengths[bar] = np.hypot(*along)
            strains[bar, end] = along / lengths[bar] ** 2
            strains[bar, start] = -strains[bar, end]
        return lengths, strains[:, self.rows :].reshape(len(bars), -1)

    def outputs(self, x):
        bands = (self._stiffness @ x.T).T.reshape(len(x), -1, len(self.load))
        moves = np.array([dpbsv(band, self.load, lower=1)[1] for band in bands])
        stress = np.abs(moves @ self.strains.T)
        return np.column_stack([x @ self.lengths, moves @ self.load]), stress / self.most_stress - 1

    def jacobian(self, x):
        band = (self._stiffness @ x).reshape(-1, len(self.load))
        moves = dpbsv(band, np.column_stack([self.load, self.strains.T]), lower=1)[1]
        stress = self.strains @ moves[:, 0]
        by_area = -np.sign(stress)[:, None] * (self.strains @ moves[:, 1:]) * stress * self.lengths
        return np.vstack([self.lengths, -self.lengths * stress**2, by_area / self.most_stress])

    def optima(self):
        # The least compliance for its mass has uniformly stressed bars. Keep the feasible ones.
        aims = np.geomspace(0.05, self.most_stress, 80)[:, None]
        x = np.ones((len(aims), self.n_variables))
        for _ in range(400):
            stress = (self.constraints(x) + 1) * self.most_stress
            x = (x * stress / aims).clip(self.lower, self.upper)
        return x[self.constraints(x).max(axis=1) < 1e-3]
