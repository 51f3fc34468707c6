"""Second-order corrections (Nocedal and Wright, 2006, section 18.3).

A step that lands infeasible is solved again, with each constraint shifted by the model's error.
"""

import numpy as np

from ..._typing import Floats, Ints
from ...data.archive import Archive
from ...data.state import Array, Saved
from ..scalarization import Merit
from ..trials import GROUP, LENGTH, TREND, Trials
from .posing import Solver, Step, Subproblem

OVERSHOOT = 0.2  # Of the violation, for each attempt, so that a correction ends inside.
# Each correction costs a solution, and each round of them a round trip.
CORRECTIONS_PER_ROUND, CORRECTION_ROUNDS = 12, 3


class Corrections(Saved):
    """For each trend of an iteration: its subproblem, and the constraints' values, shifts and
    multipliers. A trend that solves no subproblem has zeros.
    """

    FIELDS = {
        "problems": Array(np.float64, ("trends", "settings")),
        **dict.fromkeys(
            ("expected", "shifts", "multipliers"), Array(np.float64, ("trends", "constraints"))
        ),
    }

    def __init__(self, n_trends: int, n_objectives: int, n_constraints: int) -> None:
        self.problems: Floats = np.zeros((n_trends, n_objectives + len(Subproblem._fields) - 1))
        self.expected: Floats = np.zeros((n_trends, n_constraints))
        self.shifts: Floats = np.full((n_trends, n_constraints), -np.inf)
        self.multipliers: Floats = np.zeros((n_trends, n_constraints))

    def note(self, row: int, problem: Subproblem, step: Step) -> None:
        self.problems[row] = problem.as_row()
        self.expected[row], self.multipliers[row] = step.expected, step.multipliers

    def near_misses(self, done: Trials, merit: Merit, archive: Archive) -> Ints:
        """The infeasible solutions to correct: the two of best merit, then the furthest ahead."""
        m, plan = archive.n_objectives, done.plan
        solved = self.problems[plan[:, TREND].astype(np.int64)].any(axis=1)
        solved &= (plan[:, LENGTH] == 1) & (plan[:, GROUP] == 0)
        missed: Ints = np.flatnonzero(solved & (done.outputs[:, m:] > 0).any(axis=1))
        missed = missed[merit(done.outputs[missed]).argsort(kind="stable")]
        if archive.feasible:
            leads = (archive.objectives - done.outputs[missed[2:], None, :m]) / archive.unit
            lead = leads.max(axis=2).min(axis=1)
            ahead = (-lead).argsort(kind="stable")[: np.count_nonzero(lead > 0)]
            missed = np.append(missed[:2], missed[2:][ahead])
        return missed[:CORRECTIONS_PER_ROUND]

    def correct(self, solver: Solver, done: Trials, missed: Ints, attempt: int) -> list[int]:
        """Replace the trends of the `missed` trials. Returns those for which that succeeded."""
        corrected = []
        for trial in missed:
            row, g = int(done.plan[trial, TREND]), done.outputs[trial, solver.n_objectives :]
            shift = np.nan_to_num(g - self.expected[row] + OVERSHOOT * attempt * g.clip(0))
            if len(solver.model.jumps):  # Other jumps have other errors; forgetting would cycle.
                shift = np.maximum(shift, self.shifts[row])
            problem = Subproblem.from_row(self.problems[row])
            missing = Step(done.trends[row], self.expected[row], self.multipliers[row])
            if (step := solver.step(problem, shift, near=missing)) is not None:
                done.redirect(row, step.move)
                self.shifts[row] = shift
                self.note(row, problem, step)
                corrected.append(row)
        return corrected
