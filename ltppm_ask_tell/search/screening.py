"""Finds the few variables that matter, by sequential bifurcation (Bettonvil and Kleijnen, 1997).

A path leads from a known result to a far point, moving one variable after another. A cut is the
point on it where so many have moved, and the variables between two neighbouring cuts are a group.
A group is split for as long as the outputs at its two ends differ.
"""

import numpy as np

from .._typing import Bools, Floats, Ints
from .._wording import logger
from ..data.archive import bounded
from ..data.evaluations import Evaluations
from ..data.particles import ParticleArchive
from ..data.penalties import ABSURD, are_penalties
from ..data.pending import Pending
from ..data.state import Array, Saved
from ..kernels.tickets import ID, INDEX, SOURCE
from .gate import Gate
from .noise import Noise
from .scheduler import LEAST_PATIENCE, PATIENCE

SOURCE_OF_CUTS = -3  # On their tickets.
FEWEST_RESULTS, N_FOR_SCALE = 8, 16  # The latest results give each output its scale.
SCALE_KEPT = 0.7  # At least, from one path to the next.
MOVES = (0.3, 0.7)  # Of each range, going round its ends.
# The first path starts with a few small groups, of which some must be idle for it to go on.
N_SMALL, FEWEST_IDLE, SMALL_SHARE, SMALLEST = 5, 2, 1 / 40, 2
# Effects that count as none, in scales: in that test, which may be kinder where there are more
# variables to be spared; on a path; once the models have had their lead; and under noise.
FIRST_NEGLIGIBLE, KINDEST_FROM = 0.015, 1000
NEGLIGIBLE, LATER_NEGLIGIBLE, NOISY_NEGLIGIBLE = 0.04, 0.003, 0.15
# An effect must also stand out from the idle groups' median, once there are a few (Lenth, 1989).
STANDING_OUT, FEWEST_FOR_FLOOR = 4.5, 4
MOST_ACTIVE, MOST_ACTIVE_SHARE = 40, 0.25
MOST_CUTS = 15  # In flight, for each group that matters.
FAILING_STRETCH = 5  # Cuts. Fewer failures in a row may be chance, and are passed over.
REDRAWS = 4  # Of a path whose end fails, before the cause is looked for.
CHECK_GROWTH = 1.25  # Of the results, after which the other variables are tried again.
LEAD_PER_ACTIVE = 25  # Results. After these, a floor that is not negligible ends the screening.
HIGHEST_FLOOR, HIGHEST_NOISY_FLOOR = 0.3, 0.7  # In scales. These end it at once.


class Screening(Saved):
    """It waits for no round: each `ask` cuts the widest groups that are known to matter.

    Attributes:
        active: The variables found so far, ascending.
        order, origin, end: The path's variables as they move, none between paths; and its ends.
        cuts, results: Those that have come back, ascending. A failure has NaN.
        scale, floor: (O,) how much results differ, and what noise and weak variables explain.
        due_at: How many results there must be before the next path.
        first_id: Of the points that may belong to this path.
        n_told, n_redrawn: Cuts of all paths; and paths dropped in a row, since their ends failed.
        is_sparse: Whether the first test was passed, and the screening still goes on.
        has_led: Whether the models have had their lead in the active variables.
        suspects_noise: Whether the first groups would be idle, if their effects were noise.
    """

    FIELDS = {
        "active": Array(np.int64, ("active",), below="variables"),
        "order": Array(np.int64, ("order",), below="variables"),
        **dict.fromkeys(("origin", "end"), Array(np.float64, ("variables",))),
        "cuts": Array(np.int64, ("cuts",)),
        "results": Array(np.float64, ("cuts", "outputs")),
        **dict.fromkeys(("scale", "floor"), Array(np.float64, ("outputs",))),
        **dict.fromkeys(("due_at", "first_id", "n_told", "n_redrawn"), int),
        **dict.fromkeys(("is_sparse", "suspects_noise", "has_led", "is_over"), bool),
    }

    def __init__(
        self, archive: ParticleArchive, table: Evaluations, pending: Pending, noise: Noise
    ) -> None:
        self._archive, self._box, self._table = archive, archive.box, table
        self._pending, self._noise = pending, noise
        self.active = self.order = self.cuts = np.empty(0, np.int64)
        self.origin = self.end = archive.box.lower
        self.results: Floats = np.empty((0, archive.n_outputs))
        self.scale, self.floor = np.zeros((2, archive.n_outputs))
        self.due_at = FEWEST_RESULTS
        self.first_id = self.n_told = self.n_redrawn = 0
        self.is_sparse = self.suspects_noise = self.has_led = self.is_over = False

    def stop(self) -> None:
        self.is_sparse, self.suspects_noise, self.is_over = False, False, True

    def ask(self, gate: Gate, n_results: int) -> None:
        if len(self.order):
            self._follow_path(gate, n_results)
        if not len(self.order) and n_results >= self.due_at:
            self._start_path(gate.store.generator())
            if len(self.order):
                self._follow_path(gate, n_results)

    def _follow_path(self, gate: Gate, n_results: int) -> None:
        tickets, pending = self._pending.tickets, self._pending
        oldest = pending.n_asked - PATIENCE * len(pending) - LEAST_PATIENCE
        awaited = tickets[INDEX, self._are_own(tickets) & (tickets[ID] >= oldest)]
        cuts = self._next_cuts(awaited, gate.stop - gate.n_filled, n_results)
        if len(slots := gate.vacant(len(cuts))):
            cuts, ranks = cuts[: len(slots)], np.full(self._box.size, self._box.size)
            ranks[self.order] = np.arange(len(self.order))
            gate.store.points[slots] = np.where(ranks < cuts[:, None], self.end, self.origin)
            gate.screen_new(SOURCE_OF_CUTS, cuts)

    def tell(self, tickets: Ints, outputs: Floats) -> None:
        outputs = bounded(outputs[own := self._are_own(tickets)])
        if len(outputs):
            self.n_told += len(outputs)
            is_absurd = (outputs - self.results[0] > ABSURD * self.scale) & (self.scale > 0)
            outputs[is_absurd[:, : self._archive.n_objectives].any(axis=1)] = np.nan
            self.cuts, rows = np.unique(np.append(self.cuts, tickets[INDEX, own]), True)
            self.results = np.vstack([self.results, outputs])[rows]

    def _are_own(self, tickets: Ints) -> Bools:
        are_own: Bools = (tickets[SOURCE] == SOURCE_OF_CUTS) & (tickets[ID] >= self.first_id)
        return are_own

    def _start_path(self, rng: np.random.Generator) -> None:
        """From a member of the archive, through all the variables that are not yet active."""
        archive, box = self._archive, self._box
        latest = bounded(self._table.criteria(N_FOR_SCALE)[1])
        latest = latest[~np.isnan(latest).any(axis=1)]
        if len(latest) < FEWEST_RESULTS // 2:
            return
        self.origin, outputs = archive.member(rng.choice(archive.best()))
        latest = latest[~are_penalties(latest, archive.n_objectives)]
        kept = self.scale if self.n_redrawn else SCALE_KEPT * self.scale
        self.scale = np.fmax(np.median(np.abs(latest - outputs), axis=0), kept)
        self.cuts, self.results = np.zeros(1, np.int64), outputs[None]
        self.order = rng.permutation(np.setdiff1d(np.arange(box.size), self.active))
        periods = box.unit.copy()
        periods[box.integers] += 1
        moves = rng.uniform(*MOVES, box.size) * periods
        moves[box.integers] = np.rint(moves[box.integers])
        self.end = box.lower + (self.origin - box.lower + moves) % periods
        self.first_id = self._pending.n_asked

    def _next_cuts(self, awaited: Ints, count: int, n_results: int) -> Ints:
        """With none to ask or await, the path ends."""
        length, taken = len(self.order), np.union1d(self.cuts, awaited)
        starts, stops, effects = self._groups()
        if not self.is_sparse:
            small = max(round(SMALL_SHARE * length), SMALLEST)
            firsts = small * np.arange(1, N_SMALL + 1)
            is_complete = bool(np.isin(firsts, self.cuts).all())
            if not self._passes(stops - starts, effects, small, is_complete):
                return np.setdiff1d(firsts, taken)
        if self.cuts[-1] == length and np.isnan(self.results[-1, 0]) and self.n_redrawn < REDRAWS:
            self.order, self.n_redrawn = self.order[:0], self.n_redrawn + 1
            return taken[:0]
        is_noisy = self._noise.is_present
        self.has_led |= 0 < LEAD_PER_ACTIVE * len(self.active) <= n_results - self.n_told
        negligible = LATER_NEGLIGIBLE if self.has_led else NEGLIGIBLE
        if is_noisy:
            negligible = NEGLIGIBLE if self.floor.any() else NOISY_NEGLIGIBLE
        is_idle = (effects <= np.maximum(negligible * self.scale, self.floor)).all(axis=1)
        if is_idle.sum() >= FEWEST_FOR_FLOOR:
            # Unlike noise, weak variables' effects shrink as their groups are split.
            floor = STANDING_OUT * np.median(effects[is_idle], axis=0)
            self.floor = floor if is_noisy else np.maximum(floor, self.floor)
        highest = HIGHEST_NOISY_FLOOR if is_noisy else negligible if self.has_led else HIGHEST_FLOOR
        most = min(MOST_ACTIVE, MOST_ACTIVE_SHARE * self._box.size)
        if len(self.active) + (~is_idle).sum() > most or (self.floor > highest * self.scale).any():
            logger.debug("Screening: many variables matter, after %d results", n_results)
            self.stop()
            return taken[:0]
        live = [np.arange(*ends) for ends in zip(starts[~is_idle], stops[~is_idle], strict=True)]
        places = np.concatenate([taken[:0], *live])
        cuts = _spread(
            np.setdiff1d(places, taken), min(count, MOST_CUTS * len(live) - len(awaited))
        )
        if np.isin(np.append(length, places), self.cuts).all():
            self.active, self.order = np.union1d(self.active, self.order[places]), self.order[:0]
            self.due_at, self.n_redrawn = n_results if live else int(CHECK_GROWTH * n_results), 0
            logger.debug("Screening: %s matter, after %d results", self.active, n_results)
        return np.append(np.setdiff1d(length, taken), cuts)

    def _groups(self) -> tuple[Ints, Ints, Floats]:
        """Where each starts and stops, and its effects: NaN if it leads into or out of failures.

        Those among failures are left to the next path.
        """
        stretches = np.cumsum(~(failed := np.isnan(self.results[:, 0])))
        is_kept = ~failed | (np.bincount(stretches)[stretches] > FAILING_STRETCH)
        is_kept |= self.cuts == len(self.order)
        cuts, failed = self.cuts[is_kept], failed[is_kept]
        effects = np.abs(np.diff(self.results[is_kept], axis=0))
        is_known = ~(failed[:-1] & failed[1:])
        return cuts[:-1][is_known], cuts[1:][is_known], effects[is_known]

    def _passes(self, sizes: Ints, effects: Floats, small: int, is_complete: bool) -> bool:
        """The first test. If only noise could excuse it, the verdict waits for that to show."""
        noise = self._noise
        strict = FIRST_NEGLIGIBLE * np.sqrt(min(self._box.size / KINDEST_FROM, 1))
        strictly, leniently = (
            bool(sizes[(effects <= each * self.scale).all(axis=1)].sum() >= FEWEST_IDLE * small)
            for each in (NOISY_NEGLIGIBLE if noise.is_present else strict, NOISY_NEGLIGIBLE)
        )
        may_be_noisy = not noise.is_measured or noise.scatter.any()
        self.is_sparse = strictly
        self.suspects_noise = bool(is_complete and leniently and may_be_noisy and not strictly)
        self.is_over = bool(is_complete and not strictly and not self.suspects_noise)
        return strictly


def _spread(places: Ints, count: int) -> Ints:
    """Up to so many of these ascending numbers, to leave the shortest runs of them."""
    runs = np.split(places, (np.diff(places) > 1).nonzero()[0] + 1)
    sizes, n_parts = np.array([len(run) + 1 for run in runs]), np.ones(len(runs), np.int64)
    for _ in range(min(count, len(places))):
        n_parts[(sizes / n_parts).argmax()] += 1
    chosen = zip(runs, sizes, n_parts, strict=True)
    return np.concatenate([run[size * np.arange(1, n) // n - 1] for run, size, n in chosen])
