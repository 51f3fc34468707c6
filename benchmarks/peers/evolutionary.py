"""The other optimizers, set up with their own default operators."""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.config import Config
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling, IntegerRandomSampling

from benchmarks.problems import evaluate, masks, n_constraints
from benchmarks.problems.fronts import simplex

Config.warnings["not_compiled"] = False


class _AsPymoo(Problem):
    def __init__(self, problem):
        super().__init__(
            n_var=problem.n_variables,
            n_obj=problem.n_objectives,
            n_ieq_constr=n_constraints(problem) or int(getattr(problem, "may_fail", False)),
            xl=problem.lower,
            xu=problem.upper,
        )
        self._problem = problem

    def _evaluate(self, x, out):
        out.update(zip("FG", evaluate(self._problem, np.asarray(x, float)), strict=False))
        if getattr(self._problem, "may_fail", False):  # A failure is infeasible.
            out["G"] = 2.0 * np.isnan(out["F"][:, :1]) - 1
            out["F"] = np.nan_to_num(out["F"], nan=1e10)


class _HashedRepeats(DuplicateElimination):
    """pymoo finds repeats by all pairwise distances, which dominates its time on large problems."""

    def _do(self, pop, other, is_duplicate):
        seen = set() if other is None else {individual.X.tobytes() for individual in other}
        for index, individual in enumerate(pop):
            key = individual.X.tobytes()
            is_duplicate[index] |= key in seen
            seen.add(key)
        return is_duplicate


def _whole_number_operators(problem):
    """The default operators take steps too short to survive rounding."""
    if (problem.lower == 0).all() and (problem.upper == 1).all():
        operators = BinaryRandomSampling(), UniformCrossover(), BitflipMutation()
    else:
        wide = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
        operators = IntegerRandomSampling(), SBX(**wide), PM(**wide)
    return dict(zip(("sampling", "crossover", "mutation"), operators, strict=True))


def pymoo_generations(name, problem, evaluations, size, seed, *, hashed=True):
    """Run "nsga2" or "nsga3" to exactly `evaluations`, yielding the algorithm each generation."""
    options = {
        "pop_size": min(size, evaluations),
        "eliminate_duplicates": _HashedRepeats() if hashed else True,
    }
    if masks(problem):
        if not np.logical_or.reduce(list(masks(problem).values())).all():
            raise ValueError(f"{problem.name} mixes whole and real variables")
        options |= _whole_number_operators(problem)
    if name == "nsga2":
        algorithm = NSGA2(**options)
    else:
        algorithm = NSGA3(simplex(problem.n_objectives, options["pop_size"]), **options)
    algorithm.setup(_AsPymoo(problem), termination=("n_eval", evaluations), seed=seed)
    while algorithm.has_next():
        algorithm.n_offsprings = min(size, evaluations - algorithm.evaluator.n_eval)
        algorithm.next()
        yield algorithm
