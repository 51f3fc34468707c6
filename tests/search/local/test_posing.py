import numpy as np
import pytest

from ltppm_ask_tell.models.quasi_newton import SecantPairs
from ltppm_ask_tell.search.local.corrections import Corrections
from ltppm_ask_tell.search.local.posing import MOST_PULL, Room, Solver, Subproblem
from ltppm_ask_tell.search.rule_rows import RuleRows
from ltppm_ask_tell.search.trials import Trials, plan
from tests.search.support import box_of, measure, no_failures, settle

X, WHOLE = np.array([0.5, 0.5]), Subproblem(np.ones(1), 1.0, 0)


def solver_for(*constraints):
    def outputs(x):
        return np.array([np.sum((x - 0.9) ** 2), *(g(x) for g in constraints)])

    box = box_of(np.ones(2))
    room = Room(1, X, np.ones(2, bool), RuleRows(box, no_failures(box), X, np.arange(2)))
    model = measure(box, outputs, X, 0.01)[1]
    solver = Solver(model, SecantPairs(2, 1), 1.0, room, np.random.default_rng(0))
    return solver.weigh_constraints(np.zeros(len(constraints))), outputs


def test_the_step_and_its_multiplier_meet_the_optimality_conditions():
    step = solver_for(lambda x: x.sum() - 1.2)[0].step(WHOLE)
    np.testing.assert_allclose(X + step.move, 0.6, atol=1e-6)
    assert step.multipliers[0] == pytest.approx(0.6, rel=1e-4)


def test_the_trust_region_limits_each_variable():
    np.testing.assert_allclose(solver_for()[0].step(WHOLE._replace(radius=0.1)).move, 0.1)


def test_multipliers_stay_bounded_where_constraints_conflict():
    solver, _ = solver_for(lambda x: x[0] ** 2 - 0.1, lambda x: 0.5 - x[0] ** 2)
    for _ in range(20):
        solver.weigh_constraints(solver.step(WHOLE).multipliers)
    pulls = solver.multipliers * solver.model.norms[1:]
    assert pulls.max() == pytest.approx(MOST_PULL * solver.model.norms[0])


def test_a_correction_brings_a_step_inside_a_curved_constraint():
    solver, outputs = solver_for(lambda x: x @ x - 0.7)
    step, corrections = solver.step(WHOLE), Corrections(1, 1, 1)
    corrections.note(0, WHOLE, step)
    trials = Trials(X, outputs(X), step.move[None].copy(), plan(0))
    settle(trials, outputs)
    assert trials.outputs[0, 1] > 0.01
    assert corrections.correct(solver, trials, np.array([0]), attempt=1) == [0]
    settle(trials, outputs)
    assert -0.02 < trials.outputs[0, 1] < 0
