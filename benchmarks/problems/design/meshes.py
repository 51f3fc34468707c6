"""Problems with a rough, cheap version beside the true one.

Each has `costs`, and `rough(x)`, which gives what `outputs(x)` does.
"""

from functools import lru_cache, partial

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from benchmarks.problems.design.base import Design
from benchmarks.problems.design.structures import Truss

LENGTH, POISSON, N_FRONT = 6.0, 0.3, 160
ZONES = (12, 3)  # Along the plate, and across it.
CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


class Mesh:
    """Bilinear elements in plane stress. The left edge is clamped, and the right one loaded."""

    def __init__(self, along, across):
        self._sides = np.array([LENGTH / along, 1 / across])
        elasticity = np.array([[1, POISSON, 0], [POISSON, 1, 0], [0, 0, (1 - POISSON) / 2]])
        elasticity /= 1 - POISSON**2
        strains = [self._strains(point) for point in CORNERS / np.sqrt(3)]
        stiffness = sum(each.T @ elasticity @ each for each in strains) * self._sides.prod() / 4
        self._stresses = elasticity @ self._strains(np.zeros(2))

        cells = np.indices((along, across)).reshape(2, -1).T
        self._zones = np.ravel_multi_index((cells * ZONES // (along, across)).T, ZONES)
        columns, rows = (cells[:, None] + (CORNERS + 1) // 2).transpose(2, 0, 1)
        nodes = (columns - 1) * (across + 1) + rows  # The clamped ones are negative.
        self._freedoms = (2 * nodes[..., None] + np.arange(2)).reshape(-1, 8)
        self._size, self._width = 2 * along * (across + 1), 2 * across + 6

        i, j = np.broadcast_arrays(self._freedoms[:, :, None], self._freedoms[:, None])
        element, a, b = np.nonzero((j >= 0) & (i >= j))
        places = ((i - j) * self._size + j)[element, a, b]
        self._bands = sparse.csr_array(
            (stiffness[a, b], (places, self._zones[element])),
            shape=(self._width * self._size, np.prod(ZONES)),
        )
        self._load = np.zeros(self._size)
        self._load[-2 * across - 1 :: 2] = np.convolve(np.ones(across), [0.5, 0.5]) / across

    def __call__(self, thicknesses):
        """The sag, and each zone's greatest von Mises stress."""
        bands = (self._bands @ thicknesses).reshape(self._width, self._size)
        moves = solveh_banded(bands, self._load, lower=True)
        xx, yy, xy = self._stresses @ (moves[self._freedoms] * (self._freedoms >= 0)).T
        peaks = np.zeros(len(thicknesses))
        np.maximum.at(peaks, self._zones, np.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2))
        return np.append(moves @ self._load, peaks)

    def _strains(self, point):
        by_x, by_y = (CORNERS * (1 + CORNERS * point)[:, ::-1] / (2 * self._sides)).T
        strains = np.zeros((3, 4, 2))
        strains[0, :, 0] = strains[2, :, 1] = by_x
        strains[1, :, 1] = strains[2, :, 0] = by_y
        return strains.reshape(3, 8)


class Plate(Design):
    """The thicknesses of 36 zones: mass against sag, with a stress limit in each.

    The rough mesh has one element a zone, and finds stresses a third too low.
    """

    n_constraints, costs, budget, strength = 36, (1 / 30, 1.0), 30, 25.0

    def __init__(self):
        super().__init__(36, 0.1, 3.0, "plate")
        self._fine, self._coarse = Mesh(48, 12), Mesh(*ZONES)

    def outputs(self, x):
        return self._solved(self._fine, x)

    def rough(self, x):
        return self._solved(self._coarse, x)

    def optima(self):
        """The least sag at each of some masses, from heavy to light, and the least mass."""
        from scipy.optimize import minimize

        @lru_cache(200)
        def solved(key):
            return np.hstack(self.outputs(np.frombuffer(key)[None]))[0]

        def optimum(x, objective, *limits):
            limits = [lambda x: -solved(x.tobytes())[2:] - 1e-6, *limits]
            return minimize(
                objective,
                x,
                method="SLSQP",
                bounds=np.column_stack([self.lower, self.upper]),
                constraints=[{"type": "ineq", "fun": each} for each in limits],
            ).x

        points = [self.upper, optimum(self.upper / 2, np.mean)]
        for mass in np.geomspace(points[1].mean(), self.upper[0], N_FRONT)[1:-1]:
            limit = partial(lambda mass, x: mass - x.mean(), mass)
            points.append(optimum(points[-1], lambda x: np.log(solved(x.tobytes())[1]), limit))
        return np.array(points)

    def _solved(self, mesh, x):
        found = np.array([mesh(row) for row in x])
        return np.column_stack([x.mean(axis=1), found[:, 0]]), found[:, 1:] / self.strength - 1


class Misleading(Plate):
    """The rough model has the zones in reverse, so it is of no use."""

    budget = 100

    def rough(self, x):
        return super().rough(x[:, ::-1])


class Statics(Truss):
    """The rough model has each bar's stiffness wrong by about a fifth, and a tenth less load."""

    costs, budget = (1 / 20, 1.0), 60

    def __init__(self):
        super().__init__()
        self.name = "statics"
        self._wrong = np.random.default_rng(1).lognormal(0, 0.2, self.n_variables)

    def rough(self, x):
        f, g = self.outputs(x * self._wrong)
        return np.column_stack([self.outputs(x)[0][:, 0], 0.81 * f[:, 1]]), 0.9 * (g + 1) - 1
