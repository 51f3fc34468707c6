"""The surrogate search: models fitted to every result say where to evaluate next."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..._typing import Floats, Without
from ..._wording import logger
from ...data.evaluations import MOST_MODELLED, Evaluations
from ...data.particles import ParticleArchive
from ...data.pending import Pending, points_of
from ...data.store import Store
from ...models.regression import FEWEST_ROWS, Models, Regression
from ..failures import Failures
from ..narrowing import Narrowing
from ..noise import Noise
from ..progress import Progress, Turn
from ..search import Search
from ..stage import Stage
from ..trials import Points
from . import baselines, listed
from .population import Population
from .regions import Regions, corners
from .sample import Sample

# With a few variables the models' doubts are worth exploring; with many, doubt is everywhere. In
# between, trust regions get a growing share of the stages.
FEW_VARIABLES, MANY_VARIABLES, MOST_IN_REGIONS = 10, 40, 0.5
# The first design has 3 more points than variables, of which those beyond so many count half.
FULLY_SPANNED = 20
ROWS_PER_PROPOSAL, FEWEST_IN_REGIONS = 50, 8  # These spread a fit's cost over several proposals.
# On a front, a few points of one fit lie apart, and lose nothing by not waiting for one another.
ROWS_PER_SPREAD, MOST_SPREAD = 8, 4
MOST_AT_ONCE = 1000  # Of one `ask`. Variation fills the rest, at no cost.
# Descents seed the population whenever the kernels have been chosen anew. In fewer variables it
# finds the models' front as well without them.
N_HINTS, FEWEST_HINTED = 16, 4
CORNERS_AFTER = 1.5  # Results a variable, by which the slopes' signs are known.
# An estimate's error, in the models' deviations at so many of the latest results.
ESTIMATES_ERROR, N_FOR_MARGINS = 1.8, 30
LATER_SHARE = 0.5  # Of each batch, once it no longer leads.


class Surrogate(Search):
    """Starts from a Latin hypercube, and refits its models for each stage."""

    FIELDS = {
        "stage": (Points,),
        "regression": Regression,
        "regions": Regions,
        "population": Population,
        "has_tried_corners": bool,
        "penalty_seen_at": int,
        "last_radius": float,
    }

    def __init__(
        self,
        archive: ParticleArchive,
        table: Evaluations,
        pending: Pending,
        failures: Failures,
        noise: Noise,
        without: Without,
    ) -> None:
        self._archive, self._box, self._table, self._pending = archive, archive.box, table, pending
        self._failures, self._noise, self._without = failures, noise, without
        self.regression = Regression(archive.box, without)
        self.regions = Regions(archive, failures, without)
        self.population = Population(archive, failures, without)
        self.has_tried_corners, self.penalty_seen_at, self.last_radius = False, 0, 1.0
        self.set_role(leads=False, stays=False)

    def set_role(self, *, leads: bool, stays: bool) -> None:
        """Whether it has every point now, and whether it has a share later."""
        self._leads, self._stays = leads, stays

    def handed_radius(self) -> float:
        """Its last trust region, if it has had one."""
        return 1.0 if "handed_steps" in self._without else self.last_radius

    def is_wanted(self, progress: Progress) -> bool:
        return self._leads or self._stays

    def claim(self, running: Sequence[Self], progress: Progress, claimed: float) -> float:
        return LATER_SHARE if self._stays and not self._leads else 0.0

    def is_idle(self, progress: Progress) -> bool:
        return not (progress.is_varied or self._table.n_priors)

    def n_first(self, budget: int | None) -> int:
        """The size of its first design."""
        size = self._box.size
        wanted = 3 + min(size, (size + FULLY_SPANNED) // 2)
        return int(min(wanted, MOST_MODELLED // 2, self._table.capacity, (budget or np.inf) / 2))

    def _next_stage(self, turn: Turn, done: Stage | None) -> Stage | None:
        points = self.points(turn, Narrowing())
        return Points(points, self._archive.n_outputs) if len(points) else None

    def points(self, turn: Turn, limits: Narrowing) -> Floats:
        """About as many as are wanted, or none."""
        n_first, unit_x = self.n_first(turn.budget), np.empty((0, self._box.size))
        n_lacking = n_first - turn.n_known - (n_priors := self._table.n_priors)
        is_waiting = turn.n_results + n_priors < min(n_first, turn.n_known / 2)
        if n_lacking > 0 or is_waiting:
            unit_x = _latin_hypercube(self._archive.store, turn.rng, max(n_lacking, turn.n_wanted))
        elif len(turn.proposed) < MOST_AT_ONCE:
            try:
                unit_x = self._propose(turn, limits)
            except np.linalg.LinAlgError as error:
                logger.debug("Surrogate: no proposal, since %s", error)
        return self._box.from_unit(unit_x[np.isfinite(unit_x).all(axis=1)])

    def _propose(self, turn: Turn, limits: Narrowing) -> Floats:
        n_wanted, is_noisy = min(turn.n_wanted, MOST_AT_ONCE), self._noise.is_present
        if self.is_idle(turn):
            return np.empty((0, self._box.size))
        sample = Sample(self._archive, self._table, self._failures, turn.rng, is_noisy=is_noisy)
        if sample.worked.sum() < FEWEST_ROWS:
            return np.empty((0, self._box.size))
        m, n_results = sample.n_objectives, turn.n_results
        if sample.has_penalties or sample.has_rejections:
            self.penalty_seen_at = n_results
        if sample.n_priors:  # They may all have changed.
            self.regression.forget()
            n_results += sample.n_priors
        models = self.regression.fit(
            sample.unit_x, sample.outputs, m, is_noisy=is_noisy, n_results=n_results
        )
        if limits != Narrowing():
            return self._among(turn, limits, sample, models, n_wanted)
        n_rows = len(sample.unit_x)
        if is_noisy:  # Each result then changes the models less.
            n_rows = min(max(n_results, n_rows), 3 * n_rows)
        n_spread = min(n_rows // ROWS_PER_SPREAD, MOST_SPREAD) * (m > 1)
        count = max(n_wanted, n_rows // ROWS_PER_PROPOSAL, n_spread)
        between = (self._box.size - FEW_VARIABLES) / (MANY_VARIABLES - FEW_VARIABLES)
        is_local = between > 1 or turn.rng.random() < MOST_IN_REGIONS * between
        if is_local or "expected_gain" in self._without:
            n_batches = -(-max(count, FEWEST_IN_REGIONS) // n_wanted)
            unit_x = self.regions.propose(turn, sample, models, n_batches * n_wanted)
            self.last_radius = self.regions.radius
            if not self.has_tried_corners and n_results > CORNERS_AFTER * self._box.size:
                self.has_tried_corners = True
                if 1 < m < len(unit_x) and "corner_starts" not in self._without:
                    unit_x[:m] = corners(models, sample.unit_x)
            return unit_x
        if self._noise.is_declared and "margins" not in self._without:
            self._keep_margins(models, sample)
        hints = sample.unit_x[:0]
        is_due = self.regression.chosen_at == n_results and self._box.size >= FEWEST_HINTED
        if is_due and "hints" not in self._without:
            hints = self.regions.propose(turn, sample, models, N_HINTS)
        pending = self._unit_pending(turn)
        return self.population.propose(turn.rng, models, sample, hints, pending, count)

    def _keep_margins(self, models: Models, sample: Sample) -> None:
        """A design on a noisy limit is never feasible with confidence, and would be a gap in the
        front. So the limits move in, by what an estimate's error is likely to be.
        """
        from scipy.special import ndtri

        m, margins = models.n_objectives, ndtri(self._noise.confidence) * self._table.outputs.noisy
        errors = models.at(sample.unit_x[-N_FOR_MARGINS:]).deviation(models.n_outputs)
        models.limits[m:] -= (ESTIMATES_ERROR * margins * np.median(errors, axis=0))[m:]

    def _among(
        self, turn: Turn, limits: Narrowing, sample: Sample, models: Models, count: int
    ) -> Floats:
        (within, stock), pending = limits, self._unit_pending(turn)
        if within is not None:
            pending = pending[within.has(pending)]
        if stock is not None:
            reached = baselines.reached(self._archive, models, sample, within)
            ranking = listed.Ranking(
                models, sample, self._failures, turn.rng, self._archive.targets
            )
            return ranking.choose(stock, within, reached, pending, count)
        hints = sample.unit_x[:0]
        if self._box.size > FEW_VARIABLES:
            hints = self.regions.propose(turn, sample, models, max(N_HINTS, count), within)
        return self.population.propose(turn.rng, models, sample, hints, pending, count, within)

    def _unit_pending(self, turn: Turn) -> Floats:
        waiting = points_of(self._pending.tickets, self._archive.store.points)
        return self._box.to_unit(np.vstack([waiting, turn.proposed])).clip(0, 1)


def _latin_hypercube(store: Store, rng: np.random.Generator, count: int) -> Floats:
    """McKay, Beckman and Conover, 1979."""
    box = store.box
    strata = rng.permuted(np.tile(np.arange(count), (box.size, 1)), axis=1).T
    unit_x: Floats = (strata + rng.random(strata.shape)) / count
    whole = box.integers  # The two end values get a full share too.
    unit_x[:, whole] += (unit_x[:, whole] - 0.5) / box.unit[whole]
    if (region := box.region) is not None:
        region.spread(rows := np.zeros(unit_x.shape), rng, store.stream)
        unit_x[:, region.columns] = box.to_unit(rows)[:, region.columns]
    return unit_x
