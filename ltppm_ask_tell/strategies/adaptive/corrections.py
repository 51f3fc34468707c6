"""Second-order corrections: solving again, with each constraint shifted by the model's error."""

import numpy as np

from ..._typing import Floats, Ints
from ...particles.archive import Archive
from ...particles.state import Array, Saved
from . import tuning
from .aims import Aim
from .goal import Goal
from .steps import Step, Stepper
from .trials import GROUP, LENGTH, TREND, Trials


class Corrections(Saved):
    """For each trend of a turn: its aim, and each constraint's value, shift and multiplier.

    The aim is all zeros for a trend that is no solution of the subproblem.
    """

    FIELDS = {
        "aims": Array(np.float64, ("trends", "settings")),
        **dict.fromkeys(
            ("expected", "shifts", "multipliers"), Array(np.float64, ("trends", "constraints"))
        ),
    }

    def __init__(self, n_trends: int, own: Aim, n_constraints: int) -> None:
        self.aims: Floats = np.zeros((n_trends, len(own.as_row())))
        self.expected: Floats = np.zeros((n_trends, n_constraints))
        self.shifts: Floats = np.full((n_trends, n_constraints), -np.inf)
        self.multipliers: Floats = np.zeros((n_trends, n_constraints))

    def note(self, row: int, aim: Aim, step: Step) -> None:
        self.aims[row] = aim.as_row()
        self.expected[row], self.multipliers[row] = step.expected, step.multipliers

    def near_misses(self, done: Trials, goal: Goal, archive: Archive) -> Ints:
        """The infeasible solutions to mend: the leader's best two, then the furthest ahead."""
        m, plan = len(goal.role), done.plan
        solved = self.aims[plan[:, TREND].astype(np.int64)].any(axis=1)
        solved &= (plan[:, LENGTH] == 1) & (plan[:, GROUP] == 0)
        missed: Ints = np.flatnonzero(solved & (done.outputs[:, m:] > 0).any(axis=1))
        missed = missed[goal.cost(done.outputs[missed]).argsort(kind="stable")]
        if archive.feasible:
            leads = (archive.objectives - done.outputs[missed[2:], None, :m]) / archive.unit
            lead = leads.max(axis=2).min(axis=1)
            ahead = (-lead).argsort(kind="stable")[: np.count_nonzero(lead > 0)]
            missed = np.append(missed[:2], missed[2:][ahead])
        return missed[: tuning.CORRECTIONS_PER_ROUND]

    def mend(self, stepper: Stepper, done: Trials, missed: Ints, attempt: int) -> list[int]:
        """Replace the trends of the `missed` trials. Returns those for which that succeeded."""
        mended = []
        for trial in missed:
            row, g = int(done.plan[trial, TREND]), done.outputs[trial, stepper.n_objectives :]
            shift = g - self.expected[row] + tuning.OVERSHOOT * attempt * g.clip(0)
            if len(stepper.model.jumps):  # Other jumps have other errors; forgetting would cycle.
                shift = np.maximum(shift, self.shifts[row])
            aim = Aim.from_row(self.aims[row])
            missing = Step(done.trends[row], self.expected[row], self.multipliers[row])
            if (step := stepper.step(aim, shift, near=missing)) is not None:
                done.trends[row], self.shifts[row] = step.move, shift
                self.note(row, aim, step)
                mended.append(row)
        return mended
