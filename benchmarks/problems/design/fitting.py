"""Fitting: the misfit to a target against a penalty, without constraints."""

import numpy as np
from scipy.optimize import minimize

from benchmarks.problems.design.base import Design, groups, instance_rng, posed
from benchmarks.problems.design.convex import Convex


def _rms(values):
    return np.sqrt((values**2).mean(axis=1))


def _uneven_box(rng, n_variables):
    """The penalty is least at 0, which must not be the box's centre."""
    return -rng.uniform(1.5, 2.5, n_variables), rng.uniform(1.5, 2.5, n_variables)


class Lasso(Design):
    """Recover a sparse signal from a third as many measurements: residual against L1 norm."""

    size, budget = 500, 50_000

    def __init__(self, n_variables=size):
        rng = instance_rng()
        super().__init__(n_variables, *_uneven_box(rng, n_variables))
        self.sensing = rng.standard_normal((n_variables // 3, n_variables))
        signal = rng.uniform(-1.4, 1.4, n_variables) * (rng.random(n_variables) < 0.05)
        if not signal.any():
            raise ValueError(f"the signal is all zero at d={n_variables}; use more variables")
        self.measured = self.sensing @ signal
        formulas = "mean((y - measured)**2)", "sum(abs(x))"
        self.posed = posed(len(self.measured), *formulas, measured=self.measured)

    def simulate(self, x):
        return x @ self.sensing.T

    def outputs(self, x):
        residual = ((x @ self.sensing.T - self.measured) ** 2).mean(axis=1)
        return (np.column_stack([residual, np.abs(x).sum(axis=1)]),)

    def optima(self):
        # Iterative soft thresholding, from the weight at which 0 is best downwards.
        sensing, measured = self.sensing, self.measured
        step = 1 / np.linalg.norm(sensing, 2) ** 2
        x, path = np.zeros(self.n_variables), []
        for weight in np.abs(sensing.T @ measured).max() * np.geomspace(1, 0.003, 100):
            for _ in range(1500):
                x = x - step * (sensing.T @ (sensing @ x - measured))
                x = np.sign(x) * np.maximum(np.abs(x) - step * weight, 0)
            path.append(x)
        return np.array(path)


class Dose(Design):
    """Beamlet intensities in radiotherapy: the tumour's dose error against healthy tissue's dose.

    It is dense and ill-conditioned. The tumour curves round an organ that counts four times.
    """

    size, budget = 360, 50_000
    beams = 9

    def __init__(self, n_variables=size):
        offsets = np.linspace(-0.8, 0.8, groups(n_variables, self.beams))
        super().__init__(n_variables, 0, 3)
        grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 24)] * 2), axis=-1).reshape(-1, 2)
        body = grid[np.hypot(*grid.T) < 1]
        beamlets = []
        for angle in np.arange(self.beams) * 2 * np.pi / self.beams:
            across = body @ [np.cos(angle), np.sin(angle)]
            depth = body @ [-np.sin(angle), np.cos(angle)] + 1
            beamlets += [np.exp(-(((across - at) / 0.06) ** 2) - 0.4 * depth) for at in offsets]
        doses = np.array(beamlets).T / 6
        from_organ = np.hypot(body[:, 0], body[:, 1] + 0.1)
        in_tumour = (from_organ > 0.22) & (from_organ < 0.55) & (body[:, 1] > -0.25)
        self.tumour = doses[in_tumour]
        self.healthy = doses[~in_tumour] * np.where(from_organ[~in_tumour] < 0.17, 4, 1)[:, None]
        k = len(self.tumour)
        formulas = f"sqrt(mean((y[:{k}] - 1)**2))", f"sqrt(mean(y[{k}:]**2))"
        self.posed = posed(len(body), *formulas)

    def simulate(self, x):
        return np.hstack([x @ self.tumour.T, x @ self.healthy.T])

    def outputs(self, x):
        return (np.column_stack([_rms(x @ self.tumour.T - 1), _rms(x @ self.healthy.T)]),)

    def jacobian(self, x):
        """NaN where an error is 0, as its root has no derivative there."""
        errors = ((self.tumour, self.tumour @ x - 1), (self.healthy, self.healthy @ x))
        with np.errstate(invalid="ignore"):
            return np.array([e @ doses / len(e) / _rms(e[None]) for doses, e in errors])

    def optima(self):
        model = Convex(self)
        errors = (self.tumour @ model.x - 1, self.healthy @ model.x)
        return model.pareto_set(*(model.cp.norm(each) / each.size**0.5 for each in errors), n=40)


class Shape(Design):
    """A curve's control points: misfit to noisy data against roughness, which ties neighbours."""

    size = 200

    def __init__(self, n_variables=size):
        super().__init__(n_variables, -3, 3)
        t = np.linspace(0, 1, n_variables)
        noise = instance_rng().normal(0, 0.02, n_variables)
        self.data = np.sin(9 * t * t) + 0.5 * (t > 0.4) + noise

    def outputs(self, x):
        return (np.column_stack([_rms(x - self.data), _rms(np.diff(x, axis=1))]),)

    def optima(self):
        identity = np.eye(self.n_variables)
        steps = np.diff(identity, axis=0)
        roughness = steps.T @ steps
        weights = np.geomspace(1e-2, 1e6, 200)
        return np.array([np.linalg.solve(identity + w * roughness, self.data) for w in weights])


class Network(Design):
    """A small tanh network: training error against the weights' squared norm.

    The variables are the output weights, and then the hidden layer's. It is not convex, and the
    reference front is the best that exact gradients found.
    """

    size, budget = 240, 50_000
    n_inputs, n_samples = 10, 120

    def __init__(self, n_variables=size):
        rng = instance_rng()
        self.hidden = groups(n_variables, self.n_inputs + 2)
        inputs = rng.standard_normal((self.n_samples, self.n_inputs))
        self.inputs = np.column_stack([inputs, np.ones(self.n_samples)])
        teacher = np.tanh(self.inputs @ rng.normal(0, 0.6, (self.n_inputs + 1, 4)))
        self.targets = teacher @ rng.normal(0, 1, 4)
        self.targets /= self.targets.std()
        super().__init__(n_variables, *_uneven_box(rng, n_variables))
        formulas = "mean((y - targets)**2)", "sum(x**2)"
        self.posed = posed(self.n_samples, *formulas, targets=self.targets)

    def simulate(self, x):
        layer = np.tanh(self.inputs @ x[:, self.hidden :].reshape(len(x), -1, self.hidden))
        return (layer @ x[:, : self.hidden, None])[..., 0]

    def outputs(self, x):
        errors = self.simulate(x) - self.targets
        return (np.column_stack([(errors**2).mean(axis=1), (x**2).sum(axis=1)]),)

    def jacobian(self, x):
        return np.array([self._loss_and_gradient(x, 0.0)[1], 2 * x])

    def _loss_and_gradient(self, x, decay):
        outer, inner = x[: self.hidden], x[self.hidden :].reshape(-1, self.hidden)
        layer = np.tanh(self.inputs @ inner)
        errors = layer @ outer - self.targets
        by_inner = self.inputs.T @ (np.outer(errors, outer) * (1 - layer * layer))
        gradient = 2 * np.append(layer.T @ errors, by_inner) / self.n_samples
        return (errors**2).mean() + decay * x @ x, gradient + 2 * decay * x

    def optima(self):
        x, path = instance_rng().normal(0, 0.3, self.n_variables), []
        for decay in np.geomspace(1e-3, 1.2, 80):
            x = minimize(self._loss_and_gradient, x, (decay,), "L-BFGS-B", jac=True).x
            path.append(x)
        return np.array(path)
