"""Schedules: a decision for each period, coupled to its neighbours in time."""

import numpy as np
from scipy.optimize import LinearConstraint

from benchmarks.problems.design.base import Design, groups, instance_rng, posed
from benchmarks.problems.design.convex import Convex

HOURS, WEEKS = 24, 52


class Reservoir(Design):
    """Weekly releases: miss the farms' demand or the turbines'. It may not run dry or overflow."""

    size = 3 * WEEKS
    start, capacity = 4, 10

    def __init__(self, n_variables=size):
        super().__init__(n_variables, 0, 3)
        self.n_constraints = 2 * n_variables
        season = 2 * np.pi * np.arange(n_variables) / WEEKS
        self.inflow = (1 + 0.7 * np.sin(season)) * instance_rng().lognormal(0, 0.25, n_variables)
        self.demands = (1.2 + np.sin(season - 2.5), 1.1 + 0.5 * np.cos(season + 0.3))

    def outputs(self, x):
        storage = self.start + np.cumsum(self.inflow - x, axis=1)
        misses = [((x - demand) ** 2).mean(axis=1) for demand in self.demands]
        return np.column_stack(misses), np.hstack([-storage, storage - self.capacity])

    def jacobian(self, x):
        so_far = np.tri(len(x))
        return np.vstack([2 * (x - np.array(self.demands)) / len(x), so_far, -so_far])

    def optima(self):
        model = Convex(self)
        cp, x = model.cp, model.x
        storage = self.start + cp.cumsum(self.inflow - x)
        # Dividing before squaring keeps the solver's cones well scaled.
        misses = [cp.sum_squares((x - demand) / x.size**0.5) for demand in self.demands]
        return model.pareto_set(*misses, [storage >= 0, storage <= self.capacity])


class Dispatch(Design):
    """Generators' outputs for a day, hour after hour: fuel against emissions.

    Each hour's total meets the demand within 0.1%, and each generator's ramps are limited.
    """

    size = 10 * HOURS
    tolerance = 1e-3

    def __init__(self, n_variables=size):
        rng = instance_rng()
        self.units = units = groups(n_variables, HOURS)
        rating = rng.uniform(80, 450, units)
        super().__init__(n_variables, np.tile(0.2 * rating, HOURS), np.tile(rating, HOURS))
        self.ramp = np.tile(0.2 * rating, HOURS - 1)
        self.linear = np.tile(rng.uniform(15, 45, (2, units)), HOURS)
        self.quadratic = np.tile(rng.uniform(5, 15, (2, units)) / rating, HOURS)
        daily = np.cos(2 * np.pi * (np.arange(HOURS) - 3) / HOURS)
        self.demand = rating.sum() * (0.62 - 0.22 * daily)
        self.n_constraints = 2 * (HOURS + len(self.ramp))

    def outputs(self, x):
        surplus = x.reshape(len(x), HOURS, self.units).sum(axis=2) / self.demand - 1
        change = (x[:, self.units :] - x[:, : -self.units]) / self.ramp
        limits = [surplus - self.tolerance, -surplus - self.tolerance, change - 1, -change - 1]
        return x @ self.linear.T + x**2 @ self.quadratic.T, np.hstack(limits)

    def jacobian(self, x):
        surplus = np.eye(HOURS).repeat(self.units, axis=1) / self.demand[:, None]
        change = (np.eye(len(x))[self.units :] - np.eye(len(x))[: -self.units]) / self.ramp[:, None]
        return np.vstack([self.linear + 2 * x * self.quadratic, surplus, -surplus, change, -change])

    def rules(self):
        eye, band = np.eye(self.n_variables), self.tolerance * self.demand
        totals = np.eye(HOURS).repeat(self.units, axis=1)
        return [
            LinearConstraint(totals, self.demand - band, self.demand + band),
            LinearConstraint(eye[self.units :] - eye[: -self.units], -self.ramp, self.ramp),
        ]

    def optima(self):
        model = Convex(self)
        cp, x = model.cp, model.x
        surplus = cp.sum(cp.reshape(x, (HOURS, self.units), order="C"), axis=1) / self.demand - 1
        change = x[self.units :] - x[: -self.units]
        limits = [cp.abs(surplus) <= self.tolerance, cp.abs(change) <= self.ramp]
        # Near 1, for the solver's tolerances.
        fuel, emissions = (
            (linear @ x + quadratic @ cp.square(x)) / 1e5
            for linear, quadratic in zip(self.linear, self.quadratic, strict=True)
        )
        weights = np.linspace(0, 1, 60)
        return np.array([model.minimise((1 - w) * fuel + w * emissions, limits) for w in weights])


class Peak(Design):
    """A battery's charge, hour by hour: the bill against the peak draw.

    The peak is a maximum, which one variable at a time cannot lower.
    """

    size = 7 * HOURS
    start, wear = 4.0, 0.05

    def __init__(self, n_variables=size):
        super().__init__(n_variables, 0, 8)
        rng, day = instance_rng(), 2 * np.pi * np.arange(n_variables) / HOURS
        self.demand = 4 + 1.5 * np.sin(day - 2) + rng.normal(0, 0.5, n_variables)
        self.price = 1 + 0.5 * np.sin(day - 3.3) + rng.normal(0, 0.15, n_variables)
        bill = f"y @ price + {self.wear}*sum(diff(x)**2)"
        self.posed = posed(n_variables, bill, "max(y)", price=self.price)

    def simulate(self, x):
        return self.demand + np.diff(x, axis=1, prepend=self.start)

    def outputs(self, x):
        draw = self.simulate(x)
        bill = draw @ self.price + self.wear * (np.diff(x, axis=1) ** 2).sum(axis=1)
        return (np.column_stack([bill, draw.max(axis=1)]),)

    def optima(self):
        model = Convex(self)
        cp, x = model.cp, model.x
        draw = self.demand + cp.diff(cp.hstack([np.array([self.start]), x]))
        bill = self.price @ draw + self.wear * cp.sum_squares(cp.diff(x))
        weights = np.geomspace(0.1, 1e3, 100)
        return np.array([model.minimise(bill + w * cp.max(draw)) for w in weights])
