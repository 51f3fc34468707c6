"""A run with several levels of fidelity. See docs/algorithm.md.

Its own archive, table and strategy have true results alone. A second run searches one rough level,
whose results are corrected towards the truth, and the best of those are promoted to true runs.
"""

import math
from typing import Any

import numpy as np

from .._typing import Floats, Ints
from .._wording import logger
from ..data.evaluations import NO_ID, Recorder
from ..data.penalties import are_penalties
from ..data.pending import points_of
from ..data.replicates import design_keys
from ..formulation.formulation import Formulation
from ..formulation.slices import Slice
from ..kernels.tickets import ID, INDEX, NO_SOURCE, ROUGHNESS, SOURCE
from ..records import Batch
from ..search.fidelity import promotion
from ..search.fidelity.pacing import Pacing, Plan
from ..search.fidelity.pairs import Pairs
from ..search.gate import Gate
from ..search.surrogate.surrogate import FEW_VARIABLES
from .run import Run

SOURCE_OF_ROUGH, SOURCE_OF_PROMOTIONS = -5, -6  # On their tickets. The first has the rough id.
ROUNDING = 1e-9  # Of a true run's cost.
MOST_PROMOTABLE = 4000  # The latest rough results.


def new_run(formulation: Formulation) -> Run:
    return Ladder(formulation) if len(formulation.settings.costs or ()) > 1 else Run(formulation)


class Ladder(Run):
    """Attributes:
    tables: Each rough level's results, as they were told.
    rough: The search of the level in use.
    is_stale: Whether there are pairs that the correction has not had.
    """

    rough: Run
    is_stale: bool

    def __init__(self, formulation: Formulation) -> None:
        self.pacing, self._promoted = Pacing(), np.empty((0, formulation.space.box.size))
        super().__init__(formulation)

    def start_search(self) -> None:
        super().start_search()
        self.tables = [Recorder(self.store.box.size, self.outputs) for _ in self.n_rough]
        self.pairs = Pairs(self.formulation)
        self._start_level(self.pacing.level, self.pacing.first_true)

    @property
    def n_spent(self) -> int:
        return math.ceil(self._asked() @ self.costs - ROUNDING)

    @property
    def is_done(self) -> bool:
        """Also when what is left would not pay for a true run."""
        is_used_up = self.stock is not None and not self.stock.most()
        return not len(self.pending) and (is_used_up or self._left() < 1)

    def ask(self, n: int, within: Slice | None = None) -> Batch:
        self._review()
        if within is not None or not self._has_level or (self.stock and not self.stock.most()):
            return self._ask_true(n, within)
        n_true, n_rough = self._shares(n, n)
        n_own = self.pacing.n_own(n_true, int(self._asked()[-1])) + len(self.starts)
        self._promoted = self._promotions(n_wanted := max(n_true - n_own, 0))
        is_first = not (self._asked()[-1] or n_own or len(self._promoted))  # It cannot wait.
        if n_lacking := max(n_wanted - len(self._promoted) - is_first, 0):
            n_true, n_rough = self._shares(n, n_true - n_lacking)
            has_results = len(self.rough.archive) and not len(self.rough.pending)
            self.pacing.note_promises([False] * bool(has_results and not n_rough))
        batches = self._ask_true(n_true, None, n_rough), self._ask_rough(n_rough)
        self._promoted = self._promoted[:0]
        return Batch(*map(np.concatenate, zip(*(vars(b).values() for b in batches), strict=True)))

    def tell(self, ids: Ints, observed: Floats, told: Ints | None, jac: Any) -> None:
        tickets = self.pending.tickets.take(self.pending.find(ids), axis=1)
        rows, is_true = points_of(tickets, self.store.points), tickets[ROUGHNESS] == 0
        if is_true.any() or jac is not None:
            self._judge(rows, observed, (tickets[SOURCE] == SOURCE_OF_PROMOTIONS).nonzero()[0])
            super().tell(ids[is_true], *self.outputs.screened(observed[is_true]), jac)
        self.pending.tickets = self.pending.split(ids[~is_true])[1]
        self.n_evaluations += int((~is_true).sum())
        self.n_failed += int(np.isnan(observed[~is_true]).any(axis=1).sum())
        np.add.at(self.n_rough, -tickets[ROUGHNESS, ~is_true], 1)
        own_ids = np.where(tickets[SOURCE] == SOURCE_OF_ROUGH, tickets[INDEX], NO_ID)
        self._take(rows, observed, tickets[ROUGHNESS], tickets[ID], own_ids)

    def cancel(self, ids: Ints) -> None:
        tickets = self.pending.tickets.take(self.pending.find(ids), axis=1)
        super().cancel(ids)
        self.rough.cancel(tickets[INDEX, tickets[SOURCE] == SOURCE_OF_ROUGH])

    def add(self, rows: Floats, observed: Floats, told: Ints | None, roughness: Ints) -> None:
        is_true, none = roughness == 0, np.full(len(rows), NO_ID)
        super().add(rows[is_true], *self.outputs.screened(observed[is_true]), roughness[is_true])
        self._take(rows, observed, roughness, none, none)

    @property
    def _has_level(self) -> bool:
        return self.pacing.level < len(self.tables)

    def _asked(self) -> Ints:
        """By level, the points that are told or pending."""
        levels = len(self.tables) - self.pending.tickets[ROUGHNESS]
        return self.counts + np.bincount(levels, minlength=len(self.costs))

    def _left(self) -> float:
        budget = self.formulation.settings.max_evaluations
        return math.inf if budget is None else budget - float(self._asked() @ self.costs) + ROUNDING

    def _plan(self) -> tuple[Plan, int, int]:
        """The level's, and its rough and true runs so far."""
        asked, level = self._asked(), self.pacing.level
        n_rough, n_true = int(asked[level]), max(int(asked[-1]) - self.pacing.first_true, 0)
        budget = self._left() + n_rough * (cost := float(self.costs[level])) + n_true
        return Plan.of(cost, budget, self.store.box.size), n_rough, n_true

    def _shares(self, n: int, most_early: int) -> tuple[int, int]:
        """How many of the next points are true and how many rough, within the budget."""
        (plan, n_rough, n_true), left, counts = self._plan(), self._left(), [0, 0]
        most_rough = self.rough.stock.most() if self.rough.stock else math.inf
        while sum(counts) < n and left >= 1:
            is_true = plan.is_true_due(n_rough + counts[1], n_true + counts[0])
            is_true &= counts[0] < most_early or n_rough + counts[1] >= plan.n_rough
            is_true &= left >= 2  # What the last true run leaves would be lost.
            is_true |= counts[0] < len(self.starts) or left - plan.cost < 1
            is_true |= counts[1] >= most_rough
            counts[not is_true] += 1
            left -= 1.0 if is_true else plan.cost
        return counts[0], counts[1]

    def _ask_true(self, n: int, within: Slice | None, n_rough: int = 0) -> Batch:
        """The strategy's budget is what the rough level's plan leaves."""
        n_spent, left = int(self._asked()[-1]), self._left()
        if math.isinf(left):
            return self._ask(n, None, n_spent, within)
        n = min(n, int(left))
        if self._has_level and within is None:
            plan, n_so_far, _ = self._plan()
            left -= max(plan.n_rough - n_so_far, n_rough) * plan.cost
        return self._ask(n, n_spent + max(int(left), n), n_spent, within)

    def _give(self, gate: Gate, budget: int | None, n_spent: int) -> None:
        super()._give(gate, budget, n_spent)
        self.strategy.set_first_trends(gate.let_through(self._promoted, SOURCE_OF_PROMOTIONS, 0))

    def _ask_rough(self, n: int) -> Batch:
        """First the designs whose true results have no rough ones to compare with."""
        rough, level, gate = self.rough, self.pacing.level, Gate(self.store, self.reserve(n))
        owed = self.pairs.owed(self.tables[level])[:n]
        self.pairs.is_asked[owed], rough.starts = True, self.pairs.points[owed]
        budget = 2 * max(self._plan()[0].n_rough, rough.n_spent + n)
        rough.formulation = rough.formulation.with_settings(max_evaluations=budget)
        ids = rough.ask(n).ids
        gate.pass_unseen(rough.pending_rows(ids), ids, SOURCE_OF_ROUGH)
        gate.tickets[ROUGHNESS] = len(self.tables) - level
        return self._issued(gate)

    def _promotions(self, count: int) -> Floats:
        if not count:
            return self._promoted[:0]
        points, rough = self._rough_results()
        worked = np.flatnonzero(~np.isnan(rough).any(axis=1))[-MOST_PROMOTABLE:]
        means, deviations = self.pairs.forecast(points := points[worked], rough[worked])
        criteria, box = self.outputs.criteria(means), self.store.box
        if self.rough.estimated is not None:  # Or the luckiest would be promoted.
            found = self.rough.estimated.estimates()
            points, criteria, deviations = found.points, found.means, np.nan_to_num(found.errors)
        pending = self.pending.tickets[:, self.pending.tickets[ROUGHNESS] == 0]
        waiting = points_of(pending, self.store.points)
        known = np.vstack([waiting, self.pairs.points, self.archive.points()])
        keys, (has_run, is_awaited) = (
            design_keys(box.to_unit(points)),
            (set(design_keys(box.to_unit(each))) for each in (known, waiting)),
        )
        are_taken = np.array([key in has_run for key in keys], np.bool_) | self.store.has(points)
        are_taken |= ~self.stock.are_open(points) if self.stock else False
        taken = are_taken, np.array([key in is_awaited for key in keys], np.bool_)
        forecast = np.nan_to_num(criteria, nan=np.inf), deviations
        return points[
            promotion.promoted(self.archive, forecast, taken, count, self.store.generator())
        ]

    def _judge(self, rows: Floats, observed: Floats, promoted: Ints) -> None:
        if len(promoted) and self._has_level:
            points, rough = self.tables[self.pacing.level].observed()
            found = dict(zip(design_keys(self.store.box.to_unit(points)), rough, strict=True))
            for k, key in zip(
                promoted, design_keys(self.store.box.to_unit(rows[promoted])), strict=True
            ):
                own = found.get(key, observed[k])[None]
                forecast = self.outputs.criteria(self.pairs.forecast(rows[[k]], own)[0][0])
                criteria = self.outputs.criteria(observed[k])
                is_kept = promotion.keeps_promise(
                    self.archive, forecast, criteria, self.pairs.frame[1]
                )
                self.pacing.note_promises([is_kept])

    def _take(
        self, rows: Floats, observed: Floats, roughness: Ints, ids: Ints, rough_ids: Ints
    ) -> None:
        """Results of any level, for the tables, the pairs and the rough search."""
        self.pairs.enter(rows[roughness == 0], observed[roughness == 0])
        for level, table in enumerate(self.tables):
            own = roughness == len(self.tables) - level
            table.append(ids[own], rows[own], observed[own])
        if not self._has_level:
            return
        own = roughness == len(self.tables) - self.pacing.level
        self.is_stale |= bool((roughness == 0).any()) or self.pairs.has_any(rows[own])
        if own.any():
            rows, rough_ids = rows[own], rough_ids[own]
            self.pacing.note_failures(np.isnan(observed[own]).any(axis=1))
            values, screened = self.pairs.corrected(rows, observed[own]), self.outputs.screened
            if (is_told := rough_ids != NO_ID).any():
                self.rough.tell(rough_ids[is_told], *screened(values[is_told]), None)
            if not is_told.all():
                self.rough.add(rows[~is_told], *screened(values[~is_told]), roughness[:0])

    def _review(self) -> None:
        if self._has_level and self.pacing.is_spent:
            logger.debug("Fidelity %d is given up", self.pacing.level)
            self._start_level(self.pacing.level + 1, int(self._asked()[-1]))
        if self._has_level and self.is_stale:
            self.is_stale, (points, rough) = False, self._rough_results()
            self.pairs.refit(points, rough)
            self.rough.revise(points, *self.outputs.screened(self.pairs.corrected(points, rough)))

    def _rough_results(self) -> tuple[Floats, Floats]:
        """The level's, with NaN for a penalty, which a correction would disguise."""
        points, rough = self.tables[self.pacing.level].observed()
        rough[are_penalties(self.outputs.criteria(rough), self.outputs.n_objectives)] = np.nan
        return points, rough

    def _start_level(self, level: int, first_true: int) -> None:
        self.pacing, self.is_stale = Pacing(level, first_true), True
        self.pairs.start_level()
        sources = self.pending.tickets[SOURCE]
        sources[np.isin(sources, (SOURCE_OF_ROUGH, SOURCE_OF_PROMOTIONS))] = NO_SOURCE
        # Its budget is only a guide, with no end at which to confirm a noisy front.
        without = *self.formulation.settings.without, "confirmation"
        if self.store.box.size > FEW_VARIABLES:  # Cheap runs do not repay the dearest models.
            without += "tuning", "expected_gain"
        seed = int(self.store.stream[0]) + 1 + level
        self.rough = Run(self.formulation.with_settings(costs=None, seed=seed, without=without))
        self.rough.strategy.expect_revisions()
        if self._has_level and len(self.tables[level]):
            points, rough = self._rough_results()
            self.rough.add(points, *self.outputs.screened(rough), sources[:0])
