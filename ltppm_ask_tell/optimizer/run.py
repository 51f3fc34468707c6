"""One run's state, and what asking and telling do to it. Arguments come checked."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import kernels
from .._typing import Bools, Floats, Ints
from .._wording import logger
from ..analysis.noise.front import EstimatedFront
from ..data.evaluations import NO_ID, Recorder
from ..data.particles import ParticleArchive
from ..data.pending import Pending, points_of
from ..data.replicates import Replicates, design_keys
from ..data.stock import Stock
from ..data.store import Store
from ..formulation.formulation import Formulation
from ..formulation.slices import Slice
from ..kernels.tickets import FINGERPRINT, NEEDS_JAC, NO_SOURCE, ROUGHNESS, SLOT, VARIABLE
from ..records import Batch, Particles, Result
from ..search.adaptive import Adaptive
from ..search.gate import Gate
from ..search.narrowing import Narrowing
from ..search.paper import Paper
from ..search.strategy import Strategy
from . import jacobians

STRATEGIES: dict[str, type[Strategy]] = {"adaptive": Adaptive, "paper": Paper}

_DROPPED: Bools = np.array([False])
_SURVIVED: Bools = np.array([True])


class Run:
    """Points are rows of the space's box. `starts` are those that are to be asked first.

    It has one level of fidelity, and ignores `roughness`. A `Ladder` has several.
    """

    def __init__(self, formulation: Formulation) -> None:
        self.formulation, settings = formulation, formulation.settings
        self.space, self.outputs = formulation.space, formulation.outputs
        kind, box = STRATEGIES[settings.strategy], self.space.box
        box = box if kind.NORMALISED else box.in_own_units()
        self.store = Store(box, settings.seed, keeps_trends=kind.KEEPS_TRENDS)
        self.pending = Pending()
        self.starts: Floats = np.empty((0, box.size))
        self.n_evaluations = self.n_failed = 0
        self.costs: Floats = np.divide(costs := settings.costs or (1.0,), costs[-1])
        self.n_rough: Ints = np.zeros(len(costs) - 1, np.int64)  # Evaluations, by level.
        self.stock: Stock | None = None
        if self.space.listed is not None:
            self.stock = Stock(self.space, may_repeat=bool(self.outputs.noisy.any()))
        self._faults: set[str] = set()
        self.start_search()
        batch_size = settings.batch_size or self.strategy.default_batch_size()
        self.formulation = formulation.with_settings(batch_size=batch_size)

    def start_search(self) -> None:
        """No results, and a strategy that knows nothing."""
        settings, outputs = self.formulation.settings, self.outputs
        kind = STRATEGIES[settings.strategy]
        targets = None
        if settings.targets is not None:
            targets = np.array(settings.targets, np.float64) * np.where(outputs.maximize, -1, 1)
        self.archive = ParticleArchive(
            self.store, settings.archive_size, outputs, kind.DENSITY_WIDTH, targets
        )
        self.evaluations = Recorder(self.store.box.size, outputs)
        self.strategy = kind(settings, self.archive, self.evaluations, self.pending)
        self.estimated: EstimatedFront | None = None
        if outputs.noisy.any():
            regression = self.strategy.regression()
            self.estimated = EstimatedFront(self.archive, self.evaluations, regression, settings)

    @property
    def n_spent(self) -> int:
        """The least budget that covers what is told and pending."""
        return self.n_evaluations + len(self.pending)

    @property
    def counts(self) -> Ints:
        """Of the evaluations, by level."""
        return np.append(self.n_rough, self.n_evaluations - self.n_rough.sum())

    @property
    def is_done(self) -> bool:
        budget = self.formulation.settings.max_evaluations
        is_used_up = self.stock is not None and not (len(self.pending) or self.stock.most())
        return is_used_up or (budget is not None and self.n_evaluations >= budget)

    @property
    def is_recording(self) -> bool:
        """With thousands of variables a row costs as much as its proposal, so none is written
        while nothing can read it.
        """
        return self.strategy.reads_evaluations or self.estimated is not None

    def ask(self, n: int, within: Slice | None = None) -> Batch:
        n_spent = self.n_evaluations + self.pending.tickets.shape[1]
        return self._ask(n, self.formulation.settings.max_evaluations, n_spent, within)

    def _ask(self, n: int, budget: int | None, n_spent: int, within: Slice | None) -> Batch:
        """True runs, of which the `budget` allows so many."""
        strategy, stock = self.strategy, self.stock
        if budget is not None:
            n = min(n, max(budget - n_spent, 0))
        if stock is not None:
            n, self.starts = (
                int(min(n, stock.most(within))),
                self.starts[stock.are_open(self.starts)],
            )
        if n > 1:
            self.formulation.require_memory("n", n)
        gate = Gate(self.store, self.reserve(n))
        if within is None:
            self._give(gate, budget, n_spent)
        n_given = gate.n_filled
        if stock is not None:
            stock.mark(gate.out[:n_given])
        if n_given < n and within is None and stock is None:
            strategy.propose(gate, budget, n_spent)
        elif n_given < n:
            strategy.propose_among(gate, budget, n_spent, Narrowing(within, stock))
        if stock is not None:
            gate.keep_to(stock, within, n_given)
        elif n_given < n and (region := within or self.store.box.region) is not None:
            gate.enforce(region, n_given)
        return self._issued(gate)

    def _give(self, gate: Gate, budget: int | None, n_spent: int) -> None:
        """The points that are due whatever the strategy would propose."""
        if len(self.starts):
            self.strategy.set_first_trends(gate.let_through(self.starts, NO_SOURCE, 0))
            self.starts = self.starts[gate.n_filled :]
        if self.estimated is not None:
            repeats = self.estimated.ask_repeats(gate, budget, n_spent + gate.n_filled)
            self.strategy.set_first_trends(repeats)

    def _issued(self, gate: Gate) -> Batch:
        ids = self.pending.issue(tickets := gate.tickets)
        levels = len(self.n_rough) - tickets[ROUGHNESS]
        return Batch(self.space.to_points(gate.out), ids, tickets[NEEDS_JAC] > 0, levels)

    def tell(self, ids: Ints, observed: Floats, told: Ints | None, jac: Any) -> None:
        """As from `Outputs.read`."""
        tickets, others = self.pending.split(ids)
        if jac is not None:
            self._tell_derivatives(tickets, jac, observed)
        if told is not None:
            self.strategy.note_failure()
        if self.is_recording:
            kept = slice(-self.evaluations.capacity, None)
            points = points_of(tickets[:, kept], self.store.points)
            self.evaluations.append(ids[kept], points, observed[kept])
        criteria = self.outputs.criteria(observed)
        if told is not None:
            criteria[np.isnan(criteria).any(axis=1), : self.outputs.n_objectives] = np.nan
        if len(ids) == 1 and told is None:
            survived = self._admit_one(tickets, criteria[0], observed)
        else:
            survived = self._admit(tickets, criteria, told, observed)
        self.strategy.tell(tickets, criteria, survived)
        self.pending.tickets = others
        self.n_evaluations += len(ids)
        self.n_failed += 0 if told is None else len(ids) - len(told)

    def pending_rows(self, ids: Ints) -> Floats:
        tickets = self.pending.tickets.take(self.pending.find(ids), axis=1)
        return points_of(tickets, self.store.points)

    def cancel(self, ids: Ints) -> None:
        tickets, self.pending.tickets = self.pending.split(ids)
        self.strategy.cancel(tickets)
        if self.stock is not None:
            true_ones = tickets[:, tickets[ROUGHNESS] == 0]
            self.stock.mark(points_of(true_ones, self.store.points), as_taken=False)
        self.store.forget(tickets[FINGERPRINT])

    def add(self, rows: Floats, observed: Floats, told: Ints | None, roughness: Ints) -> None:
        self.store.remember(rows)
        if self.stock is not None:
            self.stock.mark(rows)
        if told is not None:
            self.strategy.note_failure()
        self.strategy.n_added += len(rows if told is None else told)
        self._enter(rows, observed, told)

    def revise(self, rows: Floats, observed: Floats, told: Ints | None) -> None:
        """Take these for all the results so far. The strategy keeps what it has learned."""
        self.archive.clear()
        self.evaluations.clear()
        self._enter(rows, observed, told)

    def _enter(self, rows: Floats, observed: Floats, told: Ints | None) -> None:
        if self.is_recording:
            self.evaluations.append(np.full(len(rows), NO_ID), rows, observed)
        told = np.arange(len(rows)) if told is None else told
        slots = self.reserve(min(len(rows), self.archive.capacity))
        criteria = self.outputs.criteria(observed[told])
        origin = self.archive.admit(np.zeros(len(told), np.int64), criteria)
        members = (origin >= 0).nonzero()[0]
        self.archive.slots[members] = slots = slots[: len(members)]
        self.adopt(rows[newcomers := told[origin[members]]], slots)
        self.archive.responses.enter(members, self.outputs.responses(observed[newcomers]))

    def result(self) -> Result:
        if self.estimated is not None:
            rows, criteria, errors, is_feasible = self.estimated.designs()
            y = self._mean_responses(rows)
        else:
            members, is_feasible = self.archive.best(), self.archive.feasible
            rows = self.archive.points(members)
            if self.formulation.settings.jacobian and not is_feasible:  # A flagged one is a repeat.
                distinct = np.sort(np.unique(rows, axis=0, return_index=True)[1])
                rows, members = rows[distinct], members[distinct]
            errors = np.zeros((criteria := self.archive.outputs[members]).shape)
            y = self.archive.responses.of(members)
        f, g = self.outputs.reported(criteria)
        order, feasible = f[:, 0].argsort(kind="stable"), np.full(len(f), is_feasible)
        x = self.space.to_points(rows[order])
        return Result(x, f[order], g[order], feasible, *self.outputs.split(errors[order]), y[order])

    def _mean_responses(self, rows: Floats) -> Floats:
        """Of each design's runs that are still known."""
        archive, table, box = self.archive, self.evaluations, self.store.box
        if not self.outputs.n_responses:
            return np.empty((len(rows), 0))
        means = dict(
            zip(design_keys(box.to_unit(archive.points())), archive.responses.rows, strict=True)
        )
        merged = Replicates(unit_x := box.to_unit(table.criteria()[0]), table.responses())
        means.update(zip(design_keys(unit_x[merged.rows]), merged.means, strict=True))
        found = [means[key] for key in design_keys(box.to_unit(rows))]
        return np.array(found).reshape(len(rows), self.outputs.n_responses)

    def observed(
        self, rows: Floats, f: ArrayLike, g: ArrayLike | None
    ) -> tuple[Floats, Ints | None]:
        """As from `Outputs.derive`. Warns once of each formula that fails."""
        observed, told = self.outputs.derive(self.space.to_points(rows.copy()), f, g)
        for fault in set(filter(None, self.outputs.faults(observed))) - self._faults:
            self._faults.add(fault)
            logger.warning(f"{fault}. Such evaluations count as failed, and keep their responses")
        return observed, told

    def particles(self) -> Particles:
        rows, (f, g) = self.archive.points(), self.outputs.reported(self.archive.outputs)
        moves = np.zeros(rows.shape)
        if self.strategy.KEEPS_TRENDS:
            unit = self.store.box.unit * self.space.stretch(rows)
            moves = self.store.trends[self.archive.slots] * (unit / unit.max(initial=0.0))
        lengths = np.linalg.norm(moves, axis=1, keepdims=True)
        trends = self.space.to_full(moves / np.where(lengths > 0, lengths, 1.0), 0.0)
        return Particles(self.space.to_points(rows), f, g, trends, self.archive.sparseness.copy())

    def reserve(self, count: int) -> Ints:
        if count == 1 and (slot := self.store.spare()) is not None:
            return slot
        held = self.strategy.held_slots()
        return self.store.reserve(count, self.archive.slots, self.pending.tickets[SLOT], held)

    def adopt(self, rows: Floats, slots: Ints) -> Ints:
        """Store the caller's own points, and return their fingerprints."""
        self.store.points[slots] = rows
        self.strategy.set_first_trends(slots)
        return self.store.remember(rows)

    def _admit_one(self, ticket: Ints, row: Floats, observed: Floats) -> Bools:
        if (member := self.archive.offer(ticket.item(SLOT), row)) < 0:
            return _DROPPED
        if ticket.item(VARIABLE) >= 0:
            self._expand_patches(np.array([member]), ticket)
        if self.outputs.n_responses:
            self.archive.responses.enter(np.array([member]), self.outputs.responses(observed))
        return _SURVIVED

    def _admit(self, tickets: Ints, outputs: Floats, told: Ints | None, observed: Floats) -> Bools:
        """Which of the points are now members."""
        slots = tickets[SLOT]
        if told is not None:
            slots, outputs = slots.take(told), outputs.take(told, axis=0)
        origin = self.archive.admit(slots, outputs)
        survived = np.zeros(tickets.shape[1], np.bool_)
        if len(members := (origin >= 0).nonzero()[0]):
            newcomers = origin.take(members) if told is None else told.take(origin.take(members))
            survived[newcomers] = True
            if len(patched := (tickets[VARIABLE].take(newcomers) >= 0).nonzero()[0]):
                self._expand_patches(members[patched], tickets.take(newcomers[patched], axis=1))
            if self.outputs.n_responses:
                self.archive.responses.enter(members, self.outputs.responses(observed[newcomers]))
        return survived

    def _expand_patches(self, members: Ints, tickets: Ints) -> None:
        """New members that share their row with other probes get one of their own."""
        slots = self.reserve(len(members))
        kernels.screening.expand(self.store.points, tickets, slots)
        self.archive.slots[members] = slots

    def _tell_derivatives(self, tickets: Ints, jac: Any, observed: Floats) -> None:
        flagged, space = tickets[NEEDS_JAC].nonzero()[0], self.space
        try:
            shape = self.outputs.n_told, space.size
            matrices = jacobians.read_matrices(jac, len(flagged), shape)
        except ValueError:
            if self.formulation.settings.jacobian:
                raise
            raise ValueError("jac was given, but the optimizer lacks jacobian=True") from None
        for i, matrix in zip(flagged, matrices, strict=True):
            if matrix is not None and not np.isnan(observed[i]).any():
                row = self.store.points[tickets[SLOT, i]]
                units = self.store.box.unit * space.stretch(row)
                units[space.rounded] = np.nan
                jacobian = jacobians.Jacobian(matrix, self.outputs, space.free, units)
                if (composition := self.outputs.composition) is None:
                    self.strategy.tell_derivatives(tickets[:, i], jacobian.slopes)
                    continue
                y, slopes = (
                    self.outputs.responses(observed[i]),
                    jacobian.told(np.arange(len(row))).T,
                )
                chained = composition.expansion(self.store.box.to_unit(row), y, slopes).jacobian
                self.strategy.tell_derivatives(tickets[:, i], partial(_columns, chained))
                self.strategy.tell_tangent(row, y, slopes)


def _columns(matrix: Floats, indices: Ints) -> Floats:
    return matrix.take(indices, axis=1)
