"""Public design problems of 2 to 7 variables, through jMetalPy and pymoo."""

from functools import cached_property

import numpy as np

from benchmarks.problems.design.base import Design
from benchmarks.problems.design.water import supplied_files
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.problems import Problem

# Of Tanabe and Ishibuchi's suite (2020), those on which jMetalPy agrees with the authors' code.
REAL_WORLD = ("RE21", "RE24", "RE31", "RE32", "RE34", "RE35", "RE37")
UNSOLVED = ("truss2d", "welded_beam", "carside")
CONSTRAINED = ("bnh", "osy", "tnk", *UNSOLVED)
FEW_EVALUATIONS = 50


def front_file(name):
    """Raises FileNotFoundError if no folder was named, or it lacks that front."""
    return supplied_files(name, f"fronts/{name}.csv")[0]


class RealWorld(Problem):
    """The user supplies the authors' fronts."""

    def __init__(self, name):
        from jmetal.problem.multiobjective import re as suite

        self._problem = problem = getattr(suite, name)()
        box = problem.lower_bound, problem.upper_bound
        super().__init__(name, *box, problem.number_of_objectives())

    def front(self):
        return self._front

    @cached_property
    def _front(self):
        return np.loadtxt(front_file(self.name), delimiter=",")

    def _evaluate(self, x):
        solution, f = self._problem.create_solution(), np.empty((len(x), self.n_objectives))
        for row, point in zip(f, x, strict=True):
            solution.variables = point.tolist()
            row[:] = self._problem.evaluate(solution).objectives
        return f


class Unsolved(Design):
    """One of pymoo's that has no known front, so the reference is a long run's."""

    def __init__(self, name, n_variables=None):
        from pymoo.problems import get_problem

        self._problem = problem = get_problem(name)
        self.n_objectives, self.n_constraints = problem.n_obj, problem.n_ieq_constr
        super().__init__(problem.n_var, problem.xl, problem.xu, name)

    def outputs(self, x):
        with np.errstate(divide="ignore", invalid="ignore"):  # The truss may have no bars.
            return self._problem.evaluate(x, return_values_of=["F", "G"])

    def optima(self):
        sizes = {"n_constraints": self.n_constraints, "archive_size": 1000}
        opt = LTPPM(
            self.lower, self.upper, self.n_objectives, max_evaluations=200_000, seed=0, **sizes
        )
        while not opt.done:
            opt.tell(batch := opt.ask(), *self.outputs(batch.x))
        return opt.result().x
