"""pymoo's small problems at their usual sizes, with fronts that need no download."""

import moocore
import numpy as np

from benchmarks.problems.fronts import FRONT_SIZE, disconnected, simplex, sphere
from ltppm_ask_tell.problems import Problem

ZDT = ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6")
DTLZ_SIZES = {"dtlz1": 7, "dtlz2": 12, "dtlz3": 12, "dtlz4": 12, "dtlz7": 22}
UNCONSTRAINED = (*ZDT, *DTLZ_SIZES)
CONSTRAINED = ("bnh", "tnk", "osy", "mw1", "mw2", "mw3", "c2dtlz2", "c3dtlz4")
OPTIONS = {"dascmop3": {"difficulty": 8}}


def _tnk_candidates():
    """The wavy boundary of the first constraint, a hair on its feasible side."""
    angle = np.linspace(0, np.pi / 2, FRONT_SIZE)[1:-1]
    radius = np.sqrt(1 + 1e-12 + 0.1 * np.cos(16 * angle))
    return np.column_stack([radius * np.sin(angle), radius * np.cos(angle)])


def _dascmop3_candidates():
    """The outputs depend only on the first variable and on the others' distance from a curve."""
    first, distance = np.meshgrid(np.linspace(0, 1, 2001), np.linspace(0.5 + 1e-9, 1.2, 71))
    curve = np.sin(np.pi / 2 * first.ravel())
    others = curve + np.sqrt(distance.ravel() / 29) * np.where(curve > 0.5, -1, 1)
    return np.column_stack([first.ravel(), *[others] * 29])


def _osy_candidates():
    """The five straight pieces of the Pareto set, as Deb (2001) tabulates them."""
    pieces = [
        ([5, 1, 1, 0, 5, 0], [5, 1, 5, 0, 5, 0]),
        ([5, 1, 1, 0, 1, 0], [5, 1, 5, 0, 1, 0]),
        ([4.056, 2.056 / 3, 1, 0, 1, 0], [5, 1, 1, 0, 1, 0]),
        ([0, 2, 1, 0, 1, 0], [0, 2, 3.732, 0, 1, 0]),
        ([0, 2, 1, 0, 1, 0], [1, 1, 1, 0, 1, 0]),
    ]
    return np.vstack([np.linspace(*ends, FRONT_SIZE // len(pieces)) for ends in pieces])


_CANDIDATES = {"tnk": _tnk_candidates, "osy": _osy_candidates, "dascmop3": _dascmop3_candidates}


class Classic(Problem):
    def __init__(self, name, n_variables=None):
        from pymoo.problems import get_problem

        n_variables = n_variables or DTLZ_SIZES.get(name)
        options = {"n_var": n_variables} if n_variables else {}
        self._problem = get_problem(name, **options, **OPTIONS.get(name, {}))
        super().__init__(name, *self._problem.bounds(), self._problem.n_obj)
        self.n_constraints = self._problem.n_ieq_constr

    def constraints(self, x):
        return self._problem.evaluate(x, return_values_of=["G"])

    def front(self):
        name, n_objectives = self.name, self.n_objectives
        if name in _CANDIDATES:
            x = _CANDIDATES[name]()
            return moocore.filter_dominated(self(x[self.constraints(x).max(axis=1) <= 1e-12]))
        if name == "dtlz1":
            return simplex(n_objectives) / 2
        if name == "dtlz7":
            return disconnected(n_objectives)
        if name in DTLZ_SIZES:
            return sphere(n_objectives)
        return self._problem.pareto_front(
            FRONT_SIZE if name in (*ZDT, "bnh") else simplex(n_objectives), use_cache=False
        )

    def _evaluate(self, x):
        return self._problem.evaluate(x, return_values_of=["F"])
