"""Feasibility restoration: Gauss-Newton steps onto the constraints, with Broyden's updates.

SQP nears curved constraints from outside, and the caller may stop at any time. So each iterate
that would join the front is projected, at one evaluation a step, while SQP goes on.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Self

import numpy as np

from ..._typing import Floats, Ints, Without
from ..._wording import logger
from ...data.archive import bounded
from ...data.evaluations import Evaluations
from ...data.particles import ParticleArchive
from ...data.state import Array
from ...formulation.box import Box
from ...kernels.tickets import SLOT
from ...models.linear import LinearConstraints
from ...solvers import qp
from .. import scalarization
from ..differences.estimates import NARROW
from ..differences.gradients import Gradients
from ..differences.stencil import Stencil, forward_stencil
from ..failures import Failures
from ..progress import Progress, Turn
from ..rule_rows import RuleRows
from ..search import Search
from ..stage import Stage
from ..trials import Trials, plan
from .corrections import OVERSHOOT

MOST_MISSES = 6  # Steps that do not halve the violation.


class Restoration(Search):
    """Goes from SQP's latest iterate; while nothing is feasible, also from the table's best rows.

    Attributes:
        model, offered: Of the point under way, and of the next.
        base_g: The constraints at the base of a stencil.
        reach: The share of the full step that is taken.
    """

    FIELDS = {
        "stage": (Stencil, Trials),
        **dict.fromkeys(("model", "offered"), LinearConstraints),
        "trial": Array(np.float64, ("variables",)),
        "base_g": Array(np.float64, ("constraints",)),
        "reach": float,
        **dict.fromkeys(("n_misses", "n_starts"), int),
    }

    def __init__(
        self,
        archive: ParticleArchive,
        table: Evaluations,
        gradients: Gradients,
        failures: Failures,
        without: Without,
    ) -> None:
        self._archive, self._box, self._table, self._failures = (
            archive,
            archive.box,
            table,
            failures,
        )
        self._gradients, self._is_allowed = gradients, "restoration" not in without
        self.model: LinearConstraints | None = None
        self.offered: LinearConstraints | None = None
        self.trial: Floats = np.zeros(self._box.size)
        self.base_g: Floats = np.zeros(archive.n_outputs - archive.n_objectives)
        self.reach, self.n_misses, self.n_starts = 1.0, 0, 0

    def is_wanted(self, progress: Progress) -> bool:
        return len(self.base_g) > 0 and self._is_allowed

    def claim(self, running: Sequence[Self], progress: Progress, claimed: float) -> float:
        if not running or (self.stage is None and self.is_idle(progress)):
            return 0.0
        return 0.5 if isinstance(self.stage, Stencil) else 1 / progress.in_flight

    def is_idle(self, progress: Progress) -> bool:
        return self.offered is None and not self._is_alone(progress)

    def offer(self, iterate: LinearConstraints) -> None:
        self.offered = iterate

    def tell(self, points: Floats, tickets: Ints, outputs: Floats) -> None:
        super().tell(points, tickets, outputs)
        self.trial = points[tickets[SLOT, 0]].copy()

    def _is_alone(self, progress: Progress) -> bool:
        """Whether nothing is feasible, and no SQP is at work on that."""
        archive = self._archive
        return not archive.feasible and not (len(archive) and self._gradients.n_probed(progress))

    def _next_stage(self, turn: Turn, done: Stage | None) -> Stage | None:
        m = self._archive.n_objectives
        if isinstance(done, Stencil):
            done.untangle(self._box, np.append(np.full(m, np.nan), self.base_g))
            self._start(_linearised(done, self._box, self.base_g))
        elif done is not None and self.model is not None:
            self._follow(self.model, done.outputs[0, m:])
        if self.model is None:
            self._start(self.offered)
            self.offered = None
        if self.model is not None:
            return self._project(self.model)
        return self._stencil(turn) if self._is_alone(turn) else None

    def _start(self, model: LinearConstraints | None) -> None:
        self.model, self.reach, self.n_misses = model, 1.0, 0

    def _follow(self, model: LinearConstraints, g: Floats) -> None:
        before = model.distance(model.g)
        if np.isnan(g).all():
            after = np.inf
        else:
            after = model.update(self.trial, self._box.move(model.x, self.trial), g)
        self.reach = min(2 * self.reach, 1.0) if after < before else self.reach / 2
        self.n_misses += after > before / 2
        logger.debug("Restoration: the violation went from %.3g to %.3g", before, after)
        if after == 0 or self.n_misses >= MOST_MISSES:
            self.model = None

    def _project(self, model: LinearConstraints) -> Trials | None:
        """The shortest step to a little inside every constraint."""
        unit_point, size = self._box.to_unit(model.x)[model.variables], len(model.variables)
        distance = (model.g / model.norms).max()
        inside = model.margin + OVERSHOOT / 2 * (1 + self.n_misses) * distance * model.norms
        hessian = qp.Hessian.separable(np.ones(size))
        posed = qp.QP(
            np.zeros(size),
            hessian,
            -unit_point,
            (1 - unit_point).clip(0),
            model.jacobian,
            -model.g - inside,
        )
        move = np.zeros((1, len(model.x)))
        rules = RuleRows(self._box, self._failures, model.x, model.variables)
        with suppress(qp.SolverError):
            move[0, model.variables] = qp.solve(rules.before(posed), len(rules))[0]
        if not move.any():
            self.model = None
            return None
        return Trials(model.x, np.zeros(self._gradients.n_outputs), move, plan(0, self.reach))

    def _stencil(self, turn: Turn) -> Stencil | None:
        """Forward differences at the least violating row, or at later starts one of the best."""
        box, rng = self._box, turn.rng
        points, outputs = self._table.criteria()
        g = bounded(outputs[:, self._archive.n_objectives :])
        violations = scalarization.violation(np.nan_to_num(g))
        if not len(violating := violations.nonzero()[0]):
            return None
        ranked = violating[violations[violating].argsort(kind="stable")]
        row = ranked[rng.integers(min(self.n_starts**2 + 1, len(ranked)))]
        self.base_g, self.n_starts = g[row].copy(), self.n_starts + 1
        some = self._gradients.landscape.stalest(self._gradients.largest_model, rng)
        return forward_stencil(
            box, rng, points[row].copy(), NARROW, some, self._gradients.n_outputs, 0
        )


def _linearised(stencil: Stencil, box: Box, g: Floats) -> LinearConstraints:
    """From `g` at the base, and each pair's first probe, even if that had no objectives."""
    firsts = slice(0, 2 * len(stencil.one_sided), 2)
    variables, changes = stencil.variables[firsts], stencil.outputs[firsts, -len(g) :] - g
    offsets = (stencil.values[firsts] - stencil.base[variables]) * box.per_unit[variables]
    slopes = np.nan_to_num(changes.T / offsets, posinf=0.0, neginf=0.0)
    return LinearConstraints(stencil.base, np.nan_to_num(g), variables, slopes)
