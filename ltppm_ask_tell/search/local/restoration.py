"""Feasibility restoration: Gauss-Newton steps onto the constraints, with Broyden's updates.

SQP nears curved constraints from outside, and the caller may stop at any time. So each iterate
that would join the front is projected, at one evaluation a step, while SQP goes on.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Self

import numpy as np

from ..._typing import Floats, Ints
from ..._wording import logger
from ...kernels.tickets import SLOT
from ...data.archive import bounded
from ...data.state import Array
from .. import mechanisms
from .. import scalarization
from ..context import Context
from ..differences.estimates import NARROW
from ..differences.stencil import Stencil, forward_stencil
from ...models.linear import LinearConstraints
from ..search import Search
from ..stage import Stage
from ...solvers import qp
from .corrections import OVERSHOOT
from ..rule_rows import RuleRows
from ..trials import Trials, plan

MOST_MISSES = 6  # Steps that do not halve the violation.


class Restoration(Search):
    """Goes from SQP's latest iterate; while nothing is feasible, also from the table's best rows.

    Attributes:
        model: That of the point under way, if there is one.
        base_g: The constraints at the base of a stencil.
        reach: The share of the full step that is taken.
    """

    FIELDS = {
        "stage": (Stencil, Trials),
        "model": LinearConstraints,
        "trial": Array(np.float64, ("variables",)),
        "base_g": Array(np.float64, ("constraints",)),
        "reach": float,
        **dict.fromkeys(("n_misses", "n_starts"), int),
    }

    @classmethod
    def is_wanted(cls, running: Sequence[Self], context: Context) -> bool:
        has_constraints = context.n_outputs > context.archive.n_objectives
        return has_constraints and not running and "restoration" in mechanisms.ENABLED

    @classmethod
    def claim(cls, running: Sequence[Self], context: Context, claimed: float) -> float:
        if not running or (running[0].stage is None and running[0].is_idle(context)):
            return 0.0
        return 0.5 if isinstance(running[0].stage, Stencil) else 1 / context.in_flight

    def __init__(self, context: Context, n_running: int) -> None:
        self.model: LinearConstraints | None = None
        self.trial: Floats = np.zeros(context.store.n_variables)
        self.base_g: Floats = np.zeros(context.n_outputs - context.archive.n_objectives)
        self.reach, self.n_misses, self.n_starts = 1.0, 0, 0

    def is_idle(self, context: Context) -> bool:
        return context.infeasible_iterate is None and not self._is_alone(context)

    def hear(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        super().hear(points, tickets, outputs)
        self.trial = points[tickets[SLOT, 0]].copy()

    def _is_alone(self, context: Context) -> bool:
        """Whether nothing is feasible, and no SQP is at work on that."""
        archive = context.archive
        return not archive.feasible and not (len(archive) and context.n_probed)

    def _next_stage(self, context: Context, done: Stage | None) -> Stage | None:
        m = context.archive.n_objectives
        if isinstance(done, Stencil):
            done.untangle(context.store, np.append(np.full(m, np.nan), self.base_g))
            self._start(LinearConstraints.by_differences(done, context.store.box, self.base_g))
        elif done is not None and self.model is not None:
            self._follow(context, self.model, done.outputs[0, m:])
        if self.model is None:
            self._start(context.take_infeasible_iterate())
        if self.model is not None:
            return self._project(context, self.model)
        return self._stencil(context) if self._is_alone(context) else None

    def _start(self, model: LinearConstraints | None) -> None:
        self.model, self.reach, self.n_misses = model, 1.0, 0

    def _follow(self, context: Context, model: LinearConstraints, g: Floats) -> None:
        before = model.distance(model.g)
        if np.isnan(g).all():
            after = np.inf
        else:
            after = model.update(self.trial, context.move(model.x, self.trial), g)
        self.reach = min(2 * self.reach, 1.0) if after < before else self.reach / 2
        self.n_misses += after > before / 2
        logger.debug("Restoration: the violation went from %.3g to %.3g", before, after)
        if after == 0 or self.n_misses >= MOST_MISSES:
            self.model = None

    def _project(self, context: Context, model: LinearConstraints) -> Trials | None:
        """The shortest step to a little inside every constraint."""
        place, size = context.place(model.x)[model.variables], len(model.variables)
        distance = (model.g / model.norms).max()
        inside = model.margin + OVERSHOOT / 2 * (1 + self.n_misses) * distance * model.norms
        hessian = qp.Hessian.separable(np.ones(size))
        posed = qp.QP(
            np.zeros(size), hessian, -place, (1 - place).clip(0), model.jacobian, -model.g - inside
        )
        move = np.zeros((1, len(model.x)))
        rules = RuleRows(context, model.x, model.variables)
        with suppress(qp.SolverError):
            move[0, model.variables] = qp.solve(rules.before(posed), len(rules))[0]
        if not move.any():
            self.model = None
            return None
        return Trials(model.x, np.zeros(context.n_outputs), move, plan(0, self.reach))

    def _stencil(self, context: Context) -> Stencil | None:
        """Forward differences at the least violating row, or at later starts one of the best."""
        store, rng = context.store, context.rng
        points, outputs = context.evaluations.read()
        g = bounded(outputs[:, context.archive.n_objectives :])
        violations = scalarization.violation(np.nan_to_num(g))
        if not len(violating := violations.nonzero()[0]):
            return None
        ranked = violating[violations[violating].argsort(kind="stable")]
        row = ranked[rng.integers(min(self.n_starts**2 + 1, len(ranked)))]
        self.base_g, self.n_starts = g[row].copy(), self.n_starts + 1
        some = context.landscape.stalest(context.largest_model, rng)
        return forward_stencil(store, rng, points[row].copy(), NARROW, some, context.n_outputs, 0)
