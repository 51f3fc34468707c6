"""Problems whose rules are not linear. A run raises if any point that it asks breaks one."""

from itertools import combinations_with_replacement

import numpy as np

from benchmarks.problems.interface import evaluate
from ltppm_ask_tell.problems import Problem


def _tnk():
    cosine = "(x[1]**2 - x[0]**2) / (x[0]**2 + x[1]**2)"  # Of twice the angle.
    for _ in range(3):
        cosine = f"(2*({cosine})**2 - 1)"
    return [f"sum(x**2) >= 1 + 0.1*{cosine}", "sum((x - 0.5)**2) <= 0.5"]


def _welded_beam():
    radius = "sqrt(0.25*(x[1]**2 + (x[0] + x[2])**2))"
    inertia = "(2*sqrt(0.5)*x[0]*x[1]*(x[1]**2/12 + 0.25*(x[0] + x[2])**2))"
    direct, twist = "(6000/(sqrt(2)*x[0]*x[1]))", f"(6000*(14 + x[1]/2)*{radius}/{inertia})"
    return [
        f"sqrt({direct}**2 + {twist}**2 + {direct}*{twist}*x[1]/{radius}) <= 13600",
        "6*6000*14/(x[3]*x[2]**2) <= 30000",
        "x[0] <= x[3]",
        "64746.022*(1 - 0.0282346*x[2])*x[2]*x[3]**3 >= 6000",
    ]


def _quadratics(problem):
    """Its constraints, which must be polynomials of the second degree, from their values."""
    x = np.random.default_rng(0).uniform(problem.lower, problem.upper, (200, problem.n_variables))
    factors = [("1", np.ones(len(x))), *((f"x[{j}]", column) for j, column in enumerate(x.T))]
    terms = {f"{a}*{b}": u * v for (a, u), (b, v) in combinations_with_replacement(factors, 2)}
    fitted = np.linalg.lstsq(np.column_stack([*terms.values()]), evaluate(problem, x)[1])[0]
    return [
        " + ".join(f"({c:.10g})*{t}" for c, t in zip(own, terms, strict=True) if abs(c) > 1e-9)
        + " <= 0"
        for own in fitted.T
    ]


# The constraints of the small problems, as their authors give them.
LIMITS = {
    "bnh": ["(x[0] - 5)**2 + x[1]**2 <= 25", "(x[0] - 8)**2 + (x[1] + 3)**2 >= 7.7"],
    "osy": [
        *("2 <= x[0] + x[1] <= 6", "x[1] - x[0] <= 2", "x[0] - 3*x[1] <= 2"),
        *("(x[2] - 3)**2 + x[3] <= 4", "(x[4] - 3)**2 + x[5] >= 4"),
    ],
    "tnk": _tnk(),
    "truss2d": [
        "20*sqrt(16 + x[2]**2)/(x[2]*x[0]) <= 1e5",
        "80*sqrt(1 + x[2]**2)/(x[2]*x[1]) <= 1e5",
    ],
    "welded_beam": _welded_beam(),
    "carside": None,
}


class LimitsAsRules(Problem):
    """A small constrained problem with its constraints as rules, and none as outputs."""

    def __init__(self, inner):
        super().__init__(inner.name, inner.lower, inner.upper, inner.n_objectives)
        self._inner, self.rule_texts = inner, LIMITS[inner.name] or _quadratics(inner)

    def front(self):
        return self._inner.front()

    def _evaluate(self, x):
        f, g = evaluate(self._inner, x)
        if g.max() > 1e-6:
            raise RuntimeError(f"a point breaks a rule of {self.name}")
        return f


class Bowls(Problem):
    """Distances to two centres outside the unit ball, within which the points must stay."""

    budget, rule_texts = 100, ("sum(x**2) <= 1",)

    def __init__(self, n_variables=8, seed=0):
        super().__init__("bowls", -np.ones(n_variables), np.ones(n_variables), 2)
        centres = np.random.default_rng(seed).standard_normal((2, n_variables))
        self.centres = 1.5 * centres / np.linalg.norm(centres, axis=1, keepdims=True)

    def front(self):
        x = np.linspace(*self.centres, 500)
        return self._evaluate(x / np.linalg.norm(x, axis=1, keepdims=True).clip(1))

    def _evaluate(self, x):
        if np.square(x).sum(axis=1).max() > 1 + 1e-12:
            raise RuntimeError("a point is outside the ball")
        return np.square(x[:, None] - self.centres).sum(axis=2)
