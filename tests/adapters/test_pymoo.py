import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.indicators.igd import IGD
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination

from ltppm_ask_tell.adapters.pymoo import LTPPMAlgorithm


class Custom(Problem):
    def __init__(self, outputs, n_var=3, n_obj=2, xl=0, xu=1, **settings):
        super().__init__(n_var=n_var, n_obj=n_obj, xl=xl, xu=xu, **settings)
        self.outputs = outputs

    def _evaluate(self, x, out, *args, **kwargs):
        out.update(self.outputs(x))


def trade_off(x):
    return np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]])


def test_zdt1_converges_with_every_point_told(heard):
    problem = get_problem("zdt1")
    result = minimize(problem, LTPPMAlgorithm(), ("n_eval", 10_000), seed=1)
    assert IGD(problem.pareto_front())(result.F) <= 0.02
    assert heard == {"tell": 10_000}
    np.testing.assert_array_equal(result.F, problem.evaluate(result.X))


@pytest.mark.parametrize(
    ("termination", "evaluations"),
    [
        (("n_eval", 250), 250),
        (("n_gen", 3), 300),
        (DefaultMultiObjectiveTermination(n_max_gen=7), 700),
    ],
)
def test_terminations(termination, evaluations):
    result = minimize(get_problem("zdt2", n_var=5), LTPPMAlgorithm(), termination)
    assert result.algorithm.evaluator.n_eval == evaluations


def test_a_finished_run_can_be_pickled_and_extended():
    result = minimize(get_problem("zdt2", n_var=5), LTPPMAlgorithm(), ("n_gen", 2))
    algorithm = pickle.loads(pickle.dumps(result.algorithm))
    algorithm.termination = NoTermination()
    algorithm.next()
    assert algorithm.evaluator.n_eval == 300


def test_seeds_callbacks_history_and_display(capsys):
    algorithm, generations = LTPPMAlgorithm(batch_size=20), []

    def run(seed, **options):
        return minimize(get_problem("zdt1", n_var=5), algorithm, ("n_gen", 4), seed=seed, **options)

    watched = run(
        1, callback=lambda a: generations.append(a.n_gen), save_history=True, verbose=True
    )
    assert generations == [1, 2, 3, 4]
    assert [past.evaluator.n_eval for past in watched.history] == [20, 40, 60, 80]
    assert "igd" in capsys.readouterr().out
    np.testing.assert_array_equal(run(1).X, watched.X)
    assert not np.array_equal(run(2).X, watched.X)


def test_both_kinds_of_constraint_and_extra_outputs():
    def outputs(x):
        return {"F": trade_off(x), "G": 5 - x[:, 0], "H": x[:, 2] - 3, "total": x.sum(axis=1)}

    problem = Custom(outputs, xu=9, vtype=int, n_ieq_constr=1, n_eq_constr=1)
    result = minimize(problem, LTPPMAlgorithm(), ("n_eval", 600), seed=1)
    assert result.X.dtype.kind == "i"
    assert (result.X[:, 0] >= 5).all()
    assert (result.X[:, 2] == 3).all()
    np.testing.assert_array_equal(result.opt.get("total"), result.X.sum(axis=1))


@pytest.mark.parametrize("least_infeasible", [False, True])
def test_nothing_feasible(least_infeasible):
    problem = Custom(lambda x: {"F": trade_off(x), "G": 1 + x[:, 0]}, n_ieq_constr=1)
    algorithm = LTPPMAlgorithm(return_least_infeasible=least_infeasible)
    assert (minimize(problem, algorithm, ("n_gen", 2)).X is not None) == least_infeasible


def test_failures_never_become_solutions():
    fails = Custom(lambda x: {"F": np.full((len(x), 2), np.nan)})
    termination = DefaultMultiObjectiveTermination(n_max_gen=8)
    assert minimize(fails, LTPPMAlgorithm(), termination, verbose=True).X is None
    flaky = Custom(lambda x: {"F": np.where(x[:, :1] < 0.5, np.nan, trade_off(x))})
    assert minimize(flaky, LTPPMAlgorithm(), ("n_gen", 3)).X[:, 0].min() >= 0.5


def test_one_objective():
    result = minimize(get_problem("sphere", n_var=4), LTPPMAlgorithm(), ("n_gen", 15), seed=1)
    assert result.X.shape == (4,)
    assert result.F[0] < 0.01


def test_ask_and_tell_with_repaired_and_foreign_individuals(heard):
    problem = Custom(lambda x: {"F": trade_off(x)})
    algorithm = LTPPMAlgorithm(batch_size=10).setup(problem, termination=NoTermination(), seed=1)
    first, second = algorithm.ask(), algorithm.ask()
    with pytest.raises(ValueError, match="evaluate the population"):
        algorithm.tell(infills=second)
    first[0].X = np.array([0.125, 0.0, 0.5])
    foreign = Population.new(X=np.array([[0.875, 0.0, 0.5], [2.0, 0.0, 0.5]]))
    for infills in (second, first, foreign):
        algorithm.tell(infills=Evaluator().eval(problem, infills))
    assert heard == {"tell": 19, "cancel": 1, "add": 2}
    assert {0.125, 0.875} <= set(algorithm.result().X[:, 0])


def test_refusals():
    with pytest.raises(TypeError, match=r"'pop_size'.*batch_size"):
        LTPPMAlgorithm(pop_size=50)
    with pytest.raises(ValueError, match="bounds"):
        LTPPMAlgorithm().setup(Problem(n_var=2, n_obj=2))
    with pytest.raises(ValueError, match=r"'a' must be .* with bounds"):
        LTPPMAlgorithm().setup(Problem(vars={"a": Real()}, n_obj=2))


def test_a_population_told_first_is_continued_from():
    problem = get_problem("zdt1", n_var=5)
    earlier = minimize(problem, NSGA2(), ("n_gen", 30), seed=1).pop
    algorithm = LTPPMAlgorithm(batch_size=10).setup(problem, termination=("n_gen", 2), seed=1)
    algorithm.tell(infills=earlier)
    igd = IGD(problem.pareto_front())
    assert igd(algorithm.run().F) <= igd(earlier.get("F"))


@pytest.mark.parametrize("argument", ["sampling", "x0"])
def test_a_starting_population_is_not_evaluated_again(argument):
    problem, x = Custom(lambda x: {"F": trade_off(x)}), np.array([[0.125, 0, 0.5]])
    start = Evaluator().eval(problem, Population.new(X=x))
    result = minimize(problem, LTPPMAlgorithm(**{argument: start}), ("n_gen", 1))
    assert (result.X.tolist(), result.algorithm.evaluator.n_eval) == (x.tolist(), 0)


@pytest.mark.parametrize("sampling", [LHS(), np.full((7, 3), 0.5)])
def test_a_sampling_is_the_first_generation_and_costs_budget(sampling, heard):
    problem = Custom(lambda x: {"F": trade_off(x)})
    result = minimize(problem, LTPPMAlgorithm(sampling=sampling), ("n_eval", 250), seed=1)
    assert result.algorithm.evaluator.n_eval == heard["add"] + heard["tell"] == 250


def test_a_repair_is_part_of_the_problem_and_the_front_is_repaired(heard):
    class Shares(Repair):
        def _do(self, problem, x, **kwargs):
            return (x + 1e-9) / (x + 1e-9).sum(axis=1, keepdims=True)

    problem = Custom(lambda x: {"F": trade_off(x)})
    result = minimize(problem, LTPPMAlgorithm(repair=Shares()), ("n_eval", 500), seed=1)
    np.testing.assert_allclose(result.X.sum(axis=1), 1)
    np.testing.assert_array_equal(result.F, trade_off(result.X))
    assert heard == {"tell": 500}


def test_a_problem_with_mixed_variables(heard):
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            penalty = x["b"] + (x["x"] != "tin") + abs(x["y"] - 3)
            out["F"] = [x["z"] ** 2 + penalty, (x["z"] - 2) ** 2 + penalty]

    kinds = [
        Binary(),
        Choice(options=["lead", "tin", None]),
        Integer(bounds=(0, 9)),
        Real(bounds=(0, 5)),
    ]
    problem = Mixed(vars=dict(zip("bxyz", kinds, strict=True)), n_obj=2)
    result = minimize(problem, LTPPMAlgorithm(), ("n_eval", 1000), seed=1)
    assert [type(result.X[0][name]) for name in "bxyz"] == [bool, str, int, float]
    np.testing.assert_array_equal(result.F, problem.evaluate(result.X))
    assert result.F.min(axis=0) == pytest.approx([0, 0], abs=1e-3)
    assert heard == {"tell": 1000}


def test_inside_adaptive_epsilon_constraint_handling():
    algorithm = AdaptiveEpsilonConstraintHandling(LTPPMAlgorithm(), perc_eps_until=0.5)
    result = minimize(get_problem("g1"), algorithm, ("n_gen", 30), seed=1)
    assert result.F[0] < -12
    assert result.G.max() <= 0


def test_every_individual_meets_the_rules():
    seen = []

    def outputs(x):
        seen.extend(x)
        return {"F": x[:, :2]}

    algorithm = LTPPMAlgorithm(batch_size=10, rules=["sum(x**2) >= 1", "x[0] <= x[1]"])
    minimize(Custom(outputs), algorithm, ("n_eval", 40), seed=1, copy_algorithm=False)
    assert len(seen) == 40 and all(x @ x >= 1 and x[0] <= x[1] for x in seen)
