"""Two problems whose responses are far from linear."""

import numpy as np
from scipy.optimize import least_squares, minimize

from benchmarks.problems.design.base import Design, instance_rng, posed


class Aquifer(Design):
    """The log conductivities of 49 zones, from the heads in three pumping tests: misfit against
    roughness. The flow is steady, on a grid whose first and last rows drain into a shore.
    """

    size, budget = 49, 294
    zones, cells, n_wells, pumps = 7, 14, 30, (59, 107, 143)

    def __init__(self, n_variables=size):
        super().__init__(self.size, -2.5, 2.5)
        rng = instance_rng()
        self.links, self.steps = _neighbours(self.cells), _neighbours(self.zones)
        rows, columns = np.divmod(np.arange(self.cells**2), self.cells)
        self.zone = rows // 2 * self.zones + columns // 2
        self.is_ashore = (rows == 0) | (rows == self.cells - 1)
        self.wells = rng.choice(self.cells**2, self.n_wells, replace=False)
        u, v = np.meshgrid(*[np.linspace(0, 1, self.zones)] * 2)
        truth = 0.5 + 1.3 * np.sin(5 * u + rng.uniform(0, 6)) * np.cos(4 * v + rng.uniform(0, 6))
        heads = self._heads(truth.ravel())
        self.measured = heads * (1 + 0.01 * rng.standard_normal(len(heads)))
        formulas = "sqrt(mean((y/measured - 1)**2))", "sqrt(mean((steps @ x)**2))"
        self.posed = posed(len(heads), *formulas, measured=self.measured, steps=self.steps)

    def _heads(self, x):
        conductivity = np.exp(x)[self.zone]
        conductance = 2 / (np.abs(self.links) @ (1 / conductivity))
        flows = (self.links.T * conductance) @ self.links
        flows += np.diag(2 * conductivity * self.is_ashore)
        return np.linalg.solve(flows, np.eye(len(flows))[:, self.pumps])[self.wells].ravel()

    def simulate(self, x):
        return np.array([self._heads(row) for row in x])

    def outputs(self, x):
        parts = self.simulate(x) / self.measured - 1, x @ self.steps.T
        return (np.column_stack([np.sqrt((part**2).mean(axis=1)) for part in parts]),)

    def optima(self):
        def residuals(x, weight):
            return np.append(self._heads(x) / self.measured - 1, weight * self.steps @ x)

        x, path = np.zeros(self.size), []
        for weight in np.geomspace(30, 0.01, 40):
            x = least_squares(residuals, x, bounds=(-2.5, 2.5), ftol=1e-5, args=(weight,)).x
            path.append(x)
        return np.array(path)


def _neighbours(side):
    """A row for each two adjacent cells of a square grid, with 1 and -1 at them."""
    along = np.diff(np.eye(side), axis=0)
    return np.vstack([np.kron(along, np.eye(side)), np.kron(np.eye(side), along)])


class Filter(Design):
    """A low-pass ladder of nine coils and capacitors: the worst loss in its pass band against the
    least in its stop band, in dB.
    """

    size, budget = 9, 180
    frequencies = np.append(np.sin(np.linspace(0.02, np.pi / 2, 60)), np.linspace(1.3, 2, 10))
    posed = posed(70, "max(y[:60])", "-min(y[60:])")

    def __init__(self, n_variables=size):
        super().__init__(self.size, 0.3, 3.5)

    def simulate(self, x):
        voltage = current = np.ones((len(x), len(self.frequencies)), complex)
        for k, values in enumerate(x.T):
            immittance = 1j * self.frequencies * values[:, None]
            if k % 2:
                voltage = voltage + immittance * current
            else:
                current = current + immittance * voltage
        return 20 * np.log10(np.abs(voltage + current) / 2)

    def outputs(self, x):
        loss = self.simulate(x)
        return (np.column_stack([loss[:, :60].max(axis=1), -loss[:, 60:].min(axis=1)]),)

    def optima(self):
        """From a Chebyshev filter's values, for one ripple after another."""

        def loss(x):
            return self.simulate(x[None])[0]

        x, path = np.array([1, 1.4, 2, 1.6, 2, 1.6, 2, 1.4, 1]), []
        for ripple in np.geomspace(0.01, 2, 60):
            room = {"type": "ineq", "fun": lambda x, most=ripple: 1 - loss(x)[:60] / most}
            how = {"constraints": room, "bounds": [(0.3, 3.5)] * 9, "options": {"maxiter": 300}}
            path.append(x := minimize(lambda x: -loss(x)[60] / 10, x, **how).x)
        return np.array(path)
